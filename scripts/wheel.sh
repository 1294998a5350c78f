#!/usr/bin/env bash
# wheel.sh FOLDER [PIP OPTION...] builds a wheel that carries the shared libraries it needs, and their notices.
# With SYSTEM_LIBRARIES=1, or without apt, it takes HDF5 and libzip as they are installed.
set -euo pipefail
folder=$(realpath -m "$1")
shift
cd "$(dirname "$0")/.."
PATH=$PWD/.venv/bin:$PATH

if [[ -z ${SYSTEM_LIBRARIES:-} ]] && command -v apt-get >/dev/null; then
  own=$PWD/build/wheel_libraries
  scripts/wheel_libraries.sh "$own"
  export PKG_CONFIG_PATH=$own/lib/pkgconfig LD_LIBRARY_PATH=$own/lib
fi

bare=$(mktemp -d)
trap 'rm -rf "$bare"' EXIT
python -m pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$bare" "$@" .
auditwheel repair --wheel-dir "$bare/repaired" "$bare"/*.whl
python scripts/notices.py wheel "$bare"/repaired/*.whl
mkdir -p "$folder"
mv "$bare"/repaired/*.whl "$folder"
