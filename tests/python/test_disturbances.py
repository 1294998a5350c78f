"""Simulated logs with drift, tones and wild readings."""

import re
from dataclasses import replace

import numpy as np
import pytest
from command import assert_ok_and_stable, codes, message
from plants import Law, sampled, switching, transfer, trial
from scipy import signal

ROWS = 2000
TIME = np.arange(ROWS)[:, None]
TANK = sampled(transfer([1.5], [40, 1], [6, 1]), 1, delay=3, noise=0.05)
DRIVE = sampled(transfer([1], [0.02, 1], [0.005, 1]), 0.001, delay=1, noise=0.005)
WEIGHTS = ["--max-state", "1,30", "--max-input", 3, "--integral", 1, "--pool", 5000]


def tank_log(random):
    y, u = TANK.run(5 * switching(random, ROWS, 20), random)
    return 50 + y, 40 + u


def number_after(words, text):
    return float(re.search(words + r" ([-\d.e]*\d)", text)[1])


def assert_like_the_clean_log(found, clean, tolerance=0.2):
    assert_ok_and_stable(found, TANK)
    changes = np.abs(np.divide(found["K"], clean["K"]) - 1)
    assert (changes < tolerance).all(), changes


def test_a_ramp_is_told_with_its_size(design):
    random, sizes, inputs = np.random.default_rng(0), [], []
    for _ in range(5):  # in one log, the size scatters by 0.3 and u0 by 0.04
        y, u = tank_log(random)
        found = design([(y + 2 * TIME / ROWS, u)], 1, *WEIGHTS, "--setpoint", 51)
        assert_like_the_clean_log(found, design([(y, u)], 1, *WEIGHTS))
        sizes.append(number_after("about", message(found, "drift")))
        inputs.append(found["u0"][0])
    assert np.mean(sizes) == pytest.approx(2, rel=0.25)
    assert np.mean(inputs) == pytest.approx(40, abs=0.1)  # for the middle of the log


def with_tone(design, random, period):
    y, u = tank_log(random)
    return design([(y + 0.5 * np.sin(2 * np.pi * TIME / period + 1), u)], 1, *WEIGHTS)


def assert_the_tone_is_told(found, period):
    assert_ok_and_stable(found, TANK)
    told = message(found, "periodic-disturbance")
    assert number_after("every", told) == pytest.approx(period, rel=0.05)
    assert number_after("amplitude of", told) == pytest.approx(0.5, rel=0.25)


@pytest.mark.parametrize("period", [7.3, 60])
def test_a_tone_is_told_with_its_period_and_size(design, random, period):
    assert_the_tone_is_told(with_tone(design, random, period), period)


def test_a_tone_of_a_few_cycles_is_told_or_leaves_a_doubt(design):
    random = np.random.default_rng(0)
    ok = [found for _ in range(12) if (found := with_tone(design, random, 450))["status"] == "ok"]
    assert len(ok) >= 3  # about three in five
    for found in ok:
        assert_the_tone_is_told(found, 450)


def test_hum_that_wanders_and_has_a_harmonic(design):
    random, phase = np.random.default_rng(0), np.pi / 10 * TIME + 0.6 * np.sin(TIME / 300)
    named, ok = 0, 0
    for _ in range(12):
        y, u = DRIVE.run(switching(random, ROWS, 10), random)
        found = design([(y + 0.03 * np.sin(phase) + 0.02 * np.sin(3 * phase), u)], 0.001, "--r", 0.04)
        assert DRIVE.radius(Law.of(found)) < 1
        told = [each["message"] for each in found["warnings"] if each["code"] == "periodic-disturbance"]
        hertz = {round(number_after("at", text), -1) for text in told}
        assert hertz <= {50, 150}
        named, ok = named + (50 in hertz), ok + (found["status"] == "ok")
    # The bank itself may carry a tone, as a resonance. So four in five are named, and three in five are ok.
    assert named >= 5 and ok >= 2


def test_hum_counts_in_the_inputs_noise(design, random):
    y, u = DRIVE.run(switching(random, ROWS, 10), random)
    hum = 0.05 * np.sin(0.9 * TIME)
    found = design([(y + hum, u)], 0.001, "--controller", "pid", "--max-input-noise", 0.1)
    assert_ok_and_stable(found, DRIVE)
    A, B, C, D = (np.array(found["controller"][key]) for key in "ABCD")
    sensor = hum + DRIVE.noise * random.normal(size=hum.shape)
    loop = np.block([[DRIVE.A + DRIVE.B @ D @ DRIVE.C, DRIVE.B @ C], [B @ DRIVE.C, A]])
    inputs = signal.dlsim((loop, np.vstack([DRIVE.B @ D, B]), np.hstack([D @ DRIVE.C, C]), D, 1), sensor)[1]
    assert inputs.std() == pytest.approx(0.1, rel=0.15)


