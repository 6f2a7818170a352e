# shellcheck shell=bash
# Sourced by the scripts that build for other platforms on Debian 12 (x86-64), in place of common.sh.
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"

need_debian_packages rustc-web cargo-web
need_cmake

# Users have `rustup target add`. Here the standard library is Debian's, or built from its source.
sysroot=$tools/sysroot
mkdir -p "$sysroot/lib/rustlib"
printf '#!/bin/sh\nexec /usr/bin/rustc --sysroot "%s" "$@"\n' "$sysroot" >"$sysroot/rustc"
chmod +x "$sysroot/rustc"

need_std() {
    local lib=$sysroot/lib/rustlib/$1/lib crate=$tools/empty-crate folder crates=std,panic_unwind,panic_abort
    [[ $1 != *-none* ]] || crates=core,alloc
    for folder in /usr/lib/rustlib/*-linux-*; do ln -sfn "$folder" "$sysroot/lib/rustlib/"; done
    [ -d "$lib" ] && return
    need_debian_packages rust-web-src
    mkdir -p "$crate/src"
    printf '[package]\nname = "empty"\nedition = "2021"\n[workspace]\n' >"$crate/Cargo.toml"
    echo '#![no_std]' >"$crate/src/lib.rs"
    RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 RUSTFLAGS="-Cembed-bitcode=yes -Zforce-unstable-if-unmarked" \
        /usr/bin/cargo build --quiet --release --manifest-path "$crate/Cargo.toml" --target "$1" \
        -Zbuild-std="$crates"
    mkdir -p "$lib"
    cp "$crate/target/$1/release/deps/"*.{rlib,rmeta} "$lib"
    rm "$lib"/libempty-*
}
