#!/usr/bin/env bash
# Writes what a release hands out into dist/: the built page, a wheel, the last commit's source, and their checksums.
set -euo pipefail
cd "$(dirname "$0")/.."
version=$(sed -n 's/^project(bayeslqr VERSION \([0-9.]*\).*/\1/p' CMakeLists.txt)
name=bayeslqr-$version

if ! git diff --quiet HEAD; then
  echo "dist: commit or undo your changes first, so that the source archive is of what was built." >&2
  exit 2
fi
if [[ -n ${TAG:-} && $TAG != "v$version" ]]; then
  echo "dist: the tag is $TAG, but CMakeLists.txt has the version $version." >&2
  exit 2
fi

mkdir -p dist
rm -f dist/"$name"-*.whl
scripts/wheel.sh dist
cp build/web/bayeslqr.html "dist/$name.html"
git archive --prefix="$name/" --output="dist/$name.tar.gz" HEAD
cd dist
sha256sum "$name.html" "$name"-*.whl "$name.tar.gz" | tee SHA256SUMS
