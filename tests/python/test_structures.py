"""Cascades, notches and feed-forward from one simulated log, judged on the true plant."""

import ctypes
import json
import subprocess

import bayeslqr
import numpy as np
import pytest
from cascades import cascade, jacketed, least_error, measures, of_design, shaft
from command import DATA, ROOT, codes, needs_data, result, run, timed_log
from machines import exported
from scipy import signal

pytestmark = pytest.mark.filterwarnings("ignore::bayeslqr.DesignWarning")
REACTOR, DRIVE = jacketed(), shaft()


@pytest.fixture(scope="module")
def reactor(tmp_path_factory):
    y, u = REACTOR.log(0, 1500)
    return timed_log(
        tmp_path_factory.mktemp("reactor") / "log.csv", y + np.array([70, 45]), 40 + u, REACTOR.dt
    )


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    return timed_log(tmp_path_factory.mktemp("drive") / "log.csv", *DRIVE.log(0, 5000), DRIVE.dt)


def simulated(machine, law, steps, reference=lambda k: 0, rest=(70, 45)):
    """The reactor's readings and inputs, from its rest."""
    (A, b, C), rows = machine.system(), []
    x = np.zeros(len(A))
    law.start(rest, [40])
    for k in range(steps):
        rows.append([*(C @ x + rest), *law.step(C @ x + rest, [rest[0] + reference(k)])])
        x = A @ x + b * (rows[-1][-1] - 40)
    return np.array(rows)


@pytest.mark.parametrize(
    ("name", "machine", "flags", "noise"),
    [("reactor", REACTOR, "--cascade pi,pi", 0.5), ("drive", DRIVE, "--cascade p,pi --notch 1", 0.02)],
)
def test_a_cascade_keeps_its_goals_near_the_best_of_its_structure(request, name, machine, flags, noise):
    found = result("design", request.getfixturevalue(name), *flags.split(), "--max-input-noise", noise)
    true = measures(machine, machine.response(), of_design(found))
    assert (found["status"], found["format"]) == ("ok", "bayeslqr-design/5")
    assert true.peak < 1.05 * 1.6 and true.noise < 1.25 * noise
    assert found["input_noise"][0] == pytest.approx(true.noise, rel=0.25)
    assert true.peak == pytest.approx(found["margins"]["sensitivity"], rel=0.1)
    assert true.error < 1.5 * least_error(machine, found, noise)
    gains = [loop[key] for loop in found["pid"] for key in ("kp", "ki")]
    notch = list(found["notches"][0].values()) if found["notches"] else None
    np.testing.assert_allclose(of_design(found), cascade(machine.dt, gains, notch), rtol=1e-6)


def test_the_summary_names_a_resonance_and_what_would_do_far_better(drive, reactor):
    found = result("design", drive, "--controller", "pid")
    [resonance] = found["plant"]["resonances"]
    assert resonance["hertz"]["value"] == pytest.approx(85, rel=0.02)
    assert resonance["damping"]["value"] == pytest.approx(0.042, rel=0.15)
    assert found["notch_cost"] < 0.4 * found["cost"]["mean"]
    summary = run("design", reactor, "--controller", "pid").stdout
    assert "--cascade pi,pi" in summary and "resonance" not in summary and "notch" not in summary


def test_margins_at_the_outer_reading_count(reactor):
    gains = [7, 0.04, 2, 0.04]
    true = measures(REACTOR, REACTOR.response(), cascade(REACTOR.dt, gains))
    found = result("verify", reactor, "--pid", "7,0.04;2,0.04", "--max-sensitivity", 1.6)
    assert found["cascade_margins"][0]["sensitivity"] == pytest.approx(true.peak, rel=0.1)
    assert "goal-missed" in codes(found)


def test_an_inner_loop_that_is_unstable_alone_is_doubted(tmp_path):
    """The outer loop's feedback takes away most of the inner one's, since both read nearly the same."""
    models = {"models": [{"A": [[0.9, 0], [0, 0.8]], "B": [[0.1], [0.1]]}], "dt": 1}
    (tmp_path / "a.json").write_text(json.dumps(models))
    job = ["verify", "--models", tmp_path / "a.json", "--pid"]
    found = result(*job, "-0.4,0;25,0")
    assert found["stability"]["probability"] == 1 and "inner-loop-unstable" in codes(found)
    assert "inner-loop-unstable" not in codes(result(*job, "0.4,0;5,0"))


