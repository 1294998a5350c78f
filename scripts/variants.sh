#!/usr/bin/env bash
# Runs the built tests once under each instruction set that this processor has, or under those named. Each run has
# its own shift of the seeds, counted from FIRST_SHIFT.
set -euo pipefail
cd "$(dirname "$0")/.."
jobs=${JOBS:-$(getconf _NPROCESSORS_ONLN)}
seed_shift=${FIRST_SHIFT:-0}

# The kernels' tests are listed once for each set, best first, under Highway's names.
available() {
  build/tests/test_linalg --gtest_list_tests --gtest_filter='Kernels/*' |
    sed -n 's|^  [A-Za-z0-9_]*/\([A-Z0-9]*\) .*|\1|p' | sed 's/AVX3/avx512/; s/EMU128/scalar/' |
    tr '[:upper:]' '[:lower:]' | awk '!seen[$0]++'
}

sets=${*:-$(available)}
: "${sets:?no instruction set was found}"
failed=0 outcomes=()
for set in $sets; do
  variant=(BAYESLQR_MAX_INSTRUCTION_SET="$set" BAYESLQR_TEST_SEED_SHIFT=$((seed_shift++)))
  echo "${variant[*]}"
  outcome=passed
  env "${variant[@]}" ctest --preset release -j "$jobs" || outcome=FAILED failed=1
  env "${variant[@]}" .venv/bin/pytest -n "$jobs" -q tests/python || outcome=FAILED failed=1
  outcomes+=("${variant[*]}: $outcome")
done
printf '%s\n' "${outcomes[@]}"
exit $failed
