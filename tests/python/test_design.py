"""The commands on simulated logs."""

import json
import tempfile

import numpy as np
import pytest
from command import CASES, codes, matrix_flag, result, run, spectral_radius, write_log
from scipy.linalg import solve_discrete_lyapunov


def simulate(folder, *arguments):
    return result("simulate", *arguments, "-o", folder)["files"]


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("consensus"), "consensus", "--rollouts", 30)


def benchmark_trial(folder, n, seed):
    """The default design's unstable fraction, and its true cost over that of the 100-sample optimum."""
    A = 1.01 * np.eye(n) + 0.01 * (np.eye(n, k=1) + np.eye(n, k=-1))

    def true_cost(design):
        K = np.array(design["K"])
        assert spectral_radius(A - K) < 1
        return np.trace(solve_discrete_lyapunov((A - K).T, 1e-3 * np.eye(n) + K.T @ K))

    files = simulate(folder, "consensus", "--size", n, "--rollouts", 50, "--seed", seed)
    flags = [*files, "--q", 1e-3, "--noise-cov", 1, "--seed", seed]
    default = result("design", *flags, "--validate", 30000)
    plain = result("design", *flags, "--samples", 100, "--pool", 0, "--validate", 1)
    assert default["status"] == "ok"
    return 1 - default["stability"]["probability"], true_cost(default) / true_cost(plain)


@pytest.mark.parametrize("n", [3, 6, 9, 12])
@pytest.mark.trial
def test_the_pool_closes_the_tail_cheaply(tmp_path, n):
    trials = [benchmark_trial(tmp_path, n, seed) for seed in range(15 if n == 3 else 7)]
    unstable, price = np.median(trials, axis=0)
    assert unstable <= 0.0005
    assert price <= 1.2


@pytest.mark.trial
def test_three_rollouts_mostly_balance_the_nonlinear_pendulum(tmp_path):
    run_on = ["simulate", "pendulum", "--steps", 2000, "--excitation", 0, "-o", tmp_path / "after"]
    assert result(*run_on)["steps"][0] < 2000
    fallen = []
    for seed in range(20):
        files = simulate(tmp_path / str(seed), "pendulum", "--rollouts", 3, "--seed", seed)
        status = result("design", *files, "-o", tmp_path / "design.json")["status"]
        if status == "no-gain" or result(*run_on, "--gain", tmp_path / "design.json")["steps"] != [2000]:
            fallen.append(status)
    assert len(fallen) <= 6 and "ok" not in fallen  # about one in twelve falls


@pytest.mark.parametrize("flags", [[], ["--lags", 2], ["--sampler", "gibbs", "--pool", 2000]])
def test_threads_change_no_byte_and_the_seed_does(logs, flags):
    one, two, other = (
        run("design", *logs, *flags, "--json", *more).stdout
        for more in (["--threads", 1], ["--threads", 2], ["--seed", 1])
    )
    assert one == two
    assert json.loads(one)["K"] != json.loads(other)["K"]


@pytest.mark.parametrize("lags", [1, 2])
def test_identify_then_design_is_design(logs, tmp_path, lags):
    posterior = [*logs, "--samples", 60, "--lags", lags]
    result("identify", *posterior, "-o", tmp_path / "models.json")
    in_two_steps = result("design", "--models", tmp_path / "models.json")
    at_once = result("design", *posterior, "--pool", 0)
    assert in_two_steps["stability"] == {"samples": 60, "unstable": 0, "probability": 1, "lower_bound": None}
    assert in_two_steps["cost"]["mean"] == pytest.approx(at_once["cost"]["mean"], rel=1e-8)
    np.testing.assert_allclose(in_two_steps["K"], at_once["K"], atol=1e-4)


def test_verify_repeats_a_designs_verdict(logs, tmp_path):
    design = result("design", *logs, "--integral", "x1", "-o", tmp_path / "design.json")
    assert design["states"] == ["x1", "x2", "x3", "x1_integral"]
    for gain in ([tmp_path / "design.json"], [matrix_flag(design["K"]), "--integral", 1]):
        verdict = result("verify", *logs, "--gain", *gain)
        assert all(verdict[key] == design[key] for key in ("K", "status", "stability", "cost"))


def test_an_unstable_gain_is_doubtful_and_strict_refuses_it(logs):
    verdict = result("verify", *logs, "--gain", "-0.5")
    assert verdict["status"] == "doubtful"
    assert verdict["stability"]["probability"] == 0
    assert verdict["cost"]["mean"] is None
    assert run("verify", *logs, "--gain", "-0.5", "--strict").returncode == 3
    assert run("verify", *logs, "--gain", "0.5", "--strict").returncode == 0


def test_the_summary_explains_an_infinite_cost_only_where_it_shows_one(logs):
    assert "A cost is infinite if" in run("verify", *logs, "--gain", "-0.5").stdout
    assert "infinite" not in run("verify", *logs, "--gain", "0.5").stdout


