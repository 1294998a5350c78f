#!/usr/bin/env bash
# fuzz.sh [RUNS]: RUNS mutations for each reader, under the address and undefined-behaviour sanitisers.
set -euo pipefail
cd "$(dirname "$0")/.."

make build/build.ninja
cmake --build build --target fuzz_readers -j "${JOBS:-$(nproc)}"
BAYESLQR_FUZZ_RUNS=${1:-20000} build/tests/checked/fuzz_readers
