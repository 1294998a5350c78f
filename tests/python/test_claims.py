"""What a result says of a controller is so, on simulated plants whose truth is known."""

import json
import runpy

import bayeslqr
import numpy as np
import pytest
import simple_pid
from command import ROOT, codes, message, result, run, timed_log
from plants import Law, sampled, transfer
from processes import Gains, Process
from scipy import signal

OVEN = Process(1, (90, 12), 6, 2)
QUICK = ["--pool", 5000, "--validate", 2000]


@pytest.fixture(params=range(2))
def oven(request, tmp_path):
    log = timed_log(tmp_path / "oven.csv", *OVEN.step_test(request.param, 0.006, 0), OVEN.dt)

    def job(*flags, command="design"):
        return result(command, log, *flags, "-o", tmp_path / "design.json")

    job.log, job.saved = log, tmp_path / "design.json"
    return job


def goal(found, name):
    return next(each for each in found["goals"] if each["name"] == name)


def true_step(law, process=OVEN, size=1, rows=1500):
    """The output over the step's size, for a law from the reference and the output to the input."""
    b, a = process.polynomials()
    y, memory = [0.0], np.zeros(len(a) - 1)
    for _ in range(rows):
        [next_y], memory = signal.lfilter(np.r_[b[1:], 0], a, [law(size, y[-1])], zi=memory)
        y.append(next_y)
    return np.array(y) / size


def plain_block(loop, dt=OVEN.dt, most=np.inf):
    """A PID whose derivative is of the measurement, and whose integral is held at its limit."""
    state = {"integral": 0, "rate": 0, "last": 0}

    def step(r, y):
        lag = loop["filter_time"]
        state["rate"], state["last"] = (lag * state["rate"] + y - state["last"]) / (lag + dt), y
        wanted = (
            loop["kp"] * (loop["setpoint_weight"] * r - y) + state["integral"] - loop["kd"] * state["rate"]
        )
        state["integral"] += loop["ki"] * dt * (r - y) * (wanted <= most or y > r)
        return min(wanted, most)

    return step


def test_the_sign_of_an_unstable_plants_input_never_matters(design, random):
    plant = sampled(transfer([1500], [1, 0, -1500], [0.004, 1]), 0.003, noise=0.02)
    x, last, rows = np.zeros(len(plant.A)), 0.0, []
    for push in random.uniform(-1, 1, 1500):
        y = plant.C[0] @ x + random.normal(0, 0.02)
        rows.append((14 + y, push - 2.2 * y - 0.05 * (y - last) / 0.003))
        x, last = plant.A @ x + plant.B[:, 0] * rows[-1][1], y
    y, u = np.transpose(rows)
    plain, negated = (design([(y, 5 + sign * u)], 0.003, "--controller", "pid", *QUICK) for sign in (1, -1))
    assert plant.radius(Law.of(plain)) < 1
    assert negated["pid"][0]["kp"] == pytest.approx(-plain["pid"][0]["kp"], rel=0.1)


@pytest.mark.parametrize(("gains", "cause"), [((40, 0.4), "too high"), ((-2, -0.02), "wrong sign")])
def test_gains_that_are_plainly_unstable_get_a_cause_and_no_call_for_data(oven, gains, cause):
    found = oven(
        f"--pid={gains[0]},{gains[1]}", "--max-input-noise", 9, "--max-overshoot", 1, command="verify"
    )
    assert "models-disagree" not in codes(found)
    assert (found["status"], found["next_log"]) == ("doubtful", None)
    assert [each["met"] for each in found["goals"]] == [False, False]
    said = message(found, "unstable")
    assert cause in said
    (b, a), (n, d) = OVEN.polynomials(), Gains(*gains).polynomials(OVEN.dt)
    turn = abs(np.angle(max(np.roots(np.convolve(a, d) + np.convolve(b, n)), key=abs)))
    if turn > 0:
        assert float(said.split("period of ")[1].split()[0]) == pytest.approx(
            2 * np.pi * OVEN.dt / turn, rel=0.2
        )
    else:
        assert "runs away" in said


def test_typed_gains_overshoot_as_they_do_in_a_plain_block(oven):
    found = oven("--pid", "6,0.1", "--max-overshoot", 0.05, command="verify")
    [loop] = found["pid"]
    true = true_step(plain_block(loop)).max() - 1
    assert loop["step"]["overshoot"] == pytest.approx(true, abs=0.04)
    assert goal(found, "max-overshoot")["reached"] > 0.3
    assert (found["status"], goal(found, "max-overshoot")["met"]) == ("doubtful", False)


def test_a_design_shows_its_plain_block_first_and_beside_the_present_tunings(oven):
    flags = ["--controller", "pid", "--compare", "2,0.05", *QUICK]
    found = oven(*flags)
    for [loop] in (found["pid"], found["compared"]["pid"]):
        assert loop["step"]["overshoot"] == pytest.approx(true_step(plain_block(loop)).max() - 1, abs=0.04)
    assert goal(found, "max-overshoot")["of_exported_code"]
    [heading] = [line for line in run("design", oven.log, *flags).stdout.splitlines() if "run by" in line]
    assert heading.split("run by")[1].split() == ["plain", "PID", "present", "tuning", "exported", "code"]


