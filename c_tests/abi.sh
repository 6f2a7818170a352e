#!/usr/bin/env bash
# Holds the built library and its header against abi.txt. Usage: abi.sh LIBRARY default|small|small-debug CC...
#
# Released programs depend on every line of abi.txt: add lines, but never change or remove one.
set -euo pipefail
export LC_ALL=C
library=$1 cc=("${@:3}")
case $2 in
default) allowed='libc|libgcc_s|libm|libdl|libpthread|librt|ld-linux.*' most_bytes=860000 ;;
small) allowed=libc most_bytes=500000 ;;
small-debug) allowed=libc most_bytes=530000 ;;
esac
here=$(dirname "$0")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The header's declarations, one on a line, without parameter names.
declarations() {
    grep -v '^#' "$here/../include/raptor.h" | grep -vE '^(extern "C" \{|\}  // extern)' |
        "${cc[@]}" -E -P -x c - | tr '\n' ' ' |
        sed -E 's/ +/ /g; s/([ *])\w+([,)])/\1\2/g; s/ ([,)])/\1/g' |
        sed -E 's/; (typedef|raptor_status |const char|uint32_t raptor|void)/;\n\1/g; s/^ | $//g'
    echo
}

{
    readelf -d "$library" | sed -nE 's/.*SONAME.*\[(.*)\]/soname \1/p'
    nm -D --defined-only "$library" | awk '{ print "export", $3 }'
    grep -E '^#define RAPTOR_\w+ ' "$here/../include/raptor.h" | grep -v _FEC_VERSION_
    declarations
} | sort >"$work/abi.txt"
diff -u "$here/abi.txt" "$work/abi.txt"

if readelf -d "$library" | grep NEEDED | grep -vE "\[($allowed)\.so"; then
    echo "the library needs more than the C run-time"
    exit 1
fi
strip -o "$work/stripped" "$library"
size=$(wc -c <"$work/stripped")
echo "stripped: $size bytes"
[ "$size" -lt "$most_bytes" ]
