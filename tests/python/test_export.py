"""The export command. tests/cpp/io/export_test.cpp runs the code of each language against the library."""

import json
import re
import runpy
import subprocess

import pytest
from command import PROGRAM

DESIGN = {"status": "ok", "K": [[2, 1]], "x0": [1, 0], "u0": [0.5], "dt": 0.5, "integrals": [0]}


@pytest.fixture
def export(tmp_path):
    def run(*flags, **changes):
        (tmp_path / "design.json").write_text(json.dumps(DESIGN | changes))
        command = [PROGRAM, "export", "design.json", *flags]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


def test_limits_reach_the_code(export, tmp_path):
    assert export("--to", "python", "--input-min", "-4", "--input-max", "inf", "-o", "law.py").returncode == 0
    controller = runpy.run_path(tmp_path / "law.py")["Controller"]()
    assert [controller.step([y]) for y in (3, 3, 3, 1, -99)] == [[-3.5], [-4], [-4], [-0.5], [199.5]]


def test_the_code_goes_to_standard_output_or_into_json(export):
    flags = ["--to", "c", "--name", "heater", "--precision", "float"]
    code = export(*flags).stdout
    assert "typedef float heater_real;" in code
    assert json.loads(export(*flags, "--json").stdout)["code"] == code


def test_a_matlab_function_is_named_after_its_file(export, tmp_path):
    assert export("--to", "matlab", "-o", "heater.m").returncode == 0
    assert (tmp_path / "heater.m").read_text().startswith("function [u, state] = heater(y, state)")


LIMITS = ["--input-min", "-4", "--input-max", "inf"]
KINDS = {
    "static": {},
    "dynamic": {
        "format": "bayeslqr-design/2",
        "K": None,
        "states": ["y", "y_integral"],
        "inputs": ["u"],
        "controller": {"A": [[0.5, 0], [0, 1]], "B": [[1], [0.5]], "C": [[-0.25, -1]], "D": [[-2]]},
        "anti_windup": [[0.5]],
    },
}


def names_in(code):
    """Those of the code itself, outside its comments, messages and numbers."""
    return set(re.findall(r"(?<![\w.])[A-Za-z]\w*", re.sub(r"(%|//).*|'controller:.*", "", code)))


@pytest.mark.parametrize("kind", KINDS)
def test_a_matlab_function_may_have_any_name_that_its_code_uses(export, tmp_path, kind):
    names = names_in(export("--to", "matlab", *LIMITS, **KINDS[kind]).stdout)
    names = sorted(names - {"function", "if", "else", "for", "end"} | {"builtin", "n" * 63})
    assert {"K", "u", "max", "Inf", "nargin"} < set(names)
    script = ""
    for name in names:
        assert export("--to", "matlab", *LIMITS, "-o", f"{name}/{name}.m", **KINDS[kind]).returncode == 0
        # MATLAB, unlike Octave, does not let a variable share the function's name.
        assert not re.search(rf"^\s*{name} =", (tmp_path / name / f"{name}.m").read_text(), re.MULTILINE)
        step = f"[output, memory] = {name}(3, memory); printf('%g ', output);"
        script += f"cd {name}; memory = []; {step * 3} printf('\\n'); cd ..; clear all;\n"
    (tmp_path / "driver.m").write_text(script)
    octave = ["octave-cli", "--norc", "--no-history", "--quiet", "driver.m"]
    done = subprocess.run(octave, cwd=tmp_path, capture_output=True, text=True)
    steps = done.stdout.splitlines()
    assert dict(zip(names, steps, strict=False)) == dict.fromkeys(names, steps[0]), done.stderr
    assert steps[0].split()[-1] == "-4"


def test_c_may_have_any_prefix_that_its_code_uses(export, tmp_path):
    names = {name for name in names_in(export("--to", "c", *LIMITS).stdout) if name.islower()}
    assert {"u", "state", "int"} < names
    code = "".join(export("--to", "c", *LIMITS, "--name", name).stdout for name in names)
    calls = "".join(f"(void){name}_step;" for name in names)
    compiler = ["cc", "-std=c99", "-Wall", "-Wshadow", "-Werror", "-fsyntax-only", "-x", "c", "-"]
    subprocess.run(compiler, input=f"{code}int main(void) {{{calls}}}", text=True, check=True)


def test_a_doubtful_design_warns_and_a_missing_gain_exports_nothing(export, tmp_path):
    doubtful = export("--to", "c", status="doubtful", reason="Too little excitation.")
    assert doubtful.returncode == 0
    assert "Too little excitation." in doubtful.stderr
    assert "Too little excitation." in doubtful.stdout
    assert export("--to", "c", "-o", "law.h", "--strict", status="doubtful").returncode == 3
    refused = export("--to", "c", "-o", "law.h", "--json", status="no-gain", K=None, reason="Feedback.")
    assert (refused.returncode, json.loads(refused.stdout)["reason"]) == (3, "Feedback.")
    assert not (tmp_path / "law.h").exists()


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--to rust", "--to"),
        ("--to c -o design.json", "design.json"),
        ("--to c --input-min 1,2", "--input-min"),
        ("--to matlab -o my-law.m", "my-law"),
        ("--to matlab --name endif", "keyword"),
        ("--to python --precision float", "--precision"),
    ],
)
def test_bad_usage(export, flags, named):
    done = export(*flags.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert named in done.stderr
