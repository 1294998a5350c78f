"""The settings of --for give the judged law, in three real libraries and in the others' equations."""

import re

import bayeslqr
import cmsisdsp
import numpy as np
import pytest
import simple_pid
from command import ROOT, codes, message, result, run, timed_log
from machines import Heater, relay_test
from processes import PROCESSES, Process
from scipy import signal
from wpimath.controller import PIDController

PERIODS = {"klipper": 0.3, "marlin": 0.16384, "simplefoc": 0.002}
QUICK = ["--pool", 0, "--validate", 2000]


def simple_pid_law(settings, dt):
    pid = simple_pid.PID(**settings)

    def step(r, y):
        pid.setpoint = r
        return pid(y, dt=dt)

    return step


def wpilib_law(settings, _):
    pid = PIDController(*(settings[name] for name in ("Kp", "Ki", "Kd", "period")))
    pid.setIntegratorRange(-1e9, 1e9)
    return lambda r, y: pid.calculate(y, r)


def cmsis_law(settings, _):
    pid = cmsisdsp.arm_pid_instance_f32(**settings)
    cmsisdsp.arm_pid_init_f32(pid, 1)
    return lambda r, y: cmsisdsp.arm_pid_f32(pid, r - y)


def from_filters(gains, integral, derivative, of_error=False, sensor=([1], [1])):
    """Each filter is a ratio of polynomials in 1/z."""
    references, readings = [], []

    def step(r, y):
        references.append(r)
        readings.append(y)
        seen = signal.lfilter(*sensor, readings)
        error = references - seen
        terms = (
            error,
            signal.lfilter(*integral, error),
            signal.lfilter(*derivative, error if of_error else -seen),
        )
        return np.dot(gains, terms)[-1]

    return step


def read_law(name, s, dt):
    """The equations of firmware that cannot run here."""
    now, late, difference = ([dt], [1, -1]), ([0, dt], [1, -1]), ([1, -1], [dt])
    if name == "klipper":
        smooth = [1, -1], [s["smooth_time"], dt - s["smooth_time"]]
        return from_filters(np.array([s["pid_Kp"], s["pid_Ki"], s["pid_Kd"]]) / 255, now, smooth)
    if name == "marlin":
        smooth = np.array([1, -1]) * (1 - s["PID_K1"]) / dt, [1, -s["PID_K1"]]
        return from_filters(np.array([s["P"], s["I"], s["D"]]) / 255, now, smooth)
    if name == "arduino":
        assert (s["SampleTime"], s["ControllerDirection"]) == (1000 * dt, 0)
        return from_filters([s["Kp"], s["Ki"], s["Kd"]], now, difference)
    if name == "esphome":
        count = int(s["derivative_averaging_samples"])
        return from_filters(
            [s["kp"], s["ki"], s["kd"]], now, (np.convolve([1, -1], np.ones(count)), [count * dt])
        )
    if name == "ros2":
        return from_filters([s["p"], s["i"], s["d"]], late, difference, of_error=True)
    if name == "simplefoc":
        trapezoids, lag = ([dt / 2, dt / 2], [1, -1]), ([dt], [s["Tf"] + dt, -s["Tf"]])
        return from_filters([s["P"], s["I"], s["D"]], trapezoids, difference, of_error=True, sensor=lag)
    lag = s["filter_share"] * s["Td"]
    return from_filters(s["Kc"] * np.array([1, 1 / s["Ti"], s["Td"]]), late, ([1, -1], [lag + dt, -lag]))


LIBRARIES = {"simple-pid": simple_pid_law, "wpilib": wpilib_law, "cmsis": cmsis_law}
FIRMWARE = [*LIBRARIES, "klipper", "marlin", "arduino", "esphome", "ros2", "simplefoc", "isa"]


@pytest.mark.filterwarnings("ignore:firmware-trap")
@pytest.mark.parametrize("name", FIRMWARE)
@pytest.mark.parametrize("kind", ["pi", "pid"])
def test_the_firmware_runs_the_judged_law_and_keeps_its_overshoot(name, kind):
    dt = PERIODS.get(name, 0.05)
    process = Process(1.3, (40 * dt, 8 * dt), 2 * dt, dt)
    y, u = process.step_test(0, 0.003, 0)
    plant = bayeslqr.fit(y - 60, (u - 35) / 2 + 0.25, dt=dt)
    found = plant.design(controller=kind, for_=name, pool=0, validate=2000)
    [loop], [figures] = found.pid, found.reference.steps
    assert found.status == "ok" and all(goal.met for goal in found.goals)

    firmware = LIBRARIES[name](loop.settings, dt) if name in LIBRARIES else read_law(name, loop.settings, dt)
    ours, (b, a) = bayeslqr.Controller(found), process.polynomials()
    b = np.r_[0, 2 * b[1:]] if name == "klipper" else np.r_[2 * b[1:], 0]  # its output is a report late
    memory, y = np.zeros(len(a) - 1), [0.0]
    for k in range(400):
        r = float(k > 2)
        u = firmware(r, y[-1])
        assert u == pytest.approx((ours.step(found.x0[0] + y[-1], found.x0[0] + r) - found.u0)[0], abs=2e-4)
        [next_y], memory = signal.lfilter(b, a, [u], zi=memory)
        y.append(next_y)
    assert figures.overshoot - 0.01 < max(y) - 1 < 0.055
    assert figures.worst_overshoot > 0.03  # so the goal binds, and costs no more than it must

    # The same numbers, typed in again.
    names = [key for key in loop.settings if re.fullmatch("(pid_)?[KT]?[pcid]", key, re.IGNORECASE)]
    typed = [loop.settings[key] for key in sorted(names, key=lambda key: "pcid".index(key[-1].lower()))]
    typed += [
        loop.settings[key] for key in loop.settings if key.endswith(("smooth_time", "samples", "share"))
    ]
    judged = plant.verify(pid=typed, for_=name, validate=200, samples=50)
    np.testing.assert_allclose(judged.to_control()(0.3 + 0.2j), found.to_control()(0.3 + 0.2j), rtol=1e-9)


