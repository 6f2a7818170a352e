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

# Installs a PyPI package that is one program under build/tools, which needs no root.
need_from_pypi() {
    has "$1" && return
    python3 -m pip --version >/dev/null 2>&1 || fail "install $1, or pip so that it can be fetched"
    echo "Fetching $1 into $tools" >&2
    python3 -m pip install --quiet --target "$tools/$1" "$1" >&2
}

need_cmake() {
    need_from_pypi cmake
    if ! has make; then
        need_from_pypi ninja
        export CMAKE_GENERATOR=Ninja
    fi
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

need_debian_packages() {
    local package
    for package in "$@"; do
        if [ "$(dpkg-query -W -f '${Status}' "$package" 2>/dev/null)" != "install ok installed" ]; then
            as_root apt-get update -qq
            as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@"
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

# Builds the libraries, the examples and the C harness in build/.
build_with_cmake() {
    need_cmake
    cmake -S "$root" -B "$build" --log-level=WARNING >/dev/null
    cmake --build "$build" --parallel "$(nproc)" "$@" >/dev/null
}