def test_three_loops(tmp_path):
    machine = jacketed((6, 20, 90, 400, 20), (4, 2, 1))
    found = result("design", timed_log(tmp_path / "a.csv", *machine.log(0, 2000), 4), "--cascade", "pi,p,pi")
    assert [loop["input"] for loop in found["pid"]] == ["x2 set-point", "x3 set-point", "u1"]
    assert found["status"] == "ok" and measures(machine, machine.response(), of_design(found)).peak < 1.7


@pytest.mark.parametrize("kinds", ["pi,pi", "pid,pid", "pi,p"])
def test_it_follows_a_step_and_does_not_wind_up(reactor, tmp_path, kinds):
    flags = f"--cascade {kinds} --setpoint 70 --input-min 30 --input-max 50 -o".split()
    found = result("design", reactor, *flags, tmp_path / "a.json")
    assert found["status"] == "ok" and found["x0"][:2] == pytest.approx([70, 45], abs=0.1)
    rows = simulated(
        REACTOR, exported(tmp_path / "a.json"), 3000, lambda k: 20 if 10 < k < 1500 else 2 * (k > 10)
    )
    assert rows[:10, 2] == pytest.approx(40, abs=0.01) and rows[1400, 2] == 50
    assert rows[1510, 2] < 45 and rows[1500:, 0].min() > 71.5 and rows[-1, 0] == pytest.approx(72, abs=0.02)


def test_a_move_with_every_condition(reactor):
    flags = "--cascade pid,pi --move 68,72 --input-min 0 --input-max 100"
    flags += " --delay 4 --gain-drift 0.2 --control-period 8"
    found = result("design", reactor, *flags.split())
    assert found["status"] == "ok" and found["dt"] == 8
    assert found["move"]["worst_overshoot"] < 0.052 and found["move"]["settling_time"] < 3000


def test_isa_blocks_that_are_wired_as_printed_make_the_promised_step(reactor):
    found = result("design", reactor, "--cascade", "pid,pid", "--for", "isa", "--setpoint", 70, "--step", 1)

    class Blocks:
        def start(self, y, u):
            self.sums, self.rates, self.last = [y[1], u[0]], [0, 0], list(y)

        def step(self, y, r):
            [wanted] = r
            for k, s in enumerate(loop["settings"] for loop in found["pid"]):
                lag, error = s["filter_share"] * s["Td"], wanted - y[k]
                self.rates[k] = (lag * self.rates[k] + y[k] - self.last[k]) / (lag + REACTOR.dt)
                wanted = self.sums[k] + s["Kc"] * (error - s["Td"] * self.rates[k])
                self.sums[k] += s["Kc"] / s["Ti"] * REACTOR.dt * error
            self.last = list(y)
            return [wanted]

    rows, step = simulated(REACTOR, Blocks(), 1500, lambda k: 1), found["pid"][0]["step"]
    assert rows[:, 0].max() - 71 == pytest.approx(step["overshoot"], abs=0.02)
    assert rows[:, 2].max() - 40 == pytest.approx(step["most_input"][0] - found["u0"][0], rel=0.02)


def test_a_drives_own_settings(drive, tmp_path):
    path = tmp_path / "radians.csv"
    path.write_text(drive.read_text().replace("x1,x2", "x1 (rad),x2 (rad/s)", 1))
    job = [path, "--state", "x1,x2", "--for"]
    outer, inner = result("design", *job, "odrive")["pid"]
    assert outer["settings"] == pytest.approx({"pos_gain": outer["kp"]})
    assert list(inner["settings"].values()) == pytest.approx(2 * np.pi * np.array([inner["kp"], inner["ki"]]))
    typed = f"{outer['kp']},0;{inner['settings']['vel_gain']},{inner['settings']['vel_integrator_gain']}"
    assert result("verify", *job, "odrive", "--pid", typed)["pid"][1]["kp"] == pytest.approx(inner["kp"])
    alone = result("verify", *job, "odrive", "--pid", "0.5,0.01")
    assert any("over its speed loop" in each["message"] and each["casts_doubt"] for each in alone["warnings"])

    found = result("design", *job, "simplefoc", "--cascade", "p,pi")
    outer, inner = (loop["settings"] for loop in found["pid"])
    assert (
        "MotionControlType::angle;" in found["pid"][0]["lines"] and "PID_velocity" in found["pid"][1]["lines"]
    )
    z = np.exp(1j * np.pi * (np.arange(4096) + 0.5) / 4096)
    lag = DRIVE.dt / (inner["Tf"] * (1 - 1 / z) + DRIVE.dt)
    speed = inner["P"] + inner["I"] * DRIVE.dt / 2 * (z + 1) / (z - 1)
    np.testing.assert_allclose(of_design(found), [outer["P"] * lag * speed, lag * speed], rtol=1e-6)


