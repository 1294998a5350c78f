#!/usr/bin/env bash
# fuzz.sh [RUNS]: the readers' tests, with RUNS mutations a format, under the address and
# undefined-behaviour sanitisers.
set -euo pipefail
cd "$(dirname "$0")/.."

cmake --preset release -B build/sanitised -DCMAKE_BUILD_TYPE=Debug -DCMAKE_CXX_FLAGS_DEBUG= \
  -DCMAKE_CXX_FLAGS="-g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS"
cmake --build build/sanitised --target test_io -j "${JOBS:-$(nproc)}"
BAYESLQR_FUZZ_RUNS=${1:-100000} build/sanitised/tests/test_io
