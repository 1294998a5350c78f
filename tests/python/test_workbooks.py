"""Workbooks as openpyxl and XlsxWriter save them, and as other writers' XML differs, through the command."""

import datetime
import re
import struct
import zipfile

import openpyxl
import pytest
import xlsxwriter
from command import codes, result
from one_log import FRAME, STAMPS, assert_clean_fit, assert_refused, fit_of, identify
from openpyxl.utils.datetime import CALENDAR_MAC_1904

HEADER = list(FRAME)
ROWS = FRAME.to_numpy().tolist()
SHEET = "xl/worksheets/sheet1.xml"


def save(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def rewritten(path, change, part=SHEET):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    changed = change(parts[part])
    assert changed != parts[part]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in (parts | {part: changed}).items():
            archive.writestr(name, text)
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.xlsx"


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_workbook_gives_the_design_of_its_csv(engine, path, tmp_path):
    FRAME.to_excel(path, engine=engine)
    FRAME.to_csv(tmp_path / "log.csv")
    designs = [result("design", log, "--lags", 1, "--samples", 20) for log in (path, tmp_path / "log.csv")]
    for design in designs:
        del design["settings"]["sources"]
    assert designs[0] == designs[1]
    assert_clean_fit(identify(path, piped=True))


LAYOUTS = {
    "titles": [["Rig 3; run 7"], ["Rate", 100], [], HEADER, ["s", "m", "m/s", "V"], *ROWS],
    "far from the corner": [[]] * 70 + [[None] * 30 + row for row in [HEADER, *ROWS]],
    "notes beside": [HEADER, [*ROWS[0], None, 'a "b";\nc'], *ROWS[1:-1], [*ROWS[-1], 7]],
    "an empty row": [HEADER, *ROWS[:9], [], *ROWS[9:]],
    "no last input": [HEADER, *ROWS[:-1], ROWS[-1][:3]],
    "two lines a name": [["t\n(s)", "x1\n(m)", "x2", "u"], *ROWS],
    "numbers as text": [HEADER, *([str(value).replace(".", ",") for value in row] for row in ROWS)],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, path):
    assert_clean_fit(identify(save(path, Log=LAYOUTS[layout])))


def test_a_stored_number_has_no_thousands_separator(path):
    rows = [[999 - k if k % 2 else 1.001 + k, k % 7] for k in range(20)]
    assert fit_of(identify(save(path, Log=[["x", "u"], *rows])))["model"]["transitions"] == 19


def test_an_empty_row_splits_a_log_without_a_time(path):
    fit = fit_of(identify(save(path, Log=LAYOUTS["an empty row"]), "--time", "none"))
    assert (fit["model"]["transitions"], "missing-values" in codes(fit)) == (38, True)


DATES = STAMPS.astype(datetime.datetime).tolist()
TIMES = {
    "dates": DATES,
    "times of day": [date.time() for date in DATES],
    "durations": [date - datetime.datetime(2024, 2, 28) for date in DATES],
    "text": [str(date) for date in DATES],
}


@pytest.mark.parametrize("kind", TIMES)
def test_times_pass_midnight(kind, path):
    rows = [[time, *row[1:]] for time, row in zip(TIMES[kind], ROWS, strict=True)]
    assert_clean_fit(identify(save(path, Log=[HEADER, *rows])))


@pytest.mark.parametrize("digits", [15, 17])
@pytest.mark.parametrize("dt", [0.01, 0.0025, 0.0001, 60])
def test_serial_numbers_give_a_round_sample_time(digits, dt, path):
    with xlsxwriter.Workbook(path) as book:
        sheet, style = book.add_worksheet(), book.add_format({"num_format": "[$-409]d/m/yy\\ h:mm"})
        sheet.write_row(0, 0, HEADER)
        for k, row in enumerate(ROWS):
            sheet.write_number(k + 1, 0, float(f"{45352.6 + k * dt / 86400:.{digits}g}"), style)
            sheet.write_row(k + 1, 1, row[1:])
    assert fit_of(identify(path))["dt"] == dt


@pytest.mark.parametrize("options", [{"iso_dates": True}, {"epoch": CALENDAR_MAC_1904}, {}])
def test_each_system_of_dates_gives_the_same_day(options, path):
    book = openpyxl.Workbook()
    for key, value in options.items():
        setattr(book, key, value)
    for row in [HEADER, *ROWS[:5], [0.05, DATES[0], 0, 0], *ROWS[6:]]:
        book.active.append(row)
    book.save(path)
    assert_refused(identify(path), "row 7", "'x1'", "'2024-02-29", "23:59:59.8")


@pytest.mark.parametrize("code", ['0.00" ms"', "0.0\\ \\m", "[Red]0.00E+00", "#,##0_s", "0.00 m"])
def test_letters_in_a_number_format_make_no_date(code, path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for k, row in enumerate([HEADER, *ROWS]):
            sheet.write_row(k, 0, row, book.add_format({"num_format": code}))
    assert_clean_fit(identify(path))


def with_formulas(path, stored, **options):
    with xlsxwriter.Workbook(path, options) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_rich_string(0, 1, "x", book.add_format({"font_script": 2}), "1")
        for k, row in enumerate(ROWS, 1):
            sheet.write_row(k, 0, row[:3])
            sheet.write_formula(k, 3, f"={row[3]}*1", None, row[3] if stored else 0)
    return path


@pytest.mark.parametrize("inline_strings", [False, True])
def test_formulas_give_their_stored_values(inline_strings, path):
    assert_clean_fit(identify(with_formulas(path, True, constant_memory=inline_strings)))


def test_formulas_that_were_never_worked_out_are_refused(path):
    assert_refused(identify(with_formulas(path, False)), "row 2", "'u'", "formula")
    save(path, Log=[HEADER, *ROWS[:5], [0.05, "=1+1", 0, 0], *ROWS[6:]])
    assert_refused(identify(path), "row 7", "'x1'", "formula")


def test_errors_in_cells(path):
    save(path, Log=[HEADER, *ROWS[:5], [0.05, "#N/A", 0, 0], *ROWS[6:]])
    assert fit_of(identify(path))["model"]["transitions"] < 40
    save(path, Log=[HEADER, *ROWS[:5], ["#DIV/0!", 0, 0, 0], *ROWS[6:]])
    assert_refused(identify(rewritten(path, lambda xml: xml.replace("DIV/0", "SPILL"))), "row 7", "#SPILL!")


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: re.sub(r"<(/?)(\w)", r"<\1x:\2", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: xml.replace("><", ">\n  <"),
        lambda xml: re.sub(
            't="s"><v>1</v>', 't="inlineStr"><is><t>_x0078_1</t><rPh><t>a</t></rPh></is>', xml
        ),
    ],
    ids=["no places", "prefixes", "indented", "escapes and readings"],
)
def test_other_spellings_of_the_xml(change, path):
    FRAME.to_excel(path, engine="xlsxwriter", index=False)
    assert_clean_fit(identify(rewritten(path, change)))


def test_the_sheet_with_the_columns_is_found_or_asked_for(path):
    others = {"Notes": [["Rig 3"]], "Empty": [], "Gains": [["kp", "x1"], [1, 2], [3, 4]]}
    save(path, **others, Run=[HEADER, *ROWS])
    assert_clean_fit(identify(path))
    assert_refused(identify(path, "--state", "y"), "'Notes' has no table", "'Run' has t, x1, x2, u")
    assert_refused(identify(path, "--sheet", "Gains"), "sheet 'Gains'", "kp, x1")
    save(path, Short=[HEADER, *ROWS[:20]], Run=[HEADER, *ROWS], **others)
    assert_refused(identify(path), "'Short', 'Run'", "--sheet")
    assert_refused(identify(path, "--sheet", "Walk"), "'Walk'", "'Short', 'Run', 'Notes'")
    done = identify(path, "--sheet", "run")
    assert_clean_fit(done)
    assert "ignored-option" not in codes(fit_of(done))


def test_a_joined_workbook_needs_only_some_of_the_columns(path, tmp_path):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    sheet = book.create_sheet("States")
    for row in [HEADER[:3], *([date, *row[1:3]] for date, row in zip(DATES, ROWS, strict=True))]:
        sheet.append(row)
    book.save(path)
    FRAME.assign(t=STAMPS)[["t", "u"]].to_csv(tmp_path / "inputs.csv", index=False)
    assert_clean_fit(identify(path, tmp_path / "inputs.csv", "--join"))


def test_a_sheet_of_another_file_is_ignored_aloud(tmp_path):
    FRAME.to_csv(tmp_path / "log.csv")
    assert "ignored-option" in codes(fit_of(identify(tmp_path / "log.csv", "--sheet", "Run")))


def claiming(path, size):
    """Changes the sheet's unpacked size in the archive's list of contents."""
    content = bytearray(path.read_bytes())
    struct.pack_into("<I", content, content.rindex(SHEET.encode()) - 22, size)
    path.write_bytes(content)
    return path


def test_the_limit_holds_whatever_the_archive_claims(path):
    assert_refused(identify(claiming(save(path, Log=[HEADER, *ROWS]), 2 * 10**9)), "limit is 1 GB", "CSV")
    assert_refused(identify(claiming(save(path, Log=[HEADER, *ROWS]), 1000)), "size that it claims")


def test_damaged_workbooks_and_other_archives(path):
    for old, new, cause in [
        ("</sheetData>", "", "XML"),
        ("<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "document type"),
        ('r="B3"', 'r="A3"', "out of order"),
        ('<c r="B3" t="n"', '<c r="B3" t="s"', "text is missing"),
    ]:
        rewritten(save(path, Log=[HEADER, *ROWS]), lambda xml, old=old, new=new: xml.replace(old, new))
        assert_refused(identify(path), "damaged", cause)
    for part, named in ("xl/workbook.bin", ".xlsb"), ("META-INF/manifest.xml", ".ods"), ("a.csv", "Unpack"):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(part, "")
        assert_refused(identify(path), named)
