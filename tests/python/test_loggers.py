"""One simulated log as historians, serial monitors and robots write it."""

import json

import bayeslqr
import numpy as np
import pandas as pd
import pytest
import wpiutil
from command import codes, message, result
from machines import drive_tests
from one_log import FRAME, T, U, X, assert_clean_fit, assert_refused, fit_of, identify
from wpiutil import log as datalog

pytestmark = pytest.mark.filterwarnings("ignore::bayeslqr.DesignWarning")


def long_table():
    return FRAME.melt("t", var_name="Tag Name", value_name="Value")


@pytest.mark.parametrize("order", ["by signal", "by time", "newest first"])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_long_tables(tmp_path, order, suffix):
    rows = long_table().assign(Quality="Good")
    if order != "by signal":
        rows = rows.sort_values("t", ascending=order == "by time")
    path = tmp_path / f"a{suffix}"
    (rows.to_csv if suffix == ".csv" else rows.to_excel)(path, index=False)
    assert_clean_fit(identify(path))
    posterior = bayeslqr.identify(rows, lags=1, offset=False, samples=1)
    np.testing.assert_allclose(posterior.model.B, fit_of(identify(path))["model"]["B"], rtol=1e-12)


def test_a_long_table_may_have_spaces_after_its_commas(tmp_path):
    path = tmp_path / "a.csv"
    rows = long_table().assign(t=lambda rows: rows.t.map("2024-03-01T12:00:{:05.2f}".format))
    path.write_text(rows.to_csv(index=False).replace(",", ", "))
    assert_clean_fit(identify(path))


def test_a_long_table_names_its_signals_and_what_is_unclear(tmp_path):
    path = tmp_path / "a.csv"
    long_table().to_csv(path, index=False)
    assert_refused(identify(path, "--state", "level", "--input", "valve"), "x1, x2, u", "Tag Name")
    long_table().rename(columns={"Value": "low"}).assign(high=1).to_csv(path, index=False)
    assert_refused(identify(path), "which column has the values")
    long_table().drop(columns="t").to_csv(path, index=False)
    assert_refused(identify(path), "--time")


def home_assistant(path, lost=()):
    """A day's history, in which the switch is written when it changes."""
    random = np.random.default_rng(0)
    on = np.repeat(np.arange(288) % 2, 5 * random.integers(1, 5, 288))[:1440]  # a thermostat's cycles
    temperature = np.zeros(1440)
    for k in range(1439):
        temperature[k + 1] = 0.9 * temperature[k] + 0.5 * on[k] + 0.01 * random.normal()
    stamps = pd.date_range("2024-03-01 07:00", periods=1440, freq="min").strftime("%Y-%m-%dT%H:%M:%S.000Z")
    series = {
        "sensor.room": temperature.round(9).astype(object),  # a repeated reading would leave a gap
        "switch.heater": np.take(["off", "on"], on).astype(object),
    }
    for name, rows in lost:
        series[name][rows] = "unavailable"
    lines = [
        f"{name},{value},{stamps[k]}\n"
        for name, values in series.items()
        for k, value in enumerate(values)
        if k == 0 or value != values[k - 1]
    ]
    path.write_text("entity_id,state,last_changed\n" + "".join(lines))
    return fit_of(identify(path, "--state", "sensor.room", "--input", "switch.heater"))


@pytest.mark.parametrize(
    "lost", [[], [("sensor.room", slice(300, 400))], [("switch.heater", slice(700, 800))]]
)
def test_home_assistant_holds_nothing_while_it_is_unavailable(tmp_path, lost):
    found = home_assistant(tmp_path / "history.csv", lost)
    model = found["model"]
    assert (found["dt"], found["status"]) == (60, "ok")
    assert 1439 - 102 * len(lost) <= model["transitions"] <= 1439 - 100 * len(lost)
    assert [model["A"][0][0], model["B"][0][0]] == pytest.approx([0.9, 0.5], abs=0.002)
    assert bool(codes(found) & {"missing-values", "time-gap"}) == bool(lost)


