"""The user's own move, on simulated heaters and drives, in laws that are written apart from the library's."""

import bayeslqr
import numpy as np
import pytest
from command import DATA, codes, message, needs_data, result, run, timed_log
from machines import exported
from moves_peers import RIGS
from printers import HEATERS, Heater, autotuned, from_cold, relay_log

HOT_END = HEATERS["hot end"]


def log_of(tmp_path, heater):
    rows = relay_log(heater, 0)
    return timed_log(tmp_path / "log.csv", rows[:, 0], rows[:, 1], 1)


def typed(settings):
    return ",".join(str(value) for value in settings.values())


@pytest.mark.parametrize("name", HEATERS)
@pytest.mark.parametrize("firmware", ["klipper", "marlin", "arduino"])
def test_a_heater_arrives_from_cold_as_was_rehearsed(tmp_path, firmware, name):
    heater = HEATERS[name]
    flags = f"--move 25,{heater.target} --max-overshoot-size 2 --input-min 0 --input-max 1".split()
    bed = "-bed" * (name == "bed" and firmware != "arduino")
    flags += ["--setpoint-weight", "auto"] * (firmware == "arduino")
    found = result("design", log_of(tmp_path, heater), "--for", firmware + bed, *flags)
    move, true = found["move"], from_cold(heater, firmware, found["pid"][0]["settings"])
    assert found["status"] == "ok" and move["tripped"] == 0
    assert true.overshoot < 2.5 and true.overshoot == pytest.approx(move["overshoot_size"], abs=1)
    assert true.settling_time < 1.3 * move["worst_settling_time"]
    at_full_power = -heater.block_lag * np.log(1 - (heater.target - 25) / heater.rise)
    assert at_full_power < true.settling_time < (3 if firmware == "arduino" else 1.8) * at_full_power


def test_an_integral_that_fills_on_the_way_up_is_told_its_cure(tmp_path):
    flags = [
        "--for",
        "arduino",
        "--move",
        "25,215",
        "--max-overshoot-size",
        "2",
        "--input-min",
        "0",
        "--input-max",
        "1",
    ]
    found = result("design", log_of(tmp_path, HOT_END), *flags)
    assert from_cold(HOT_END, "arduino", found["pid"][0]["settings"]).overshoot > 2
    assert "--setpoint-weight auto" in message(found, "goal-missed")


def test_verify_sees_the_overshoot_of_an_autotune(tmp_path):
    bed = HEATERS["bed"]
    settings = autotuned(bed, "marlin")
    job = ["verify", log_of(tmp_path, bed), "--for", "marlin-bed", "--pid", typed(settings)]
    found = result(*job, "--move", "25,70", "--max-overshoot-size", 0.3)
    true = from_cold(bed, "marlin", settings)
    assert true.overshoot > 1 and found["move"]["overshoot_size"] == pytest.approx(true.overshoot, abs=1)
    assert found["status"] == "doubtful" and "goal-missed" in codes(found)


def test_timid_gains_trip_klippers_watchdog_and_the_comparison_says_so(tmp_path):
    timid = {"pid_Kp": 0.5, "pid_Ki": 0.0005, "pid_Kd": 0, "smooth_time": 1}
    assert from_cold(HOT_END, "klipper", timid).settling_time == np.inf
    job = [log_of(tmp_path, HOT_END), "--for", "klipper", "--setpoint", 215]
    found = result("verify", *job, "--pid", typed(timid))
    assert found["status"] == "doubtful" and "watchdog" in message(found, "move-fails")
    summary = run("design", *job, "--compare", typed(timid)).stdout
    assert "This design is better" in summary and "trips the watchdog" in " ".join(summary.split())
    assert "pid_Kp" in "".join(summary.splitlines()[:8]) and "Kc" not in summary


def test_a_slow_bed_is_not_called_ok_as_a_hot_end(tmp_path):
    job = ["design", log_of(tmp_path, Heater(90, 900, 14, 3.6, 0.03, 70)), "--setpoint", 70, "--for"]
    assert "move-fails" in codes(result(*job, "klipper"))
    assert "move-fails" not in codes(result(*job, "klipper-bed"))


