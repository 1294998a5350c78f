"""The export command. tests/cpp/io/export_test.cpp runs the code of each language against the library."""

import json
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
        ("--to python --precision float", "--precision"),
    ],
)
def test_bad_usage(export, flags, named):
    done = export(*flags.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert named in done.stderr
