"""LabVIEW's measurement files, through the command."""

import numpy as np
import pytest
from command import DATA, codes, needs_data
from one_log import FRAME, assert_clean_fit, assert_refused, fit_of, identify

CHANNELS = ["x1", "x2", "u"]


def segment(rows, x_columns="No", start=0.0, stamp=0.0, step=0.01, headed=True, channels=CHANNELS, **tags):
    """`rows` is a range of the log. A tag's value is one for all channels, or a list."""
    tags = {
        "Samples": len(rows),
        "Date": "2024/03/01",
        "Time": f"10:00:{stamp:022.19f}",
        "Y_Unit_Label": "Volts",
        "X_Dimension": "Time",
        "X0": f"{start:.16E}",
        "Delta_X": f"{step:.6f}",
    } | tags
    joint = "\t\t" if x_columns == "Multi" else "\t"
    lines = ["\t"]
    if headed:
        lines.append(f"Channels\t{len(channels)}")
        for tag, value in tags.items():
            lines.append(
                f"{tag}\t" + joint.join(value if isinstance(value, list) else [str(value)] * len(channels))
            )
        names = ("\tX_Value\t" if x_columns == "Multi" else "\t").join(channels)
        lines += ["***End_of_Header***\t\t\t", f"X_Value\t{names}\tComment"]
    for k, row in enumerate(rows):
        x = "" if x_columns == "No" else f"{start + k * step:.6f}"
        cells = [f"{FRAME[name][row]:.6f}" for name in channels]
        lines.append(f"{x}\t" + (f"\t{x}\t" if x_columns == "Multi" else "\t").join(cells))
    return "\n".join(lines) + "\n"


@pytest.fixture
def save(tmp_path):
    def write(body, x_columns="No", separator="\t", decimal=".", encoding="cp1252"):
        text = (
            "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\n"
            f"Separator\t{'Tab' if separator == chr(9) else 'Comma'}\nDecimal_Separator\t.\n"
            f"X_Columns\t{x_columns}\nDate\t2024/03/01\nTime\t09:00:00.5\n***End_of_Header***\t\n{body}"
        )
        text = text.replace(".", decimal).replace("\t", separator).replace("\n", "\r\n")
        (tmp_path / "log.lvm").write_bytes(text.encode(encoding))
        return tmp_path / "log.lvm"

    return write


WHOLE, FIRST, REST = range(40), range(25), range(25, 40)


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize(("separator", "decimal"), [("\t", "."), ("\t", ","), (",", ".")])
def test_each_dialect(save, x_columns, separator, decimal):
    path = save(segment(WHOLE, x_columns), x_columns, separator, decimal)
    assert_clean_fit(identify(path))
    assert_clean_fit(identify(path, "--time", "1"))


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize(
    "second",
    [{"start": 0.25, "headed": False}, {"start": 0.25}, {"stamp": 0.25}, {"start": 0.25, "stamp": 0.25}],
    ids=["one header", "X runs on", "the stamp runs on", "both"],
)
def test_segments_that_follow_each_other_are_one_run(save, x_columns, second):
    assert_clean_fit(
        identify(save(segment(FIRST, x_columns) + segment(REST, x_columns, **second), x_columns))
    )


@pytest.mark.parametrize("x_columns", ["No", "One"])
@pytest.mark.parametrize(
    ("second", "code"), [({"start": 0.27}, "time-gap"), ({"stamp": 9}, "time-gap"), ({}, "clock-reset")]
)
def test_other_segments_split_the_run(save, x_columns, second, code):
    fit = fit_of(identify(save(segment(FIRST, x_columns) + segment(REST, x_columns, **second), x_columns)))
    assert (fit["dt"], fit["model"]["transitions"], code in codes(fit)) == (0.01, 38, True)


def test_a_rounded_step_makes_no_break(save):
    rows, step = [k % 40 for k in range(4000)], 1 / 1024
    fit = fit_of(identify(save(segment(rows, step=step) + segment(rows, stamp=4000 * step, step=step))))
    assert (fit["dt"], fit["model"]["transitions"]) == (0.000977, 7999)


