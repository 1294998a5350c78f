#!/usr/bin/env bash
# wheel.sh FOLDER [PIP OPTION...] builds a wheel that carries the shared libraries it needs, and their notices.
set -euo pipefail
folder=$(realpath -m "$1")
shift
cd "$(dirname "$0")/.."
PATH=$PWD/.venv/bin:$PATH

bare=$(mktemp -d)
trap 'rm -rf "$bare"' EXIT
python -m pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$bare" "$@" .
auditwheel repair --wheel-dir "$bare/repaired" "$bare"/*.whl
python scripts/notices.py wheel "$bare"/repaired/*.whl
mkdir -p "$folder"
mv "$bare"/repaired/*.whl "$folder"
