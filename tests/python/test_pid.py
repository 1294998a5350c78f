"""PIDs and goals, on simulated plants whose truth is known, and on two real logs."""

import json
import runpy
from itertools import product

import bayeslqr
import numpy as np
import pytest
from command import DATA, ROOT, codes, needs_data, result, run, timed_log
from plants import zones_log
from processes import INPUT_NOISE, PEAK, PROCESSES, RECORDINGS, RIVALS, Gains, Process
from scipy import linalg, signal

OVEN = [ROOT / "examples" / "simulated_oven.csv", "--state", "temp", "--input", "heater"]
TRUE_OVEN = Process(2.4, (90, 12), 6, 2)
PID = ["--controller", "pid"]
QUICK = ["--pool", 5000, "--validate", 2000]
Z = np.exp(1j * np.geomspace(1e-4, np.pi, 4000))


def gains(design):
    [loop] = design["pid"]
    return Gains.of(loop)


def response(A, B, C, D=0):
    return np.array(C) @ np.linalg.solve(Z[:, None, None] * np.eye(len(A)) - A, np.array(B, complex)) + D


def loop_gain(process, design):
    b, a = process.polynomials()
    return -np.polyval(b, Z) / np.polyval(a, Z) * response(**design["controller"])[:, 0, 0]


def peak_of(loop):
    return np.abs([1 / (1 + loop), loop / (1 + loop)]).max()


def model_file(path, A, B, outputs, dt):
    """One model whose first states are its outputs."""
    basis = np.vstack([outputs, linalg.null_space(outputs).T])
    model = {"A": (basis @ A @ np.linalg.inv(basis)).tolist(), "B": (basis @ B).tolist()}
    path.write_text(json.dumps({"dt": dt, "hidden_states": len(A) - len(outputs), "models": [model]}))
    return path


def test_step_tests_give_pids_that_keep_the_goals_and_beat_the_rules(tmp_path):
    least_errors = [5.353, 5.071, 6.156, 4.735, 5.403, 4.495]  # of processes.best_pid, which is slow
    ours, rules, kept = [], [], []
    for seed, (number, process) in enumerate(3 * list(enumerate(PROCESSES.values()))):
        noise, drift = list(RECORDINGS.values())[number % 2]
        y, u = process.step_test(seed, noise, drift)
        log = timed_log(tmp_path / "log.csv", y, u, process.dt)
        design = result("design", log, *PID, "--max-input-noise", INPUT_NOISE, *QUICK)
        figures = process.figures(gains(design), noise)
        assert design["status"] == "ok"
        assert figures.peak < 2
        kept.append(figures.keeps_goals())
        assert gains(design).kd * process.gain >= 0
        least = least_errors[number]
        ours.append(figures.error / least)
        rules.append(process.figures(RIVALS["SIMC"](y, u, process.dt, noise), noise).error / least)
    assert kept.count(False) <= 2  # each goal is promised for 95% of the plants
    assert np.median(ours) < min(1.25, np.median(rules))


def test_a_poorer_log_gives_a_gentler_loop(tmp_path):
    process, integral_gains = PROCESSES["tanks"], []
    for noise in (0.003, 0.15):
        tunings = []
        for seed in range(40):  # the poorer logs' gains are a seventh lower, and scatter by as much
            log = timed_log(tmp_path / "log.csv", *process.step_test(seed, noise, 0), process.dt)
            tunings.append(
                gains(result("design", log, "--controller", "pi", "--max-input-noise", 100, *QUICK))
            )
        assert all(tuned.kd == 0 for tuned in tunings)
        # The goal is for 95% of the plants that fit a log, so the true one may miss it.
        assert sum(process.figures(tuned, noise).peak > 1.02 * PEAK for tuned in tunings) <= 10
        integral_gains.append(np.mean([tuned.ki for tuned in tunings]))
    assert integral_gains[1] < 0.97 * integral_gains[0]


def test_the_known_optimum_of_an_unstable_plant(tmp_path):
    # Hast, Åström, Bernhardsson and Boyd, "PID design by convex-concave optimization", 2013.
    A, B, C, _, dt = signal.cont2discrete(signal.tf2ss([1], np.polymul([1, -1], [0.1, 1])), 0.0002)
    models = model_file(tmp_path / "models.json", A, B, C, dt)
    design = result("design", "--models", models, "--controller", "pi", "--max-sensitivity", 1.4)
    assert design["status"] == "ok"
    assert gains(design).kp == pytest.approx(4.67, rel=0.05)
    # The published gains have the greatest ki, at a peak that is 0.04% too high. Near them, ki falls steeply.
    published = result("verify", "--models", models, "--pid", "4.67,1.76")
    assert design["cost"]["mean"] == pytest.approx(published["cost"]["mean"], rel=0.1)


