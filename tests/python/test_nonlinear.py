"""Simulated plants that curve, stick or meet a limit. Each design is judged on the true plant."""

import json
import re
import subprocess
from typing import NamedTuple

import bayeslqr
import numpy as np
import pytest
from command import ROOT, codes, message, result, run, timed_log
from machines import exported
from plants import zones_log
from processes import PROCESSES, Gains, Process
from scipy import optimize, signal

QUICK = ["--pool", 5000, "--validate", 2000]
PI = ["--controller", "pi", "--max-input-noise", 1000, *QUICK]
BLOCKS = {"gain-varies", "stiction", "actuator-limit", "regimes-differ"}
KEPT = 1.1 * 1.6


class Curved(NamedTuple):
    """dx/dt = rate(x, u), with u late by the dead time, and x read through a lag."""

    rate: object
    sensor: float
    dead: float
    dt: float
    noise: float
    levels: tuple
    step: float

    def rest(self, u):
        return optimize.brentq(lambda x: self.rate(x, u), 1e-9, 1e4)

    def local(self, u):
        x, h = self.rest(u), 1e-6
        fall, push = -self.rate(x + h, u) / h, self.rate(x, u + h) / h
        return Process(push / fall, (1 / fall, self.sensor), self.dead, self.dt)

    def log(self, random):
        holds = [(level, k) for level in self.levels for k in (0, 1, -1, 0)]
        u = np.concatenate(
            [np.full(self.local(at).settling_rows() * 2 // 3, at + k * self.step) for at, k in holds]
        )
        x = y = self.rest(u[0])
        readings = []
        for late in np.r_[np.full(round(self.dead / self.dt), u[0]), u][: len(u)]:
            readings.append(y)
            for _ in range(10):
                x, y = x + self.dt / 10 * self.rate(x, late), y + self.dt / 10 * (x - y) / self.sensor
        return random.normal(readings, self.noise), u

    def figures(self, found, u):
        """Of the gains that the design has at this level, through its table."""
        gains, schedule = np.array(Gains.of(found["pid"][0])), found["schedule"] or {}
        if schedule.get("levels"):
            gains = np.array(
                [np.interp(self.rest(u), schedule["levels"], schedule[k]) for k in Gains._fields]
            )
        for table in schedule.get("tables", []):
            gains[:3] *= 0.02 / np.ptp(np.interp([u - 0.01, u + 0.01], table["applied"], table["output"]))
        return self.local(u).figures(Gains(*gains), self.noise)


DAMPER = Curved(lambda x, u: (4 + u**2.2 / 300 - x) / 25, 3, 5, 1, 0.05, (20, 45, 75), 5)
COLD_ROOM = Curved(lambda x, u: (60 + (0.25 if u > 0 else 0.7) * u - x) / 200, 12, 12, 4, 0.03, (-40, 45), 12)
BOWL = Curved(lambda x, u: (u - 8 * x**0.5) / (10 + 3 * x), 5, 6, 2, 0.05, (25, 42, 60), 3)
CURVED = {"damper": DAMPER, "cold room": COLD_ROOM, "bowl": BOWL}


@pytest.mark.parametrize("name", CURVED)
def test_the_margin_holds_at_every_level_and_a_schedule_is_quicker(design, name):
    plant = CURVED[name]
    logs = [plant.log(np.random.default_rng(0))]
    one, scheduled = (design(logs, plant.dt, *PI, *flags) for flags in ([], ["--schedule"]))
    assert "--schedule" in message(one, "gain-varies")
    errors = []
    for found in (one, scheduled):
        assert found["status"] == "ok", found["warnings"]
        figures = [plant.figures(found, u) for u in plant.levels]
        assert 1.4 < max(each.peak for each in figures) < KEPT
        errors.append([each.error for each in figures])
    assert max(np.divide(*errors)) > 1.5
    assert (one["format"], scheduled["format"]) == ("bayeslqr-design/2", "bayeslqr-design/4")


def test_a_narrow_range_is_bolder_and_one_beyond_the_log_is_doubted(design, random):
    logs, low = [DAMPER.log(random)], [DAMPER.rest(u) for u in (18, 24)]
    whole, narrow, beyond = (
        design(logs, 1, *PI, *flags)
        for flags in ([], ["--range", f"{low[0]},{low[1]}"], ["--range", "10,200"])
    )
    assert narrow["pid"][0]["ki"] > 2 * whole["pid"][0]["ki"]
    assert DAMPER.figures(narrow, 24).peak < KEPT < DAMPER.figures(narrow, 75).peak
    assert narrow["range"][0] == pytest.approx(low, rel=0.02)
    assert (beyond["status"], "range-beyond-log" in codes(beyond)) == ("doubtful", True)


def test_verify_finds_the_level_at_which_given_gains_are_unstable(design, random):
    logs = [DAMPER.log(random)]
    gains = Gains(1.6 * 25 / 8 / DAMPER.local(45).gain, 0.4)
    assert DAMPER.local(20).figures(gains, 0).peak < 2
    assert DAMPER.local(75).figures(gains, 0).peak == np.inf
    typed = [f"--pid={gains.kp},{gains.ki}", "--validate", 2000]
    assert design(logs, 1, *typed, command="verify")["status"] == "doubtful"
    assert design(logs, 1, *typed, "--setpoint", DAMPER.rest(20), command="verify")["status"] == "ok"


@pytest.mark.parametrize("controller", ["static", "dynamic", "pid"])
def test_every_controller_covers_the_steepest_level(design, controller):
    goals = ["--max-sensitivity", 1.6, "--integral", 1] if controller != "pid" else []
    found = design([DAMPER.log(np.random.default_rng(1))], 1, "--controller", controller, *goals, *QUICK)
    assert found["status"] == "ok", found["warnings"]
    A, B, C, D = (np.atleast_2d(found["controller"][key]) for key in "ABCD")
    z = np.exp(1j * np.geomspace(1e-4, np.pi, 600))
    law = [(D + C @ np.linalg.solve(each * np.eye(len(A)) - A, B)).item() for each in z]
    b, a = DAMPER.local(75).polynomials()
    assert 1.3 < np.abs(1 / (1 - np.polyval(b, z) / np.polyval(a, z) * law)).max() < KEPT


def test_each_of_two_inputs_gets_its_own_curve(design, random):
    u = np.repeat(random.uniform(10, 90, (40, 2)), 40, axis=0)
    v = np.c_[u[:, 0] ** 2 / 100, u[:, 1]] @ np.array([[1, 0.2], [0.3, 1]])
    y = v[0] + signal.lfilter(*Process(1, (8, 2), 2, 1).polynomials(), v - v[0], axis=0)
    found = design([(random.normal(y, 0.1), u)], 1, *PI)
    levels = found["plant"]["levels"]
    assert {level["input"] for level in levels} == {"u1"}
    slopes = [level["gain"]["value"] / level["input_value"] for level in levels[1:-1]]
    assert max(slopes) < 1.2 * min(slopes)


def test_many_linear_loops_get_no_block(design, random):
    found = design([zones_log(8, random)], 2, "--samples", 10, command="identify")
    assert found["status"] == "ok"
    assert not codes(found) & BLOCKS


def test_one_curve_is_found_among_six_inputs(design, random):
    u = np.repeat(random.uniform(10, 90, (60, 6)), 40, axis=0)
    v = u.copy()
    v[:, 4] = u[:, 4] ** 2 / 100
    v = v @ (np.eye(6) + 0.2 * np.eye(6, k=1) + 0.2 * np.eye(6, k=-1))
    y = v[0] + signal.lfilter(*Process(1, (8, 2), 2, 1).polynomials(), v - v[0], axis=0)
    found = design([(random.normal(y, 0.1), u)], 1, "--samples", 10, command="identify")
    assert [warning["columns"] for warning in found["warnings"] if warning["code"] in BLOCKS] == [
        ["u5", "x5"]
    ]


@pytest.mark.parametrize("name", ["damper", "bowl"])
def test_a_schedule_runs_alike_in_each_language_and_without_a_bump(design, tmp_path, name):
    plant = CURVED[name]
    logs = [plant.log(np.random.default_rng(2))]
    design(logs, plant.dt, *PI, "--schedule")
    saved, limits = tmp_path / "design.json", ["--input-min", 0, "--input-max", 100]
    law = exported(saved, *limits)
    # The reading follows a reference that crosses every level, so no error asks for a change.
    path = np.linspace(plant.rest(plant.levels[0]), plant.rest(plant.levels[-1]), 200)
    law.start(path[:1], [30])
    assert [law.step([y], [y])[0] for y in path] == pytest.approx([30] * 200, abs=1e-6)

    law.start(path[:1], [30])
    wanted = [law.step([y], [y + 0.2])[0] for y in path]
    assert np.ptp(wanted) > 1
    own = bayeslqr.Controller(bayeslqr.Design.from_json(saved.read_text()), input_min=0, input_max=100)
    own.start(path[:1], [30])
    assert [own.step([y], [y + 0.2])[0] for y in path] == pytest.approx(wanted)
    for language, file in (("c", "law.h"), ("matlab", "law.m")):
        assert (
            run("export", saved, "--to", language, "--name", "law", *limits, "-o", tmp_path / file).returncode
            == 0
        )
    first, step = float(path[0]), float(path[1] - path[0])
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "law.h"\nint main(void) { law_state s; '
        f"double y = {first}, r, u = 30; law_init(&s); law_start(&s, &y, &u); "
        "for (int k = 0; k < 200; ++k) { "
        f'y = {first} + k * {step}; r = y + 0.2; law_step_to(&s, &y, &r, &u); printf("%.12g ", u); }} }}'
    )
    script = (
        f"[u, s] = law({first}, struct('start', 30)); for y = {first} + (0:199) * {step}; "
        "[u, s] = law(y, s, y + 0.2); printf('%.12g ', u); end"
    )
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "main.c"], cwd=tmp_path, check=True)
    printed = subprocess.check_output(["./a.out"], cwd=tmp_path, text=True)
    assert np.array(printed.split(), float) == pytest.approx(wanted)
    octave = ["octave-cli", "--norc", "--no-history", "--quiet", "--eval", script]
    printed = subprocess.check_output(octave, cwd=tmp_path, text=True)
    assert np.array(printed.split(), float) == pytest.approx(wanted)

    judged = design(logs, plant.dt, "--gain", saved.rename(tmp_path / "own.json"), command="verify")
    assert judged["status"] == "ok", judged["warnings"]
    assert judged["margins"]["worst"]["sensitivity"] < KEPT


