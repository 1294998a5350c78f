"""The unoptimised build under the sanitisers, from tests/checked, agrees with the release build.

Under `make test` only the code that meets files is its own, and its numerics are the release build's. So it
runs their scalar kernels, against the processor's best. `make test-checked` builds the numerics anew too.
"""

import json
import os
import re
import subprocess

import numpy as np
import pytest
from command import CAP, PROGRAM, ROOT, codes, result, run, timed_log
from scipy import signal

CHECKED = PROGRAM.parent / "tests" / "checked" / os.environ.get("BAYESLQR_TEST_CHECKED", "bayeslqr_checked")
QUICK = ["--samples", 10, "--validate", 100]


@pytest.fixture(autouse=True)
def uncapped(monkeypatch):
    monkeypatch.delenv(CAP, raising=False)


def checked(*arguments):
    command, environment = [CHECKED, *map(str, arguments)], {**os.environ, CAP: "scalar"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


def agreed(*arguments):
    expected, found = result(*arguments), json.loads(checked(*arguments, "--json"))
    assert found["status"] == expected["status"]
    np.testing.assert_allclose(
        found["K"] or found["controller"]["D"],
        expected["K"] or expected["controller"]["D"],
        rtol=1e-4,
        atol=1e-6,
    )
    assert found["cost"]["mean"] == pytest.approx(expected["cost"]["mean"], rel=1e-5)


def exported_alike(design):
    arguments, number = ["export", design, "--to", "c"], r"(-?\d+\.\d+(?:e[-+]\d+)?|-?\d+e[-+]\d+)"
    expected, found = re.split(number, run(*arguments).stdout), re.split(number, checked(*arguments))
    assert found[::2] == expected[::2]
    np.testing.assert_allclose(np.double(found[1::2]), np.double(expected[1::2]), rtol=1e-9, atol=1e-12)


@pytest.fixture
def log(tmp_path):
    plant = tmp_path / "plant.json"
    plant.write_text(json.dumps({"dt": 0.1, "models": [{"A": [[0.9, 0.3], [-0.2, 0.8]], "B": [[0.3], [1]]}]}))
    assert run("simulate", plant, "--rollouts", 1, "--steps", 200, "-o", tmp_path).returncode == 0
    return tmp_path / "simulated_0001.csv"


def test_from_a_log_to_a_report_and_code(log, tmp_path):
    design, flags = tmp_path / "design.json", [log, "--dt", 0.1, "--rate", "x1", "--lags", 2, *QUICK]
    agreed("design", *flags, "--integral", "x1", "--pool", 200, "-o", design)
    agreed("verify", *flags, "--gain", design, "--report", tmp_path / "report.html")
    assert "<svg" in (tmp_path / "report.html").read_text()
    exported_alike(design)


def test_a_dynamic_controller_on_a_filter_bank(log, tmp_path):
    design, flags = tmp_path / "design.json", [log, "--state", "x1", "--delay", "0,0.05", *QUICK]
    # By default the search stops early in a flat valley, at a place that rounding decides.
    agreed("design", *flags, "--controller", "dynamic", "--pool", 100, "--tolerance", 1e-11, "-o", design)
    assert json.loads(design.read_text())["model"]["basis"] == "filters"
    exported_alike(design)


def test_a_log_with_a_smooth_input_a_drift_a_tone_and_wild_readings(tmp_path):
    random, time = np.random.default_rng(0), np.arange(300)
    u = signal.lfilter(*signal.butter(4, 0.4), random.normal(size=300))
    y = (
        signal.lfilter([0, 0.3], [1, -0.7], u)
        + time / 300
        + 0.2 * np.sin(2 * time)
        + random.normal(0, 0.02, 300)
    )
    y[[0, 150, 151, -1]] = 9
    found = checked("verify", timed_log(tmp_path / "log.csv", y, u, 1), "--gain", 1, *QUICK, "--json")
    assert codes(json.loads(found)) >= {"smooth-input", "drift", "periodic-disturbance", "wild-readings"}


def test_given_models(log, tmp_path):
    checked("identify", log, "--samples", 10, "-o", tmp_path / "models.json")
    agreed("design", "--models", tmp_path / "models.json")


def test_a_semidefinite_program(log):
    agreed("design", log, "--method", "common-lyapunov", *QUICK)


def test_a_pid_with_goals_and_a_comparison(tmp_path):
    oven = [ROOT / "examples" / "simulated_oven.csv", "--state", "temp", "--input", "heater"]
    goals = ["--controller", "pid", "--phase-margin", 50, "--compare", "2,0.05", "--confidence", 0.8]
    goals += ["--step", 20, "--input-max", 50]
    found = checked(
        "design", *oven, *goals, *QUICK, "--pool", 100, "--report", tmp_path / "page.html", "--json"
    )
    assert json.loads(found)["pid"][0]["kp"] > 0