def wood_berry():
    # Each path is a gain, a lag and a dead time, in minutes. The states are 4 lags, then 7 and 3 past inputs.
    paths = {
        (0, 0): (12.8, 16.7, 1),
        (0, 1): (-18.9, 21, 3),
        (1, 0): (6.6, 10.9, 7),
        (1, 1): (-19.4, 14.4, 3),
    }
    A, B, C, first = (
        linalg.block_diag(np.eye(4), np.eye(7, k=-1), np.eye(3, k=-1)),
        np.zeros((14, 2)),
        np.zeros((2, 14)),
        (4, 11),
    )
    B[first, (0, 1)] = 1
    for k, ((i, j), (gain, lag, dead_time)) in enumerate(paths.items()):
        A[k, k], C[i, k] = np.exp(-1 / lag), 1
        A[k, first[j] + dead_time - 1] = gain * (1 - A[k, k])
    return A, B, C


@pytest.mark.parametrize(("drift", "delay"), [(0, 0), (0.2, 1)])
def test_the_two_loops_of_the_wood_berry_column(tmp_path, drift, delay):
    A, B, C = wood_berry()
    conditions = ["--gain-drift", drift, "--delay", delay, "--gain-margin", 7] if drift else []
    design = result("design", "--models", model_file(tmp_path / "models.json", A, B, C, 1), *PID, *conditions)
    assert design["status"] == "ok"
    assert [np.sign(loop["ki"]) for loop in design["pid"]] == [1, -1]
    peaks = []
    for factors in product([1 + drift, 1 / (1 + drift)], repeat=2):
        plant = response(A, B * factors, C) / Z[:, None, None] ** delay
        own = np.diagonal(
            np.linalg.inv(np.eye(2) - response(**design["controller"]) @ plant), axis1=1, axis2=2
        )
        peaks.append(np.abs([own, 1 - own]).max())
    assert max(peaks) == pytest.approx(PEAK, rel=0.02)


@pytest.mark.parametrize("kind", ["pi", "pid", "dynamic"])
def test_margins_that_are_asked_for_hold_on_the_true_plant(kind):
    goals = ["--max-sensitivity", 2, "--gain-margin", 14, "--phase-margin", 55, "--integral", "temp"]
    design = result("design", *OVEN, "--controller", kind, *goals, *QUICK)
    assert design["status"] == "ok"
    loop = loop_gain(TRUE_OVEN, design)
    crossover = np.flatnonzero(np.diff(np.abs(loop) > 1))
    reversal = np.flatnonzero(np.diff(loop.imag > 0) & (loop.real[1:] < 0))
    assert np.degrees(np.abs(np.angle(-loop[crossover]))).min() > 54
    assert np.abs(20 * np.log10(np.abs(loop[reversal]))).min() > 13.5
    hertz = np.angle(Z[crossover[-1]]) / (2 * np.pi * TRUE_OVEN.dt)
    assert design["margins"]["crossover_hz"] == pytest.approx(hertz, rel=0.03)
    assert design["margins"]["sensitivity"] == pytest.approx(np.abs(1 / (1 + loop)).max(), rel=0.03)


def test_the_response_time_and_the_noise_are_limits():
    slow = result("design", *OVEN, *PID, "--response-time", 80, *QUICK)
    assert 80 <= 1 / (2 * np.pi * slow["margins"]["crossover_hz"]) < 90
    quiet = result("design", *OVEN, *PID, "--max-input-noise", 0.2, *QUICK)
    assert TRUE_OVEN.figures(gains(quiet), 0.15).input_noise == pytest.approx(0.2, rel=0.15)


def test_the_goal_holds_under_a_drift_a_delay_and_a_longer_period_together():
    design = result("design", *OVEN, *PID, "--gain-drift", 0.3, "--delay", 4, "--control-period", 4, *QUICK)
    assert (design["status"], design["dt"]) == ("ok", 4)
    assert 0.9 * PEAK < Process(2.4 * 1.3, (90, 12), 10, 4).figures(gains(design), 0).peak < 1.06 * PEAK


def test_the_cure_of_a_thin_margin_works():
    bold = [*OVEN, "--integral", "temp", "--r", 1e-4, *QUICK]
    before = result("design", *bold)
    [warning] = [each for each in before["warnings"] if each["code"] == "thin-margin"]
    assert "--max-sensitivity 1.6" in warning["message"]
    after = result("design", *bold, "--max-sensitivity", 1.6)
    assert (after["status"], codes(after)) == ("ok", set())
    assert peak_of(loop_gain(TRUE_OVEN, after)) < 1.05 * PEAK < peak_of(loop_gain(TRUE_OVEN, before))


