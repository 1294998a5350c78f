#!/usr/bin/env bash
# web.sh build|test|lint|bench: the page, build/web/bayeslqr.html.
set -euo pipefail
cd "$(dirname "$0")/.."
toolchain=$PWD/build/emscripten

if ! command -v emcc >/dev/null && [[ $1 == build || -z $(command -v npm) ]]; then
  if [[ ! -x $toolchain/bin/emcc ]]; then
    if ! command -v micromamba >/dev/null; then
      echo "web: this needs Emscripten 4 or newer, and npm. Put emcc on the PATH, as emscripten.org describes," >&2
      echo "web: or install micromamba, with which this script gets both from conda-forge." >&2
      exit 2
    fi
    echo "web: installing Emscripten into $toolchain"
    micromamba create --yes --quiet --prefix "$toolchain" --channel conda-forge emscripten=4.0.9
  fi
  exec micromamba run --prefix "$toolchain" "$0" "$@"
fi

if ! cmp -s web/package-lock.json web/node_modules/installed-lock.json; then
  npm --prefix web ci --silent
  cp web/package-lock.json web/node_modules/installed-lock.json
fi

if [[ $1 == build ]]; then
  [[ -f build/web/core/build.ninja ]] || emcmake cmake -S web -B build/web/core -G Ninja
  cmake --build build/web/core -j "${JOBS:-$(getconf _NPROCESSORS_ONLN)}"
  python3 scripts/notices.py page build/web/notices.txt
fi
npm --prefix web run --silent "$1"
