"""Tables that would give a wrong fit if they were read as they stand, and their innocent likes."""

import io
from math import inf

import numpy as np
import openpyxl
import pytest

import pfbox
from pfbox.data.source import Source
from pfbox.errors import InputError

HOURS = (113, 205, 157, 331, 612, 274, 448, 91)
FAILED = (True, True, False, True, False, True, False, True)
LIVES = [(x, x if failed else inf) for x, failed in zip(HOURS, FAILED, strict=True)]
CLASSES = ("0-2", "2-4", "4-6", "6-8", "8-10")
SECTORS = [(3, 9, 14, 6, 2), (40, 75, 61, 33, 25), (28, 66, 90, 51, 30)]


def table(header, *columns):
    return "\n".join([header, *(";".join(map(str, row)) for row in zip(*columns, strict=True))])


def lives(header, failed, survived):
    return table(header, HOURS, [failed if x else survived for x in FAILED])


def ends(data):
    return list(zip(data.low.tolist(), data.high.tolist(), strict=True))


def workbook(rows, edit):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(content := io.BytesIO())
    return Source(content.getvalue())


@pytest.mark.parametrize(
    ("header", "failed", "survived"),
    [
        ("ore;esito", "rotto", "sospeso"),
        ("наработка;состояние", "отказ", "приостановка"),
        ("时间;状态", "失效", "删失"),
        ("TSN;removal reason", "unscheduled", "scheduled"),
        ("mileage;claim", "yes", "no"),
        ("Lastspiele;Bemerkung", "", "DL"),
        ("cycles;RO", "", "x"),
        ("cycles;mark", "", "→"),
        ("cycles;crack", "x", ""),
        ("T;E", "1", "0"),
        ("x;c", "0", "1"),
    ],
)
def test_a_status_in_unknown_words_is_named_with_a_remedy_that_works(header, failed, survived):
    source, name = Source(lives(header, failed, survived)), header.split(";")[1]
    (warning,) = source.read(1).warnings
    assert f"'{name}' was not used" in warning
    assert f"{name}={failed}" in source.companions(source.columns[0])["status_column"]
    data = source.read(1, status_column=f"{name}={failed}")
    assert (ends(data), data.warnings) == (LIVES, ())


STOPPED = {
    lives("hours;no failure", 0, 1): "not which is which",
    lives("days;failure date", "2024-03-01", ""): "'failure date' to use it",
    lives("time;type", "exact", "right"): "'type' to use it",
    lives("lead;leadCen", "FALSE", "TRUE"): "rename the column 'nondetect'",
    "failures;suspensions\n110;\n;150\n205;\n;600": "lives or the numbers of survivors",
    "result;detected\n1.2;Y\n;N\n3.4;Y": "'detected' holds 'Y' or 'N'",
    "hours;failures;survivors\n100;2;48\n250;5;43\n420;9;34": "units still running",
    table("speed;N;E;S", CLASSES, *SECTORS): "add them up",
    "lead\n1.2\n<LQ\n3.4": "line 3 holds '<LQ' in place of a value",
    "flight hours\n904:30\n112:15": "line 2 holds '904:30'. Give dates and durations as",
}

WARNED = {
    table("cycles", [*HOURS, 1000, 1000]): "greatest value, 1000, stands on lines 10, 11",
    table("lead", [*HOURS, 25, 25, 25]): "least value, 25, stands on lines 10, 11, 12",
    table("load", [*HOURS, sum(HOURS)]): "Line 10 equals the sum of lines 2 to 9",
    table("load", [*HOURS, "278.9", "178.7"]): "Line 10 equals the mean of lines 2 to 9",
    table("load", [*HOURS, "", "278.9"]): "Line 11 equals the mean",
    table("hours", [110, 205, "# suspended", 600]): "Line 4 says '# suspended'",
    table("hours;serial", [110, "", 205], "ABC"): "Left out with no value: line 3",
    table("lead;LOD", [1.2, "", 3.4], [0.5] * 3): "detection limit but no value: line 3",
    table("left;right", [10, 20, 35], [15, 30, ""]): "may be the ends of intervals",
    table("lead;unit", [1.2, 900, 3.4], ["mg/L", "µg/L", "mg/L"]): "µg/L on line 3",
    table("speed;check", [5.2, 55, 3.4], ["", "invalid", ""]): "'invalid' on line 3",
    table("age;entry age", [110, 205, 330], [50, 0, 120]): "'entry age' was not used",
    table("cycles;stress", sorted(HOURS), np.repeat([300, 200], 4)): "2 groups",
    table("speed;A;B;C", [1, 3, 5, 7, 9], *SECTORS): "add them up",
    "hours;failed;suspended\n500;3;0\n1000;9;0\n1500;4;7": "only found at these times",
    "speed;count\n<2;10\n<4;40\n<6;25\n>6;5": "classes that follow one another",
}


