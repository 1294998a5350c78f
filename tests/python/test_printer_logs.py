"""One simulated heater, as each firmware logs it, and other ways in which a table may be written."""

import numpy as np
import pandas as pd
import pytest
import wpiutil
from command import codes, message, result
from one_log import FRAME, assert_clean_fit, assert_refused, identify
from printers import HEATERS, relay_log
from wpiutil import log as datalog

ROWS = relay_log(HEATERS["hot end"], 0).round(1)


def clock(k):
    return f"10:{k // 60:02}:{k % 60:02}"


def klippy(k, y, u):
    start = "Starting Klippy...\n===== Config file =====\n[extruder]\npid_Kp = 22.2\n" * (k == 0)
    bed = "heater_bed: target=0 temp=24.1 pwm=0.000 sysload=0.2"
    return f"{start}Stats {k + 81.4}: gcodein=0 mcu: freq=72000 {bed} extruder: target=215 temp={y} pwm={u}"


def marlin(k, y, u):
    return f"ok T:{y} /215.00 B:24.05 /0.00 @:{127 * u:.0f} B@:0" + "\necho:busy: processing" * (k % 9 == 0)


def host(k, y, u):
    return f"2026-03-01 {clock(k)},120 - Recv:  T:{y} /215.00 B:24.05 /0.00 @:{127 * u:.0f} B@:0"


def esphome(k, y, u):
    return "\n".join(
        f"[{clock(k)}]\x1b[0;36m[D][sensor:094]: '{name}': Sending state {value} with 1 decimals\x1b[0m"
        for name, value in (("Block", f"{y} °C"), ("Power", u))
    )


@pytest.mark.parametrize(
    ("line", "flags", "full"),
    [
        (klippy, "--state extruder.temp --input extruder.pwm", 1),
        (marlin, "--state T --input @ --dt 1", 127),
        (host, "--state T --input @", 127),
        (esphome, "--state Block --input Power", 1),
    ],
)
def test_a_firmwares_log_gives_the_fit_of_its_numbers(tmp_path, line, flags, full):
    path = tmp_path / "log.txt"
    path.write_text("".join(line(k, y, u) + "\n" for k, (y, u) in enumerate(ROWS)))
    found = result("identify", path, *flags.split(), "--lags", 1, "--offset", "off", "--samples", 1)
    a, b = np.linalg.lstsq(ROWS[:-1], ROWS[1:, 0], rcond=None)[0]
    assert (found["dt"], found["model"]["transitions"]) == (1, len(ROWS) - 1)
    np.testing.assert_allclose([found["model"]["A"], found["model"]["B"]], [[[a]], [[b / full]]], rtol=1e-8)


def test_a_printers_log_sets_the_full_power_and_the_move(tmp_path):
    found = []
    for line, columns in (klippy, ["extruder.temp", "extruder.pwm"]), (host, "T@"):
        (tmp_path / "a.log").write_text("".join(line(k, y, u) + "\n" for k, (y, u) in enumerate(ROWS)))
        job = ["design", tmp_path / "a.log", "--state", columns[0], "--input", columns[1]]
        found.append(result(*job, "--for", "marlin"))
        assert found[-1]["status"] == "ok" and found[-1]["move"]["to"] == 215
        assert found[-1]["move"]["from"] == pytest.approx(25, abs=0.5)
    assert found[0]["pid"][0]["settings"] == pytest.approx(found[1]["pid"][0]["settings"], rel=0.1)


def test_klippers_heat_test_lists_the_changes_of_power_first(tmp_path):
    changes = [0, *(np.flatnonzero(np.diff(ROWS[:, 1])) + 1)]
    lines = [f"pwm: {50 + k:.3f} {ROWS[k, 1]:.3f}" for k in changes]
    lines += [f"{50 + k:.3f} {y:.3f}" for k, y in enumerate(ROWS[:, 0])]
    (tmp_path / "heattest.txt").write_text("\n".join(lines))
    flags = ["--state", "temp", "--input", "pwm", "--controller", "pi"]
    found = result("design", tmp_path / "heattest.txt", *flags)
    assert found["dt"] == 1 and found["plant"]["gain"]["value"] == pytest.approx(380, rel=0.05)


WRITERS = {
    "units": lambda: (
        FRAME.assign(x1=FRAME.x1.map("{} °C".format), u=FRAME.u.map("{}%".format)).to_csv().encode()
    ),
    "newest first": lambda: FRAME[::-1].to_csv(index=False).encode(),
    "colours": lambda: "".join(f"\x1b[0;32m{row}\x1b[0m\n" for row in FRAME.to_csv().splitlines()).encode(),
    "boot noise": lambda: b"\xff\x00\x9c\x01rl\x84\x8c\x03\n" + FRAME.to_csv(index=False).encode(),
}


@pytest.mark.parametrize("form", WRITERS)
def test_other_ways_to_write_a_table(tmp_path, form):
    (tmp_path / "a.csv").write_bytes(WRITERS[form]())
    assert_clean_fit(identify(tmp_path / "a.csv"))


def test_a_column_may_not_change_its_unit(tmp_path):
    cells = [f"{value} {'V' if k < 30 else 'mV'}" for k, value in enumerate(FRAME.x1)]
    FRAME.assign(x1=cells).to_csv(tmp_path / "a.csv", index=False)
    assert_refused(identify(tmp_path / "a.csv"), "mV")


def test_pandas_headers_of_numbers_and_of_two_levels(tmp_path):
    pd.DataFrame(FRAME.to_numpy()).to_csv(tmp_path / "a.csv", index=False)
    assert_clean_fit(identify(tmp_path / "a.csv", "--time", "1", "--state", "2,3", "--input", "4"))
    frame = FRAME.set_index("t")
    frame.columns = pd.MultiIndex.from_tuples([("rig", "x1"), ("rig", "x2"), ("drive", "u")])
    frame.to_excel(tmp_path / "a.xlsx")
    assert_clean_fit(identify(tmp_path / "a.xlsx"))


def test_damage_in_a_wpilog_says_how_much_was_lost(tmp_path):
    path = tmp_path / "a.wpilog"
    writer = wpiutil.DataLogWriter(str(path))
    entries = [datalog.DoubleLogEntry(writer, "x", '{"unit":"Meter"}'), datalog.DoubleLogEntry(writer, "u")]
    for k, row in enumerate(ROWS):
        for entry, value in zip(entries, row + 1e-6 * k, strict=True):
            entry.append(value, 1_000_000 * (k + 1))
    writer.stop()
    whole = result("identify", path, "--samples", 1)
    assert "damaged-log" not in codes(whole)
    assert_refused(identify(path, "--state", "y"), "x (Meter)")
    content = path.read_bytes()
    half = len(content) // 2
    path.write_bytes(content[:half] + b"\xff" * 64 + content[half + 64 :])
    assert "50% of it is damaged" in message(result("identify", path, "--samples", 1), "damaged-log")
