"""Runs the built command, and finds or writes logs for it."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from plants import Law, as_csv

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BAYESLQR_TEST_BUILD", ROOT / "build"))  # scripts/matrix.sh has others
PROGRAM = BUILD / "bayeslqr"
CASES = ROOT / "tests" / "cases"
DATA = Path(os.environ.get("BAYESLQR_TEST_DATA", ""))
CAP, SHIFT = "BAYESLQR_MAX_INSTRUCTION_SET", "BAYESLQR_TEST_SEED_SHIFT"
QUBE_FLAGS = [
    "--state",
    "theta,alpha",
    "--rate",
    "theta,alpha",
    "--rate-cutoff",
    50,
    "--input",
    "plant_input",
]

needs_data = pytest.mark.skipif(
    not os.environ.get("BAYESLQR_TEST_DATA"), reason="BAYESLQR_TEST_DATA is not set"
)


def run(*arguments):
    return subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True, timeout=600)


def result(*arguments):
    """The JSON of a command, whose exit code must agree with its status."""
    done = run(*arguments, "--json")
    assert done.returncode in (0, 3), done.stderr
    parsed = json.loads(done.stdout)
    assert (done.returncode == 3) == (parsed.get("status") == "no-gain")
    return parsed


def codes(parsed):
    return {warning["code"] for warning in parsed["warnings"]}


def message(parsed, code):
    return next(warning["message"] for warning in parsed["warnings"] if warning["code"] == code)


def assert_ok_and_stable(found, plant):
    assert found["status"] == "ok", (found["reason"], found["warnings"])
    assert plant.radius(Law.of(found)) < 1


def qube_runs():
    return sorted((DATA / "qube").glob("*.csv"))


def write_log(path, x, u):
    names = [f"x{i + 1}" for i in range(x.shape[1])] + [f"u{i + 1}" for i in range(u.shape[1])]
    np.savetxt(path, np.hstack([x, u]), delimiter=",", header=",".join(names), comments="")
    return path


def timed_log(path, y, u, dt):
    path.write_text(as_csv(np.reshape(y, (len(y), -1)), np.reshape(u, (len(u), -1)), dt))
    return path


def matrix_flag(matrix):
    return ";".join(",".join(repr(float(value)) for value in row) for row in np.atleast_2d(matrix))


def spectral_radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()
