"""The paper's methods and studies, through the command."""

import csv
import statistics
import subprocess
import time
from xml.etree import ElementTree

import numpy as np
import pytest
from command import CASES, PROGRAM, QUBE_FLAGS, needs_data, qube_runs, result, run, spectral_radius

SAMPLED = ["common-lyapunov", "sequential-sdp", "alternate-s"]
ROBUST = ["worst-case", "h2-hinf", "alternate-r"]


def on_qube(method, *flags):
    model = ["--from", 1, "--lags", 1, "--offset", "off", "--validate", 1000]
    return result("design", qube_runs()[0], *QUBE_FLAGS, *model, "--method", method, *flags)


def assert_balances_the_fit(design):
    assert design["solver"]["converged"], design["reason"]
    A, B, K = (np.array(matrix) for matrix in (design["model"]["A"], design["model"]["B"], design["K"]))
    assert spectral_radius(A) > 1 > spectral_radius(A - B @ K)


@needs_data
@pytest.mark.parametrize("method", SAMPLED)
@pytest.mark.parametrize("q", ["1", "1,0,0,0"])
def test_sampled_methods_serve_the_real_pendulum(method, q):
    design = on_qube(method, "--q", q)
    assert_balances_the_fit(design)
    assert design["cost"]["bound"] >= design["solver"]["costs"][-1]


@needs_data
@pytest.mark.parametrize("method", ROBUST)
def test_robust_methods_need_smaller_radii_on_the_real_pendulum(method):
    refused = on_qube(method)
    assert refused["status"] == "no-gain"
    assert "infeasible, by a checked certificate" in refused["reason"]
    assert_balances_the_fit(on_qube(method, "--radii-scale", 0.01))


def test_a_stabilising_start_serves_where_no_common_lyapunov_matrix_exists():
    command = ["design", "--models", CASES / "no_common_lyapunov.models.json", "--method", "sequential-sdp"]
    assert "--start stabilising" in result(*command)["reason"]
    started = result(*command, "--start", "stabilising", "--tolerance", 1e-8)
    assert started["status"] == "ok"
    assert started["cost"]["mean"] == pytest.approx(4.7268758, rel=1e-5)


def test_algorithm_one_meets_expected_cost(tmp_path):
    run("simulate", "consensus", "--rollouts", 50, "-o", tmp_path)
    command = ["design", *sorted(tmp_path.glob("*.csv")), "--q", 0.001, "--noise-cov", 1, "--samples", 20]
    slow = result(*command, "--method", "sequential-sdp", "--tolerance", 1e-8, "--max-iterations", 2000)
    assert slow["solver"]["converged"]
    assert slow["cost"]["mean"] == pytest.approx(result(*command, "--pool", 0)["cost"]["mean"], rel=1e-5)


def study(name, folder, trials, sizes, *flags):
    summary = result("study", name, "--trials", trials, "--sizes", sizes, "-o", folder, *flags)
    assert "simulated" in "".join(ElementTree.parse(folder / f"{name}.svg").getroot().itertext())
    return summary["results"]


def by_method(rows):
    return {row["method"]: row for row in rows}


def test_table_one_ranks_the_methods_as_the_paper_does(tmp_path):
    rows = by_method(study("table1", tmp_path, 5, "3"))
    unstable = {method: row["unstable_percent"]["median"] for method, row in rows.items()}
    assert all(unstable[method] == 0 for method in ROBUST)
    assert unstable["sequential-sdp"] < unstable["alternate-s"] < unstable["nominal"]
    with (tmp_path / "table1.csv").open() as file:
        trials = [
            float(row["unstable_percent"]) for row in csv.DictReader(file) if row["method"] == "nominal"
        ]
    assert len(trials) == 5
    assert statistics.median(trials) == unstable["nominal"]


def test_five_rollouts_are_too_few_only_for_the_robust_methods(tmp_path):
    rows = by_method(study("rollouts", tmp_path, 60, "5"))  # of which about 30% fail
    assert rows["sequential-sdp"]["failed_percent"] < 50
    assert all(rows[method]["failed_percent"] > 50 for method in ROBUST)


def test_more_samples_leave_fewer_models_unstable(tmp_path):
    rows = study("samples", tmp_path, 3, "10,100")
    few, many = (row["unstable_percent"]["median"] for row in rows if row["method"] == "sequential-sdp")
    assert many < few


def test_the_simulated_pendulum_is_balanced_but_not_by_lspi(tmp_path):
    rows = by_method(study("pendulum", tmp_path, 2, "3"))
    assert rows["sequential-sdp"]["failed_percent"] == 0
    assert rows["lspi"]["failed_percent"] == 100


def test_a_killed_study_resumes_to_the_same_bytes_on_other_threads(tmp_path):
    whole, resumed = tmp_path / "whole", tmp_path / "resumed"
    study("samples", whole, 6, "10", "--threads", 1)
    saved = resumed / "samples.csv"
    with subprocess.Popen(
        [PROGRAM, "study", "samples", "--trials", "6", "--sizes", "10", "-o", resumed]
    ) as process:
        while process.poll() is None and not (saved.exists() and saved.read_text().count("\n") > 1):
            time.sleep(0.005)
        process.kill()
    saved.write_text(saved.read_text()[:-5])
    study("samples", resumed, 6, "10", "--threads", 2)
    for name in ("samples.csv", "samples.svg"):
        assert (resumed / name).read_bytes() == (whole / name).read_bytes()


def test_saved_trials_are_neither_run_again_nor_lost(tmp_path):
    study("samples", tmp_path, 1, "10")
    saved = tmp_path / "samples.csv"
    edited = saved.read_text().replace(",converged,", ",unconverged,")
    saved.write_text(edited)
    assert all(row["unconverged_percent"] == 100 for row in study("samples", tmp_path, 1, "10"))
    refused = run("study", "samples", "--seed", 1, "-o", tmp_path)
    assert refused.returncode == 2
    assert "samples.csv, line 2" in refused.stderr
    assert saved.read_text() == edited


@pytest.mark.parametrize("flags", [["--trials", 0], ["--sizes", 0], ["--sizes", "3,x"], ["--sizes", 10**6]])
def test_bad_flags_are_named(tmp_path, flags):
    refused = run("study", "table1", "-o", tmp_path, *flags)
    assert refused.returncode == 2
    assert flags[0] in refused.stderr
