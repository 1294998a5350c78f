"""The Python package, as built beside the command."""

import json
import os
import pickle
import runpy
import signal
import subprocess
import sys
import threading

import bayeslqr
import control
import numpy as np
import pandas as pd
import pytest
import scipy.signal
import seeds
from command import BUILD, ROOT, run

A = np.array([[0.9, 0.3], [-0.2, 0.8]])
B = np.array([[0.3], [1.0]])
QUICK = {"samples": 50, "pool": 0, "validate": 200}


def rollout(seed=0, rows=120):
    random = np.random.default_rng(seed)
    x, u = np.zeros((rows, 2)), random.normal(size=(rows, 1))
    for t in range(rows - 1):
        x[t + 1] = A @ x[t] + B @ u[t] + random.normal(scale=0.1, size=2)
    return x, u


def frame(seed=0):
    return pd.DataFrame(np.hstack(rollout(seed)), columns=["θ (rad)", "speed", "volts"])


NAMES = {"state": ["θ (rad)", "speed"], "input": "volts"}


def gain(*arguments, **options):
    return bayeslqr.design(*arguments, **{**QUICK, **options}).K


def command_json(*arguments):
    return run(*arguments, "--json").stdout


@pytest.fixture
def log(tmp_path):
    frame().to_csv(tmp_path / "log.csv", index=False)
    return tmp_path / "log.csv"


@pytest.mark.filterwarnings("error")
def test_the_main_job_is_one_call():
    result = bayeslqr.design(*rollout(rows=2000), Q=1, R=1)
    assert result.status == "ok"
    assert type(result.K) is np.ndarray
    np.testing.assert_allclose(result.K, control.dlqr(A, B, np.eye(2), 1)[0], atol=0.02)
    assert "x2" in repr(result) and "ok" in repr(result)


def test_python_and_the_command_give_the_same_bytes(log):
    flags = ["--state", "θ (rad),speed", "--input", "volts", "--dt", 0.1, "--seed", 3]
    options = {**NAMES, "dt": 0.1, "seed": 3}
    expected = command_json("design", log, *flags, "--q", "2,1,1", "--integral", "speed", "--from", 1)
    weights = {"q": [2, 1, 1], "integral": "speed", "from": 1}
    assert bayeslqr.design(log, **options, **weights).to_json() == expected
    for data in (rollout(), [frame()]):
        assert bayeslqr.design(*data, **options, **weights).K.tolist() == json.loads(expected)["K"]
    assert bayeslqr.verify(log, gain=[0.1, 0.5], **options).to_json() == command_json(
        "verify", log, *flags, "--gain", "0.1,0.5"
    )
    assert bayeslqr.identify(log, samples=5, **options).to_json() == command_json(
        "identify", log, *flags, "--samples", 5
    )


@pytest.mark.parametrize("seed", range(12))
def test_one_model_gives_the_gain_of_dlqr(seed):
    random = np.random.default_rng(seed)
    n, m = 1 + seed % 6, 1 + seed % 3
    system = control.ss(random.normal(size=(n, n)) * 0.7, random.normal(size=(n, m)), np.eye(n), 0, dt=0.1)
    Q, R = (root @ root.T + 0.1 * np.eye(len(root)) for root in (random.normal(size=(k, k)) for k in (n, m)))
    expected = control.dlqr(system, Q, R)[0]
    for K in (bayeslqr.design(system, Q=Q, R=R).K, bayeslqr.design(models=(system.A, system.B), Q=Q, R=R).K):
        assert K.shape == expected.shape
        assert np.linalg.norm(K - expected) <= 1e-8 * np.linalg.norm(expected)