HISTORY = "entity_id,state,last_changed,current_temperature,hvac_action,temperature"


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        (HISTORY, ","),
        (HISTORY, ";"),
        (HISTORY, "\t"),
        (HISTORY, ", "),
        (",".join(f'"{name}"' for name in HISTORY.split(",")), ","),
        ("History of the lab\n\n" + HISTORY, ","),
        ("Entity ID,State,Last Changed,current_temperature,hvac_action,temperature", ","),
    ],
)
def test_a_thermostats_rows_are_longer_than_the_others(tmp_path, header, separator):
    stamps = [f"2024-03-01T12:00:{t:05.2f}Z" for t in T]
    lines = []
    for name in ("hall", "lab", "room"):  # these fill the lines from which the layout is found
        lines += [f"climate.{name},heat,{at},{x},idle,21" for at, x in zip(stamps, FRAME.x1, strict=True)]
    for name in ("x2", "u"):
        lines += [f"sensor.{name},{value},{at}" for at, value in zip(stamps, FRAME[name], strict=True)]
    path = tmp_path / "history.csv"
    path.write_text("\n".join([header, *lines, ""]).replace(",", separator))
    states = "climate.room.current_temperature,sensor.x2"
    assert_clean_fit(identify(path, "--state", states, "--input", "sensor.u"))


SERIAL = {
    "commas": "x1:{x1},x2:{x2},u:{u}",
    "tabs": "x1:{x1}\tx2:{x2}\tu:{u}\t",
    "prose": "x1 = {x1} C  x2 = {x2}mm | mode = AUTO, u = {u}%",
    "a line for each": "x1: {x1}\r\nx2: {x2}\r\nu: {u}",
    "teleplot": ">x1:{x1}§°C\n>x2,plot:{x2}\n>u:{u}|np",
    "its own time": "millis:{ms} x1:{x1} x2:{x2} u:{u}",
    "teleplot's time": ">x1:{ms}:{x1}\n>x2:{ms}:{x2}§m|g\n>u:{ms}:{u}\n>state:idle|t",
    "arduino's stamps": "{stamp} -> x1:{x1},x2:{x2},u:{u}",
    "bracketed stamps": "[{stamp}] x1={x1}; x2={x2}; u={u}",
    "stamped numbers": "{stamp} -> {x1},{x2},{u}",
    "bare numbers": "{x1},{x2},{u}",
}


def serial_lines(pattern):
    return [
        pattern.format(x1=x1, x2=x2, u=u, ms=5000 + 10 * k, stamp=f"12:00:{t:06.3f}")
        for k, ((x1, x2), u, t) in enumerate(zip(X, U, T, strict=True))
    ]


@pytest.mark.parametrize("form", SERIAL)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_serial_text_with_stray_messages(tmp_path, form, encoding):
    lines = serial_lines(SERIAL[form])
    header = ["x1,x2,u"] * ("numbers" in form)
    path = tmp_path / "capture.txt"
    path.write_text(
        "\n".join(["ready", *header, *lines[:20], "wifi lost", "Error: no route", *lines[20:], ""]),
        encoding,
        newline="",
    )
    done = identify(path, *([] if "{ms}" in SERIAL[form] or "{stamp}" in SERIAL[form] else ["--dt", "0.01"]))
    assert_clean_fit(done)
    ignored = {"bare numbers": 2, "stamped numbers": 4, "teleplot's time": 43}.get(form, 3)
    assert f"{ignored} lines that have no readings" in message(fit_of(done), "ignored-lines")


def test_a_lost_or_garbled_line_shifts_nothing(tmp_path):
    path = tmp_path / "capture.txt"
    lines = "\n".join(serial_lines("x1:{x1}\nx2:{x2}\nu:{u}")).split("\n")
    lines[61] += "x2:7"
    path.write_text("\n".join(lines[:30] + lines[31:]) + "\n")
    FRAME.drop(columns="t").mask(np.isin(np.arange(120).reshape(40, 3), [30, 61])).to_csv(
        tmp_path / "a.csv", index=False
    )
    assert fit_of(identify(path))["model"] == fit_of(identify(tmp_path / "a.csv"))["model"]


def test_stamps_that_come_in_bursts_give_the_sample_time(tmp_path):
    random = np.random.default_rng(0)
    arrivals = np.ceil(np.arange(2000) * 0.01 / 0.047) * 0.047
    path = tmp_path / "capture.txt"
    path.write_text(
        "".join(f"09:15:{t:06.3f} -> x:{random.normal():.3f} u:{random.normal():.3f}\n" for t in arrivals)
    )
    found = fit_of(identify(path))
    assert (found["dt"], found["model"]["transitions"]) == (0.01, 1999)


