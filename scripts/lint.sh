#!/usr/bin/env bash
# Runs the linters on the given files, or on every tracked one. Needs a configured build/.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PWD/.venv/bin:$PATH

if (($#)); then files=$(printf '%s\n' "$@"); else files=$(git ls-files); fi
matching() { grep -E "$1" <<<"$files" || true; }

matching '\.(cpp|hpp)$' | xargs -r clang-format --dry-run --Werror
matching '\.pyi?$' | xargs -r ruff check --quiet
matching '\.pyi?$' | xargs -r ruff format --check --quiet
matching '\.pyi?$' | { grep -v '^tests/' || true; } | xargs -r mypy

# A whole run takes the build's own units, in which many files share the reading of their headers.
sources=$(matching '\.cpp$')
if ((!$#)); then
  units=$(sed -n 's|.*"file": "\(.*/Unity/.*\)".*|\1|p' build/compile_commands.json)
  united=$(xargs sed -n "s|#include \"$(pwd -P)/\(.*\)\"|\1|p" <<<"$units")
  sources="$units"$'\n'"$(grep -vxF "$united" <<<"$sources")"
fi
xargs -r -P "$(nproc)" -n 1 <<<"$sources" \
  clang-tidy -p build --quiet --extra-arg=-Wno-unknown-warning-option \
  --extra-arg=-Wno-deprecated-declarations  # clang trips over libstdc++ 12's stable_sort; the compiler still checks
