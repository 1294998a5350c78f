"""Designs from other people's hardware logs."""

import numpy as np
import pytest
import rigs_peers as rigs
from command import DATA, QUBE_FLAGS, codes, needs_data, qube_runs, result, run
from referee import ANGLES_ALONE, WINDOW_STARTS, Referee, tally, with_rates

pytestmark = needs_data

HEATER = DATA / "tclab" / "energy_balance_data.txt"
HEATER_FLAGS = ["--state", "Temperature 1,Temperature 2", "--input", "Heater 1,Heater 2"]


def test_the_papers_model_on_the_real_pendulum():
    design = result("design", qube_runs()[0], *QUBE_FLAGS, "--from", 1, "--lags", 1, "--offset", "off")
    np.testing.assert_allclose(design["K"], [[-1.1, -25, -0.45, -2.4]], rtol=0.02)
    assert design["model"]["spectral_radius"] == pytest.approx(1.041, abs=0.001)
    assert (design["status"], codes(design)) == ("doubtful", {"residuals-not-white"})


def test_the_referee_agrees_with_the_rig():
    referee = Referee(qube_runs()[1:])
    assert referee.radius(with_rates([0, 0, 0, 0])) == pytest.approx(1.030, abs=0.002)
    assert referee.radius(with_rates([-6, -30, -1.8, -2.5])) < 1
    assert referee.radius(with_rates([-2, -35, -2, -3])) < 1


@pytest.mark.parametrize("held_out", range(3))
def test_a_whole_run_gives_a_good_gain(held_out):
    runs = qube_runs()
    design = result("design", runs.pop(held_out), *QUBE_FLAGS, "--from", 1)
    assert design["status"] == "ok"
    assert Referee(runs).radius(with_rates(design["K"])) < 1


@pytest.mark.parametrize("flags", [QUBE_FLAGS, ANGLES_ALONE], ids=["static", "dynamic"])
@pytest.mark.trial
def test_two_seconds_are_mostly_enough_and_ok_can_be_trusted(flags):
    counts = tally(*flags, starts=WINDOW_STARTS[::2])  # each overlaps its neighbours by 70%
    assert counts["stable"] >= 0.93 * counts["windows"]
    assert counts["ok"] >= 0.5 * counts["windows"]
    assert counts["ok but unstable"] <= counts["ok"] / 25


def test_the_pendulums_arm_can_be_tracked_but_is_no_motor_and_its_tilt_cannot():
    job = ["design", qube_runs()[0], *ANGLES_ALONE, "--from", 4, "--to", 8, "--pool", 0, "--track"]
    design = result(*job, "theta")
    assert (design["status"], design["plant"], design["reference"]["tracked"]) == ("ok", None, [0])
    assert "no steady input holds alpha" in run(*job, "alpha").stderr


def test_good_logs_are_not_doubted():
    [pendulum], [motor] = (DATA / "qube-second").glob("*.csv"), (DATA / "motor").glob("*.csv")
    assert result("design", pendulum, *QUBE_FLAGS, "--from", 1)["status"] == "ok"
    assert result("design", motor, "--state", "y", "--input", "u")["status"] == "ok"


@pytest.mark.trial
def test_a_controller_for_the_mirror_holds_on_its_other_run(tmp_path):
    flags, file = ["--state", "y", "--input", "u", "--dt", 0.00015625], tmp_path / "design.json"
    fewer = ["--validate", 2000]
    result(
        "design",
        DATA / "mirror" / "run1.npz",
        *flags,
        "--controller",
        "dynamic",
        "--pool",
        10000,
        *fewer,
        "-o",
        file,
    )
    verdict = result("verify", DATA / "mirror" / "run2.npz", *flags, *fewer, "--gain", file)
    assert verdict["stability"]["probability"] > 0.9


def test_the_pendulum_before_its_excitation_starts_is_pure_feedback():
    design = result("design", qube_runs()[0], *QUBE_FLAGS, "--from", 1, "--to", 3.5)
    assert (design["status"], codes(design)) == ("no-gain", {"feedback"})


def test_both_copies_of_the_heater_log_give_similar_gains():
    precise = result("design", HEATER, *HEATER_FLAGS)
    rounded = result(
        "design", DATA / "tclab" / "data_no_headers.csv", "--time", 1, "--state", "4,5", "--input", "2,3"
    )
    assert precise["status"] == rounded["status"] == "ok"
    assert np.linalg.norm(np.subtract(precise["K"], rounded["K"])) < 0.1 * np.linalg.norm(precise["K"])


@pytest.mark.parametrize("strength", [0.7, 1.3])
def test_integral_action_holds_a_simulated_heater_whose_gain_is_off(strength):
    target = np.array([45.0, 38.0])
    design = result(
        "design", HEATER, *HEATER_FLAGS, "--setpoint", "45,38", "--integral", "1,2", "--q", "1,1,1e-3,1e-3"
    )
    assert design["status"] == "ok"

    # An energy balance: convection, radiation and coupling for each heater, and a sensor that lags it.
    heaters, sensors, integral = np.full(2, 21.0), np.full(2, 21.0), np.zeros(2)
    for _ in range(6000):
        u = np.clip(design["u0"] - np.array(design["K"]) @ np.append(sensors - target, integral), 0, 100)
        integral += design["dt"] * (sensors - target)
        radiation = 0.9 * 5.67e-8 * 1e-3 * (294.15**4 - (heaters + 273.15) ** 4)
        flow = (
            5e-3 * (21 - heaters)
            + radiation
            + 4e-3 * (heaters[::-1] - heaters)
            + strength * np.array([0.01, 0.006]) * u
        )
        heaters, sensors = (
            heaters + design["dt"] * flow / 2,
            sensors + design["dt"] * (heaters - sensors) / 20,
        )
    np.testing.assert_allclose(sensors, target, atol=0.05)


def test_the_furuta_log_is_feedback_without_excitation():
    columns = ["--state", "meas_states.signals.values", "--input", "meas_ctrl.signals.values"]
    design = result(
        "design", DATA / "furuta" / "sim_3_disturbance.mat", *columns, "--time", "meas_states.time"
    )
    assert (design["status"], codes(design)) == ("no-gain", {"feedback"})
    assert "32.7534" in design["reason"]
    assert "with added excitation" in design["reason"]


@pytest.mark.parametrize("rig", rigs.RIGS)
@pytest.mark.trial
def test_real_rigs_bear_out_the_verdict(rig):
    counts = rigs.tally(rig, slice(13, None, 3))  # a bold dynamic design on each quarter
    assert counts["wrongly ok"] == 0
    assert counts["ok"] >= 3


def test_the_pd_that_ran_a_positioning_drive_is_stable_and_its_friction_is_found():
    log, [published, _] = rigs.load("emps")
    verdict = rigs.result_on(log, published.dt, "verify", ["--rate", "x1", "--gain", "38996,243.45"])
    assert verdict["stability"]["probability"] > 0.9
    assert verdict["model"]["friction"][0] == pytest.approx(20.39 / 35.15, rel=0.15)  # published, in volts
