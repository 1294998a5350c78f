"""Simulated logs of situations that people meet, each with what is right for it."""

import json
import runpy

import numpy as np
import pytest
from command import assert_ok_and_stable, codes, result, run
from plants import Law, modes, sampled, switching, transfer
from scipy import signal

EXCITATION = {"feedback", "single-frequency", "no-excitation"}


def test_a_slow_kiln_logged_fast_through_a_coarse_sensor(design, random):
    kiln = sampled(transfer([1500], [1500, 1], [40, 1]), 0.2, delay=50, noise=0.1)
    y, u = kiln.run(0.2 * switching(random, 18000, 300), random)
    flags = ["--max-state", "2,200", "--max-input", 0.2, "--setpoint", 625, "--integral", 1]
    assert_ok_and_stable(design([(625 + np.round(4 * y) / 4, 0.4 + u)], 0.2, *flags), kiln)


def test_rows_at_exact_rest_are_no_evidence(design, random):
    cart = sampled(transfer([6], [1, 8, 0]), 0.02)
    y, u = cart.run(np.r_[np.zeros(106), np.full(4, 0.5)], random)
    y = np.round(y * random.normal(1, 0.1, y.shape), 4)
    assert design([(np.c_[y, np.diff(y, axis=0, prepend=0) / 0.02], u)], 0.02)["status"] != "ok"


def test_one_step_a_few_rows_into_the_log(design, random):
    oven = sampled(transfer([400], [120, 1], [6, 1]), 0.3, delay=7, noise=0.05)
    y, u = oven.run(np.where(np.arange(500) < random.integers(4, 11), 0, 0.25), random)
    flags = ["--max-state", "2,40", "--max-input", 0.3, "--setpoint", 100, "--integral", 1]
    assert oven.radius(Law.of(design([(np.round(25 + y, 2), u)], 0.3, *flags))) < 1


def test_ramps_and_steps_in_several_files_are_excitation(design, random):
    motor = sampled(transfer([8], [1, 2], [1, 12]), 0.02, load=0.05, noise=0.003)
    shapes = [np.linspace(0, 3, 200), 2.0 * (np.arange(100) > 4)]
    found = design([motor.run(sign * shape, random) for shape in shapes for sign in (1, -1)], 0.02)
    assert not codes(found) & EXCITATION
    assert_ok_and_stable(found, motor)


def lift_step(height, speed, volts):
    """A mass of 0.3 under gravity, drag and dry friction, for 0.02 s."""
    for _ in range(5):
        drive = volts - 0.8 - 3 * speed
        slip = speed + drive / 75
        speed = np.sign(slip) * max(abs(slip) - 0.4 / 75, 0)
        height += 0.004 * speed
    return height, speed


def test_a_lift_with_dry_friction_holds_its_height(design, random, tmp_path):
    logs = []
    for start, sign in ((0.0, 1), (1.5, -1)):
        for u in (0.8 + sign * np.linspace(0, 2.1, 150), 0.8 + sign * 4.2 * (np.arange(50) > 2)):
            x = [(start, 0.0)]
            for volts in u[:-1]:
                x.append(lift_step(*x[-1], volts))
            logs.append((np.round(x, 4) + random.normal(size=(len(u), 2)) * [0, 0.005], u))
    found = design(logs, 0.02, "--max-state", "0.05,0.5", "--max-input", 4, "--setpoint", "0.7,0")
    assert found["status"] == "ok", found["warnings"]
    assert found["model"]["friction"] == pytest.approx([0.4], rel=0.1)
    run("export", tmp_path / "design.json", "--to", "python", "-o", tmp_path / "law.py")
    law, state = runpy.run_path(tmp_path / "law.py")["Controller"](), (0.6, 0.0)
    for _ in range(200):
        state = lift_step(*state, np.clip(law.step(state)[0], -12, 12))
    assert state[0] == pytest.approx(0.7, abs=0.02)


def test_without_a_setpoint_the_operating_point_is_within_the_log(design, random):
    y, u = sampled(transfer([6], [1, 2], [1, 3]), 0.08, 2, noise=0.04).run(switching(random, 1000, 6), random)
    found = design([(5 + y, 5 + u)], 0.08)
    assert 5 + y.min() <= found["x0"][0] <= 5 + y.max()
    assert 4 <= found["u0"][0] <= 6


def smooth_log(random, load, every):
    """A resonance under a smooth input, simulated at 20 Hz and logged at every so many steps."""
    smooth = signal.sosfilt(signal.butter(8, 0.65 / 20, output="sos"), random.normal(0, 5, 14000))
    y, u = sampled(modes((0.5, 0.7, 0.05)), 0.05, load=load, noise=1e-3).run(smooth, random)
    return y[4000::every], u[4000::every]


def test_an_input_that_was_not_held_is_named(design, random):
    found = design([smooth_log(random, 0, 20)], 1, "--r", 0.01)
    assert found["status"] != "ok" or sampled(modes((0.5, 0.7, 0.05)), 1).radius(Law.of(found)) < 1
    assert "smooth-input" in codes(found)


def test_it_casts_no_doubt_where_the_loop_is_slow_beside_the_samples(design, random):
    found = design([smooth_log(random, 0.5, 4)], 0.2, "--rate", "x1")
    assert found["status"] == "ok"
    assert sampled(modes((0.5, 0.7, 0.05)), 0.2).radius(Law.of(found)) < 1


