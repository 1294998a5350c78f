"""From a log to exported code that follows a reference, on simulated machines."""

import json
import subprocess

import bayeslqr
import numpy as np
import pytest
from command import codes, message, result, run, timed_log
from machines import Drive, Heater, Scooter, drive_tests, exported, record, relay_test
from plants import sampled, switching, transfer
from processes import PROCESSES
from scipy import signal

QUICK = ["--pool", 5000, "--validate", 2000]
LIFT = (0.3, 5, 0.5, 0.7)
CONSTANTS = ("kS", "kV", "kA", "kG")


def true_step(process, law, size, rows):
    """The output and the input, as departures from rest at 60 and 35."""
    (b, a), y, u = process.polynomials(), np.zeros(rows + 1), np.zeros(rows)
    memory = np.zeros(len(a) - 1)
    law.start([60], [35])
    for k in range(rows):
        u[k] = law.step([60 + y[k]], [60 + size])[0] - 35
        [y[k + 1]], memory = signal.lfilter(np.r_[b[1:], 0], a, [u[k]], zi=memory)
    return y[:-1], u


def test_a_heater_reaches_each_temperature_at_full_power_without_overshoot(design, random, tmp_path):
    found = design([relay_test(Heater(random))], Heater.dt, "--controller", "pid", "--setpoint", 180, *QUICK)
    assert found["status"] == "ok"
    law = exported(tmp_path / "design.json", "--input-min", 0, "--input-max", 1)
    law.start([22], [0])
    y, u = record(Heater(random), 2000, lambda t, y: law.step(y, [180 if t < 300 else 220])[0])
    assert max(y[:1000].max() - 180, y.max() - 220) < 2
    fastest = np.argmax(record(Heater(random), 1000, lambda *_: 1)[0] > 180)
    assert np.flatnonzero(np.abs(y[:1000] - 180) > 1)[-1] < 1.5 * fastest
    assert (u[:150].mean(), y[-1, 0]) == (pytest.approx(1, abs=0.05), pytest.approx(220, abs=0.4))


def test_a_lift_follows_a_planned_move(design, random, tmp_path):
    flags = ["--max-state", "0.02,0.4", "--max-input", 12, "--track", "x1", *QUICK]
    assert design(drive_tests(random, LIFT, 0, 1.5), Drive.dt, *flags)["status"] == "ok"
    acceleration = np.repeat([3.0, 0, -3, 0, -3, 0, 3, 0], [20, 25, 20, 40] * 2)
    speed = Drive.dt * (np.cumsum(acceleration) - acceleration)
    place = 0.2 + Drive.dt * (np.cumsum(speed) - speed / 2)
    law = exported(tmp_path / "design.json", "--input-min", -12, "--input-max", 12, "--compensate")
    points = zip(place[:, None], speed[:, None], acceleration[:, None], strict=True)
    y, _ = record(Drive(random, 0.2, LIFT), len(place), lambda _, y: law.step(y, *next(points))[0])
    assert np.abs(y[:, 0] - place).max() < 0.005


@pytest.mark.parametrize(
    ("constants", "column", "gravity"),
    [(LIFT, 0, "constant"), ((0.2, 2, 0.3, 1.1), 0, "cosine"), ((0.4, 3, 0.6, 0), 1, "constant")],
    ids=["lift", "arm", "wheel"],
)
def test_a_motors_constants(design, random, constants, column, gravity):
    logs = drive_tests(random, constants, -0.4, 1.6, np.cos if gravity == "cosine" else lambda _: 1)
    found = design([(y[:, column], u) for y, u in logs], Drive.dt, "--for", "wpilib", *QUICK)
    motor, [loop] = found["plant"]["motor"], found["pid"]
    assert (motor["measures"], motor["gravity"]) == (["position", "speed"][column], gravity)
    for name, true in zip(CONSTANTS, constants, strict=True):
        assert motor[name]["low"] < motor[name]["value"] == loop["settings"][name] < motor[name]["high"]
        assert motor[name]["value"] == pytest.approx(true, rel=0.04, abs=0.02)
    kind = "SimpleMotor" if column else "Arm" if gravity == "cosine" else "Elevator"
    assert f"new {kind}Feedforward(" in loop["lines"]


