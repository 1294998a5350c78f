"""Logs that could mislead a fit: long dead times, a plant that changes, poor sensors and hidden feedback."""

import numpy as np
import pytest
from command import QUBE_FLAGS, assert_ok_and_stable, codes, message, needs_data, qube_runs, result
from plants import Law, sampled, switching, transfer
from scipy import signal

QUICK = ["--pool", 5000, "--validate", 2000]
PI = ["--controller", "pi"]
OVEN = sampled(transfer([1], [90, 1], [12, 1]), 2, delay=3)
HEATER = sampled(transfer([5], [20, 1], [3, 1]), 1, delay=3, noise=0.02)


def late(u, lag, dead):
    """Through a lag of unit gain and a dead time, in samples."""
    return signal.lfilter([0, 1 / lag], [1, 1 / lag - 1], np.r_[np.zeros(dead), u][: len(u)])


def steps(random, hold):
    return np.repeat(
        [0.0, 10, 0, -10, 5, -5, 10, 0, -5, 5], (hold * random.uniform(0.7, 1.5, 10)).astype(int)
    )


def stepped(random, lag, dead, hold):
    u = steps(random, hold)
    return 50 + late(u, lag, dead) + random.normal(0, 0.05, len(u)), 50 + u


def test_a_dead_time_of_a_hundred_lags_is_found(design, random, tmp_path):
    found = design([stepped(random, 10, 1000, 3000)], 1, *PI, "--report", tmp_path / "report.html")
    assert found["status"] == "ok"
    assert f"every {found['dt']:g} s" in message(found, "slower-rate")
    assert found["plant"]["dead_time"]["value"] == pytest.approx(1000, rel=0.03)
    assert 0 < found["pid"][0]["kp"] < 0.6
    assert 0.2 < found["pid"][0]["ki"] * 1000 < 1


def test_a_lag_that_is_nothing_beside_the_dead_time_does_not_vary(design):
    """The steps fall anywhere between the model's rows, so each seems to have a lag of its own."""
    assert "gain-varies" not in codes(design([stepped(np.random.default_rng(8), 10, 1000, 3000)], 1, *PI))


def test_a_gain_that_changes_with_the_state_is_found_behind_a_long_dead_time(design, random):
    u = steps(random, 300)
    y = 10 * np.exp(late(u, 1.2, 100) / 10) + random.normal(0, 0.05, len(u))
    found = design([(y, u)], 1, *PI)
    assert "gain-varies" in codes(found)
    assert 0.1 < found["pid"][0]["ki"] * 100 * np.e < 0.8  # at the steepest level


def test_a_fast_log_gets_the_gains_of_a_slow_one(design, random):
    y, u = stepped(random, 1000, 1500, 6000)
    slow, fast = (design([(y[::every], u[::every])], every / 100, *PI) for every in (20, 1))
    assert fast["status"] == "ok"
    assert "slower-rate" not in codes(slow)
    assert fast["pid"][0]["ki"] == pytest.approx(slow["pid"][0]["ki"], rel=0.15)


def test_the_slower_rate_divides_the_control_period(design, random):
    found = design([stepped(random, 100, 1000, 3000)], 1, *PI, "--control-period", 21)
    assert (found["status"], found["dt"]) == ("ok", 21)


@pytest.mark.parametrize("flags", [["--control-period", 1], ["--lags", 4]], ids=["period", "lags"])
def test_a_dead_time_that_the_model_may_not_have_casts_doubt(design, random, flags):
    found = design([stepped(random, 10, 1000, 3000)], 1, "--gain", 0.1, *flags, command="verify")
    assert found["status"] != "ok"
    assert "long-dead-time" in codes(found)