TESTS = "quasistatic-forward", "quasistatic-reverse", "dynamic-forward", "dynamic-reverse"
MOTOR = ["--state", "position,velocity", "--input", "voltage", "--max-state", ".02,.4", "--max-input", 12]


def sysid_runs():
    runs = drive_tests(np.random.default_rng(0), (0.35, 6.0, 0.45, 0.6), 0, 1.5)
    return runs[::2] + runs[1::2]


def assert_is_the_lift(found):
    constants = [found["plant"]["motor"][key]["value"] for key in ("kS", "kV", "kA", "kG")]
    assert (found["status"], found["dt"]) == ("ok", 0.02)
    assert constants == pytest.approx([0.35, 6.0, 0.45, 0.6], rel=0.2)
    assert not codes(found) & {"time-gap", "clock-reset", "missing-values"}


@pytest.mark.parametrize("writer", ["the routine", "a logger of changes"])
def test_a_wpilog_with_sysids_tests(tmp_path, writer):
    """WPILib's routine stamps each entry apart, and only in a test. Other loggers run on between them."""
    path = tmp_path / "robot.wpilog"
    log = wpiutil.DataLogWriter(str(path))
    names = (
        ["voltage-left-lift", "position-left-lift", "velocity-left-lift"]
        if writer == "the routine"
        else ["/Lift/Voltage", "/Lift/Position", "/Lift/Velocity"]
    )
    entries = [datalog.DoubleLogEntry(log, name) for name in names]
    state, other = (
        datalog.StringLogEntry(log, "sysid-test-state-lift"),
        datalog.DoubleArrayLogEntry(log, "pose"),
    )
    now, random = 5_000_000, np.random.default_rng(1)
    for test, (y, u) in zip(TESTS, sysid_runs(), strict=True):
        for values in np.column_stack([u, y]):
            now += 20_000
            for k, (entry, value) in enumerate(zip(entries, values, strict=True)):
                if writer == "the routine":
                    entry.append(value, now + 40 * k + int(random.integers(30)))
                else:
                    (entry.append if k else entry.update)(value, now)
            (state.append if writer == "the routine" else state.update)(test, now + 200)
            other.append([1.0, 2.0], now)
        state.append("none", now + 10_000)
        for _ in range(100):
            now += 20_000
            for entry in entries[1:] * (writer != "the routine"):
                entry.append(random.normal(), now)
    log.stop()
    assert_is_the_lift(result("design", path, *MOTOR))
    assert_refused(identify(path, "--state", "height"), names[1], "pose[1]")
    path.write_bytes(path.read_bytes()[:-3])
    assert "cut-line" in codes(result("design", path, *MOTOR))


def test_a_wpilog_of_every_type_of_number(tmp_path):
    path = tmp_path / "robot.wpilog"
    log = wpiutil.DataLogWriter(str(path))
    x, u, on = (
        datalog.FloatArrayLogEntry(log, "NT:/x"),
        datalog.IntegerLogEntry(log, "NT:/u"),
        datalog.BooleanLogEntry(log, "on"),
    )
    for k in np.random.default_rng(0).permutation(40):
        now = 1_000_000 + 10_000 * int(k)
        x.append(list(X[k]), now)
        u.append(int(U[k]), now)
        on.append(bool(U[k] > 0), now)
    log.stop()
    assert_clean_fit(identify(path, "--state", "x[0],x[1]"))
    wanted = bayeslqr.identify(X, 1 * (U > 0), lags=1, offset=False, samples=1).model.B
    np.testing.assert_allclose(
        fit_of(identify(path, "--state", "x[0],x[1]", "--input", "on"))["model"]["B"], wanted
    )


def test_sysids_json(tmp_path):
    names = "slow-forward", "slow-backward", "fast-forward", "fast-backward"
    tests = {
        name: np.column_stack([100 + 0.02 * np.arange(len(y)), u, y / 0.25]).tolist()
        for name, (y, u) in zip(names, sysid_runs(), strict=True)
    }
    path = tmp_path / "sysid_data.json"
    path.write_text(
        json.dumps({"sysid": True, "test": "Elevator", "units": "Meters", "unitsPerRotation": 0.25, **tests})
    )
    assert_is_the_lift(result("design", path, *MOTOR))
    path.write_text(path.read_text()[:-9])
    assert_refused(identify(path), "damaged")