@pytest.mark.parametrize("text", STOPPED)
def test_a_likely_misread_stops(text):
    with pytest.raises(InputError) as caught:
        Source(text).read(1)
    assert STOPPED[text] in str(caught.value)


@pytest.mark.parametrize("text", WARNED)
def test_a_sign_of_a_misread_gives_a_warning(text):
    assert WARNED[text] in " ".join(Source(text).read(1).warnings)


def test_ordinary_samples_seldom_give_a_warning():
    random, warned = np.random.default_rng(1), 0
    for n in [6, 12, 40] * 30:
        values = np.round(100 * random.weibull(2, n), random.integers(3))
        text = table("Suspension springs\nhours;batch", values, random.integers(1, 4, n))
        warned += bool(Source(text).read("hours").warnings)
    assert warned <= 1


def test_counts_of_failures_alone_are_questioned():
    source = Source("load;tested;failed\n10;20;1\n25;20;11\n30;20;6")
    assert "counts only failures" in source.read("load", count_column="failed").warnings[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("cycles\n10^5\n>10⁷", [(1e5, 1e5), (1e7, inf)]),
        ("lead\n1.2\nND (0.5)\nND<0.2", [(1.2, 1.2), (-inf, 0.5), (-inf, 0.2)]),
        ("DV;BLQ\n1.2;0\n0.5;1", [(1.2, 1.2), (-inf, 0.5)]),
        ("last good;first bad\n100;200\n150;300\n400;", [(100, 200), (150, 300), (400, inf)]),
        ("#DIR WSPD\n#degT m/s\n210 5.5\n190 7.5", [(5.5, 5.5), (7.5, 7.5)]),
        ("no;load\n1;50\n2;70\n3;90\nMean;70\nRange;40", [(50, 50), (70, 70), (90, 90)]),
    ],
)
def test_the_forms_of_other_programs_are_read(text, expected):
    assert ends(Source(text).read("WSPD" if "WSPD" in text else None)) == expected


def test_a_number_format_may_show_a_limit():
    def edit(sheet):
        formats = ['">"0', r"\<0.00", '#,##0"+"', '[<0.5]"<0.5";0.0', "+0.0;-0.0", "0.00E+00"]
        for line, number_format in enumerate(formats, 2):
            sheet.cell(line, 1).number_format = number_format

    data = workbook([["x"], *[[600]] * 6], edit).read()
    assert ends(data) == [(600, inf), (-inf, 600), (600, inf), *[(600, 600)] * 3]


def test_a_merged_status_holds_for_each_row_and_a_merged_value_once():
    def edit(sheet):
        sheet.merge_cells("A2:A3")
        sheet.merge_cells("B4:B5")

    data = workbook([["x", "remark"], [1], [1], [600, "run-out"], [700], [90]], edit).read("x")
    assert ends(data) == [(1, 1), (600, inf), (700, inf), (90, 90)]


def test_hidden_rows_and_a_sheet_of_survivors_are_named():
    def edit(sheet):
        sheet.row_dimensions[3].hidden = sheet.row_dimensions[40].hidden = True
        other = sheet.parent.create_sheet("Suspensions")
        for row in (["hours"], [600], [650]):
            other.append(row)

    hidden, apart = workbook([["hours"], [110], [205], [330]], edit).read("Sheet!hours").warnings
    assert "like the rest: line 3." in hidden
    assert "'Suspensions' may hold censored values" in apart


def test_a_staircase_that_bounds_nothing_gets_its_own_remedy():
    with pytest.raises(InputError, match="levels further apart"):
        pfbox.fit([(-inf, 300), (290, inf), (300, inf), (-inf, 310), (-inf, 290), (280, inf)])