def test_a_motors_intervals_hold_the_truth():
    held = []
    for seed in range(12):
        random = np.random.default_rng(seed)
        logs = drive_tests(random, LIFT, 0, 1.5)
        x = [y[:, :1] + random.normal(0, 0.002, (len(y), 1)) for y, _ in logs]
        u = [u[:, None] for _, u in logs]
        motor = bayeslqr.verify(x, u, pid=(20, 10), dt=Drive.dt, samples=20, validate=20).plant.motor
        held += [
            getattr(motor, n).low < true < getattr(motor, n).high
            for n, true in zip(CONSTANTS, LIFT, strict=True)
        ]
    assert np.mean(held) > 0.85


@pytest.mark.parametrize("lags", [([2, 1],), ([2, 1], [0.5, 1]), ([0.02, 0.05, 1],)])
def test_a_plant_that_is_no_motor_has_no_constants(design, random, lags):
    plant = sampled(transfer([1], *lags), 0.05, noise=0.002)
    found = design([plant.run(switching(random, 1500, 40), random)], 0.05, "--controller", "pi", *QUICK)
    assert (found["plant"] or {}).get("motor") is None


def test_a_balancing_scooter_goes_reverses_and_stops(design, random, tmp_path):
    push = iter(switching(random, 1200, 5)[:, 0])
    log = record(Scooter(random), 1200, lambda _, y: np.dot([22, 2.5, 9], y) + next(push))
    flags = ["--integral", "x3", "--track", "x3", "--max-state", "0.1,2,0.3,0.3", "--max-input", 3, *QUICK]
    assert design([log], Scooter.dt, *flags)["status"] == "ok"
    law, speeds = (
        exported(tmp_path / "design.json", "--input-min", -6, "--input-max", 6),
        (0, 0.6, -0.4, 0),
    )
    y, _ = record(Scooter(random), 1600, lambda t, y: law.step(y, [speeds[int(t / 4)]])[0])
    speed = y[:, 2].reshape(4, -1)
    np.testing.assert_allclose(speed[:, -100:].mean(axis=1), speeds, atol=0.03)
    assert speed[1].max() < 0.69
    codes_of = [
        run("export", tmp_path / "design.json", "--to", "c", *flag).stdout
        for flag in ([], ["--no-compensate"])
    ]
    assert ["dead_zone" in code for code in codes_of] == [True, False]


@pytest.mark.parametrize("name", PROCESSES)
def test_a_steps_figures_are_those_of_the_true_plant(name):
    process = PROCESSES[name]
    found = bayeslqr.design(*process.step_test(0, 0.01, 0), dt=process.dt, controller="pid", step=1, pool=0)
    [step] = found.reference.steps
    y, u = true_step(process, bayeslqr.Controller(found), 1, 3 * process.settling_rows())
    assert y.max() < 1.05
    reaches = [process.dt * np.argmax(y > level) for level in (0.1, 0.9)]
    assert step.rise_time == pytest.approx(reaches[1] - reaches[0], abs=process.dt + 0.1 * step.rise_time)
    assert np.abs(y[round(1.2 * step.settling_time / process.dt) :] - 1).max() < 0.03
    assert step.most_input - step.least_input == pytest.approx(np.ptp(np.r_[0, u]), rel=0.1)
    # No slower than the same PID with the reference in its integral alone.
    [loop] = found.pid
    assert process.dt * np.abs(1 - y).sum() < (1 / process.gain + loop.kp) / loop.ki


