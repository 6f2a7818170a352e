# shellcheck shell=bash
# Sourced by the other scripts: where things are, and how to get the tools that are missing.

set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build
tools=$build/tools
export PATH="$PATH:$tools/cmake/cmake/data/bin:$tools/ninja/bin:${CARGO_HOME:-$HOME/.cargo}/bin"

has() {
    command -v "$1" >/dev/null
}

fail() {
    echo "error: $*" >&2
    exit 1
}

step() {
    echo "== $*"
}

# Installs a PyPI package that is one program under build/tools, which needs no root.
# Without pip it falls back on the Debian package, named $2 if that differs.
need_from_pypi() {
    has "$1" && return
    if ! python3 -m pip --version >/dev/null 2>&1; then
        has apt-get || fail "install $1, or pip so that it can be fetched"
        need_debian_packages "${2:-$1}"
        return
    fi
    echo "Fetching $1 into $tools" >&2
    PIP_ROOT_USER_ACTION=ignore python3 -m pip install --quiet --target "$tools/$1" "$1" >&2
}

need_cmake() {
    need_from_pypi cmake
    if ! has make; then
        need_from_pypi ninja ninja-build
        export CMAKE_GENERATOR=Ninja
    fi
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# The system is only changed in CI, or when the user asks. Otherwise this prints the command, and fails.
change_system() {
    [ -n "${CI:-}${RAPTOR_INSTALL_PACKAGES:-}" ] ||
        fail "this needs system packages. Set RAPTOR_INSTALL_PACKAGES=1, or first run as root:
    $1"
    echo "Running: $1" >&2
    as_root env DEBIAN_FRONTEND=noninteractive sh -c "$1"
}

need_debian_packages() {
    local package architecture command=""
    for package in "$@"; do
        architecture=${package#*:}
        if [[ $package == *:* && "$(dpkg --print-foreign-architectures)$command" != *$architecture* ]]; then
            command+="dpkg --add-architecture $architecture && "
        fi
    done
    command+="apt-get update -qq && apt-get install -qq --no-install-recommends $*"
    for package in "$@"; do
        if [ "$(dpkg-query -W -f '${Status}' "$package" 2>/dev/null)" != "install ok installed" ]; then
            change_system "$command"
            return
        fi
    done
}

# Makes a virtual environment with these packages, and puts it first on the path.
need_python_packages() {
    [ -d "$tools/python" ] || python3 -m venv "$tools/python"
    "$tools/python/bin/pip" install --quiet "$@"
    export PATH="$tools/python/bin:$PATH"
}

# Builds one CMake target in $build. Further arguments go to CMake.
build_with_cmake() {
    need_cmake
    cmake -S "$root" -B "$build" -DRAPTOR_WARNINGS_AS_ERRORS="${CI:-OFF}" "${@:2}" >/dev/null
    cmake --build "$build" --parallel "$(nproc)" --target "$1" >"$build/build.log" ||
        fail "$(cat "$build/build.log")"
}

# The releases, oldest first. Every later library must serve their users as well as they did.
# shellcheck disable=SC2034
releases=(9d9e6ac e169303 66ab04f ec7b6ae e012a7f)

# Unpacks a release from the history into $build/release-$1.
need_released_source() {
    local folder=$build/release-$1
    [ -d "$folder" ] && return
    git -C "$root" cat-file -e "$1^{commit}" || fail "this needs a clone with its history"
    mkdir -p "$folder.part"
    git -C "$root" archive "$1" | tar -x -C "$folder.part"
    mv "$folder.part" "$folder"
}

# Builds a release's shared library in $build/release-$1/build.
need_released_library() {
    local folder=$build/release-$1
    need_cmake
    need_released_source "$1"
    cmake -S "$folder" -B "$folder/build" -DRAPTOR_BUILD_TESTS=OFF >/dev/null
    cmake --build "$folder/build" --target raptor >/dev/null
}

# Debian's own Rust, with its standard library for these other architectures.
need_debian_rust() {
    need_debian_packages rustc-web cargo-web "${@/#/libstd-rust-web-dev:}"
}

# Writes each fenced code block of the docs to $1/PAGE-N.LANGUAGE.
write_samples() {
    cmake -DDIR="$1" -P "$root/cmake/Samples.cmake"
}

# Fails unless the program $2 uses the `shared` or the `static` library, as $1 says.
expect_linkage() {
    local linkage=static
    [[ $(readelf -d "$2") == *libraptor.so* ]] && linkage=shared
    [ $linkage = "$1" ] || fail "$2 is not $1"
}

# Copies the working tree, without what git ignores, to a new folder. With --cached after the
# folder, it leaves out the files that git does not track.
copy_source_to() {
    mkdir "$1"
    git -C "$root" ls-files -z --cached "${2:---others}" --exclude-standard |
        tar -C "$root" --null --ignore-failed-read -T - -cf - | tar -C "$1" -xf -
}
