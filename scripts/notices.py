"""The notices of other people's work in what we hand out. The texts are those of the installed packages.

notices.py page FILE    writes those of the page's WebAssembly.
notices.py wheel FILE   adds those of a wheel that auditwheel has repaired.
"""

import re
import shutil
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

# What is compiled in: its Debian package, its licence, and where its source is.
CORE = {
    "Eigen": ("libeigen3-dev", "MPL-2.0", "https://eigen.tuxfamily.org"),
    "Highway": ("libhwy-dev", "Apache-2.0", "https://github.com/google/highway"),
    "fmt": ("libfmt-dev", "MIT", "https://fmt.dev"),
    "Random123": ("librandom123-dev", "BSD-3-Clause", "https://github.com/DEShawResearch/random123"),
    "fast_float": ("libfast-float-dev", "MIT", "https://github.com/fastfloat/fast_float"),
    "nlohmann/json": ("nlohmann-json3-dev", "MIT", "https://json.nlohmann.me"),
    "xxHash": ("libxxhash-dev", "BSD-2-Clause", "https://xxhash.com"),
}
# What a wheel has besides, compiled in or as a shared library.
NATIVE = {
    "CLI11": ("libcli11-dev", "BSD-3-Clause", "https://github.com/CLIUtils/CLI11"),
    "HDF5": ("libhdf5-dev", "BSD-3-Clause", "https://www.hdfgroup.org"),
    "Expat": ("libexpat1", "MIT", "https://libexpat.github.io"),
    "oneTBB": ("libtbb-dev", "Apache-2.0", "https://github.com/uxlfoundation/oneTBB"),
    "libzip": ("libzip-dev", "BSD-3-Clause", "https://libzip.org"),
}
KNOWN_LIBRARIES = {"libexpat", "libfmt", "libhdf5", "libhwy", "libtbb", "libzip"}
BOOST = "Boost.Math is under the Boost Software License 1.0: https://www.boost.org/LICENSE_1_0.txt"
PREFACE = (
    "A package's notice may also name files that are not included here, such as its tests and its packaging."
)
SEPARATOR = f"\n\n{'=' * 79}\n\n"

Part = tuple[str, str, str]


def warn_unfit(reason: str) -> None:
    print(f"notices: {reason}, so this build is not fit to hand out.", file=sys.stderr)


def notices_of(parts: dict[str, Part]) -> list[str]:
    texts = [PREFACE, BOOST]
    for name, (package, licence, source) in parts.items():
        text = f"{name} is under {licence}, and its source is at {source}"
        if (notice := Path("/usr/share/doc", package, "copyright")).exists():
            text += f"\n\n{notice.read_text()}"
        else:
            warn_unfit(f"{notice} is missing")
        texts.append(text)
    # Debian's notices only refer to these.
    common = (Path("/usr/share/common-licenses", name) for name in ("Apache-2.0", "MPL-2.0"))
    return texts + [file.read_text() for file in common if file.exists()]


def for_page(file: Path) -> None:
    root = Path(subprocess.check_output(["em-config", "EMSCRIPTEN_ROOT"], text=True).strip())
    runtime = {
        "Emscripten": "LICENSE",
        "musl": "system/lib/libc/musl/COPYRIGHT",
        "LLVM's libc++, libc++abi, libunwind and compiler-rt": "system/lib/libcxx/LICENSE.TXT",
    }
    texts = notices_of(CORE) + [f"{name}\n\n{(root / path).read_text()}" for name, path in runtime.items()]
    file.write_text(SEPARATOR.join(texts))


def for_wheel(file: Path) -> None:
    unpacked = file.parent / "unpacked"
    subprocess.run([sys.executable, "-m", "wheel", "unpack", "--dest", unpacked, file], check=True)
    (root,) = unpacked.iterdir()
    carried = {re.split("[-.]", library.name)[0] for library in root.glob("bayeslqr.libs/*")}
    if unknown := carried - KNOWN_LIBRARIES:
        warn_unfit(f"the wheel carries {', '.join(sorted(unknown))} without a notice")
    parts = CORE | NATIVE
    nanobind = distribution("nanobind")
    robin_map = Path(str(nanobind.locate_file("nanobind/ext/robin_map/include/tsl/robin_map.h")))
    texts = [
        *notices_of(parts),
        f"nanobind\n\n{nanobind.read_text('licenses/LICENSE')}",
        f"robin-map\n\n{robin_map.read_text().partition('*/')[0]}",
    ]
    (info,) = root.glob("*.dist-info")
    (info / "licenses/NOTICES.txt").write_text(SEPARATOR.join(texts))
    licences = sorted({"MIT", "BSL-1.0", *(licence for _, licence, _ in parts.values())})
    declared = f"License-Expression: {' AND '.join(licences)}\nLicense-File: NOTICES.txt\n"
    metadata = info / "METADATA"
    metadata.write_text(metadata.read_text().replace("License-Expression: MIT\n", declared))
    subprocess.run([sys.executable, "-m", "wheel", "pack", "--dest-dir", file.parent, root], check=True)
    shutil.rmtree(unpacked)


if __name__ == "__main__":
    {"page": for_page, "wheel": for_wheel}[sys.argv[1]](Path(sys.argv[2]))
