"""Simulated logs that more than one model fits, or that only seem to be excited."""

import re

import bayeslqr
import numpy as np
import pytest
from command import assert_ok_and_stable, codes, message
from plants import Law, sampled, switching, transfer
from scipy import signal

QUICK = ["--pool", 5000, "--validate", 2000]


def heater(gain):
    return sampled(transfer([gain], [20, 1], [3, 1]), 1, delay=3, noise=0.02)


def changing_log(random, gain):
    """The plant's gain is 1 in the first half, and this in the second."""
    u = switching(random, 2000, 8)
    return heater(1).run(u * np.where(np.arange(2000) < 1000, 1, gain)[:, None], random)[0], u


def test_a_misfit_that_cannot_change_the_verdict_is_a_note(design, random):
    log = changing_log(random, 3)
    found = design([log], 1, "--r", 1, *QUICK)
    assert_ok_and_stable(found, heater(3))
    assert "fit-changes" in codes(found)
    # Without a controller to judge, it stays a doubt.
    assert design([log], 1, "--samples", 1, command="identify")["status"] == "doubtful"


def test_a_gain_that_one_half_of_the_log_refutes_is_doubted(design, random):
    edge = heater(3).edge(Law(np.zeros((0, 0)), np.zeros((0, 1)), np.zeros((1, 0)), -np.ones((1, 1))))
    found = design([changing_log(random, 3)], 1, "--gain", 1.2 * edge, command="verify")
    assert found["stability"]["probability"] > 0.95
    assert found["status"] == "doubtful"
    row = re.search(r"the log from row (\d+)", message(found, "models-disagree"))
    assert int(row[1]) == pytest.approx(1000, abs=2)


def test_a_bold_design_allows_for_both_halves(design, random):
    found = design([changing_log(random, 5)], 1, "--r", 1e-4, "--disturbance", 1, *QUICK)
    assert_ok_and_stable(found, heater(5))


def test_a_bold_dynamic_design_does_so_or_is_doubted(design, random):
    found = design([changing_log(random, 5)], 1, "--controller", "dynamic", "--r", 1e-3, *QUICK)
    if found["status"] == "ok":
        assert max(heater(gain).radius(Law.of(found)) for gain in (1, 5)) < 1
    else:  # which is right even where it happens to be stable
        assert "fit-changes" in codes(found) and found["controller"] is not None


def test_a_fitted_plant_keeps_its_rivals(random):
    y, u = changing_log(random, 5)
    job = {"r": 1e-4, "disturbance": 3, "seed": 3, "pool": 5000}
    again = bayeslqr.fit(x=y, u=u).design(**job)
    np.testing.assert_array_equal(again.K, bayeslqr.design(x=y, u=u, **job).K)


def test_an_actuator_that_clips_unseen_has_its_true_gain_among_the_rivals(design, random):
    plant = sampled(transfer([1], [5, 1]), 1, noise=0.01)
    u = random.normal(size=2000)
    edge = plant.edge(Law(np.zeros((0, 0)), np.zeros((0, 1)), np.zeros((1, 0)), -np.ones((1, 1))))
    log = plant.run(np.clip(u, -0.8, 0.8), random)[0], u
    assert design([log], 1, "--gain", 1.1 * edge, command="verify")["status"] == "doubtful"
    assert design([log], 1, "--gain", 0.3 * edge, command="verify")["status"] == "ok"


def test_the_start_of_a_response_gives_no_sure_gain_that_fails(design, random):
    block = sampled(transfer([600], [220, 1], [2.6, 1], [2.5, 1]), 0.25, delay=1, noise=0.15)
    flags = ["--rate", "x1", "--rate-cutoff", 1, "--integral", 1, "--setpoint", 200]
    flags += ["--max-state", "2,1,20", "--max-input", 0.5, *QUICK]
    failing = []
    for rows in (56, 60, 64, 68, 200):
        y, u = block.run(0.35 * (np.arange(rows) >= 40), random)
        found = design([(25 + y, u)], 0.25, *flags)
        assert "setpoint-beyond-log" in codes(found)
        if 1 <= block.radius(Law.of(found)) < np.inf:
            failing.append(found["status"])
    assert set(failing) == {"doubtful"}  # the short logs do mislead, and say so
    assert_ok_and_stable(found, block)  # and the long one does not


def test_a_loop_that_is_slower_than_its_log_is_doubted_only_far_from_it(design, random):
    y, u = sampled(transfer([2], [1, 1]), 0.1, noise=0.005).run(switching(random, 200, 20), random)
    flags = ["--controller", "pi", *QUICK]
    for setpoint, response_time, is_doubted in ((100, 60, True), (0.5, 60, False), (100, 2, False)):
        found = design([(y, u)], 0.1, *flags, "--setpoint", setpoint, "--response-time", response_time)
        assert ("loop-beyond-log" in codes(found)) == is_doubted


def band_limited_log(random, noise):
    system, fine = transfer([0.5], [1, 0.07, 0.5]), 20
    u = 5 * signal.sosfilt(signal.butter(8, 0.65 / fine, output="sos"), random.normal(size=900 * fine))
    y, u = sampled(system, 1 / fine, noise=noise).run(u, random)
    return sampled(system, 1), (y[200 * fine :: fine], u[200 * fine :: fine])