def test_a_static_gain_takes_goals_too():
    design = result("design", *OVEN, "--integral", "temp", "--max-sensitivity", 1.4, *QUICK)
    assert (design["status"], len(design["K"][0])) == ("ok", 2)
    assert 1.3 < peak_of(loop_gain(TRUE_OVEN, design)) < 1.43


def test_a_goal_out_of_reach_gives_the_nearest_controller(tmp_path):
    # With a pole at p and a dead time L, no controller has a peak of T below exp(pL), which is 1.65 here.
    A, B = np.eye(6, k=1), np.eye(6)[:, 5:]
    A[0, :2] = np.exp(0.1), np.exp(0.1) - 1
    models = model_file(tmp_path / "models.json", A, B, np.eye(1, 6), 0.1)
    design = result("design", "--models", models, *PID, "--max-sensitivity", 1.3)
    assert design["status"] == "doubtful"
    assert "goal-missed" in codes(design)
    goal, _ = design["goals"]
    true_peak = peak_of(-(response(**design["controller"]) @ response(A, B, np.eye(1, 6))))
    assert not goal["met"]
    assert goal["reached"] == pytest.approx(true_peak, rel=0.01)
    assert 1.65 < true_peak < 4


def test_the_plant_is_told_as_a_gain_lags_and_a_dead_time():
    plant = result("design", *OVEN, *PID, *QUICK)["plant"]
    for found, truth in zip(
        [plant["gain"], *plant["time_constants"], plant["dead_time"]], (2.4, 90, 12, 6), strict=True
    ):
        assert found["value"] == pytest.approx(truth, rel=0.15)
        assert found["low"] < found["value"] < found["high"]


def test_a_comparison_ranks_tunings_as_the_truth_does(tmp_path):
    def squared_error(tuning):
        (b, a), (n, d) = TRUE_OVEN.polynomials(), tuning.polynomials(TRUE_OVEN.dt)
        closed = np.convolve(a, d) + np.convolve(b, n)
        return np.sum(signal.lfilter(np.convolve(b, d), closed, np.ones(5000)) ** 2)

    saved = tmp_path / "design.json"
    design = result("design", *OVEN, *PID, "--compare", "0.5,0.005", "-o", saved, *QUICK)
    truth = squared_error(Gains(0.5, 0.005)) / squared_error(gains(design))
    assert design["compared"]["cost_ratio"] == pytest.approx(truth, rel=0.05)
    assert design["compared"]["design_better"] == 1
    back = result("verify", *OVEN, "--pid", "0.5,0.005", "--compare", saved, *QUICK[2:])
    assert back["compared"]["cost_ratio"] == pytest.approx(1 / truth, rel=0.05)


def test_a_tuning_near_the_edge_still_has_a_median_cost():
    verdicts = [result("verify", *OVEN, "--pid", f"{kp},0.01", *QUICK[2:]) for kp in np.arange(5.4, 7.6, 0.2)]
    unsure = [verdict["cost"] for verdict in verdicts if 0.6 < verdict["stability"]["probability"] < 0.99]
    assert unsure
    assert all(cost["mean"] is None and cost["median"] > 0 for cost in unsure)


def test_verify_finds_the_true_peak_and_counts_goals():
    verdict = result("verify", *OVEN, "--pid", "2,0.05,5,2", "--max-sensitivity", 1.6, *QUICK[2:])
    assert verdict["margins"]["sensitivity"] == pytest.approx(
        np.abs(1 / (1 + loop_gain(TRUE_OVEN, verdict))).max(), rel=0.03
    )
    assert gains(verdict) == (2, 0.05, 5, 2)
    assert (verdict["status"], codes(verdict)) == ("doubtful", {"goal-missed"})


def test_python_and_the_exported_code_run_the_printed_gains(tmp_path):
    design = bayeslqr.design(OVEN[0], state="temp", input="heater", controller="pid", compare=(2, 0.05))
    [loop] = design.pid
    tuned = Gains(loop.kp, loop.ki, loop.kd, loop.filter_time)
    assert tuned == gains(result("design", *OVEN, *PID))
    assert (loop.kc, loop.ti, loop.td) == pytest.approx((loop.kp, loop.kp / loop.ki, loop.kd / loop.kp))
    assert design.compared.pid[0].ki == 0.05
    errors = np.r_[0, np.random.default_rng(0).normal(size=50)]
    expected = design.u0[0] + signal.lfilter(*tuned.polynomials(2), errors)
    design.export("python", tmp_path / "pid.py")
    exported = runpy.run_path(tmp_path / "pid.py")["Controller"]()
    for controller in (bayeslqr.Controller(design), exported):
        np.testing.assert_allclose([controller.step([design.x0[0] - e])[0] for e in errors], expected)
    assert bayeslqr.Controller(design).step(design.x0[:1] - 1)[0] == pytest.approx(design.u0[0] + loop.kp)
    assert "Response to a step in the reference" in design.report()
    assert bayeslqr.verify(OVEN[0], state="temp", input="heater", pid=tuned).margins.phase == pytest.approx(
        design.margins.phase
    )


