#!/usr/bin/env bash
# Checks the GitHub Actions workflows with actionlint, from the PATH or else from conda-forge.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PATH:$PWD/build/actionlint/bin

if ! command -v actionlint >/dev/null; then
  if ! command -v micromamba >/dev/null; then
    echo "lint: the workflows were skipped. Install actionlint or micromamba to check them." >&2
    exit 0
  fi
  micromamba create --yes --quiet --prefix "$PWD/build/actionlint" --channel conda-forge actionlint
fi
actionlint .github/workflows/*.yml