@pytest.mark.parametrize("overshoot", [0.01, 0.05, 0.3])
def test_the_overshoot_is_kept_where_the_gain_drifts(overshoot):
    process = PROCESSES["tanks"]
    options = {"controller": "pid", "gain_drift": 0.3, "max_overshoot": overshoot, "pool": 0}
    found = bayeslqr.design(*process.step_test(1, 0.01, 0), dt=process.dt, **options)
    ends = [process._replace(gain=factor * process.gain) for factor in (1 / 1.3, 1.3)]
    peak = max(
        true_step(end, bayeslqr.Controller(found), 1, 3 * end.settling_rows())[0].max() for end in ends
    )
    assert found.goals[-1].reached <= overshoot
    # What is reached is a bound for 95% of the plants, so the truth is mostly a little below it.
    assert -0.03 < peak - 1 - found.goals[-1].reached < 0.01


@pytest.mark.parametrize("size", [8, -8])
def test_a_large_step_is_slowed_to_the_limits_and_says_so(size):
    process, limits = PROCESSES["oven"], {"input_min": 26, "input_max": 44}
    with pytest.warns(bayeslqr.DesignWarning, match="step-beyond-log"):
        found = bayeslqr.design(
            *process.step_test(0, 0.01, 0), dt=1, controller="pid", step=size, pool=0, **limits
        )
    [step] = found.reference.steps
    y, u = true_step(process, bayeslqr.Controller(found), size, 600)
    assert step.limited and np.abs(u).max() == pytest.approx(9)
    assert (y / size).max() < 1.03
    assert step.settling_time == pytest.approx(np.flatnonzero(np.abs(y / size - 1) > 0.02)[-1], rel=0.15)
    assert "Limits" in found.report() and "times its range in the log" in found.report()


def test_a_step_that_the_limits_cannot_hold_is_named(design):
    flags = ["--controller", "pi", "--step", 2, "--input-max", 36, *QUICK]
    found = design([PROCESSES["oven"].step_test(0, 0.01, 0)], 1, *flags)
    assert found["status"] == "ok"
    assert "beyond its limits" in message(found, "setpoint-unreachable")


@pytest.mark.parametrize("kind", ["pid", "dynamic", "static"])
@pytest.mark.parametrize("integral", [None, "x1"])
def test_each_kind_takes_over_without_a_bump(kind, integral):
    log = PROCESSES["tanks"].step_test(0, 0.01, 0)
    found = bayeslqr.design(*log, dt=0.7, controller=kind, integral=integral, track="x1", pool=0)
    law = bayeslqr.Controller(found, input_min=0, input_max=100)
    law.start([63], [31])
    inputs = [law.step([63])[0] for _ in range(50)]
    assert inputs[0] == pytest.approx(31, abs=1e-9)
    if found.integrals:
        np.testing.assert_allclose(inputs, 31, atol=1e-9)
    else:  # it moves gently to the input that holds 63, which is about 37
        assert 31 < inputs[-1] < 38 and np.abs(np.diff(inputs)).max() < 1.5


@pytest.mark.parametrize("flags", [["--controller", "pi"], ["--controller", "dynamic", "--track", "x1,x2"]])
@pytest.mark.parametrize("period", [1, 2])
def test_one_of_two_coupled_references_moves_alone(design, random, tmp_path, flags, period):
    plant = sampled((np.diag([-0.1, -0.07]), [[0.1, 0.05], [-0.03, 0.08]], np.eye(2)), 1, delay=2, noise=0.01)
    log = plant.run(switching(random, 800, 12, 2), random)
    design(
        [log], 1, *flags, "--integral", "1,2", "--max-sensitivity", 1.6, "--control-period", period, *QUICK
    )
    law, x, y = exported(tmp_path / "design.json"), np.zeros(len(plant.A)), []
    law.start([0, 0], [0, 0])
    for k in range(300):
        y.append(plant.C @ x)
        if k % period == 0:
            u = law.step(y[-1], [1, 0])
        x = plant.A @ x + plant.B @ u
    assert np.max(y) < 1.05 and np.abs(y)[:, 1].max() < 0.15
    np.testing.assert_allclose(y[-1], [1, 0], atol=0.005)


