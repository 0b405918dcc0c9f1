# shellcheck shell=bash
# Sourced by the other scripts: installs what the build needs, if it is missing, and sets `root`.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

install_openblas() {
    if command -v apt-get >/dev/null; then
        echo "OpenBLAS is missing: installing libopenblas-dev, liblzma-dev, pkg-config and a C compiler with apt"
        as_root apt-get update -qq
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq libopenblas-dev liblzma-dev pkg-config build-essential
    elif command -v dnf >/dev/null; then
        echo "OpenBLAS is missing: installing openblas-devel, xz-devel, pkg-config and a C compiler with dnf"
        as_root dnf install -y openblas-devel xz-devel pkgconf-pkg-config gcc
    elif command -v brew >/dev/null; then
        echo "OpenBLAS is missing: installing openblas and pkg-config with brew"
        brew install openblas pkgconf
    else
        echo "OpenBLAS is missing, and so are apt, dnf and brew: install its development package, then try again"
        return 1
    fi
}

# Makes a Python environment under target/ with the packages in a requirements file, and prints its folder.
python_environment() {
    local folder="$root/target/python/$1" requirements=$2
    if ! cmp -s "$requirements" "$folder/requirements.txt"; then
        python3 -m venv "$folder" >&2 && "$folder/bin/pip" install -q -r "$requirements" >&2 || return 1
        cp "$requirements" "$folder/requirements.txt"
    fi
    echo "$folder"
}

if ! command -v cargo >/dev/null; then
    echo "cargo is missing: install Rust 1.95 or later from https://rustup.rs" >&2
    exit 2
fi
if command -v brew >/dev/null; then
    # Homebrew keeps OpenBLAS off the default search path.
    PKG_CONFIG_PATH="$(brew --prefix)/opt/openblas/lib/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}"
    export PKG_CONFIG_PATH
fi
# Some systems ship the library without a pkg-config file.
if ! pkg-config --exists openblas 2>/dev/null && [ ! -e /usr/lib64/libopenblas.so ]; then
    install_openblas >&2 </dev/null
fi