def test_the_summary_says_where_a_pi_does_as_well(tmp_path):
    def hint(process):
        log = timed_log(tmp_path / "log.csv", *process.step_test(0, 0.01, 0), process.dt)
        return result("design", log, *PID, "--max-input-noise", 0.3, *QUICK)["pi_cost"]

    assert hint(Process(1, (0.2,), 4, 0.25)) is not None
    assert hint(PROCESSES["tanks"]) is None


def holds(read, saved):
    """Whether a result's attributes have all that a file has."""
    if isinstance(saved, dict):
        return all(holds((read if isinstance(read, dict) else vars(read))[key], saved[key]) for key in saved)
    if isinstance(saved, list):
        return len(read) == len(saved) and all(map(holds, read, saved))
    return read == saved or (saved is None and read in ({}, np.inf))


@pytest.mark.parametrize("name", ["design-2-pid.json", "design-2-firmware.json"])
def test_a_released_pid_opens_whole(name):
    text = (ROOT / "tests" / "formats" / name).read_text()
    design, saved = bayeslqr.Design.from_json(text), json.loads(text)
    for key in saved.keys() & {
        "pid",
        "controller",
        "goals",
        "plant",
        "compared",
        "cost",
        "margins",
        "reference",
    }:
        assert holds(getattr(design, key), saved[key]), key
    assert bayeslqr.Controller(design).step(design.x0[:1]) == pytest.approx(design.u0)


@pytest.mark.parametrize(
    ("command", "flags", "named"),
    [
        ("design", [*PID, "--max-sensitivity", 1], "a peak above 1"),
        ("design", [*PID, "--phase-margin", 200], "--phase-margin"),
        ("design", [*PID, "--gain-margin=-3"], "--gain-margin"),
        ("design", [*PID, "--max-input-noise", "1,2"], "one for each of heater"),
        ("design", [*PID, "--response-time", 0], "--response-time"),
        ("design", [*PID, "--method", "nominal"], "needs --method expected-cost"),
        ("design", ["--gain-margin", 6, "--method", "worst-case"], "needs --method expected-cost"),
        ("design", [*PID, "--compare", "1,2;3,4"], "--compare has 2 loops"),
        ("verify", ["--pid", "1"], "--pid"),
        ("verify", ["--pid", "1,0.1", "--gain", "1"], "not both"),
        ("verify", [], "--gain or --pid"),
    ],
)
def test_bad_values(command, flags, named):
    done = run(command, *OVEN, *flags)
    assert done.returncode == 2
    assert named in done.stderr


def test_a_pid_needs_a_state_for_each_input(tmp_path):
    random = np.random.default_rng(0)
    done = run(
        "design",
        timed_log(tmp_path / "log.csv", random.normal(size=200), random.normal(size=(200, 2)), 1),
        *PID,
    )
    assert done.returncode == 2
    assert "2 inputs for 1 state" in done.stderr


@needs_data
def test_real_heaters_and_a_real_motor_get_pids():
    [motor] = (DATA / "motor").glob("*.csv")
    heaters = [
        DATA / "tclab" / "energy_balance_data.txt",
        "--state",
        "Temperature 1,Temperature 2",
        "--input",
        "Heater 1,Heater 2",
    ]
    for job, loops in (([motor, "--state", "y", "--input", "u"], 1), (heaters, 2)):
        design = result("design", *job, *PID)
        assert len(design["pid"]) == loops
        assert all(goal["met"] for goal in design["goals"])
        assert all(loop["kp"] > 0 and loop["ki"] > 0 and loop["kd"] >= 0 for loop in design["pid"])


def test_the_summary_of_many_loops_fits_a_screen_and_loses_no_step(tmp_path):
    log = timed_log(tmp_path / "log.csv", *zones_log(4, np.random.default_rng(0)), 2)
    lines = run("design", log, "--controller", "pid", "--validate", 1000).stdout.splitlines()
    assert lines[0] == "Status: ok"
    assert max(map(len, lines)) < 140
    states = [name for line in lines if line.startswith("  State ") for name in line.split()[1:]]
    assert states == 2 * ["x1", "x2", "x3", "x4"]


def test_too_many_loops_are_refused(tmp_path):
    log = timed_log(tmp_path / "log.csv", *zones_log(17, np.random.default_rng(0)), 2)
    done = run("design", log, "--controller", "pi")
    assert done.returncode == 2
    assert "At most 16 PID loops" in done.stderr