def test_a_design_of_format_4_opens_whole():
    text = (ROOT / "tests" / "formats" / "design-4.json").read_text()
    design, [table] = bayeslqr.Design.from_json(text), json.loads(text)["schedule"]["tables"]
    assert design.schedule.tables[0].applied == pytest.approx(table["applied"])
    law, error = bayeslqr.Controller(design), 2
    law.start(design.x0[:1], design.u0)
    output = design.u0[0] + design.pid[0].kp * error
    assert law.step(design.x0[:1], design.x0[:1] + error) == pytest.approx(
        np.interp(output, table["output"], table["applied"])
    )


LOOP = Process(1.3, (30, 5), 8, 2)


def historian(random, gains, band=0, cycle=0, targets=(0, 4, 1, -2, 2)):
    """A PI loop's reading, set-point and output, with a valve that sticks or a load that cycles."""
    b, a = LOOP.polynomials()
    memory, y, integral, stem, load, rows = np.zeros(len(a) - 1), 0, 0, 0, 0, []
    for k in range(4500):
        target, reading = targets[k * len(targets) // 4500], y + random.normal(0, 0.06)
        u = gains.kp * (target - reading) + integral
        integral += gains.ki * LOOP.dt * (target - reading)
        if abs(u - stem) > band:
            stem = u - np.copysign(0.3 * band, u - stem)
        load = 0.99 * load + random.normal(0, 0.04)
        push = stem + load + cycle * np.sin(2 * np.pi * k / 70)
        [y], memory = signal.lfilter(np.r_[b[1:], 0], a, [push], zi=memory)
        rows.append((LOOP.dt * k, 50 + reading, 50 + target, 45 + u))
    return rows


@pytest.mark.parametrize(
    ("gains", "fault", "cause"),
    [
        (Gains(0.9, 0.03), {"band": 2.5}, "stiction"),
        (Gains(0.9, 0.03), {"cycle": 1}, "periodic-disturbance"),
        (Gains(2.2, 0.11), {}, "present-tuning-rings"),
        (Gains(0.9, 0.03), {}, None),
    ],
)
def test_the_cause_of_an_oscillation_is_named_and_no_other(tmp_path, gains, fault, cause):
    log = tmp_path / "history.csv"
    rows = historian(np.random.default_rng(0), gains, **fault)
    np.savetxt(log, rows, "%.2f", ",", header="time,PV,SP,OP", comments="")
    found = result("design", log, "--state", "PV", "--input", "OP", "--logged-setpoint", "SP", *PI)
    assert codes(found) & {"stiction", "periodic-disturbance", "present-tuning-rings"} == {cause} - {None}
    present = found["compared"]
    assert Gains.of(present["pid"][0]) == pytest.approx(gains, rel=0.03)
    assert present["margins"]["sensitivity"] == pytest.approx(LOOP.figures(gains, 0).peak, rel=0.25)
    assert found["status"] == "ok", found["warnings"]
    assert LOOP.figures(Gains.of(found["pid"][0]), 0).peak < 1.9
    if cause == "stiction":
        assert found["plant"]["stiction"][0]["band"]["value"] == pytest.approx(2.5, rel=0.25)


@pytest.mark.parametrize(
    ("gains", "fault"),
    [(Gains(0.9, 0.03), {"band": 2.5}), (Gains(0.9, 0.03), {"cycle": 1}), (Gains(2.2, 0.11), {})],
)
@pytest.mark.parametrize("digits", ["%.1f", "%.2f"])
def test_at_one_set_point_only_a_sticking_valve_is_named_and_nothing_is_ok(tmp_path, gains, fault, digits):
    log, named = tmp_path / "history.csv", []
    for seed in range(15 if "band" in fault else 3):
        rows = historian(np.random.default_rng(seed), gains, targets=[1], **fault)
        np.savetxt(log, rows, digits, ",", header="time,PV,SP,OP", comments="")
        found = result("design", log, "--state", "PV", "--input", "OP", "--logged-setpoint", "SP", *PI)
        assert found["status"] != "ok"
        assert "feedback" in codes(found)
        assert not codes(found) & {"gain-varies", "actuator-limit", "present-tuning-rings"}
        named.append("stiction" in codes(found))
    assert np.mean(named) >= 2 / 3 if "band" in fault else not any(named)


def test_a_limit_on_the_rate_is_no_lag(design, random):
    process, most = Process(5, (0.5, 0.05), 0.08, 0.02), 0.025
    u = np.repeat([0, 1, 0, -0.6, 0.3, -0.2, 0.9, 0.1, -0.8, 0], 130)
    position = np.zeros(len(u))
    for k in range(1, len(u)):
        position[k] = position[k - 1] + np.clip(u[k] - position[k - 1], -most, most)
    y = random.normal(signal.lfilter(*process.polynomials(), position), 0.01)
    found = design([(y, u)], process.dt, *PI)
    [limit] = found["plant"]["rate_limit"]
    assert limit["rate"]["value"] == pytest.approx(most / process.dt, rel=0.1)
    assert 1.4 < process.figures(Gains.of(found["pid"][0]), 0).peak < KEPT
    assert "actuator-limit" not in codes(design([(y, u)], process.dt, *PI, "--rate-limit", "off"))


def test_steps_of_one_size_cannot_tell_a_limit_on_the_rate_from_a_lag(design, random):
    """The plant is linear, and averages its input, which is just what a limit would do to these steps."""
    u = np.repeat([0, 1, 0, 1, 0], 150)
    averaged = signal.lfilter(np.full(30, 1 / 30), 1, u)
    y = random.normal(signal.lfilter(*Process(1, (8, 1), 2, 1).polynomials(), averaged), 0.005)
    assert "actuator-limit" not in codes(design([(y, u)], 1, *PI))
    assert "actuator-limit" in codes(design([(y, u)], 1, *PI, "--rate-limit", "on"))


@pytest.mark.parametrize("name", PROCESSES)
def test_a_linear_plant_at_many_levels_gets_no_block(design, name):
    process, random = PROCESSES[name], np.random.default_rng(0)
    u = np.repeat([0, 1, 3, 2, -2, -1.5, 0.2, 4], process.settling_rows() // 2)
    load = np.cumsum(random.normal(0, 0.2 / len(u) ** 0.5, len(u)))
    y = random.normal(signal.lfilter(*process.polynomials(), u + load), 0.03)
    found = design([(y, u)], process.dt, *PI, "--schedule")
    assert not codes(found) & BLOCKS
    assert ("nothing-to-schedule" in codes(found), found["schedule"]) == (True, None)


def test_one_step_from_rest_is_enough(design, random):
    process = Process(6, (900, 12), 4, 1)
    u = np.r_[np.zeros(15), np.full(150, 100)]
    y = 21 + signal.lfilter(*process.polynomials(), u)
    found = design([(np.round(4 * random.normal(y, 0.06)) / 4, u)], 1, "--controller", "pid", *QUICK)
    assert "no-excitation" not in codes(found)
    assert process.figures(Gains.of(found["pid"][0]), 0).peak < 2


def test_a_short_log_does_not_hide_a_resonance_behind_the_prior_of_a_process(design, random):
    b, a, _ = signal.cont2discrete(([1], np.polymul([6, 1], [0.6, 0.05, 1])), 0.5)
    u = np.repeat(random.choice([-1, 1], 80), 3)
    y = random.normal(signal.lfilter(b[0], a, u), 0.02)
    found = design([(y, u)], 0.5, "--controller", "pid", *QUICK)
    n, d = Gains.of(found["pid"][0]).polynomials(0.5)
    closed = np.convolve(a, d) + np.convolve(b[0], n)
    assert np.abs(np.roots(closed)).max() < 1
    assert np.abs(signal.freqz(np.convolve(a, d), closed, 2000)[1]).max() < 2


def test_a_switch_s_cycle_becomes_the_control_period(design, random):
    process = Process(10, (3000, 300), 60, 20)
    duty = np.repeat([0.2, 0.7, 0.3, 0.6], 600)
    switch = 1.0 * (np.arange(len(duty)) % 30 < 30 * duty)
    y = random.normal(signal.lfilter(*process.polynomials(), switch - 0.2), 0.02)
    found = design([(20 + y, switch)], process.dt, "--controller", "pid", *QUICK)
    assert ("switched-input" in codes(found), found["dt"]) == (True, 600)


def test_a_jump_in_the_state_leaves_the_design_as_it_was(design, random):
    process = Process(3, (2000, 20), 10, 5)
    u = np.repeat([10, 70, 10, 80, 20, 10], 120)
    y = random.normal(40 + signal.lfilter(*process.polynomials(), u - 10), 0.02)
    rows = np.arange(len(u))
    fall = 5 * (rows > 300) * (np.exp(-(rows - 300) / 400) - np.exp(-(rows - 300).clip(0) / 2))
    clean, jumped = (design([(each, u)], process.dt, *PI) for each in (y, y - fall))
    assert jumped["status"] == "ok", jumped["warnings"]
    assert "state-jump" in codes(jumped) - codes(clean)
    assert jumped["pid"][0]["kp"] == pytest.approx(clean["pid"][0]["kp"], rel=0.2)


@pytest.mark.parametrize("seed", range(12))
def test_a_lag_that_differs_by_direction_does_not_hide(design, seed):
    random = np.random.default_rng(seed)
    u = np.repeat(random.uniform(0, 10, 40), 50)
    x, y = u[0], []
    for late in np.r_[[u[0]] * 4, u[:-4]]:
        y.append(x)
        x += (late - x) / (5 if late > x else 20)
    found = design([(random.normal(y, 0.02), u)], 1, *PI)
    quick = Process(1, (-1 / np.log(0.8),), 4, 1)
    assert found["status"] == "ok"
    assert quick.figures(Gains.of(found["pid"][0]), 0).peak < 1.7
    by_chance = codes(found) & {"drift", "periodic-disturbance"}
    assert codes(found) - by_chance == {"regimes-differ"}
    for code in by_chance:  # about 1 log in 30 has one, and the second lag must not hide in it
        assert float(re.search(r"(?:about|amplitude of) ([\d.e-]+)", message(found, code))[1]) < 0.02


def test_excite_visits_each_level(tmp_path):
    flags = ["--dt", 1, "--response-time", 5, "--amplitude", 4, "--levels", "20,50,80", "--duration", 900]
    assert run("excite", *flags, "-o", tmp_path / "signal.csv").returncode == 0
    signal = np.loadtxt(tmp_path / "signal.csv", delimiter=",", skiprows=1)[:, 1]
    for level, part in zip((20, 50, 80), np.array_split(signal, 3), strict=True):
        assert (part[2:-2].min(), part[2:-2].max()) == pytest.approx((level - 4, level + 4))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--range", "5"], "--range"),
        (["--range", "9,3"], "lowest"),
        (["--range", "1,2;3,4"], "1 state"),
        (["--logged-setpoint", "sp"], "sp"),
        (["--schedule", "--method", "nominal"], "--schedule"),
        (["--schedule", "--for", "klipper"], "table"),
    ],
)
def test_bad_usage(tmp_path, flags, words):
    done = run("design", timed_log(tmp_path / "log.csv", *LOOP.step_test(0, 0.01, 0), 2), *flags)
    assert done.returncode == 2
    assert words in done.stderr


@pytest.mark.parametrize(("steeper", "load", "differs"), [(3, 0, True), (0, 0.02, False)])
def test_regimes_differ_in_their_dynamics_and_not_in_a_constant(design, random, steeper, load, differs):
    u = np.repeat(random.uniform(-1, 1, 1000), 3)
    pushes = load * np.sign(u - signal.lfilter([1], [8, -7], u)) + random.normal(0, 0.01, len(u))
    x = np.zeros(len(u))
    for k in range(1, len(u)):
        x[k] = x[k - 1] + 0.1 * (u[k - 1] - x[k - 1] * (1 + steeper * (x[k - 1] > 0))) + pushes[k - 1]
    off = [f"--{name}=off" for name in ("curve", "friction", "dead-zone", "stiction", "rate-limit")]
    assert ("regimes-differ" in codes(design([(x, u)], 1, *off, command="identify"))) == differs
