#!/usr/bin/env bash
# Installs what is missing for the given groups (build, wheel, test, lint, bench, web), and says what it installs.
# Debian packages are listed in scripts/packages/GROUP.apt, Python ones in GROUP.pip.
set -euo pipefail
cd "$(dirname "$0")/.."

install_debian_packages() {
  local list=$1 missing=() package as_root=()
  if ! command -v apt-get >/dev/null; then
    echo "setup: there is no apt here. Install the equivalents of $list yourself." >&2
    return
  fi
  for package in $(sed 's/#.*//' "$list"); do
    [[ $(dpkg-query -W -f='${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "setup: installing ${missing[*]}"
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

install_python_packages() {
  local list=$1 stamp
  stamp=.venv/installed-$(basename "$list")
  cmp -s "$list" "$stamp" && return
  echo "setup: installing the Python packages of $list into .venv"
  [[ -x .venv/bin/pip ]] || python3 -m venv .venv
  .venv/bin/pip install --quiet --no-compile --requirement "$list"
  cp "$list" "$stamp"
}

for group in "$@"; do
  if [[ -f scripts/packages/$group.apt ]]; then install_debian_packages "scripts/packages/$group.apt"; fi
  if [[ -f scripts/packages/$group.pip ]]; then install_python_packages "scripts/packages/$group.pip"; fi
done