def lags(x, gain, times, late):
    for time in times:
        x = signal.lfilter([0, 1 - np.exp(-1 / time)], [1, -np.exp(-1 / time)], x)
    return gain * np.r_[np.zeros(late), x][: len(x)]


def exchanger(late, size=1.5):
    """A valve and a feed, which acts so many samples late."""
    random = np.random.default_rng(0)
    u, d = (np.repeat(random.choice([-1.0, 1.0], 100), hold)[:1600] for hold in (45, 80))
    u, d = 4 * u, size * d + random.normal(0, 0.01, 1600)
    y = lags(u, 0.9, (25, 6), 4) + lags(d, -1.2, (18, 10), late) + random.normal(0, 0.04, 1600)
    return {"t": np.arange(1600.0), "x": 60 + y, "u": 30 + u, "feed": 8 + d}


def error_after_feed(law, late, told):
    moved, inputs, errors = lags(np.ones(500), -1.2, (18, 10), late), [], []
    law.start([60], [30], exogenous=[8])
    for k in range(500):
        errors.append(moved[k] + lags(np.r_[inputs, 0], 0.9, (25, 6), 4)[-1])
        inputs.append(law.step([60 + errors[-1]], exogenous=[8 + told])[0] - 30)
    return np.abs(errors).sum()


@pytest.mark.parametrize(("late", "most"), [(12, 0.2), (0, 0.35)])
@pytest.mark.parametrize("kind", [{"controller": "pi"}, {"controller": "dynamic", "integral": "x"}])
def test_feed_forward_removes_most_of_the_error(late, most, kind):
    found = bayeslqr.design(exchanger(late), exogenous="feed", feedforward="feed", setpoint=60, **kind)
    [term], law = found.feedforward, bayeslqr.Controller(found)
    assert found.status == "ok" and term.gain.value == pytest.approx(1.2 / 0.9, rel=0.15)
    assert error_after_feed(law, late, 1) < most * error_after_feed(law, late, 0)
    again = bayeslqr.verify(exchanger(late), exogenous="feed", gain=found)
    assert again.feedforward[0].gain == term.gain and again.feedforward[0].error_share < 0.5


def test_a_load_that_the_log_hardly_shows_does_no_harm():
    found = bayeslqr.design(exchanger(12, 0.002), exogenous="feed", feedforward="feed", controller="pi")
    law = bayeslqr.Controller(found)
    assert "weak-feedforward" in [warning.code for warning in found.warnings]
    assert error_after_feed(law, 12, 1) < 1.1 * error_after_feed(law, 12, 0)


def test_a_load_past_the_inner_loop_goes_to_its_set_point():
    y, u = REACTOR.log(0, 1500)
    d = np.repeat(np.random.default_rng(1).choice([-1.0, 1.0], 15), 100)
    log = {"x1": y[:, 0] + lags(d, 2, (75, 6), 10), "x2": y[:, 1], "u": u, "feed": d}
    found = bayeslqr.design(log, dt=4, exogenous="feed", feedforward="feed", cascade="pi,pi")
    [term] = found.feedforward
    assert term.input == "x2 set-point" and term.gain.value == pytest.approx(-2, rel=0.15)
    assert term.error_share < 0.4 and "feed-forward from feed" in found.report()


