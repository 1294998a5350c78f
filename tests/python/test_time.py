"""The time of one simulated log, and its table's shape, as people's tools save them."""

import datetime
import json
import zipfile

import bayeslqr
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from command import codes, message, result
from one_log import FRAME, STAMPS, THETA, T, U, X, assert_clean_fit, assert_refused, fit_of, identify
from scipy import io, sparse

pytestmark = pytest.mark.filterwarnings("ignore::bayeslqr.DesignWarning")
SIGNALS = FRAME.drop(columns="t")
DATES = pd.DatetimeIndex(STAMPS)
SPANS = pd.to_timedelta(10 * np.arange(40), "ms")
ONE_LAG = {"lags": 1, "offset": False, "samples": 1}


def fitted(*log, **options):
    return bayeslqr.identify(*log, **ONE_LAG, **options)


def assert_is_the_log(posterior):
    assert (posterior.dt, posterior.model.transitions) == (0.01, 39)
    np.testing.assert_allclose(np.hstack([posterior.model.A, posterior.model.B]), THETA, rtol=1e-9)


def saved(path, frame):
    if path.suffix == ".xlsx":
        frame.to_excel(path, index=False)
    else:
        frame.to_csv(path, index=False)
    return path


def workbook(path, rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


TIMES = {
    "dates under a unit": ("time_ms", DATES),
    "durations under a unit": ("time_ms", SPANS),
    "dates under a zone": ("time (UTC)", DATES),
    "dates under any name": ("Date", DATES),
    "times of day": ("clock", DATES.time),
    "text": ("when", DATES.strftime("%d.%m.%Y %H:%M:%S.%f")),
    "before a trigger": ("t", SPANS - pd.Timedelta("150ms")),
    "packed text": ("time", DATES.strftime("%Y%m%d_%H%M%S.%f")),
    "a hint in the name": ("millis", 1234 + 10 * np.arange(40)),
    "a clock that overflows": ("micros", (2**32 - 123456 + 10000 * np.arange(40)) % 2**32),
    "Unix time under a zone": ("time (UTC)", 1709287200000 + 10 * np.arange(40)),
}


@pytest.mark.parametrize("form", TIMES)
@pytest.mark.parametrize("way", [".csv", ".xlsx", "column", "index", "arrow", "polars", "x and u"])
def test_every_way_in_finds_the_same_time(tmp_path, form, way):
    name, times = TIMES[form]
    frame = SIGNALS.assign(**{name: times})
    if way == ".xlsx" and "durations" in form or way == ".xlsx" and "trigger" in form:
        rows = [(*row[:3], row[3].to_pytimedelta()) for row in frame.itertuples(index=False)]
        assert_clean_fit(identify(workbook(tmp_path / "a.xlsx", [frame.columns, *rows])))
    elif way.startswith("."):
        assert_clean_fit(identify(saved(tmp_path / f"a{way}", frame)))
    elif way == "x and u":
        indexed = frame.set_index(name)
        assert_is_the_log(fitted(indexed[["x1", "x2"]], indexed.u))
    else:
        arrow = pa.Table.from_pandas(frame)
        tables = {
            "column": frame,
            "index": frame.set_index(name),
            "arrow": arrow,
            "polars": pl.from_arrow(arrow),
        }
        assert_is_the_log(fitted(tables[way]))


def test_a_trigger_stays_at_zero(tmp_path):
    frame = SIGNALS.assign(t=SPANS - pd.Timedelta("150ms"))
    assert fit_of(identify(saved(tmp_path / "a.csv", frame), "--from", "0"))["model"]["transitions"] == 24
    assert fitted(frame, from_=0).model.transitions == 24


def test_a_date_that_never_changes_is_no_time(tmp_path):
    assert fit_of(identify(saved(tmp_path / "a.csv", SIGNALS.assign(day="2024-03-01"))))["dt"] is None


def test_packed_numbers_pass_the_hour(tmp_path):
    stamps = (pd.Timestamp("2024-02-29 23:45") + pd.to_timedelta(np.arange(40), "min")).strftime(
        "%Y%m%d%H%M%S"
    )
    frame = SIGNALS.assign(time=stamps.astype(np.int64))
    found = fit_of(identify(saved(tmp_path / "a.csv", frame)))
    assert (found["dt"], found["model"]["transitions"], fitted(frame).dt) == (60, 39, 60)


@pytest.mark.parametrize("names", [["run", "t"], ["t", "run"]])
def test_an_index_of_runs_and_times_keeps_its_runs_apart(names):
    frame = FRAME.assign(run=np.repeat(["a", "b"], 20)).set_index(names)
    for posterior in fitted(frame), fitted(frame[["x1", "x2"]], frame.u):
        assert (posterior.dt, posterior.model.transitions) == (0.01, 38)


def test_x_and_u_with_different_times_are_aligned():
    frame = FRAME.set_index("t")
    found, wanted = fitted(frame[["x1", "x2"]].iloc[1:], frame.u.iloc[:-1]), fitted(frame.iloc[1:])
    np.testing.assert_allclose(found.model.B, wanted.model.B, rtol=1e-9)
    with pytest.raises(bayeslqr.InputError, match="different indexes"):
        fitted(FRAME[["x1", "x2"]].iloc[1:], FRAME.u.iloc[:-1])


def test_any_arrow_table_is_read():
    class Stream:
        def __arrow_c_stream__(self, requested_schema=None):
            return pa.table(FRAME).__arrow_c_stream__(requested_schema)

    table = pa.table(FRAME)
    for log in Stream(), table.to_batches()[0], table.to_reader():
        assert_is_the_log(fitted(log))
    assert_is_the_log(fitted(table.select(["x1", "x2"]), table["u"], dt=0.01))


@pytest.mark.parametrize(
    "thing", [FRAME.u, pa.array(U), pl.Series(U), pl.DataFrame(FRAME.to_dict("list")).lazy(), {1, 2}, 3.0]
)
def test_what_is_no_table_gets_a_clear_error(thing):
    with pytest.raises(bayeslqr.InputError, match="no table"):
        fitted(thing)


def test_on_and_off_are_numbers_in_every_way_in(tmp_path):
    wanted = fitted(FRAME.assign(u=1 * (U > 0))).model.B
    for words in ("off", "on"), ("FALSE", "TRUE"), ("No", "Yes"):
        frame = FRAME.assign(u=np.take(words, 1 * (U > 0)))
        for log in frame, saved(tmp_path / "a.csv", frame), saved(tmp_path / "a.xlsx", frame):
            np.testing.assert_array_equal(fitted(log).model.B, wanted)


HOUR = pd.Timedelta(hours=1)
NOON = pd.Timestamp("2024-03-04 12:00") + pd.to_timedelta(np.arange(40), "min")


def joined(tmp_path, of_states, of_inputs, skipped=0):
    states = saved(tmp_path / "x.csv", SIGNALS[["x1", "x2"]].assign(time=of_states)[skipped:])
    return identify(states, saved(tmp_path / "u.csv", SIGNALS[["u"]].assign(time=of_inputs)), "--join")


@pytest.mark.parametrize(
    "times",
    [
        (NOON.strftime("%m/%d/%Y %H:%M:%S"), NOON),
        (NOON.strftime("%d/%m/%Y %H:%M:%S"), NOON),
        (NOON, NOON.as_unit("s").astype(np.int64)),
        (NOON.strftime("%F %T UTC"), (NOON + HOUR).strftime("%F %T CET")),
        (NOON.as_unit("ms").astype(np.int64), (NOON - 5 * HOUR).strftime("%F %T EST")),
    ],
)
def test_joined_files_may_write_their_dates_differently(tmp_path, times):
    model = fit_of(joined(tmp_path, *times))["model"]
    np.testing.assert_allclose(np.hstack([model["A"], model["B"]]), THETA, rtol=1e-9)


def test_joined_files_whose_zones_are_in_doubt_are_refused(tmp_path):
    assert_refused(joined(tmp_path, NOON + HOUR / 2, NOON.as_unit("s").astype(np.int64)), "zone", "offset")
    assert_refused(
        joined(tmp_path, NOON.strftime("%F %T UTC"), (NOON + HOUR / 2).strftime("%F %T IST")), "IST"
    )


def test_structs_with_their_own_times_are_aligned(tmp_path):
    def struct(rows, values):
        return {"time": T[rows], "signals": {"values": 1.0 * values[rows]}}

    flags = ["--state", "x.signals.values", "--input", "u.signals.values"]
    io.savemat(tmp_path / "a.mat", {"x": struct(slice(1, None), X), "u": struct(slice(-1), U)})
    found = fit_of(identify(tmp_path / "a.mat", *flags))["model"]
    np.testing.assert_allclose(found["B"], fitted(FRAME[1:]).model.B, rtol=1e-9)
    io.savemat(tmp_path / "a.mat", {"x": struct(slice(None), X), "u": struct(slice(None), U)})
    assert_clean_fit(identify(tmp_path / "a.mat", *flags))


def test_a_record_arrays_fields_go_by_their_own_names(tmp_path):
    np.save(tmp_path / "a.npy", FRAME.to_records(index=False))
    assert_clean_fit(identify(tmp_path / "a.npy"))
    assert_clean_fit(identify(tmp_path / "a.npy", "--state", "x1,data.x2", "--input", "u"))


def test_an_unusable_array_is_not_replaced_by_one_in_another_case(tmp_path):
    io.savemat(tmp_path / "a.mat", {"x": X, "u": U, "U": sparse.csc_matrix(U[:, None])})
    assert_refused(identify(tmp_path / "a.mat", "--input", "U"), "'U'", "sparse")


@pytest.mark.parametrize(
    ("start", "step", "doubt"),
    [
        (0, 500, True),
        (1234, 20, True),
        (0, 0.01 / 86400, True),
        (0, 20, False),
        (0, 300, False),
        (0, 4, None),
        (0, 1 / 1024, None),
        (0, 1 / 60, None),
        (0, 1 / 48000, None),
    ],
)
def test_an_unlikely_sample_time_is_questioned(tmp_path, start, step, doubt):
    frame = SIGNALS.assign(time=start + step * np.arange(40))

    def questions(log, **options):
        return [found.casts_doubt for found in fitted(log, **options).warnings if found.code == "time-unit"]

    assert (
        questions(frame) == questions(saved(tmp_path / "a.csv", frame)) == ([] if doubt is None else [doubt])
    )
    assert questions(frame, dt=step) == questions(frame.rename(columns={"time": "time (s)"})) == []


@pytest.mark.parametrize("flags", [["--controller", "pi"], ["--integral", "x1"]])
def test_the_lack_of_a_sample_time_is_told_where_it_matters(tmp_path, flags):
    log = saved(tmp_path / "a.csv", SIGNALS)
    assert "--dt" in message(result("design", log, *flags), "no-sample-time")
    assert "no-sample-time" not in codes(result("design", log, *flags, "--dt", 1)) | codes(
        result("design", log)
    )


ROWS = FRAME.to_numpy().tolist()
SHAPES = {
    "helper columns": [FRAME.columns, *([*row, 1, 2, 3, 4, k] for k, row in enumerate(ROWS))],
    "notes": [
        ["note", *FRAME.columns],
        *(["#3 was loose" if k % 7 else None, *row] for k, row in enumerate(ROWS)),
    ],
    "units": [FRAME.columns, ["ms", "Ohm", "lux", "PWM"], *([1000 * row[0], *row[1:]] for row in ROWS)],
    "a side table": [
        [*FRAME.columns, None, *range(6)],
        *([*row, None, *range(6 * (k < 35))] for k, row in enumerate(ROWS)),
    ],
    "totals": [FRAME.columns, *ROWS, ["Total", 1, 2, 3], ["Spread", 1, 2, 3], [], ["Checked on Monday"]],
    "bare sums": [FRAME.columns, *ROWS, [0.4, "=SUM(B2:B41)", "=AVERAGE(C$2:C$41)", "=MAX(D2:D41)"]],
    "a comment": [FRAME.columns, *ROWS[:9], ["# the door was opened"], *ROWS[9:]],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_sheet_is_not_a_text_file(tmp_path, shape):
    assert_clean_fit(identify(workbook(tmp_path / "a.xlsx", SHAPES[shape])))


def test_totals_are_told_of_and_a_column_of_words_is_none(tmp_path):
    path = saved(tmp_path / "a.csv", SIGNALS.assign(mode="max"))
    assert fit_of(identify(path))["model"]["transitions"] == 39
    path.write_text(path.read_text() + "1,2,3,Mean\n")
    found = fit_of(identify(path))
    assert (found["model"]["transitions"], "1 line of totals" in message(found, "ignored-lines")) == (
        39,
        True,
    )


def test_headers_that_are_merged_or_look_like_comments_or_numbers(tmp_path):
    path = tmp_path / "a.xlsx"
    assert_clean_fit(
        identify(workbook(path, [["Time (s)", "Motor"], [None, "x1", "x2", "u"], *ROWS], ["A1:A2", "B1:D1"]))
    )
    duty = FRAME[["u", "t", "x1", "x2"]].rename(columns={"u": "% duty"})
    for log in path, tmp_path / "a.csv":
        assert_clean_fit(identify(saved(log, duty), "--input", "% duty"))
    (tmp_path / "a.csv").write_text(
        "x-axis,1,2,3\nsecond,Volt,Volt,Volt\n" + FRAME.to_csv(index=False, header=False)
    )
    assert_clean_fit(identify(tmp_path / "a.csv", "--state", "1,2", "--input", "3"))


def test_a_zip_may_have_backslashes(tmp_path):
    with (
        zipfile.ZipFile(saved(tmp_path / "a.xlsx", FRAME)) as source,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w") as copy,
    ):
        for name in source.namelist():
            copy.writestr(name.replace("/", "\\"), source.read(name))
    assert_clean_fit(identify(tmp_path / "b.xlsx"))


def test_the_limit_on_titles_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("A title\n" * 5100 + FRAME.to_csv(index=False))
    assert_refused(identify(tmp_path / "a.csv"), "5000 lines", "limit")


def test_labviews_placeholder_is_no_sample_time(tmp_path):
    path = tmp_path / "a.lvm"
    path.write_text(
        "LabVIEW Measurement\t\nWriter_Version\t2\nX_Columns\tNo\n***End_of_Header***\n"
        "Channels\t3\nSamples\t1\t1\t1\n"
        "Delta_X\t1.0\t1.0\t1.0\n***End_of_Header***\nX_Value\tx1\tx2\tu\n"
        + SIGNALS.assign(none="").iloc[:, [3, 0, 1, 2]].to_csv(sep="\t", index=False, header=False)
    )
    found = json.loads(identify(path).stdout)
    assert (found["dt"], "--dt" in message(found, "sample-time")) == (None, True)
    assert_clean_fit(identify(path, "--dt", "0.01"))


def counts(size):
    u = np.random.default_rng(1).normal(size=400)
    return pd.DataFrame({"x": np.round(np.cumsum(np.r_[0, u[:-1]] + 0.5) * size / 40), "u": u})


@pytest.mark.parametrize(
    ("size", "flag"), [(256, "x"), (360, "x"), (4096, "x"), (2**16, "x"), (2**32, "x"), (1000, "x=1000")]
)
def test_counters_are_unwrapped(size, flag):
    log = counts(size)
    wrapped = log.assign(x=(log.x + size // 2) % size - size // 2)
    np.testing.assert_allclose(fitted(wrapped, unwrap=flag).model.B, fitted(log).model.B, rtol=1e-9)
    assert "wrapped-angle" in [found.code for found in fitted(wrapped).warnings]


def test_a_counter_of_another_size_is_not_guessed():
    log = counts(1500)
    with pytest.raises(bayeslqr.InputError, match="x=1"):
        fitted(log.assign(x=log.x % 1500), unwrap="x")
    with pytest.raises(bayeslqr.InputError, match="size above 0"):
        fitted(log, unwrap="x=-1")


def test_python_times_of_day_pass_midnight():
    assert_is_the_log(
        fitted(SIGNALS.assign(t=[stamp.astype(datetime.datetime).time() for stamp in STAMPS]).to_dict("list"))
    )