def test_comments_special_blocks_and_other_channels_are_passed_over(save):
    special = "***Start_Special***\nPacket_Notes\n1\t2\t3\t4\n***End_Special***\n"
    other = segment(FIRST, channels=["t"]).replace("\tt\t", "\tHeat\t")
    noted = segment(REST, start=0.25, channels=CHANNELS[::-1])[:-1] + '\t5" off\\2C again\n'
    assert_clean_fit(identify(save(special + segment(FIRST) + other + noted)))
    assert_refused(identify(save(segment(FIRST) + other), "--input", "Heat"), "'x2' but not 'Heat'")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_names(save, encoding):
    path = save(segment(WHOLE, "One").replace("x1", "Höhe\\2C links"), "One", encoding=encoding)
    assert_clean_fit(identify(path, "--state", '"höhe, links",x2 (Volts)', "--time", "X_Value"))


def test_a_channel_of_times_comes_before_the_default_step(save):
    assert_clean_fit(identify(save(segment(WHOLE, step=1, channels=list(FRAME)))))


@pytest.mark.parametrize(
    "tags",
    [
        {"Delta_X": ["0.01", "0.01", "0.02"]},
        {"X0": ["0", "0", "0.1"]},
        {"Time": ["10:00:00", "10:00:00", "10:00:00.1"]},
    ],
)
def test_channels_with_different_clocks_are_not_paired_unasked(save, tags):
    path = save(segment(WHOLE, **tags))
    assert_refused(identify(path), "'x1' and 'u'", "different clocks", "--time none")
    assert_clean_fit(identify(path, "--time", "none", "--dt", "0.01"))
    assert fit_of(identify(path, "--state", "x1", "--input", "x2"))["dt"] == 0.01


def test_files_are_joined_by_their_stamps(save, tmp_path):
    inputs = save(segment([0] * 5 + list(WHOLE), stamp=0.95, channels=["u"])).rename(tmp_path / "u.lvm")
    assert_clean_fit(identify(save(segment(WHOLE, stamp=1, channels=["x1", "x2"])), inputs, "--join"))


def test_bad_input_names_the_place(save):
    whole = segment(WHOLE, "Multi")
    drifting = whole.replace("\t0.300000\t", "\t0.320000\t")
    assert_refused(identify(save(drifting, "Multi")), "line 51", "different clocks")
    assert_refused(identify(save(whole.replace("\n0.300000\t", "\n0.3\toops"), "Multi")), "line 51", "oops")
    assert_refused(identify(save(whole.replace("\n0.300000", "\nstall\n0.3"), "Multi")), "line 51")
    assert_refused(identify(save(segment(WHOLE, X_Dimension="Frequency"))), "Frequency")
    assert_refused(identify(save(segment(WHOLE, Delta_X=""))), "Delta_X", "--dt")
    assert_refused(identify(save(segment(FIRST) + segment(REST, Y_Unit_Label="mV"))), "'Volts' to 'mV'")
    assert_refused(identify(save(segment(WHOLE), separator=",", decimal=",")), "tabs")
    assert_refused(identify(save(segment([]))), "no rows")
    assert "cut-line" in codes(fit_of(identify(save(segment(WHOLE)[:-4]))))


@needs_data
@pytest.mark.parametrize(
    ("name", "flags", "columns", "dt"),
    [
        ("short.lvm", "--state Response --input Excitation", (2, 1), 3.90625e-5),
        ("long_single_header_multi_ch.lvm", "--state m_1 --input F", (2, 1), 0.000977),
    ],
)
def test_files_from_labview(name, flags, columns, dt):
    path = DATA / "labview" / name
    rows = path.read_text().replace(",", ".").split("Comment\n")[1].splitlines()
    log = np.loadtxt(rows, delimiter="\t", usecols=columns)
    fit = fit_of(identify(path, *flags.split()))
    assert (fit["dt"], fit["model"]["transitions"]) == (dt, len(log) - 1)
    expected = np.linalg.lstsq(log[:-1], log[1:, 0], rcond=None)[0]
    np.testing.assert_allclose([fit["model"]["A"][0][0], fit["model"]["B"][0][0]], expected, rtol=1e-6)


@needs_data
def test_a_file_with_a_time_for_each_channel_is_read_though_too_short():
    done = identify(
        DATA / "labview" / "multi_time_column.lvm", "--state", "Acceleration", "--input", "Voltage"
    )
    assert_refused(done, "2 usable transitions")
