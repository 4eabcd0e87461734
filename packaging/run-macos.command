#!/bin/sh
# Installs miapp into .venv if need be, then opens it. Not tested on macOS.
# Usage: double-click, or packaging/run-macos.command [ARGUMENT...]    (arguments go to miapp)
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)

fail() {
    printf '%s\n' "$@" >&2
    exit 2
}

set_up() (
    cd "$root"
    wanted=$({ pwd && cat pyproject.toml packaging/constraints.txt; } | cksum)
    [ "$(cat .venv/launcher-installed-for 2>/dev/null)" != "$wanted" ] || return 0
    if ! .venv/bin/python -c 'import pip' 2>/dev/null; then
        python=$(command -v python3.11 || command -v python3.12) ||
            fail "Python 3.11 or 3.12 was not found." "Install one from python.org and try again."
        "$python" -m venv --clear .venv
    fi
    echo "Installing Python packages into .venv (about 2 GB the first time)."
    .venv/bin/python -m pip install --constraint packaging/constraints.txt \
        --editable '.[brainflow,dask]' || fail "The Python packages could not be installed." \
        "Check the network and the free disk space, then try again."
    echo "$wanted" >.venv/launcher-installed-for
)

set_up >&2
exec "$root/.venv/bin/miapp" "$@"
