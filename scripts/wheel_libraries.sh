#!/usr/bin/env bash
# wheel_libraries.sh PREFIX builds HDF5 and libzip from the system's source packages, with only what the readers use.
# Debian's own builds also reach networks and decrypt, for which a wheel would have to carry some thirty libraries.
set -euo pipefail
prefix=$(realpath -m "$1")
[[ -f $prefix/complete ]] && exit
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# An apt state of its own keeps the source lists out of the system's. Apt checks what it gets against their signatures.
mkdir -p lists/partial parts
apt-cache madison libhdf5-dev libzip-dev |
  sed -nE 's|.*[|] (\S+) (\S+)/(\S+) \S+ Packages$|deb-src \1 \2 \3|p' | sort -u >sources.list
apt=(apt-get -qq -o "Dir::Etc::SourceList=$work/sources.list" -o "Dir::Etc::SourceParts=$work/parts"
  -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work" -o APT::Sandbox::User="$(id -un)")
"${apt[@]}" update
"${apt[@]}" source hdf5 libzip >/dev/null

# HDF5's checks write into the current folder, and read from that of the build.
build() (
  mkdir "$1/built"
  cd "$1/built"
  cmake .. "${@:2}" -G Ninja -Wno-dev --no-warn-unused-cli --log-level=ERROR -DCMAKE_BUILD_TYPE=None -DCMAKE_C_FLAGS='-O1 -w -DNDEBUG' \
    -DCMAKE_INSTALL_PREFIX="$prefix" -DCMAKE_INSTALL_LIBDIR=lib >/dev/null
  cmake --build . --target install >built.log || { tail -n 30 built.log && false; }
)
build hdf5-*/ -DONLY_SHARED_LIBS=ON -DHDF5_ENABLE_Z_LIB_SUPPORT=ON -DBUILD_TESTING=OFF \
  -DHDF5_{BUILD_{CPP_LIB,EXAMPLES,HL_LIB,TOOLS,UTILS},ENABLE_{SZIP_SUPPORT,ROS3_VFD}}=OFF
build libzip-*/ -DBUILD_{DOC,EXAMPLES,REGRESS,TOOLS}=OFF \
  -DENABLE_{BZIP2,COMMONCRYPTO,GNUTLS,LZMA,MBEDTLS,OPENSSL,ZSTD}=OFF
touch "$prefix/complete"
