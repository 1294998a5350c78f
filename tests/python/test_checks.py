"""Simulated plants that are not what the paper assumes: each gets a gain that works, or the right warning."""

import json

import numpy as np
import pytest
from command import codes, matrix_flag, result, spectral_radius, write_log

A = np.array([[0.9, 0.2], [-0.1, 0.8]])
B = np.array([[0.1], [0.5]])
QUICK = ["--samples", 100, "--pool", 0, "--validate", 500]


def record(seed, policy=None, rows=1500, noise=0.1, plant=lambda t, x, u: A @ x + B @ u):
    random = np.random.default_rng(seed)
    x, u = np.zeros((rows + 1, 2)), np.zeros((rows, 1))
    for t in range(rows):
        u[t] = random.normal() if policy is None else policy(t, x[t], random)
        x[t + 1] = plant(t, x[t], u[t]) + noise * random.normal(size=2)
    return x[:-1], u


@pytest.fixture
def design(tmp_path):
    return lambda x, u, *flags: result("design", write_log(tmp_path / "log.csv", x, u), *QUICK, *flags)


def test_clean_logs_raise_nothing(design):
    policies = [
        None,
        lambda t, x, random: random.choice([-1, 1]),
        lambda t, x, random: -x[1] + 0.5 * random.normal(),
        lambda t, x, random: np.sign(np.sin((t // 7) ** 2)),
        lambda t, x, random: sum(np.sin(0.11 * k * t + k * k) for k in range(1, 20)),
    ]
    offsets = 0
    for seed in range(30):
        found = design(*record(seed, policies[seed % 5], rows=[200, 1000, 4000][seed % 3]))
        assert (found["status"], found["model"]["lags"], codes(found)) == ("ok", 1, set()), seed
        offsets += found["u0"] != [0]
    assert offsets <= 1  # the test for an offset has a false alarm on 1 log in 1,000


@pytest.mark.parametrize("levels", [[0, 1] * 4, [-1, 1] * 4, [*range(20), *range(20, 0, -1)]])
def test_slow_steps_are_not_mistaken_for_rounded_feedback(design, levels):
    fast = record(
        6,
        lambda t, x, random: levels[t // 200],
        200 * len(levels),
        0.001,
        lambda t, x, u: 0.5 * A @ x + B @ u,
    )
    found = design(*fast)
    assert not codes(found) & {"feedback", "no-excitation"}
    np.testing.assert_allclose(found["model"]["B"], B, atol=0.01)


@pytest.mark.parametrize("rows", [400, 2000])
def test_a_double_integrator_may_wander(design, rows):
    mass, push = np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]])
    found = design(*record(7, rows=rows, noise=0.001, plant=lambda t, x, u: mass @ x + push @ u))
    assert (found["status"], codes(found)) == ("ok", set())


@pytest.mark.parametrize("digits", [None, 5, 3])
def test_feedback_without_excitation_gives_no_gain(design, digits):
    x, u = record(1, lambda t, x, random: 0.3 - 0.7 * x[0] - 1.2 * x[1])
    found = design(*(signal if digits is None else signal.round(digits) for signal in (x, u)))
    assert (found["status"], codes(found)) == ("no-gain", {"feedback"})
    assert found["warnings"][0]["columns"] == ["u1"]
    assert "excitation" in found["reason"]
    assert digits or "0.7 x1 + 1.2 x2" in found["reason"]


def test_a_prior_gives_a_doubtful_gain_from_pure_feedback(design, tmp_path):
    prior = {"format": "bayeslqr-prior/1", "A": A.tolist(), "B": B.tolist(), "std": 0.05}
    (tmp_path / "prior.json").write_text(json.dumps(prior))
    found = design(*record(1, lambda t, x, random: -x[1]), "--prior", tmp_path / "prior.json")
    assert (found["status"], codes(found)) == ("doubtful", {"feedback"})
    assert spectral_radius(A - B @ found["K"]) < 1


def spiked(x, u):
    x[[200, 700, 1100], 1] += 15
    return x, u


def wrapped(x, u):
    x[:, 0] = (0.3 * x[:, 0] + 3 + np.pi) % (2 * np.pi) - np.pi
    return x, u


def with_sensor_noise(x, u):
    return x + 0.3 * np.random.default_rng(0).normal(size=x.shape), u


FAULTS = {
    "no-excitation": lambda: (*record(2, lambda t, x, random: 1),),
    "weak-excitation": lambda: (*record(2, lambda t, x, random: -x[1] + 1e-3 * random.normal()),),
    "single-frequency": lambda: (*record(2, lambda t, x, random: np.sin(0.3 * t)),),
    "residuals-not-white": lambda: (*with_sensor_noise(*record(2)), "--lags", 1),
    "outliers": lambda: (*spiked(*record(2)), "--lags", 1),
    "wrapped-angle": lambda: (*wrapped(*record(2)),),
    "input-beyond-log": lambda: (
        *record(2, lambda t, x, random: 0.01 * random.choice([-1, 1]), rows=20000),
        "--r",
        1e-3,
    ),
    "noise-mismatch": lambda: (*record(2), "--noise-cov", 1e-3),
    "constant-state": lambda: (record(2)[0] * [1, 0], record(2)[1]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named_and_keeps_the_design_from_being_ok(design, fault):
    found = design(*FAULTS[fault]())
    warning = next(warning for warning in found["warnings"] if warning["code"] == fault.split()[0])
    assert warning["casts_doubt"]
    assert warning["columns"][0] in warning["message"]
    assert found["status"] != "ok"


MISFITS = {
    "fit-changes": lambda: record(2, plant=lambda t, x, u: A @ x + (1 if t < 750 else 0.6) * B @ u),
    "outliers": lambda: record(2, plant=lambda t, x, u: A @ x + B @ u + 15 * (t % 100 == 20)),
    "clipped-input": lambda: record(2, lambda t, x, random: np.clip(random.normal(), -1, 1)),
    "clipped-input after the log": lambda: record(2, plant=lambda t, x, u: A @ x + B @ np.clip(u, -1, 1)),
}


@pytest.mark.parametrize("misfit", MISFITS)
@pytest.mark.parametrize("fixed", [[], ["--lags", 1]])
def test_a_misfit_is_named_and_casts_doubt_where_there_are_no_rivals(design, misfit, fixed):
    found = design(*MISFITS[misfit](), *fixed)
    warning = next(warning for warning in found["warnings"] if warning["code"] == misfit.split()[0])
    assert warning["casts_doubt"] == bool(fixed) == (found["status"] != "ok")
    assert spectral_radius(A - B @ found["K"]) < 1


def test_one_lag_is_not_trusted_on_a_delayed_plant(design):
    x, u = record(3)
    assert "residuals-not-white" in codes(design(x[:-2], u[2:], "--lags", 1))


@pytest.mark.parametrize("delay", [1, 2, 3, 4, 5])
def test_an_unlogged_delay_noise_an_offset_and_odd_units(tmp_path, delay):
    mass, push = np.array([[1, 0.05], [-0.1, 0.99]]), np.array([[0], [0.05]])
    random = np.random.default_rng(delay)
    u = np.repeat(random.normal(size=(600, 1)), 5, axis=0)
    x = np.zeros((3000, 2))
    for t in range(delay, 2999):
        x[t + 1] = mass @ x[t] + push @ (u[t - delay] + 0.5) + 0.002 * random.normal(size=2)
    unit = np.array([1e3, 1e-2])
    log = write_log(tmp_path / "log.csv", (x + 0.004 * random.normal(size=x.shape) + [3, 0]) * unit, u)

    def true_radius(K):
        loop = np.eye(2 + delay, k=-1)
        loop[:2] = np.hstack([mass, np.zeros((2, delay - 1)), push])
        loop[2] = np.append(-np.array(K[0]) * unit, np.zeros(delay))
        return spectral_radius(loop)

    found = result("design", log, "--q", matrix_flag(1 / unit**2), "--r", 1e-5)
    assert found["model"]["lags"] > delay
    assert true_radius(found["K"]) < 1 < true_radius(found["least_squares"]["K"])
    assert found["least_squares"]["stability"]["probability"] < 0.5


def test_the_setpoint_gets_the_input_that_holds_it(design):
    bias = np.array([0.3, -0.2])
    x, u = record(4, noise=0.01, plant=lambda t, x, u: A @ x + B @ u + bias)
    rest = np.linalg.solve(np.eye(2) - A, B @ [0.4] + bias)
    found = design(x, u, "--setpoint", matrix_flag(rest))
    assert (found["status"], found["x0"]) == ("ok", rest.tolist())
    assert found["u0"][0] == pytest.approx(0.4, abs=0.01)
    np.testing.assert_allclose(found["model"]["offset"], bias, atol=0.005)

    free = design(x, u)
    np.testing.assert_allclose(A @ free["x0"] + B @ free["u0"] + bias, free["x0"], atol=0.005)

    impossible = design(x, u, "--setpoint", matrix_flag(rest + [0, 3]))
    assert (impossible["status"], codes(impossible)) == ("no-gain", {"setpoint-unreachable"})


def test_more_integrals_than_inputs(design):
    found = design(*record(5), "--integral", "x1,x2")
    assert found["status"] == "no-gain"
    assert "--integral" in found["reason"]


def test_a_short_open_loop_log_of_many_signals_is_not_called_feedback(tmp_path):
    for seed in range(5):
        logs = tmp_path / str(seed)
        result("simulate", "consensus", "--size", 12, "--rollouts", 5, "--seed", seed, "-o", logs)
        assert "feedback" not in codes(result("identify", *logs.iterdir(), "--noise-cov", 1, "--samples", 10))
