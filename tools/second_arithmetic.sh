#!/usr/bin/env bash
# Run a command as an old x86-64 processor would, so that last bits and the order of ties differ.
# OpenBLAS keeps its kernel, because some machines must pin that to get right results.
# Usage: bash tools/second_arithmetic.sh make test
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)

NPY_DISABLE_CPU_FEATURES=$("$root/.venv/bin/python" -c '
import numpy
print(*numpy.show_config("dicts")["SIMD Extensions"].get("found", ()))')
export NPY_DISABLE_CPU_FEATURES
export NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR="$root/.generic_cache"
export GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4,-AVX512F
export ATEN_CPU_CAPABILITY=default ONEDNN_MAX_CPU_ISA=SSE41 MKL_ENABLE_INSTRUCTIONS=SSE4_2
exec "$@"
