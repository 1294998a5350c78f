"""The load, delay, drift and period that the loop will meet, and its margins, on simulated plants."""

import json
from dataclasses import replace

import bayeslqr
import control
import numpy as np
import pytest
from command import codes, result, run, timed_log
from plants import Law, sampled, switching, transfer, trial

SYSTEM = transfer([1], [1, 0.5], [0.5, 1])
DT = 0.05
KINDS = {"static": ["--rate", "x1", "--q", "30000,0"], "dynamic": ["--controller", "dynamic", "--q", 30000]}
QUICK = ["--samples", 300, "--pool", 2000, "--validate", 2000]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    random = np.random.default_rng(0)
    y, u = sampled(SYSTEM, DT, load=0.1, noise=2e-4).run(switching(random, 2000, 3), random)
    return timed_log(tmp_path_factory.mktemp("service") / "log.csv", y, u, DT)


def late(seconds):
    """The plant with its input so late, which need not be whole samples."""
    whole, part = divmod(round(seconds / DT, 9), 1)
    plant, fresh = sampled(SYSTEM, DT, int(whole) + 1), sampled(SYSTEM, DT * (1 - part)).B
    both = np.hstack([plant.A, plant.B])
    both[:2, [2]] -= fresh
    both[:2, [3]] += fresh
    return replace(plant, A=both[:, :-1], B=both[:, -1:])


def stronger(factor):
    plant = sampled(SYSTEM, DT)
    return replace(plant, B=factor * plant.B)


SERVICES = {
    "delay": (["--delay", 0.17], [late(0.17)]),
    "delays": (["--delay", "0,0.2"], [late(seconds) for seconds in (0, 0.08, 0.2)]),
    "drift": (["--gain-drift", 4], [stronger(factor) for factor in (0.2, 1, 5)]),
    "period": (["--control-period", 8 * DT], [sampled(SYSTEM, 8 * DT)]),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("service", SERVICES)
def test_what_is_stated_is_survived_and_the_plain_design_fails(log, tmp_path, kind, service):
    flags, plants = SERVICES[service]
    plain = result("design", log, *KINDS[kind], *QUICK, "-o", tmp_path / "plain.json")
    stated = result("design", log, *KINDS[kind], *QUICK, *flags, "-o", tmp_path / "stated.json")
    assert max(plant.radius(Law.of(plain)) for plant in plants) > 1
    assert max(plant.radius(Law.of(stated)) for plant in plants) < 1
    assert stated["status"] == "ok"
    assert stated["dt"] == pytest.approx(plants[0].dt)
    verify = ["verify", log, *QUICK[4:], *flags, "--gain"]
    assert result(*verify, tmp_path / "stated.json")["status"] == "ok"
    if service != "period":
        assert result(*verify, tmp_path / "plain.json")["stability"]["probability"] < 0.9


def test_the_default_load_makes_a_quiet_log_serve(tmp_path):
    case = trial("buck", "quiet", 0)
    job = ["design", timed_log(tmp_path / "log.csv", case.y, case.u, case.plant.dt), *case.flags["dynamic"]]
    none, usual, true = (result(*job, *flags) for flags in (["--disturbance", 0], [], ["--disturbance", 0.3]))
    best = case.plant.cost(case.plant.optimum())
    costs = [case.plant.cost(Law.of(design)) / best for design in (none, usual, true)]
    assert costs[0] > 1.5 and costs[1] < 1.15 and costs[2] < 1.02
    assert (none["disturbance"], true["disturbance"]) == (None, [0.3])
    assert usual["disturbance"] == pytest.approx([0.1 * case.u.std()], rel=0.01)
    assert f"The cost assumes a load of {usual['disturbance'][0]:.3g} at u1" in run(*job).stdout


@pytest.mark.parametrize("time", [None, 2])
def test_the_cost_under_a_load_is_exact_on_a_given_model(time):
    a, b, variance, size, dt, K = 0.9, 0.5, 0.01, 0.3, 0.1, 0.6
    pole = np.exp(-dt / time) if time else 0
    loop = np.array([[a - b * K, b], [0, pole]])
    covariance = control.dlyap(loop, np.diag([variance, size**2 * (1 - pole**2)]))
    judged = bayeslqr.verify(models=(a, b, variance), gain=K, dt=dt, disturbance=size, disturbance_time=time)
    assert judged.cost.mean == pytest.approx((1 + K * K) * covariance[0, 0], rel=0.003)


@pytest.mark.filterwarnings("ignore::bayeslqr.DesignWarning")
@pytest.mark.parametrize("options", [{}, {"controller": "dynamic"}, {"lags": 3, "disturbance": 0}])
def test_the_margins_are_those_of_python_control(log, options):
    design = bayeslqr.design(log, Q=300, samples=100, pool=0, validate=100, **options)
    fit, margins = design.model, design.margins
    loop = -design.to_control() * control.ss(fit.A, fit.B, np.eye(1, len(fit.A)), 0, DT)
    frequencies = np.geomspace(1e-2, 0.9999 * np.pi / DT, 4000)
    response = control.frequency_response(loop, frequencies)
    gain, phase, _, _, crossover, _ = control.stability_margins(response)
    assert margins.gain[1] == pytest.approx(gain, rel=0.005)
    assert margins.phase == pytest.approx(phase, abs=0.1)
    assert margins.delay == pytest.approx(np.radians(phase) / crossover, rel=0.005)
    assert margins.disk == pytest.approx(1 / np.abs(1 / (1 + response.complex) - 0.5).max(), rel=0.005)
    assert 0.8 * margins.phase < margins.worst.phase < margins.phase


def test_a_thin_margin_is_said_and_casts_no_doubt(log):
    thin, wide = (result("verify", log, *QUICK[4:], "--gain", gain) for gain in (20, 1))
    assert (thin["status"], codes(wide)) == ("ok", set())
    [message] = [warning["message"] for warning in thin["warnings"] if warning["code"] == "thin-margin"]
    assert f"{thin['margins']['phase']:.0f}°" in message
    assert "--gain-drift" in message and "--delay" in message
    assert "Phase, degrees" in run("verify", log, *QUICK[4:], "--gain", 1).stdout


@pytest.mark.parametrize(
    "flags",
    [
        "--delay -0.1",
        "--delay 0.2,0.1",
        "--delay 0,1,2",
        "--delay 1000",
        "--delay nan",
        "--gain-drift -0.5",
        "--control-period 0.075",
        "--control-period 0",
        "--control-period 100",
        "--disturbance 1,2",
        "--disturbance -1",
        "--disturbance-time -1",
        "--order -1",
        "--order 1000",
        "--controller adaptive",
        "--controller dynamic --method nominal",
    ],
)
def test_bad_values_are_refused_by_name(log, flags):
    done = run("design", log, *flags.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert flags.split()[0] in done.stderr


def test_seconds_need_a_sample_time(tmp_path):
    (tmp_path / "models.json").write_text(json.dumps({"models": [{"A": 0.9, "B": 1}]}))
    done = run("design", "--models", tmp_path / "models.json", "--delay", 1)
    assert done.returncode == 2
    assert "--dt" in done.stderr
