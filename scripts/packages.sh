# Sourced by the other scripts: `need PACKAGE...` installs the Debian packages that are missing.

need() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is no Debian or Ubuntu. Make sure that you have the likes of: $*" >&2
        return
    fi
    local package missing=() as_root=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" -ne 0 ]; then
        # sudo may ask for a password only where someone can answer.
        [ -t 0 ] && as_root=(sudo) || as_root=(sudo -n)
    fi
    echo "Installing ${missing[*]}" >&2
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
    "${apt[@]}" update >&2 || true
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null && return
    echo "These packages are missing, and could not be installed. As root, run" >&2
    echo "    apt-get install ${missing[*]}" >&2
    return 1
}

need_build_packages() {
    if ! command -v cargo >/dev/null; then
        echo "cargo is missing. Install Rust 1.89 or later: https://rustup.rs" >&2
        return 1
    fi
    need libopenblas-dev gfortran pkg-config "$@"
}

# `need_python FOLDER PACKAGE...` makes a virtual environment that holds these packages.
need_python() {
    local folder=$1
    shift
    python3 -c 'import ensurepip' 2>/dev/null || need python3 python3-venv
    [ -x "$folder/bin/pip" ] || python3 -m venv "$folder"
    "$folder/bin/pip" install --quiet --disable-pip-version-check "$@"
}