def test_feedback_seen_through_a_noisy_logger_is_feedback(design, random):
    x = signal.lfilter([1], [1, -0.96], random.normal(0, 0.1, 5000))
    found = design([(x + random.normal(0, 0.01, 5000), -0.6 * x)], 1)
    assert found["status"] != "ok"
    assert found["warnings"][0]["code"] == "feedback"


@pytest.mark.parametrize(("effect", "expected"), [(-1, {"prior-conflict"}), (1.01, set())])
def test_a_prior_that_the_log_refutes(design, random, tmp_path, effect, expected):
    u = random.normal(size=2000)
    x = signal.lfilter([0, 1], [1, -0.9], u + random.normal(0, 0.1, 2000))
    (tmp_path / "prior.json").write_text(json.dumps({"A": 0.9, "B": effect, "std": 0.01}))
    found = design([(x, u)], 1, "--prior", tmp_path / "prior.json")
    assert found["status"] == ("doubtful" if expected else "ok")
    assert {warning["code"] for warning in found["warnings"][:1]} == expected


@pytest.mark.parametrize("delay", [100, 250])
def test_a_long_dead_time(design, random, delay):
    pipe = sampled(transfer([2], [3, 1], [0.5, 1]), 0.1, delay, load=0.1, noise=0.02)
    found = design([pipe.run(switching(random, 5000, 20), random)], 0.1, "--q", "30,0.1", "--integral", 1)
    assert_ok_and_stable(found, pipe)
    assert found["model"]["lags"] > 0.8 * delay


def test_many_light_resonances(design, random):
    frequencies = np.linspace(1, 9, 8) * random.uniform(0.95, 1.05, 8)
    system = modes(*(((-1) ** k * w, w, 0.01) for k, w in enumerate(frequencies)))
    frame = sampled(system, 0.2, load=0.2, noise=0.02)
    found = design([frame.run(switching(random, 4000, 1), random)], 0.2, "--controller", "dynamic")
    assert_ok_and_stable(found, frame)
    assert frame.cost(Law.of(found)) < 1.1 * frame.cost(frame.optimum())


def test_a_warning_gives_the_time_and_a_symptom_yields_to_its_cause(design, random):
    y, u = sampled(transfer([1], [1, 1]), 0.1, load=0.1).run(random.normal(size=1000), random)
    y[700] += 9
    cause, *symptoms = design([(y, u)], 0.1, "--lags", 1)["warnings"]
    assert cause["code"] == "outliers"
    assert "at 70" in cause["message"]
    assert all("outliers, so cure that first" in s["message"] for s in symptoms if s["casts_doubt"])


def test_an_input_written_in_every_other_row(design, random):
    plant = sampled(transfer([50], [1 / 3, 1]), 0.004, noise=0.002)
    y, u = plant.run(0.03 * switching(random, 5000, 6), random)
    whole = design([(y, u)], 0.004)
    u[1::2] = np.nan
    found = design([(y, u)], 0.004)
    assert_ok_and_stable(found, plant)
    assert found["K"] == whole["K"]


def test_a_loop_that_ran_at_uneven_times(tmp_path, random):
    system = transfer([2], [0.5, 1], [0.1, 1])
    steps, u = 0.002 * random.integers(2, 9, 2000), switching(random, 2000, 8)
    y, _ = sampled(system, 0.002, noise=0.01).run(np.repeat(u, np.rint(steps / 0.002).astype(int)), random)
    t = np.cumsum(steps) - steps
    rows = np.c_[t, y[np.rint(t / 0.002).astype(int)], u]
    np.savetxt(tmp_path / "log.csv", rows, delimiter=",", header="t,x,u", comments="")
    found = result("design", tmp_path / "log.csv", "--r", 0.1)
    assert codes(found) == {"resampled"}
    assert_ok_and_stable(found, plant := sampled(system, found["dt"]))
    assert found["margins"]["gain"][1] == pytest.approx(plant.edge(Law.of(found)), rel=0.25)


def balance_wheel(random, law, rows):
    """A pendulum with a reaction wheel, whose drive ignores 0.8 V."""
    tilt, rate, wheel, log = 0.005, 0.0, 0.0, []
    for t in range(rows):
        y = random.normal([tilt, rate, wheel], [0.001, 0.01, 0.3])
        log.append([*y, volts := np.clip(law(t, y), -12, 12)])
        for _ in range(5):
            torque, fall = volts - np.clip(volts, -0.8, 0.8) - 0.05 * wheel, 70 * np.sin(tilt)
            tilt, rate, wheel = (
                tilt + 0.001 * rate,
                rate + 0.001 * (fall - 6 * torque),
                wheel + 0.001 * (120 * torque - fall),
            )
    return np.hsplit(np.array(log), [3])


def test_a_dead_zone_does_not_drop_the_pendulum(design, random, tmp_path):
    push = switching(random, 3000, 4)[:, 0]
    log = balance_wheel(random, lambda t, y: push[t] + y @ [43.3, 5.195, 0.1064], 3000)
    found = design([log], 0.005, "--max-state", "0.1,2,100", "--max-input", 6)
    assert found["model"]["dead_zone"] == pytest.approx([0.8], rel=0.05)
    run("export", tmp_path / "design.json", "--to", "python", "-o", tmp_path / "law.py")
    law = runpy.run_path(tmp_path / "law.py")["Controller"]()
    assert np.abs(balance_wheel(random, lambda t, y: law.step(y)[0], 2000)[0][:, 0]).max() < 0.2