def test_the_lines_for_simple_pid_run_and_carry_over_only_to_the_same_law(tmp_path):
    oven = [ROOT / "examples" / "simulated_oven.csv", "--state", "temp", "--input", "heater", *QUICK]
    flags = ["--for", "simple-pid", "--input-min", 0, "--input-max", 100, "--setpoint", 125]
    [loop], names = result("design", *oven, *flags)["pid"], {"PID": simple_pid.PID}
    exec(loop["lines"], names)
    pid = names["pid"]
    assert (pid.setpoint, pid.sample_time, pid.output_limits) == (125, 2, (0, 100))
    assert pid.tunings == pytest.approx([loop["settings"][key] for key in ("Kp", "Ki", "Kd")], rel=1e-4)
    assert loop["lines"] in run("design", *oven, *flags, "-o", tmp_path / "design.json").stdout
    again = ["verify", *oven[:5], "--gain", tmp_path / "design.json", "--for"]
    assert result(*again, "arduino")["pid"][0]["settings"]["Kp"] == pytest.approx(pid.Kp, rel=1e-4)
    assert "cannot run this PID's filter" in run(*again, "marlin").stderr


def test_a_heaters_scale_follows_its_log_and_its_period_follows_the_firmware(tmp_path):
    y, u = relay_test(Heater(np.random.default_rng(0)))

    def settings(full, *flags):
        log = timed_log(tmp_path / "log.csv", y, full * u, Heater.dt)
        found = result("design", log, "--for", "marlin", "--controller", "pi", *QUICK, *flags)
        assert "judged at 0.3 s" in message(found, "firmware-trap")
        return found["pid"][0]["settings"]

    assert settings(255) == pytest.approx(settings(1), rel=0.01)
    assert settings(127, "--input-max", 127) == pytest.approx(settings(1), rel=0.01)
    assert settings(1, "--input-max", 0.9) == settings(1)
    fast = timed_log(tmp_path / "fast.csv", y, u, 0.1)
    assert result("design", fast, "--for", "klipper", "--controller", "pi", *QUICK)["dt"] == pytest.approx(
        0.3
    )


@pytest.mark.parametrize(
    ("name", "status", "said", "pasted"),
    [
        ("arduino", "ok", "REVERSE", "REVERSE"),
        ("wpilib", "ok", "Negate its output", "setIntegratorRange(-36.0, 0.0)"),
        ("klipper", "doubtful", "It can only heat", "pid_Kp"),
    ],
)
def test_a_reverse_acting_plant_and_an_integral_that_must_hold_u0(tmp_path, name, status, said, pasted):
    log = timed_log(tmp_path / "log.csv", *PROCESSES["cooler"].step_test(0, 0.01, 0), 0.5)
    found = result("design", log, "--for", name, *QUICK, *["--input-max", 100] * (name == "klipper"))
    [loop] = found["pid"]
    # One such log in fifty seems to drift, which is only a note.
    notes = {"drift"} | (
        {"goal-missed", "step-beyond-log"} if name == "klipper" else set()
    )  # of a cold start
    assert (found["status"], codes(found) - notes) == (status, {"firmware-trap"})
    assert any(said in warning["message"] for warning in found["warnings"])
    assert pasted in loop["lines"]
    assert loop["kp"] < 0 < loop["settings"].get("Kp", 1)


def test_two_loops_and_a_comparison_in_the_firmwares_own_units(tmp_path):
    models = tmp_path / "models.json"
    models.write_text(
        '{"dt": 0.1, "models": [{"A": [[0.95, 0], [0, 0.9]], "B": [[0.05, 0.01], [0.02, 0.1]]}]}'
    )
    job = ["design", "--models", models, "--delay", 0.2, "--for", "cmsis", "--compare", "1,0.05;2,0.1"]
    found = result(*job, "--report", tmp_path / "report.html")
    assert [loop["ki"] for loop in found["compared"]["pid"]] == pytest.approx([0.5, 1])
    assert found["status"] == "ok"
    assert max(step["worst_overshoot"] for step in found["reference"]["steps"]) == pytest.approx(
        0.05, abs=0.004
    )
    assert (tmp_path / "report.html").read_text().count("arm_pid_init_f32") == 2