def test_the_margins_after_a_smooth_input_are_those_of_a_held_one(design, random):
    plant, log = band_limited_log(random, 0.1)
    flags = ["--rate", "x1", "--gain", "0.3,0.35"]
    found = design([log], 1, *flags, command="verify")
    assert "smooth-input" in codes(found)
    z = np.exp(1j * np.linspace(0.01, np.pi, 3000))
    [b], a = signal.ss2tf(plant.A, plant.B, plant.C, 0)
    loop = (0.3 + 0.35 * (1 - 1 / z)) * np.polyval(b, z) / np.polyval(a, z)
    crossovers = loop[np.flatnonzero(np.diff(np.abs(loop) > 1))]
    assert found["margins"]["phase"] == pytest.approx(np.degrees(np.abs(np.angle(-crossovers))).min(), abs=5)
    assert found["margins"]["gain"][1] < plant.edge(Law.of(found))
    unheld = design([log], 1, *flags, "--smooth-input", "off", command="verify")
    assert "smooth-input" not in codes(unheld)
    assert unheld["margins"]["phase"] > found["margins"]["phase"] + 10


BOLD = [["--r", 0.01, *flags, *QUICK] for flags in ([], ["--lags", 4], ["--controller", "dynamic"])]


def test_a_bold_design_after_a_smooth_input_is_stable(design, random):
    plant, log = band_limited_log(random, 0.1)
    static, lagged, dynamic = (design([log], 1, *flags) for flags in BOLD)
    assert_ok_and_stable(static, plant)
    assert_ok_and_stable(dynamic, plant)
    assert plant.radius(Law.of(lagged)) < 1  # four lags may not fit, which casts its own doubt


def test_or_is_doubted_where_a_fine_sensor_lets_the_fit_lean_on_the_smoothness(design, random):
    plant, log = band_limited_log(random, 0.001)
    verdicts = [
        (found["status"], plant.radius(Law.of(found))) for found in (design([log], 1, *f) for f in BOLD)
    ]
    failing = [status for status, radius in verdicts if radius >= 1]
    assert failing and "ok" not in failing


def in_loop(plant, law, loads, random, count=0):
    x, rows = np.zeros(len(plant.A)), []
    for t, load in enumerate(loads):
        y = plant.C[0] @ x + random.normal(0, plant.noise)
        y = round(y / count) * count if count else y
        rows.append((y, law(t, y)))
        x = plant.A @ x + plant.B[:, 0] * (rows[-1][1] + load)
    return np.transpose(rows)


@pytest.mark.parametrize(("step", "spike"), [(0, 0), (0, 5), (2, 0)])
def test_a_historians_rounding_is_no_excitation_but_a_new_setpoint_is(design, random, step, spike):
    plant, errors = sampled(transfer([1.5], [40, 1], [6, 1]), 1, delay=3, noise=0.05), []

    def pi(t, y):
        errors.append(step * (t // 500 % 2) - y)
        return 1.2 * errors[-1] + 0.03 * sum(errors)

    log = in_loop(plant, pi, signal.lfilter([0.3], [1, -0.97], random.normal(size=3000)), random)
    log[0, 120::240] += spike
    found = design([np.round(log + [[50], [40]], 1)], 1, "--r", 0.01, *QUICK)
    assert ("feedback" in codes(found)) == (step == 0)
    assert found["status"] != "ok" or (step and plant.radius(Law.of(found)) < 1)


def test_a_sweep_under_feedback_is_excitation(design, random):
    plant = sampled(transfer([600], [1, 0], [1, 50], [1 / 600, 1]), 0.001, delay=2, noise=1.5)
    sweep = 150 * signal.chirp(np.arange(10000) / 1000, 0.5, 10, 200, "logarithmic", phi=-90)
    before, rate = 0, 0

    def pd(t, y):
        nonlocal before, rate
        before, rate = y, 0.7 * rate + 300 * (y - before)
        return round(3 * (sweep[t] - y) - 0.04 * rate)

    log = in_loop(plant, pd, signal.lfilter([0.5], [1, -0.99], random.normal(size=10000)), random, count=1)
    assert_ok_and_stable(design([log], 0.001, "--max-state", 30, "--max-input", 150, *QUICK), plant)


def test_a_bend_on_one_side_of_zero_is_no_dead_zone(design, random):
    plant, u = (
        sampled(transfer([8], [1, 2, 40]), 0.01, noise=0.001),
        np.repeat(random.uniform(0.6, 1.4, 60), 50),
    )
    found = design([(plant.run(u**2, random)[0][300:], u[300:])], 0.01, "--setpoint", 0.1, *QUICK)
    assert found["model"]["dead_zone"] is None
    assert found["u0"][0] == pytest.approx(0.5**0.5, abs=0.1)


def test_a_cart_needs_no_input_to_rest_far_away(design):
    cart = sampled(transfer([2], [1, 3, 0]), 0.05, load=0.05, noise=0.003)
    random, near_zero, covered = np.random.default_rng(0), 0, 0
    for _ in range(12):
        log = cart.run(switching(random, 300, 4), random)
        found = design([log], 0.05, "--setpoint", 30, *QUICK)
        told = " ".join(
            each["message"] for each in found["warnings"] if each["code"] == "uncertain-input-at-rest"
        )
        interval = re.search(r"from (\S+) to (\S+)\. Add --integral", told)
        near_zero += abs(found["u0"][0]) < 0.05
        covered += interval is not None and float(interval[1]) < 0 < float(interval[2])
    assert near_zero >= 9 and covered >= 7  # by chance, about one interval in ten misses the truth
    with_integral = design([log], 0.05, "--setpoint", 30, "--integral", 1, *QUICK)
    assert "uncertain-input-at-rest" not in codes(with_integral)