def test_a_move_that_the_heater_cannot_make_gets_no_gain(tmp_path):
    found = result("design", log_of(tmp_path, HOT_END), "--for", "klipper", "--move", "25,450")
    assert found["status"] == "no-gain" and "would have to rest at 1.1" in found["reason"]


@pytest.mark.parametrize("flags", ["--move 25", "--move 25,25", "--move 25,nan", "--max-overshoot-size -1"])
def test_a_bad_move_is_refused(tmp_path, flags):
    done = run("design", log_of(tmp_path, HOT_END), "--controller", "pid", *flags.split())
    assert done.returncode == 2 and flags.split()[0] in done.stderr


@pytest.mark.filterwarnings("ignore::bayeslqr.DesignWarning")
def test_python_rehearses_the_same_move(tmp_path):
    log = log_of(tmp_path, HOT_END)
    found = bayeslqr.design(log, for_="marlin", move=[25, 200], max_overshoot_size=1.5)
    flags = ["--for", "marlin", "--move", "25,200", "--max-overshoot-size", "1.5"]
    assert (found.move.from_, found.move.to) == (25, 200)
    assert found.move.overshoot_size == pytest.approx(result("design", log, *flags)["move"]["overshoot_size"])


class Flywheel:
    inertia, dt = 2e-3, 1e-3

    def __init__(self):
        self.x = self.v = self.torque = 0.0

    def step(self, torque):
        self.x += self.dt * self.v
        self.v += self.dt * (self.torque / self.inertia - 0.3 * self.v)
        self.torque += 0.7 * (torque - self.torque)


@pytest.mark.parametrize("distance", [8, -60])
def test_a_long_move_brakes_in_time_and_takes_little_longer_than_it_must(tmp_path, distance):
    random, wheel, rows = np.random.default_rng(0), Flywheel(), []
    for push in np.repeat(random.choice([-0.3, 0.3], 800), 4):
        rows.append((wheel.x + random.normal(0, 3e-5), push - 0.5 * wheel.x - 0.03 * wheel.v))
        wheel.step(rows[-1][1])
    log = timed_log(tmp_path / "log.csv", *np.transpose(rows), wheel.dt)
    result(
        "design",
        log,
        *["--controller", "pid", "--input-min", "-2", "--input-max", "2", "-o"],
        tmp_path / "a.json",
    )
    law, wheel, shares = exported(tmp_path / "a.json"), Flywheel(), []
    law.start([0], [0])
    for _ in range(3000):
        wheel.step(*law.step([wheel.x], [distance]))
        shares.append(wheel.x / distance)
    least = 2 * np.sqrt(abs(distance) * wheel.inertia / 2)
    assert max(shares) < 1.05
    assert wheel.dt * np.flatnonzero(np.abs(np.subtract(shares, 1)) > 0.02)[-1] < 1.5 * least


def test_a_move_after_an_unreachable_reference_keeps_its_overshoot(tmp_path):
    flags = ["--controller", "pid", "--input-min", "0", "--input-max", "1", "--setpoint", "215", "-o"]
    result("design", log_of(tmp_path, HOT_END), *flags, tmp_path / "a.json")
    law = exported(tmp_path / "a.json")
    law.start([25], [0])
    true = HOT_END.run(lambda t, y: law.step([y], [900 if t < 800 else 300])[0], 1, 1500, 0)[800:, 0]
    assert true[0] > 400 and true[-1] == pytest.approx(300, abs=0.5)
    assert 300 - true.min() < 0.05 * (true[0] - 300)


@needs_data
@pytest.mark.parametrize(
    ("rig", "overshoot", "rise"), [(0, 0.019, 3.76), (1, 0.034, 0.154), (2, 0.291, 0.076)]
)
def test_real_rigs_moved_as_is_predicted(rig, overshoot, rise):
    name, gains, move, low, high, _ = RIGS[rig]
    flags = f"--pid {gains} --setpoint-weight 0 --move {move} --input-min {low} --input-max {high}".split()
    found = result("verify", DATA / "hardware" / f"{name}.csv", "--state", "y", "--input", "u", *flags)
    assert found["status"] == "ok"
    assert found["move"]["overshoot"] == pytest.approx(overshoot, abs=0.06)
    assert found["move"]["rise_time"] == pytest.approx(rise, rel=0.2)