def test_every_form_of_one_rollout_gives_one_gain():
    x, u = (np.round(100 * part) for part in rollout())
    frozen = x.copy()
    frozen.flags.writeable = False
    forms = [
        (x.astype(np.float32), u.astype(np.int16)),
        (x.astype(">f8"), u.astype(object)),
        (x.astype(complex), u.astype(np.longdouble)),
        (np.asfortranarray(x), u[:, 0]),
        (np.repeat(x, 2, axis=1)[:, ::2], u[::-1].copy()[::-1]),
        (frozen, u[:-1]),
        (x.tolist(), u[:, 0].tolist()),
        (list(x), list(u)),
        ([x], [u[:, 0]]),
        (x[None], u[None]),
        (pd.DataFrame(x).astype("Int64"), pd.Series(u[:, 0])),
        ({"x1": x[:, 0], "x2": x[:, 1], "u": u[:, 0]},),
        (np.rec.fromarrays([*x.T, *u.T], names="x1,x2,u"),),
    ]
    expected = gain(x, u)
    for form in forms:
        np.testing.assert_array_equal(gain(*form), expected)


def test_every_form_of_several_rollouts_gives_one_gain():
    xs, us = zip(*(rollout(seed) for seed in range(3)), strict=True)
    expected = gain(xs, us)
    assert bayeslqr.design(xs, us, **QUICK).model.transitions == 3 * 119
    np.testing.assert_array_equal(gain(np.array(xs), np.array(us)), expected)
    np.testing.assert_array_equal(gain([frame(seed) for seed in range(3)], **NAMES), expected)
    joined = pd.concat(frame(seed).assign(run=f"run {seed}", note="text") for seed in range(3))
    np.testing.assert_array_equal(gain(joined, rollout="run", **NAMES), expected)


@pytest.mark.filterwarnings("ignore::bayeslqr.DesignWarning")
def test_a_scalar_plant_may_be_one_dimensional():
    xs, us = zip(*((x[:, 1], u[:, 0]) for x, u in map(rollout, range(2))), strict=True)
    assert gain(xs[0], us[0]).shape == (1, 1)
    np.testing.assert_array_equal(gain(xs, us), gain([x[:, None] for x in xs], us))


def test_a_data_frame_gives_names_and_the_sample_time():
    times = pd.date_range("2024-01-01", periods=120, freq="20ms", tz="UTC")
    tables = [
        frame().set_index(times),
        frame().assign(time=times),
        frame().assign(time=times.strftime("%Y-%m-%d %H:%M:%S.%f")),
        frame().assign(time=times - times[0]),
        frame().set_index(pd.Index(np.arange(120) * 0.02, name="t")),
    ]
    results = [bayeslqr.design(table, **NAMES, **QUICK) for table in tables]
    results.append(bayeslqr.design(tables[0][NAMES["state"]], tables[0]["volts"], **QUICK))
    for result in results:
        assert (result.states, result.inputs) == (NAMES["state"], ["volts"])
        assert result.dt == pytest.approx(0.02)


def test_a_string_of_names_is_split_at_commas_outside_brackets():
    table = frame().set_axis(["x[0,1]", "v (m/s, raw)", "u"], axis=1)
    assert bayeslqr.design(table, state="x[0,1],v (m/s, raw)", **QUICK).states == ["x[0,1]", "v (m/s, raw)"]


def test_frames_are_matched_by_name_and_not_by_position():
    states, inputs = [frame(0)[NAMES["state"]], frame(1)[NAMES["state"]]], [frame(0).volts, frame(1).volts]
    np.testing.assert_array_equal(gain([states[0], states[1].iloc[:, ::-1]], inputs), gain(states, inputs))


def test_every_form_of_models_gives_one_gain(tmp_path):
    pairs = [(A, B), (1.2 * A, 0.8 * B)]
    stacks = tuple(np.array(part) for part in zip(*pairs, strict=True))
    (tmp_path / "models.json").write_text(bayeslqr.ModelSet(*stacks).to_json())
    forms = [
        stacks,
        (*stacks, np.eye(2)),
        iter(pairs),
        [(a.tolist(), b[:, 0]) for a, b in pairs],
        [{"A": a, "B": b} for a, b in pairs],
        [control.ss(a, b, np.eye(2), 0, dt=True) for a, b in pairs],
        [scipy.signal.StateSpace(a, b, np.eye(2), 0 * b, dt=0.1) for a, b in pairs],
        tmp_path / "models.json",
    ]
    expected = bayeslqr.design(models=pairs)
    assert expected.stability.samples == 2
    for form in forms:
        np.testing.assert_array_equal(bayeslqr.design(models=form).K, expected.K)


