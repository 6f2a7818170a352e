#!/usr/bin/env bash
# Takes files through the examples, on loopback. Usage: examples.sh EXAMPLES_DIR [FILE...]
set -euo pipefail
examples=$1
shift
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/in" "$work/out"
copy=$work/out/copy

start_receiver() {
    rm -f "$copy"
    exec 3< <(exec "$examples/udp_receive" -p 0 "$@" "$copy" 2>&1)
    receiver=$!
    read -r _ _ _ port <&3
}

expect_copy_of() {
    cat <&3
    wait $receiver
    cmp "$1" "$copy"
    [ "$(ls "$work/out")" = copy ]
}

expect_failure() {
    grep "$1" <&3
    if wait $receiver; then exit 1; fi
    [ -z "$(ls "$work/out")" ]
}

send_datagram() {
    # Through a file, since the shell may write a line at a time.
    printf '%b' "$1" >"$work/datagram"
    cat "$work/datagram" >"/dev/udp/127.0.0.1/$port"
}

# Sends a header with a wrong checksum, and the OTI of F (one byte of it, times 256), T = 4, Z = 1, N = 1
# and Al = 4. A packet may follow.
send_oti() {
    send_datagram "numbchecksum\\x0\\x0\\x0\\x0\\x$1\\x0\\x0\\x0\\x0\\x4\\x0\\x1\\x1\\x4${2:-}"
}

if [ $# = 0 ]; then
    seq 500000 >"$work/in/numbers"
    for size in 0 3 4 1000; do head -c $size "$work/in/numbers" >"$work/in/$size"; done
    set -- "$work"/in/*

    for example in repair_file udp_send udp_receive; do
        "$examples/$example" --help | grep "^usage: $example"
    done
    "$examples/repair_file" "$work/in/1000" 1% | grep '^lost: *[1-9]'

    start_receiver -t 1
    expect_failure 'no sender was heard'

    start_receiver -t 1
    "$examples/udp_send" -p "$port" -l 20% -o 5% -r 50 "$work/in/numbers"
    expect_failure 'the sender is silent'

    mkfifo "$work/fifo"
    ln -s in/3 "$work/link"
    for path in "$work/no-such-folder/copy" "$work/out" "$work/fifo" "$work/link"; do
        said=$("$examples/udp_receive" -p 0 -t 1 "$path" 2>&1) && exit 1
        [[ $said == "$path: "* ]] # and it has not begun to listen
    done

    for signal in TERM HUP; do
        # Under nohup it would rightly ignore the second.
        [ -z "$(trap -p $signal)" ] || continue
        start_receiver -t 10
        send_oti 01
        until [ -n "$(ls "$work/out")" ]; do
            kill -0 $receiver
            sleep 0.01
        done
        # The file appears just before it is noted for removal.
        sleep 0.2
        kill -$signal $receiver
        if wait $receiver; then exit 1; fi
        [ -z "$(ls "$work/out")" ]
    done

    # The checksum of no bytes is FNV-1a's published offset basis.
    start_receiver -t 10
    send_datagram 'numb\xcb\xf2\x9c\xe4\x84\x22\x23\x25\x0\x0\x0\x0\x0\x0\x0\x0\x0\x4\x0\x1\x1\x4'
    expect_copy_of /dev/null

    start_receiver -t 1
    send_oti 01 "\\x0\\x0\\x0\\x0$(printf %256s "")"
    expect_failure 'checksum is wrong'

    # Junk, a packet that is repeated, and a new object each time do not keep it waiting.
    start_receiver -t 1
    for ((i = 0; i < 1000; i++)); do
        kill -0 $receiver 2>/dev/null || break
        send_datagram junk && send_oti 01 '\x0\x0\x0\x1four' && send_oti "$((10 + i % 90))"
        sleep 0.02
    done 2>/dev/null
    ((i < 1000))
    expect_failure 'the sender is silent'

    # The end of one file, and then another of the same size.
    tr 0-9 1-90 <"$work/in/numbers" >"$work/other"
    start_receiver -t 10
    "$examples/udp_send" -p "$port" -l 50 -o 0 -r 50 "$work/other"
    "$examples/udp_send" -p "$port" -o 0 -n 2 -r 50 "$work/in/numbers"
    expect_copy_of "$work/in/numbers"

    # Each lap reads the file again.
    start_receiver -t 10
    "$examples/udp_send" -p "$port" -n 0 -r 50 "$work/other" 2>"$work/said" &
    sender=$!
    expect_copy_of "$work/other"
    : >"$work/other"
    if wait $sender; then exit 1; fi
    grep 'it shrank' "$work/said"

    if strace -o /dev/null true 2>/dev/null; then
        start_receiver -t 10
        strace -o "$work/trace" -e inject=sendto:error=ENOBUFS:when=1+2 "$examples/udp_send" -p "$port" -o 0 "$work/in/1000"
        grep -q INJECTED "$work/trace"
        expect_copy_of "$work/in/1000"
    fi

    # Stray OTIs, one of them of an empty file, and then a carousel whose laps are each too short.
    start_receiver -a localhost -l 30% -t 10
    for f in 01 02 03 04 05 06 00 00; do send_oti $f; done
    "$examples/udp_send" -a localhost -p "$port" -o 0 -n 2 -i 2 -r 50 "$work/in/numbers"
    expect_copy_of "$work/in/numbers"
fi

for file in "$@"; do
    "$examples/repair_file" "$file" 20 | grep 'the copy is identical'
    start_receiver -t 10
    # The smaller files go slowly, so that a busy machine cannot add loss of its own.
    rate=$(($(wc -c <"$file") > 10000000 ? 200 : 20))
    "$examples/udp_send" -p "$port" -l 10 -r $rate "$file"
    expect_copy_of "$file"
done
