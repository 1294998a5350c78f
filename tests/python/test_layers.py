"""The core stands alone, and nothing below the pipeline sees a Design."""

import re
import subprocess
from collections import Counter

import bayeslqr
import numpy as np
import pytest
from command import BUILD, ROOT
from plants import trial

BELOW_THE_PIPELINE = ["analysis", "control", "inference", "linalg", "sdp", "support", "synthesis"]


def reached_from(*folders):
    """The sources in these folders and the headers that they include, each with its text."""
    waiting = [path for folder in folders for path in (ROOT / "src" / folder).rglob("*pp")]
    texts = {}
    while waiting:
        path = waiting.pop()
        if path not in texts:
            texts[path] = path.read_text()
            names = re.findall(r'#include "((?!hwy/).+)"', texts[path])
            waiting += [
                ROOT / ("include" if name.startswith("bayeslqr/") else "src") / name for name in names
            ]
    return texts


def test_nothing_below_the_pipeline_sees_a_design():
    reached = reached_from(*BELOW_THE_PIPELINE)
    assert ROOT / "include/bayeslqr/plant.hpp" in reached
    assert ROOT / "include/bayeslqr/design.hpp" not in reached


def test_the_core_includes_no_formats_threads_or_posix():
    texts = reached_from(*BELOW_THE_PIPELINE, "design", "options").values()
    headers = {name for text in texts for name in re.findall(r"#include <(.+)>", text)}
    libraries = {name.split("/")[0] for name in headers if "/" in name or "." in name}
    assert libraries == {"Eigen", "Random123", "boost", "fmt", "hwy", "unsupported"}  # the last is Eigen's
    assert not headers & {"filesystem", "fstream", "thread"}


def test_no_two_headers_define_a_type_of_the_same_name():
    """The linker would merge their inline functions in silence."""
    headers = [path for folder in ("include", "src") for path in (ROOT / folder).rglob("*.hpp")]
    definition = re.compile(r"^(?:struct|class) (\w+)(?: final)?(?: : .*)? \{", re.MULTILINE)
    texts = [path.read_text() for path in headers]
    counts = Counter(
        (re.search(r"^namespace (\S+)", text, re.MULTILINE)[1], name)
        for text in texts
        for name in definition.findall(text)
    )
    assert counts["bayeslqr", "Design"] == 1
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_core_alone_gives_the_same_design():
    case, program = trial("servo", "short", 0), BUILD / "tests" / "core_program"
    rows = "\n".join(f"{y:.17g} {u:.17g}" for y, u in np.hstack([case.y, case.u]))
    status, cost, step = subprocess.check_output([program], input=rows, text=True).split()
    design = bayeslqr.design(case.y, case.u, controller="dynamic")
    assert (status, float(cost)) == (design.status, design.cost.mean)
    assert float(step) == pytest.approx(bayeslqr.Controller(design).step([1])[0])
    assert not re.search(r"lib(tbb|zip|expat|hdf5)", subprocess.check_output(["ldd", program], text=True))