def test_no_gain_is_exit_3_with_a_reason():
    design = result("design", "--models", CASES / "no_gain.models.json")
    assert (design["status"], design["K"]) == ("no-gain", None)
    assert "No gain" in design["reason"]


def test_the_summary_speaks_for_itself(logs):
    text = run("design", *logs).stdout
    for words in (
        "Status: ok",
        "u = -K x",
        "x3",
        "K for u2",
        "Expected cost",
        "lower bound",
        "least-squares LQR",
    ):
        assert words in text


def test_brysons_rule(logs):
    design = result("design", *logs, "--max-state", "1,2,4", "--max-input", 0.5, "--method", "nominal")
    np.testing.assert_array_equal(design["Q"], np.diag([1, 1 / 4, 1 / 16]))
    np.testing.assert_array_equal(design["R"], 4 * np.eye(3))


def test_rounding_in_q_and_the_noise_is_forgiven(logs):
    singular = "1,1,0;1.0000000001,0.9999999999,0;0,0,-1e-17"
    design = result("design", *logs, "--q", singular, "--noise-cov", "1,1e-12,0;0,1,0;0,0,1", "--pool", 0)
    assert design["status"] == "ok"
    assert np.linalg.eigvalsh(design["Q"])[0] > -1e-15


def test_a_log_without_noise_gives_lqr(tmp_path):
    A, B = np.array([[1, 0.1], [-0.2, 1.01]]), np.array([[0], [0.1]])
    u = np.random.default_rng(0).normal(size=(100, 1))
    x = np.zeros((100, 2))
    for t in range(99):
        x[t + 1] = A @ x[t] + B @ u[t]
    design = result("design", write_log(tmp_path / "log.csv", x, u))
    assert (design["status"], design["model"]["lags"], codes(design)) == ("ok", 1, set())
    np.testing.assert_allclose(design["K"], design["least_squares"]["K"], rtol=1e-6)
    np.testing.assert_allclose(design["model"]["A"], A, atol=1e-10)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--state", "x1,speed"], ["speed", "x3"]),
        (["--q", "1,2"], ["--q", "3 × 3", "x1, x2, x3"]),
        (["--q", "1,2,0;0,1,0;0,0,1"], ["--q", "symmetric"]),
        (["--q", "1,-1,1"], ["--q", "semidefinite"]),
        (["--q", "1,2;3"], ["--q", "row 2"]),
        (["--q", "1,one,1"], ["--q", "'one'"]),
        (["--q", "inf"], ["--q", "finite"]),
        (["--r", "1,0,1"], ["--r", "positive definite"]),
        (["--r", "-1"], ["--r", "positive definite"]),
        (["--q", 1, "--max-state", 1], ["--q", "--max-state"]),
        (["--noise-cov", "nan"], ["--noise-cov"]),
        (["--confidence", 95], ["--confidence"]),
        (["--samples", 0], ["--samples"]),
        (["--samples", "1e12"], ["--samples", "10000000"]),
        (["--lags", 0], ["--lags"]),
        (["--lags", 9], ["Too few rows", "--lags"]),
        (["--method", "best"], ["--method", "expected-cost"]),
        (["--setpoint", "1,2"], ["--setpoint", "x1, x2, x3"]),
        (["--integral", "x9"], ["--integral", "x9"]),
        (["--hull"], ["sequential-sdp"]),
        (["--seed", "-1"], ["--seed"]),
        (["--models", CASES / "dense4x2.models.json"], ["either"]),
        (["--fast"], ["--fast"]),
    ],
)
def test_bad_usage_names_the_place(logs, flags, words):
    done = run("design", *logs, *flags, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    for word in words:
        assert word in done.stderr


def test_too_few_rows(logs):
    done = run("design", logs[0])
    assert done.returncode == 2
    assert "5 usable transitions" in done.stderr


def test_a_result_never_replaces_its_log(logs):
    with open(logs[0]) as file:
        before = file.read()
    assert run("design", *logs, "-o", logs[0]).returncode == 2
    with open(logs[0]) as file:
        assert file.read() == before


def test_verify_refuses_states_in_another_order(logs, tmp_path):
    result("design", *logs, "--method", "nominal", "-o", tmp_path / "design.json")
    done = run("verify", *logs, "--state", "x2,x1,x3", "--gain", tmp_path / "design.json")
    assert done.returncode == 2
    assert "order" in done.stderr


if (
    __name__ == "__main__"
):  # the figures of docs/benchmarks.md, on seeds that neither the tests nor any tuning used
    for size in (3, 6, 9, 12):
        with tempfile.TemporaryDirectory() as folder:
            print(
                size, np.median([benchmark_trial(folder, size, seed) for seed in range(1000, 1050)], axis=0)
            )