def test_every_language_runs_the_stored_sample_alike(tmp_path):
    """It has a cascade, a notch and feed-forward."""
    path = tmp_path / "a.json"
    path.write_text((ROOT / "tests" / "formats" / "design-5.json").read_text())
    design = bayeslqr.Design.from_json(path.read_text())
    rows = np.random.default_rng(0).normal([*design.x0[:2], 0, design.x0[0]], 0.1, (40, 4))

    def inputs_of(law):
        law.start(rows[0, :2], design.u0 + 1, exogenous=rows[0, 2:3])
        return [law.step(row[:2], row[3:], exogenous=row[2:3])[0] for row in rows]

    rows[0, 3] = rows[0, 0]
    ours = inputs_of(bayeslqr.Controller(design))
    assert ours[0] == pytest.approx(design.u0[0] + 1) and np.ptp(ours) > 0.1
    np.testing.assert_allclose(inputs_of(exported(path)), ours, rtol=1e-9)

    design.export("c", tmp_path / "law.h", name="law")
    (tmp_path / "a.c").write_text(
        """#include "law.h"
        void run(const double *rows, double *u) {
          law_state state;
          law_start_with(&state, rows, u, rows + 2);
          for (int k = 0; k < 40; ++k, rows += 4) {
            law_set_exogenous(&state, rows + 2);
            law_step_to(&state, rows, rows + 3, u + k);
          }
        }"""
    )
    subprocess.run(
        ["cc", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "a.c", "-o", "a.so"],
        cwd=tmp_path,
        check=True,
    )
    u = np.full(40, design.u0[0] + 1)
    ctypes.CDLL(tmp_path / "a.so").run(rows.ctypes, u.ctypes)
    np.testing.assert_allclose(u, ours, rtol=1e-9)

    design.export("matlab", tmp_path / "law.m")
    np.savetxt(tmp_path / "rows.txt", rows)
    script = f"""r = load('rows.txt'); [u, s] = law(r(1, 1:3), struct('start', {design.u0[0] + 1}));
        for k = 1:40, [u, s] = law(r(k, 1:3), s, r(k, 4)); printf('%.17g ', u); end"""
    done = subprocess.run(["octave", "-qf", "--eval", script], cwd=tmp_path, capture_output=True, text=True)
    np.testing.assert_allclose(np.array(done.stdout.split(), float), ours, rtol=1e-9)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("design --cascade pi,pi,pi", "Name a state for each loop"),
        ("design --cascade pi", "two or three"),
        ("design --cascade pi,lqr", "no kind of loop"),
        ("design --cascade pi,pi --for klipper", "has no cascade"),
        ("design --cascade pi,pi --for odrive", "--cascade p,pi"),
        ("design --cascade pi,pi --controller dynamic", "Leave out"),
        ("design --notch 1 --for isa", "no notch"),
        ("design --notch 9", "from 0 to 4"),
        ("design --controller pi --feedforward wind", "--exogenous"),
        ("design --controller pi --notch-settings 0.01,0.5,0.1", "--compare"),
        ("verify --pid 1,0.01 --notch-settings 0.2,0.5,0.1", "Nyquist"),
        ("verify --pid 1,0.01 --cascade pi,pi", "semicolons"),
    ],
)
def test_bad_requests(reactor, flags, words):
    done = run(flags.split()[0], reactor, *flags.split()[1:])
    assert done.returncode == 2 and words in done.stderr


@needs_data
def test_a_real_heater_is_helped_when_its_neighbour_comes_on():
    """In this log the first heater warms faster for a while after the second is turned down."""
    flags = [
        "--state",
        "Temperature 1",
        "--input",
        "Heater 1",
        "--controller",
        "pi",
        "--exogenous",
        "Heater 2",
    ]
    found = result("design", DATA / "tclab" / "energy_balance_data.txt", *flags, "--feedforward", "Heater 2")
    [term] = found["feedforward"]
    assert 0 < term["gain"]["value"] < 0.5 and term["error_share"] < 1


def test_a_cascade_keeps_its_margin_at_each_level_of_a_valves_curve():
    random, (A, b, C) = np.random.default_rng(0), REACTOR.system()
    u = np.repeat([30, 50, 70, 40, 60], 500) + np.repeat(random.uniform(-6, 6, 50), 50)
    effect = 20 * 6 ** (u / 50 - 1)
    start = np.linalg.solve(np.eye(len(A)) - A, b * effect[0])
    y = signal.dlsim((A, b[:, None], C, np.zeros((2, 1)), 4), effect, x0=start)[1] + random.normal(
        0, 0.03, (2500, 2)
    )
    found = bayeslqr.design(y, u, dt=4, cascade="pi,pi")
    K, slope = of_design(json.loads(found.to_json())), 20 * np.log(6) / 50
    peaks = [
        measures(REACTOR, slope * 6 ** (level / 50 - 1) * REACTOR.response(), K).peak
        for level in (30, 50, 70)
    ]
    assert found.status == "ok" and found.plant.levels and max(peaks) < 1.1 * 1.6


def test_two_inputs_share_a_feed_forward_at_a_slower_period():
    random = np.random.default_rng(0)
    u1, u2, d = (np.repeat(random.choice([-1.0, 1.0], 70), hold)[:2000] for hold in (30, 37, 55))
    coupling, load = np.array([[1, 0.4], [-0.3, 0.8]]), np.array([1, -0.5])
    y = [
        lags(row @ [u1, u2], 1, (20, 4), 1) + lags(d, size, (20, 4), 7)
        for row, size in zip(coupling, load, strict=True)
    ]
    x1, x2 = y + random.normal(0, 0.01, (2, 2000))
    log = {"x1": x1, "x2": x2, "u1": u1, "u2": u2, "d": d}
    found = bayeslqr.design(log, dt=1, controller="pi", control_period=2, exogenous="d", feedforward="d")
    gains = [term.gain.value for term in found.feedforward]
    np.testing.assert_allclose(gains, -np.linalg.solve(coupling, load), atol=0.1)
    assert found.feedforward[0].error_share < 0.2
