"""The command, the package and the docs know the same options, and each spells them its own way."""

import ast
import graphlib
import re
import subprocess
import sys

import bayeslqr
import numpy as np
import pytest
from bayeslqr import _options
from command import PROGRAM, ROOT, run

TYPED = {
    "identify": _options.IdentifyOptions,
    "verify": _options.VerifyOptions,
    "design": _options.DesignOptions,
}


def flags_of(command):
    return set(re.findall(r"^ +(?:-\w,)?(--[a-z-]+)", run(command, "--help").stdout, re.MULTILINE))


@pytest.mark.parametrize("command", TYPED)
def test_keywords_and_their_types_match_the_flags(command):
    keywords = set(_options.accepted(command))
    assert set(TYPED[command].__annotations__) == keywords
    as_flags = {"--" + name.lower().rstrip("_").replace("_", "-") for name in keywords - {"progress"}}
    assert as_flags == flags_of(command) - {
        "--help",
        "--output",
        "--json",
        "--report",
        "--models",
        "--gain",
        "--pid",
    }


def test_the_reference_of_flags_is_current():
    script = [sys.executable, ROOT / "scripts/flag_reference.py", PROGRAM]
    reference = (ROOT / "docs/flags.md").read_text()
    assert reference == subprocess.check_output(script, text=True), "run make flags"
    for command in "design", "verify", "identify", "excite", "simulate", "export", "study":
        assert flags_of(command) - set(re.findall(r"--[a-z-]+", reference)) == set()


def test_messages_use_keywords():
    plant = (np.array([[1.1]]), np.array([[1.0]]))
    with pytest.raises(bayeslqr.InputError, match=r"^max_state= has 2 values"):
        bayeslqr.design(models=plant, max_state=[1, 2])
    with pytest.warns(bayeslqr.DesignWarning, match="radii_scale= has no effect"):
        result = bayeslqr.design(models=plant, radii_scale=2)
    assert "--" not in repr(result)


def test_the_package_has_no_import_circle():
    imports = {}
    for path in (ROOT / "python/bayeslqr").glob("*.py"):
        nodes = [
            n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.ImportFrom) and n.level
        ]
        imports[path.stem] = {node.module or alias.name for node in nodes for alias in node.names}
    assert list(graphlib.TopologicalSorter(imports).static_order())[-1] == "__init__"