@pytest.mark.parametrize("kind", ["square wave", "later disturbance"])
def test_no_dead_time_is_invented(design, random, kind):
    t = np.arange(6000)
    u = 1.0 * (t // 700 % 2 if kind == "square wave" else t > 500)
    y = (
        late(u, 30, 3)
        + random.normal(0, 0.01, len(t))
        + late(2.0 * (t > 3000), 30, 0) * (kind != "square wave")
    )
    found = design([(y, u)], 1, "--samples", 1, command="identify")
    assert not codes(found) & {"slower-rate", "long-dead-time"}


@pytest.mark.parametrize("rows", [(1000, 2000), (1550, 2000), (700, 1100)], ids=["half", "end", "middle"])
def test_an_ok_controller_is_stable_where_the_gain_was_five_times_larger(design, random, rows):
    u, gain = switching(random, 2000, 8), np.full((2000, 1), 0.2)
    gain[slice(*rows)] = 1
    found = design([(HEATER.run(gain * u, random)[0], u)], 1, "--controller", "dynamic", "--r", 1e-3, *QUICK)
    assert "fit-changes" in codes(found)
    assert found["status"] != "ok" or HEATER.radius(Law.of(found)) < 1


def oven_log(random, rows=1500):
    """Without noise."""
    y, u = OVEN.run(0.5 * switching(random, rows, 13), random)
    return 50 + y[:, 0], 20 + u


DROPOUTS = {
    "one in fifty": lambda random, t, y: np.where(random.random(len(t)) < 0.02, 65535, y),
    "one in five": lambda random, t, y: np.where(random.random(len(t)) < 0.2, 0, y),
    "at both ends": lambda _, t, y: np.where((t < 5) | (t > t[-4]), -127, y),
    "an outage": lambda _, t, y: np.where(abs(t - 400) < 75, 65535, y),
    "of any size": lambda random, t, y: (
        y + (t > 8) * (random.random(len(t)) < 0.02) * random.uniform(9, 6e4, len(t))
    ),
}


@pytest.mark.parametrize("kind", DROPOUTS)
def test_a_sensor_that_drops_out_gets_the_clean_design(design, random, kind):
    y, u = oven_log(random)
    y += random.normal(0, 0.006, len(y))
    clean, found = (design([(each, u)], 2, *PI) for each in (y, DROPOUTS[kind](random, np.arange(len(y)), y)))
    assert_ok_and_stable(found, OVEN)
    assert "wild-readings" in codes(found)
    assert found["pid"][0]["kp"] == pytest.approx(clean["pid"][0]["kp"], rel=0.15)


def test_a_converter_s_dropouts_are_no_wrapped_counter(design, random):
    y, u = oven_log(random)
    counts = np.round(random.normal(500 * (y - 49), 3))
    found = design([(np.where(random.random(len(y)) < 0.02, 65535, counts), u)], 2, *PI)
    assert (found["status"], codes(found) & {"wrapped-angle", "wild-readings"}) == ("ok", {"wild-readings"})


def test_the_zero_flow_behind_a_closed_valve_is_no_dropout(design, random):
    u = np.repeat(random.random(100) < 0.7, 10) * 1.0
    y = np.r_[0, 0, u[:-2]] * random.normal(100, 0.5, len(u))
    model = design([(y, u)], 1, "--samples", 1, command="identify")["model"]
    gain = np.linalg.solve(np.eye(len(model["A"])) - model["A"], model["B"])[0, 0]
    assert gain == pytest.approx(100, rel=0.02)


def true_input_noise(found, numerator, denominator):
    """Of the oven's loop, where the sensor's noise is white noise through this filter."""
    z = np.exp(1j * np.pi * (np.arange(1024) + 0.5) / 1024)

    def response(A, B, C):
        return (C @ np.linalg.solve(z[:, None, None] * np.eye(len(A)) - A, B[None]))[:, 0, 0]

    law = Law.of(found)
    K = response(law.A, law.B, law.C) + law.D[0, 0]
    noise = numerator / np.polyval(denominator, z)
    return np.sqrt(np.mean(np.abs(K / (1 - response(OVEN.A, OVEN.B, OVEN.C) * K) * noise) ** 2))


@pytest.mark.parametrize("pole", [0, 0.8])
def test_the_input_s_noise_follows_the_sensor_s_spectrum(design, random, pole):
    y, u = oven_log(random)
    y += signal.lfilter([0.004], [1, -pole], random.normal(size=len(y)))
    found = design([(y, u)], 2, "--controller", "pid")
    assert found["input_noise"][0] == pytest.approx(true_input_noise(found, 0.004, [1, -pole]), rel=0.25)


def test_the_input_s_noise_covers_a_coarse_sensor_s_count(design, random):
    count = 0.05
    y, u = OVEN.run(np.repeat([0.0, 1, 0], 300), random)
    found = design([(count * np.round(random.normal(y, 0.002) / count), u)], 2, "--controller", "pid")
    assert found["input_noise"][0] > 0.95 * true_input_noise(found, count / 12**0.5, [1])


@pytest.mark.parametrize(("size", "pole"), [(0.3, 0), (0.01, 1)], ids=["white", "wandering"])
def test_a_load_is_no_sensor_noise(design, random, size, pole):
    y, u = oven_log(random)
    load = signal.lfilter([size], [1, -pole], random.normal(size=len(y)))
    y += OVEN.run(load, random)[0][:, 0] + random.normal(0, 0.006, len(y))
    found = design([(y, u)], 2, "--controller", "pid")
    assert found["input_noise"][0] == pytest.approx(true_input_noise(found, 0.006, [1]), rel=0.15)


def write_columns(path, columns):
    cells = np.array([np.char.mod("%.9g", column) for column in columns.values()], dtype=object).T
    cells[len(cells) // 2, -1] = "overrange"
    path.write_text("\n".join(map(",".join, [columns, *cells])) + "\n")
    return path


@pytest.mark.parametrize("kind", ["steps", "sweep"])
@pytest.mark.parametrize("seed", range(8))
def test_the_other_columns_of_an_ordinary_loop_cast_no_doubt(seed, tmp_path, kind):
    random, rows = np.random.default_rng(seed), 3000
    target, weather = np.repeat(random.normal(size=rows // 150), 150), np.cumsum(random.normal(0, 0.02, rows))
    if kind == "sweep":
        target = np.sin(np.arange(rows) ** 2 / 2e4)
    push = 0.1 * switching(random, rows, 20)[:, 0] * (kind == "sweep")
    y, u, integral, inner = np.zeros((4, rows))
    x = np.zeros(len(OVEN.A))
    for t in range(rows):
        y[t], inner[t] = OVEN.C[0] @ x + random.normal(0, 0.005), x[0] + random.normal(0, 0.005)
        integral[t] = integral[t - 1] + 0.03 * (target[t] - y[t])
        u[t] = 2 * (target[t] - y[t]) + integral[t] - 0.5 * weather[t] - 0.01 * inner[t] + push[t]
        x = OVEN.A @ x + OVEN.B[:, 0] * (u[t] + weather[t])
    others = {"target": target, "error": target - y, "copy": np.round(u, 2), "next": np.roll(u, -1)}
    others |= {"integral": integral, "weather": weather, "inner": inner, "total": np.cumsum(y)}
    path = write_columns(tmp_path / "log.csv", {"x": y, "u": u, **others, "tick": np.arange(rows)})
    found = result("design", path, "--dt", 2, *PI)
    assert_ok_and_stable(found, OVEN)


def test_feedback_that_hides_an_unstable_mode_is_named(random, tmp_path):
    """The input holds up a mode that hardly shows in x."""
    x, tilt, u = np.zeros((3, 3000))
    for t in range(len(x) - 1):
        u[t] = random.normal() - 0.5 * tilt[t]
        tilt[t + 1] = 1.1 * tilt[t] + u[t] + random.normal()
        x[t + 1] = 0.9 * x[t] + u[t] + 0.02 * tilt[t] + random.normal(0, 0.1)
    path = write_columns(tmp_path / "log.csv", {"x": x, "u": u, "tilt": tilt, "spare": np.zeros(len(x))})
    found = result("design", path, "--dt", 1, *QUICK)
    assert found["status"] == "doubtful"
    assert "u followed tilt" in message(found, "unlisted-feedback")
    assert result("design", path, "--dt", 1, "--state", "x,tilt", *QUICK)["status"] == "ok"


@needs_data
def test_the_real_pendulum_was_held_up_by_its_angle():
    run = qube_runs()[0]
    found = result("design", run, "--state", "theta", "--input", "plant_input", "--controller", "pid")
    assert found["status"] == "doubtful"
    assert "followed alpha" in message(found, "unlisted-feedback")
    assert "unlisted-feedback" not in codes(result("design", run, *QUBE_FLAGS, "--from", 1, *QUICK))