def test_a_resonance_that_the_input_excites_is_no_tone(design, random):
    spring = sampled(transfer([1], [1, 0.004, 1]), 0.3, load=0.3, noise=0.01)
    found = design([spring.run(switching(random, ROWS, 3), random)], 0.3, "--controller", "dynamic")
    assert_ok_and_stable(found, spring)
    assert not codes(found) & {"periodic-disturbance", "drift"}


def test_a_short_log_seldom_takes_a_resonance_for_a_tone(design):
    cases = [trial(kind, "short", seed) for kind in ("beam", "two-mass") for seed in range(30)]
    fits = [design([(case.y, case.u)], case.plant.dt, "--samples", 5, command="identify") for case in cases]
    assert sum("periodic-disturbance" in codes(fit) for fit in fits) <= 4


def test_the_pi_that_ran_a_drifting_process_is_surely_stable(design, random):
    x, total, rows = np.zeros(len(TANK.A)), 0, []
    for t, load in enumerate(np.cumsum(random.normal(0, 0.02, 3000))):
        y = TANK.C[0] @ x + random.normal(0, TANK.noise)
        error = (0, 3, 1, 4, 0)[t // 600] - y
        total += error
        rows.append((y, 0.6 * error + 0.01 * total))
        x = TANK.A @ x + TANK.B[:, 0] * (rows[-1][1] + load)
    found = design([np.transpose(rows) + [[50], [40]]], 1, "--pid", "0.6,0.01", command="verify")
    assert (found["status"], "drift" in codes(found)) == ("ok", True)
    assert found["cost"]["mean"] > 0


def spikes(y, random):
    rows = random.choice(np.arange(20, ROWS, 20), 15, replace=False)
    y[rows, 0] += random.uniform(1, 8, 15) * random.choice([-1, 1], 15)
    return 15


def sentinels(y, _):
    y[[300, 301, 302, 1200]] = 9999
    return 4


def dropout(y, _):
    y[700:725] = 0
    return 25


def first_and_last(y, _):
    y[[0, -1]] = 0
    return 2


@pytest.mark.parametrize("spoil", [spikes, sentinels, dropout, first_and_last])
def test_wild_readings_are_counted_and_change_nothing(design, random, spoil):
    y, u = tank_log(random)
    flags = ["--rate", "x1", "--rate-cutoff", 0.5, "--max-state", "1,10,30", *WEIGHTS[2:]]
    clean = design([(y, u)], 1, *flags)
    count = spoil(y, random)
    found = design([(y, u)], 1, *flags)
    assert_like_the_clean_log(found, clean, [0.05, 0.25, 0.05])  # the cost hardly depends on the rate's gain
    assert f"has {count} wild readings" in message(found, "wild-readings")


def test_the_report_marks_wild_readings(design, random, tmp_path):
    y, u = tank_log(random)
    y[1000] = 70
    design([(y, u)], 1, "--report", tmp_path / "report.html")
    assert "Wild, and left out" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("delay", [0, 8, 9, 30])
def test_the_edge_of_a_step_is_not_wild(design, random, delay):
    pipe = sampled(transfer([1], [1.6, 1]), 1, delay=delay, noise=0.01)
    assert "wild-readings" not in codes(design([pipe.run(TIME[:300] // 100 == 1, random)], 1))


def test_a_kick_to_the_plant_is_not_wild(design, random):
    y, u = tank_log(random)
    y[900:] += 3 * np.exp(-TIME[: ROWS - 900] / 40)
    found = design([(y, u)], 1, *WEIGHTS)
    assert_ok_and_stable(found, TANK)
    assert "wild-readings" not in codes(found)


@pytest.mark.parametrize("kind", ["static", "pid", "dynamic"])
def test_all_at_once_with_two_sensors_in_two_files(design, random, kind):
    both = replace(TANK, C=np.vstack([TANK.C, TANK.C @ np.linalg.matrix_power(TANK.A, 3)]))
    logs = []
    for _ in range(2):
        y, u = both.run(5 * switching(random, ROWS, 20), random)
        y += 1.5 * TIME / ROWS + np.sin(0.7 * TIME) * [0.3, 0.1]
        spikes(y, random)
        logs.append((50 + y, 40 + u))
    found = design(logs, 1, "--controller", kind, "--max-sensitivity", 1.6, "--integral", 1, "--delay", 1)
    assert_ok_and_stable(found, both)
    assert codes(found) >= {"drift", "periodic-disturbance", "wild-readings"}
