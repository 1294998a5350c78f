"""The load, delay, drift and period that the loop will meet, and its margins, on simulated plants."""

import json
import typing
from dataclasses import replace

import bayeslqr
import control
import numpy as np
import pytest
from bayeslqr._options import Method
from command import codes, matrix_flag, result, run, timed_log
from plants import Law, sampled, switching, transfer, trial

SYSTEM = transfer([1], [1, 0.5], [0.5, 1])
DT = 0.05
KINDS = {"static": ["--rate", "x1", "--q", "30000,0"], "dynamic": ["--controller", "dynamic", "--q", 30000]}
QUICK = ["--samples", 300, "--pool", 2000, "--validate", 2000]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    random = np.random.default_rng(0)
    y, u = sampled(SYSTEM, DT, load=0.1, noise=2e-4).run(switching(random, 2000, 3), random)
    return timed_log(tmp_path_factory.mktemp("condition") / "log.csv", y, u, DT)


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


CONDITIONS = {
    "delay": (["--delay", 0.17], [late(0.17)]),
    "delays": (["--delay", "0,0.2"], [late(seconds) for seconds in (0, 0.08, 0.2)]),
    "drift": (["--gain-drift", 4], [stronger(factor) for factor in (0.2, 1, 5)]),
    "period": (["--control-period", 8 * DT], [sampled(SYSTEM, 8 * DT)]),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("condition", CONDITIONS)
def test_what_is_stated_is_survived_and_the_plain_design_fails(log, tmp_path, kind, condition):
    flags, plants = CONDITIONS[condition]
    plain = result("design", log, *KINDS[kind], *QUICK, "-o", tmp_path / "plain.json")
    stated = result("design", log, *KINDS[kind], *QUICK, *flags, "-o", tmp_path / "stated.json")
    assert max(plant.radius(Law.of(plain)) for plant in plants) > 1
    assert max(plant.radius(Law.of(stated)) for plant in plants) < 1
    assert stated["status"] == "ok"
    assert stated["dt"] == pytest.approx(plants[0].dt)
    verify = ["verify", log, *QUICK[4:], *flags, "--gain"]
    assert result(*verify, tmp_path / "stated.json")["status"] == "ok"
    if condition != "period":
        assert result(*verify, tmp_path / "plain.json")["stability"]["probability"] < 0.9


def test_a_pole_that_cancels_the_samplings_zero_is_doubted_under_a_part_of_a_sample(log, tmp_path):
    found = result("design", log, *KINDS["dynamic"], *QUICK, "--order", 1)
    found["controller"] = {"A": [[-0.9056]], "B": [[592.67]], "C": [[0.35139]], "D": [[-115.59]]}
    (tmp_path / "ringing.json").write_text(json.dumps(found))
    assert late(0.1).radius(Law.of(found)) < 1 < late(0.08).radius(Law.of(found))
    verify = ["verify", log, *QUICK[4:], "--gain", tmp_path / "ringing.json", "--delay"]
    assert result(*verify, 0.1)["status"] == "ok"
    assert result(*verify, 0.08)["status"] == "doubtful"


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
    assert "--max-sensitivity 1.6" in message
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
    assert "--dt 1 to count samples" in done.stderr
    counted = result("verify", "--models", tmp_path / "models.json", "--gain", 0.5, "--delay", 1, "--dt", 1)
    assert counted["stability"]["unstable"] == 0


STATED = {
    "--disturbance": ["--disturbance", 3, "--disturbance-time", 5],
    "--delay": ["--delay", 4],
    "--gain-drift": ["--gain-drift", 3],
    "--control-period": ["--control-period", 4],
}
ON_THE_SAMPLES = ("sequential-sdp", "common-lyapunov", "alternate-s")


@pytest.fixture(scope="module")
def consensus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("consensus")
    result("simulate", "consensus", "--rollouts", 50, "-o", folder)
    return [*sorted(folder.iterdir()), "--dt", 1, "--noise-cov", 1, "--samples", 30, "--validate", 500]


@pytest.mark.parametrize("condition", STATED)
@pytest.mark.parametrize("method", typing.get_args(Method))
def test_a_method_designs_for_a_condition_or_says_that_it_cannot(consensus, tmp_path, method, condition):
    job = ["design", *consensus, "--method", method, *["--hull"] * (method == "sequential-sdp")]
    done = run(*job, *STATED[condition], "-o", tmp_path / "stated.json")
    if condition == "--control-period" and method != "expected-cost":
        assert done.returncode == 2 and "--control-period needs --method expected-cost" in done.stderr
        return
    plain, stated = result(*job), json.loads((tmp_path / "stated.json").read_text())
    said = [w["message"] for w in stated["warnings"] if w["code"] == "method-ignores-condition"]
    if method == "expected-cost" or (condition == "--gain-drift" and method in ON_THE_SAMPLES):
        assert not said and not np.allclose(stated["K"], plain["K"], rtol=0.01)
    else:
        assert stated["K"] == plain["K"] and stated["cost"]["bound"] is None
        assert f"--method {method} cannot design for {condition}" in said[0]

    # Whatever found the gain, the verdict and the claims are for the condition.
    judged = result("verify", *consensus, "--gain", matrix_flag(stated["K"]), *STATED[condition])
    assert stated["stability"] == judged["stability"]
    covered = stated["stability"]["lower_bound"] >= 0.95
    assert ("stability cover" in done.stdout) == (covered and condition in ("--delay", "--gain-drift"))
    if condition == "--delay":
        assert "Proved" not in done.stdout and stated["guarantees"]["hull"] is None
        assert covered == (method == "expected-cost")


def test_a_proof_on_one_lag_is_not_claimed_for_a_log_with_memory(log):
    shown = run("design", log, "--method", "sequential-sdp", "--hull", "--samples", 10, *QUICK[4:]).stdout
    assert "for models with one lag" in shown and "Proved stable on the convex hull" not in shown


ALL = {"disturbance": 0.2, "disturbance_time": 1, "delay": 0.1, "gain_drift": 0.3, "control_period": 2 * DT}


def as_flags(options):
    return [part for key, value in options.items() for part in ("--" + key.replace("_", "-"), value)]


@pytest.mark.filterwarnings("ignore::bayeslqr.DesignWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_verify_keeps_the_designs_conditions_unless_flags_replace_them(log, tmp_path, kind):
    path = tmp_path / "design.json"
    design = result("design", log, *KINDS[kind], *QUICK, *as_flags(ALL), "-o", path)
    verify = ["verify", log, *QUICK[4:], "--gain", path]
    kept = result(*verify)
    assert kept["stability"] == design["stability"]
    assert kept["margins"]["worst"]["phase"] == pytest.approx(design["margins"]["worst"]["phase"], abs=0.05)
    assert (kept["settings"]["inherited"], kept["settings"]["replaced"]) == (list(ALL), [])

    bare = json.loads(path.read_text())
    del bare["settings"]
    (tmp_path / "bare.json").write_text(json.dumps(bare))
    for key, value in [("delay", 0), ("delay", 0.2), ("gain_drift", 0), ("disturbance_time", 0)]:
        replaced = result(*verify, *as_flags({key: value}))
        expected = result(*verify[:-1], tmp_path / "bare.json", *as_flags({**ALL, key: value}))
        assert [replaced[part] for part in ("cost", "margins")] == [
            expected[part] for part in ("cost", "margins")
        ]
        assert replaced["cost"] != kept["cost"] and replaced["settings"]["replaced"] == [key]
        assert (
            json.loads(bayeslqr.verify(log, gain=path, validate=2000, **{key: value}).to_json()) == replaced
        )
    shown = " ".join(run(*verify, "--delay", 0, "--disturbance", 0).stdout.split())
    assert "These conditions are the design's own: --gain-drift, --control-period." in shown
    assert "These replace the design's own: --disturbance, --delay." in shown
    assert "ignored-option" not in shown


@pytest.mark.filterwarnings("ignore::bayeslqr.DesignWarning")
def test_the_designs_conditions_hold_on_models_without_a_sample_time():
    design = bayeslqr.design(models=(1.05, 1), dt=0.1, delay=0.3)
    judged = bayeslqr.verify(models=(1.05, 1), gain=design)
    assert (judged.cost.mean, judged.margins.delay) == (design.cost.mean, design.margins.delay)
    slower = bayeslqr.design(models=(1.05, 1), dt=0.1, control_period=0.3)
    assert [warning.code for warning in bayeslqr.verify(models=(1.05, 1), gain=slower).warnings] == [
        "sample-time"
    ]


def test_the_cure_for_a_thin_margin_does_not_ask_for_a_goal_that_was_given(log):
    thin = result("verify", log, *QUICK[4:], "--gain", 20, "--max-sensitivity", 1000)
    [message] = [warning["message"] for warning in thin["warnings"] if warning["code"] == "thin-margin"]
    assert "a lower peak" in message and "--max-sensitivity" not in message


def test_the_cure_for_correlated_residuals_names_the_lags_that_were_given(log):
    [message] = [
        w["message"]
        for w in result("identify", log, "--lags", 1, "--samples", 1)["warnings"]
        if w["code"] == "residuals-not-white"
    ]
    assert "Leave out --lags" in message
