#!/bin/sh
# Make .venv with a Python that hsbnet supports, unless it has one already.
# Usage: sh tools/make_venv.sh [INTERPRETER]
set -eu

supported() {
    # Intel Macs have no Numba for Python 3.14.
    "$1" -c '
import platform, sys
intel_mac = sys.platform == "darwin" and platform.machine() == "x86_64"
sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13 if intel_mac else 14))' 2> /dev/null
}

if [ -x .venv/bin/pip ] && supported .venv/bin/python; then
    exit 0
fi

if [ -n "${1:-}" ]; then
    set -- "$1"
else
    set -- python3 python3.13 python3.12 python3.11 python3.14 python
fi
for python in "$@"; do
    if supported "$python"; then
        exec "$python" -m venv --clear .venv
    fi
done

{
    echo "hsbnet needs Python 3.11 to 3.14 (on an Intel Mac, to 3.13)."
    echo "Here $1 gives: $("$1" --version 2>&1)"
    echo 'Install Python 3.13 from python.org, or with "brew install python@3.13", and try again.'
    echo "If you have it in another place: make book PYTHON=/path/to/python3.13"
} >&2
exit 1