def test_an_unstable_draw_misses_every_goal(oven):
    flags = ["--gain-drift", 1, "--max-overshoot", 1.9, "--max-input-noise", 9, "--gain-margin", 0.01]
    found = oven("--pid", "11,0.01", *flags, command="verify")
    assert 0.5 < found["stability"]["probability"] < 0.9
    assert [each["met"] for each in found["goals"]] == [False] * 3


def test_the_overshoot_is_counted_with_the_limits(oven):
    found = oven("--pid", "3,0.1", "--max-overshoot", 1, "--step", 2, "--input-max", 38, command="verify")
    [loop] = found["pid"]
    clipped, free = (
        true_step(plain_block(loop, most=most), size=2).max() - 1 for most in (38 - found["u0"][0], np.inf)
    )
    assert loop["step"]["limited"]
    assert loop["step"]["overshoot"] == pytest.approx(clipped, abs=0.02)
    assert goal(found, "max-overshoot")["reached"] == pytest.approx(max(clipped, free), abs=0.04)


@pytest.mark.parametrize(
    "flags", ["--response-time 100", "--max-input-noise 0.002", "--for isa --max-input-noise 0.002"]
)
def test_a_slow_or_a_quiet_pid_has_gains_that_an_engineer_would_type(oven, flags):
    found = oven("--controller", "pid", *flags.split(), *QUICK)
    [loop] = found["pid"]
    assert found["status"] == "ok"
    assert loop["filter_time"] <= loop["td"] <= loop["ti"]


def test_a_position_loops_pid_does_not_depend_on_the_seed(design, random):
    motor = sampled(transfer([1], [1, 0], [0.12, 1], [0.008, 1]), 0.005, delay=1, noise=1e-4)
    log = motor.run(np.repeat([0.0, 3, 0, -3, 0], 160)[:, None], random)
    found = [design([log], 0.005, "--for", "isa", "--seed", seed, *QUICK) for seed in range(4)]
    costs = [each["cost"]["mean"] for each in found]
    assert {each["status"] for each in found} == {"ok"}
    assert max(costs) < 1.2 * min(costs)


def test_a_very_high_peak_casts_doubt_unless_a_goal_allows_it(tmp_path):
    models = tmp_path / "models.json"
    models.write_text('{"dt": 1, "models": [{"A": [[1]], "B": [[1]]}]}')
    job = ["verify", "--models", models, "--gain"]  # S peaks at 2 / (2 - K)
    assert [result(*job, K)["status"] for K in (1.75, 1.875)] == ["ok", "doubtful"]
    assert "peaks at 16" in message(result(*job, 1.875), "thin-margin")
    assert result(*job, 1.875, "--max-sensitivity", 20)["status"] == "ok"


def test_a_step_loads_cost_hardly_depends_on_the_period(oven):
    quick, slow = (oven("--pid", "1,0.01", "--control-period", period, command="verify") for period in (2, 8))
    assert slow["cost"]["mean"] == pytest.approx(quick["cost"]["mean"], rel=0.05)


@pytest.mark.parametrize("flags", ["--controller pid", "--controller dynamic --integral 1", "--integral 1"])
def test_a_start_beyond_the_limits_is_a_start_at_them(oven, flags):
    oven(*flags.split(), "--track", 1, "--setpoint", 60, *QUICK)
    saved, runs = bayeslqr.Design.from_json(oven.saved.read_text()), []
    for start in (37, 90):
        law = bayeslqr.Controller(saved, input_min=33, input_max=37)
        law.start([60], [start])
        runs.append([law.step([60.2], [60])[0] for _ in range(20)])
    assert runs[1] == runs[0]
    assert runs[1][-1] < 37


def test_max_input_is_no_limit_and_keeps_the_limit_on_the_noise(oven):
    found = oven("--controller", "pid", "--max-input", 100, *QUICK)
    assert "--input-max" in message(found, "weight-not-limit")
    assert goal(found, "max-input-noise")["met"]


@pytest.mark.parametrize("job", [["design", "--controller", "pi"], ["verify", "--pid", "0.5,0.1"]])
def test_a_pid_tells_of_the_states_and_integrals_that_it_leaves_out(tmp_path, job):
    models = tmp_path / "models.json"
    models.write_text('{"dt": 1, "models": [{"A": [[0.9, 0.1], [0, 0.5]], "B": [[0.1], [0.5]]}]}')
    found = result(*job, "--models", models, "--integral", "x1,x2")
    assert "x2" in message(found, "unread-state")
    assert "--integral x2" in message(found, "ignored-option")
    assert found["integrals"] == [0]