def test_a_posterior_feeds_design_and_a_design_feeds_verify(tmp_path):
    posterior = bayeslqr.identify(*rollout(), samples=40)
    assert posterior.samples.A.shape == (40, 2, 2)
    np.testing.assert_allclose(posterior.samples.A.mean(axis=0), A, atol=0.05)
    assert bayeslqr.design(posterior).stability.samples == 40
    result = bayeslqr.design(*rollout(), integral="x1", **QUICK)
    checked = bayeslqr.verify(*rollout(1), result)
    assert (checked.status, checked.states) == ("ok", ["x1", "x2", "x1_integral"])
    (tmp_path / "design.json").write_text(result.to_json())
    assert bayeslqr.verify(*rollout(1), tmp_path / "design.json").to_json() == checked.to_json()


@pytest.mark.filterwarnings("ignore::bayeslqr.DesignWarning")
def test_a_prior_may_be_a_dict_of_arrays():
    prior = {"A": 0.5 * np.eye(2), "B": B, "std": 1e-6}
    posterior = bayeslqr.identify(*rollout(), prior=prior, noise_cov=1e4, samples=5)
    np.testing.assert_allclose(posterior.model.A, prior["A"], atol=1e-4)


X, U = rollout()


@pytest.mark.parametrize(
    ("arguments", "options", "cure"),
    [
        ((control.ss(A, B, np.eye(2), 0),), {}, "control.c2d"),
        ((), {"models": scipy.signal.StateSpace(A, B, np.eye(2), 0 * B)}, "to_discrete"),
        ((control.tf([1], [1, 0.5], 0.1),), {}, "control.ss"),
        (([control.ss(A, B, np.eye(2), 0, dt) for dt in (0.1, 0.2)],), {}, r"models\[1\] has dt=0.2"),
        ((), {"models": [(A, B), (A,)]}, r"models\[1\] must be"),
        ((), {"models": (A, B), "rate": "x1"}, "applies to logs"),
        ((X.T, U.T), {}, "Transpose"),
        ((X, U[:50]), {}, "as many rows"),
        (([X, X], [U]), {}, "same number of rollouts"),
        ((X,), {}, "u is missing"),
        ((X + 1j, U), {}, "real numbers"),
        ((X, U), {"models": (A, B)}, "either"),
        ((X, U), {"Q": np.eye(3)}, "3"),
        ((X, U), {"R": -1}, "positive definite"),
        ((X, U), {"method": "best"}, "expected-cost"),
        ((X, U), {"samples": 2.5}, "whole number"),
        ((X, U), {"seed": -1}, "seed"),
        ((frame(),), {"state": "angle", "input": "volts"}, "speed"),
        ((frame().assign(speed="fast"),), NAMES, "'speed'.*fast"),
        (({"x1": ["fast"] * 120, "u": U[:, 0]},), {}, "'x1'.*fast"),
        (("no such log.csv",), {}, "no such log.csv"),
    ],
)
def test_bad_input_is_refused_with_the_cure(arguments, options, cure):
    with pytest.raises(bayeslqr.InputError, match=cure):
        bayeslqr.design(*arguments, **options)


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="Did you mean 'samples'"):
        bayeslqr.design(X, U, sample=10)


def test_missing_values_split_the_rollout_with_a_warning():
    hole = np.zeros(X.shape, dtype=bool)
    hole[60, 0] = True
    for x in (
        np.where(hole, np.nan, X),
        np.ma.array(X, mask=hole),
        pd.DataFrame(X).astype("Float64").mask(hole),
    ):
        with pytest.warns(bayeslqr.DesignWarning) as caught:
            result = bayeslqr.design(x, U, **QUICK)
        assert result.model.transitions == 117
        assert caught[0].filename == __file__
        assert caught[0].message.code == result.warnings[0].code


