#!/usr/bin/env bash
# Takes files through the examples. Usage: examples.sh EXAMPLES_DIR [FILE...]
set -euo pipefail
examples=$1
shift
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if [ $# = 0 ]; then
    seq 500000 >"$work/numbers"
    for size in 0 3 4 1000; do head -c $size "$work/numbers" >"$work/$size"; done
    set -- "$work"/*
fi

for file in "$@"; do
    "$examples/repair_file" "$file" 20 | grep 'the copy is identical'

    exec 3< <("$examples/udp_receive" -p 0 -t 10 "$work/copy")
    receiver=$!
    read -r _ _ _ port <&3
    # The smaller files go slowly, so that a busy machine cannot add loss of its own.
    rate=$(($(wc -c <"$file") > 10000000 ? 200 : 20))
    "$examples/udp_send" -p "$port" -l 10 -r $rate "$file"
    cat <&3
    wait $receiver
    cmp "$file" "$work/copy"
done