@pytest.mark.parametrize("kind", ["p", "pd"])
def test_a_controller_without_an_integral_keeps_its_goals(oven, kind):
    found = oven("--controller", kind, "--max-input-noise", 0.3, *QUICK)
    [loop] = found["pid"]
    assert (found["status"], found["format"], found["integrals"]) == ("ok", "bayeslqr-design/3", [])
    assert (loop["ki"], loop["kd"] > 0) == (0, kind == "pd")
    (b, a), lag = OVEN.polynomials(), np.array([OVEN.dt + loop["filter_time"], -loop["filter_time"]])
    open_loop = np.convolve(a, lag)
    S = signal.freqz(
        open_loop, open_loop + np.convolve(b, loop["kp"] * lag + loop["kd"] * np.array([1, -1])), 4000
    )[1]
    assert 1.4 < np.abs(S).max() < 1.65
    assert loop["step"]["steady_error"] == pytest.approx(1 / (1 + loop["kp"]), rel=0.05)
    assert "bias" in message(oven("--controller", kind, "--for", "isa", *QUICK), "firmware-trap")


@pytest.mark.parametrize("weight", [0.4, "auto"])
def test_exported_code_runs_a_weighted_pid_as_a_plain_block_does(oven, tmp_path, weight):
    found = oven("--controller", "pid", "--setpoint-weight", weight, "--setpoint", 60, *QUICK)
    [loop] = found["pid"]
    assert (found["status"], found["format"]) == ("ok", "bayeslqr-design/3")
    assert run("export", oven.saved, "--to", "python", "-o", tmp_path / "law.py").returncode == 0
    law, u0 = runpy.run_path(tmp_path / "law.py")["Controller"](), found["u0"][0]
    law.start([60], [u0])
    y = true_step(plain_block(loop))
    np.testing.assert_allclose(true_step(lambda r, y: law.step([60 + y], [60 + r])[0] - u0), y, atol=1e-8)
    assert loop["step"]["overshoot"] == pytest.approx(y.max() - 1, abs=0.02)
    assert loop["setpoint_weight"] == 0.4 if weight == 0.4 else y.max() < 1.06


def test_a_tuned_weight_keeps_the_overshoot_at_less_cost_than_gains_alone(oven):
    alone, weighted = (oven("--for", "isa", *flags, *QUICK) for flags in ([], ["--setpoint-weight", "auto"]))
    assert (alone["format"], weighted["status"]) == ("bayeslqr-design/2", "ok")
    assert weighted["cost"]["mean"] < 0.8 * alone["cost"]["mean"]
    assert weighted["pid"][0]["settings"]["b"] == weighted["pid"][0]["setpoint_weight"] < 1


def test_verify_finds_the_highest_weight_for_given_gains(oven):
    [loop] = oven("--pid", "4,0.06", "--setpoint-weight", "auto", command="verify")["pid"]
    kept, lost = (
        true_step(plain_block(loop | {"setpoint_weight": loop["setpoint_weight"] + more})).max()
        for more in (0, 0.08)
    )
    assert kept < 1.055 < lost


def test_the_real_simple_pid_runs_a_weight_of_zero(oven):
    found = oven("--for", "simple-pid", "--setpoint-weight", 0, "--setpoint", 60, *QUICK)
    names = {"PID": simple_pid.PID}
    exec(found["pid"][0]["lines"], names)
    pid, ours, u0 = (
        names["pid"],
        bayeslqr.Controller(bayeslqr.Design.from_json(json.dumps(found))),
        found["u0"][0],
    )
    pid(60, dt=OVEN.dt)
    ours.start([60], [u0])
    pid.setpoint = 61
    np.testing.assert_allclose(
        true_step(lambda _, y: pid(60 + y, dt=OVEN.dt)),
        true_step(lambda r, y: ours.step([60 + y], [60 + r])[0] - u0),
        atol=1e-3,
    )


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--controller pid --setpoint-weight 2", "from 0 to 1"),
        ("--controller pid --setpoint-weight high", "not a number"),
        ("--controller dynamic --setpoint-weight 0.5", "--controller pid"),
        ("--controller pd --setpoint-weight auto", "needs an integral"),
        ("--for wpilib --setpoint-weight auto", "no set-point weight"),
        ("--for arduino --setpoint-weight 0.5", "only the weights 0 and 1"),
    ],
)
def test_a_weight_that_cannot_be_had_is_refused(flags, said):
    done = run(
        "design",
        ROOT / "examples" / "simulated_oven.csv",
        "--state",
        "temp",
        "--input",
        "heater",
        *flags.split(),
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert said in done.stderr


def test_a_weighted_design_of_format_3_opens_whole():
    text = (ROOT / "tests" / "formats" / "design-3.json").read_text()
    design, [saved] = bayeslqr.Design.from_json(text), json.loads(text)["pid"]
    assert design.pid[0].setpoint_weight == saved["setpoint_weight"] < 1
    assert design.pid[0].step.overshoot == saved["step"]["overshoot"]
    law = bayeslqr.Controller(design)
    law.start(design.x0[:1], design.u0)
    assert law.step(design.x0[:1], design.x0[:1] + 1) - design.u0 == pytest.approx(
        saved["kp"] * saved["setpoint_weight"]
    )
