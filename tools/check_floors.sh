#!/usr/bin/env bash
# Install the oldest versions that pyproject.toml allows, and test the package and its commands.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

.venv/bin/uv venv --quiet --python .venv/bin/python "$scratch/env"
install() { .venv/bin/uv pip install --quiet --python "$scratch/env/bin/python" "$@"; }
install --resolution lowest-direct --only-binary :all: -r pyproject.toml
install --no-deps -e .
install -c constraints.txt pytest hypothesis

export NUMBA_CACHE_DIR="$scratch/compiled"
# The root conftest.py and the options in pyproject.toml are for the notebooks.
"$scratch/env/bin/pytest" -q -o addopts=--import-mode=importlib --confcutdir tests -m "not slow" \
    -p no:cacheprovider --disable-warnings \
    tests/cli/test_cli.py tests/files tests/methods/test_own.py tests/network
"$scratch/env/bin/hsbnet" solve --example --set b2m=saturating --json 2> /dev/null |
    "$scratch/env/bin/python" -m json.tool > /dev/null