@pytest.mark.parametrize(
    "flags", [["--integral", 1, "--q", "1,0.0004"], ["--controller", "pi", "--response-time", 9]]
)
def test_an_integral_in_float_does_not_stall_at_a_high_rate(tmp_path, flags):
    pole, models = float(np.exp(-0.001 / 180)), tmp_path / "models.json"
    models.write_text(json.dumps({"dt": 0.001, "models": [{"A": [[pole]], "B": [[1 - pole]]}]}))
    result("design", "--models", models, *flags, "-o", tmp_path / "design.json")
    code = run("export", tmp_path / "design.json", "--to", "c", "--precision", "float").stdout
    code += f"""int main(void) {{
      controller_state state; float y, u; double x = 0; controller_init(&state);
      for (long k = 0; k < 6000000; ++k) {{
        y = x; controller_step(&state, &y, &u); x += {1 - pole} * (u - 60 - x); }}
      return x * x > 1e-8; }}"""
    subprocess.run(["cc", "-O2", "-xc", "-", "-o", tmp_path / "loop"], input=code, text=True, check=True)
    assert subprocess.run([tmp_path / "loop"]).returncode == 0


def test_tracking_leaves_the_loop_alone_and_verify_keeps_the_path(tmp_path):
    log = timed_log(tmp_path / "log.csv", *PROCESSES["mixer"].step_test(0, 0.01, 0), 0.3)
    job = [log, "--controller", "dynamic", "--integral", 1, *QUICK]
    plain, tracking = (
        result("design", *job),
        result("design", *job, "--track", 1, "-o", tmp_path / "design.json"),
    )
    assert plain["reference"] is None
    assert all(plain[key] == tracking[key] for key in ("controller", "stability", "margins", "status"))
    judged = result("verify", log, "--gain", tmp_path / "design.json")
    assert judged["reference"] == tracking["reference"]
    bolder = result(
        "verify", log, "--gain", tmp_path / "design.json", "--gain-drift", 0.5, "--max-overshoot", 0.05
    )
    assert "goal-missed" in codes(bolder)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--track x1,x2", "--track names 2 states, but 1 input"),
        ("--track x2", "no steady input holds x2"),
        ("--track x1,x1", "twice"),
        ("--track x3", "--track"),
        ("--rate x1 --track x1_rate", "derived"),
        ("--controller pid --track x2", "no loop controls x2"),
        ("--track x1 --max-overshoot 5", "such as 0.05"),
        ("--track x1 --step 0", "--step"),
        ("--track x1 --step 1,2", "--step has 2 values"),
        ("--track x1 --input-min 5", "--input-min"),
        ("--for betaflight", "klipper, klipper-bed, marlin"),
        ("--for klipper", "--full-power"),
        ("--for isa --controller dynamic", "--for"),
        ("--for isa --method nominal", "--method"),
    ],
)
def test_bad_requests(tmp_path, flags, said):
    logs = drive_tests(np.random.default_rng(1), LIFT, 0, 1.5)
    paths = [timed_log(tmp_path / f"{i}.csv", y, u, Drive.dt) for i, (y, u) in enumerate(logs)]
    done = run("design", *paths, *QUICK, *flags.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert said in done.stderr


def with_a_fine_encoder(design, seed, max_state):
    """At a steady speed, a rounding to 0.1 mm repeats every three samples."""
    runs = drive_tests(np.random.default_rng(seed), (0.35, 6.0, 0.45, 0.6), 0, 1.5)
    found = design(runs[::2] + runs[1::2], Drive.dt, "--max-state", max_state, "--max-input", 12, *QUICK)
    assert found["status"] == "ok", found["reason"]
    return found


@pytest.mark.parametrize("seed", range(5))
def test_an_encoders_pattern_of_rounding_is_not_taken_for_the_plant(design, seed):
    assert with_a_fine_encoder(design, seed, ".05,.5")["model"]["noise_cov"][0][0] > 1e-8 / 12


@pytest.mark.parametrize("seed", [16, 24])
def test_a_pattern_that_shows_through_the_dither_is_no_tone(design, seed):
    """One such log in 20 needs a dither of two counts, as these do."""
    assert "periodic-disturbance" not in codes(with_a_fine_encoder(design, seed, ".02,.4"))