def test_no_gain_warns_and_has_no_K_to_misuse():
    with pytest.warns(bayeslqr.DesignWarning, match="no-gain"):
        result = bayeslqr.design(models=(2, 0))
    assert result.status == "no-gain"
    with pytest.raises(bayeslqr.DesignError, match="no gain"):
        _ = result.K


def test_a_doubtful_gain_warns_and_strict_raises():
    with pytest.warns(bayeslqr.DesignWarning, match="doubtful"):
        bayeslqr.verify(models=(A, B), gain=[-5, -5])
    with pytest.raises(bayeslqr.DesignError) as raised:
        bayeslqr.verify(models=(A, B), gain=[-5, -5], strict=True)
    assert pickle.loads(pickle.dumps(raised.value)).result.stability.unstable == 1


def test_results_and_posteriors_pickle():
    result = bayeslqr.design(frame(), **NAMES, **QUICK)
    posterior = bayeslqr.identify(frame(), **NAMES, samples=5, lags=2)
    for original in (result, posterior, posterior.samples):
        copy = pickle.loads(pickle.dumps(original))
        assert (copy.to_json(), repr(copy)) == (original.to_json(), repr(original))
    np.testing.assert_array_equal(copy.A, posterior.samples.A)
    assert pickle.loads(pickle.dumps(result))._repr_html_() == result._repr_html_()
    assert "Closed-loop poles" in result._repr_html_()
    assert bayeslqr.Design.from_json(result.to_json())._repr_html_() is None


def test_ctrl_c_from_another_thread_interrupts_so_the_gil_is_free():
    # Left alone, this would take many minutes.
    timer = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as raised:
            timer.start()
            bayeslqr.design(X, U, validate=10**9)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert "_core.design" in str(raised.traceback[-1].statement)


def test_an_exception_from_progress_ends_the_work():
    with pytest.raises(ZeroDivisionError):
        bayeslqr.design(X, U, progress=lambda stage, done: 1 / 0)


def test_importing_needs_only_numpy():
    others = {"pandas", "scipy", "control", "typing_extensions"}
    code = f"import sys, bayeslqr; assert not {others} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=BUILD / "python", check=True)


def test_a_fleet_on_worker_processes_gets_the_serial_gains(monkeypatch):
    environment = {**os.environ, "PYTHONPATH": str(BUILD / "python")}
    script = ROOT / "examples/fleet.py"
    printed = subprocess.run(
        [sys.executable, script], env=environment, check=True, capture_output=True, text=True
    )
    monkeypatch.setattr(np.random, "default_rng", seeds.unshifted)  # as in the script's own process
    fleet = runpy.run_path(str(script))
    serial = [fleet["design"](fleet["simulated_log"](device)) for device in range(8)]
    assert printed.stdout.splitlines() == [f"{i} ok {result.K.tolist()}" for i, result in enumerate(serial)]


def test_the_controller_steps_like_its_exported_code(tmp_path):
    result = bayeslqr.design(X, U, dt=0.1, integral="x1", **QUICK)
    limits = {"input_min": -1, "input_max": [0.5]}
    source = result.export("python", tmp_path / "law.py", **limits)
    assert (tmp_path / "law.py").read_text() == source
    controller, exported = (
        bayeslqr.Controller(result, **limits),
        runpy.run_path(tmp_path / "law.py")["Controller"](),
    )
    inputs = np.array([controller.step(y) for y in X])
    np.testing.assert_allclose(inputs, [exported.step(y) for y in X], atol=1e-12)
    assert (inputs.min(), inputs.max()) == (-1, 0.5)
    controller.reset()
    assert controller.step(X[0]) == inputs[0]
    assert result.export("c", precision="float").count("float") > result.export("c").count("float")
    assert "= motor(" in result.export("matlab", tmp_path / "motor.m")
    with pytest.raises(bayeslqr.InputError, match="c, matlab, python"):
        result.export("rust")
