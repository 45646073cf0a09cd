import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfbox.data.measurements import Measurements
from pfbox.data.source import Source
from pfbox.errors import InputError

VALUES = [301.5, -298.25, 1310.0, 305.75]
CLEAN = "id,Größe,other\n1,301.5,7.5\n2,-298.25,8.5\n3,1310,9.5\n4,305.75,6.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "stray byte": CLEAN.encode() + b"# caf\xe9\n",
    "old mac": CLEAN.replace("\n", "\r"),
    "decomposed": CLEAN.replace("ö", "o\u0308"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", " "),
    "aligned": CLEAN.replace(",", "    ").replace("other", "other thing"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", "  "),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "grouped": GERMAN.replace("1310", "1.310,0"),
    "grouped by spaces": GERMAN.replace("1310", "1\u202f310"),
    "grouped and quoted": CLEAN.replace("1310", '"1,310.00"'),
    "declared": "sep=;\n" + GERMAN,
    "title": "Tensile tests, batch 7\n\n" + CLEAN,
    "padded title": "Tensile tests,,\n,,\n" + CLEAN,
    "keys above": "Operator,Smith\nTemperature,20\n\n" + CLEAN,
    "keys right above": "Operator,Smith\nTemperature,20\n" + CLEAN,
    "units row": f"{HEADER}\n-,MPa,mm\n{BODY}",
    "units in header": CLEAN.replace("Größe", "Größe [N/mm²]"),
    "header case": CLEAN.replace("Größe", "  GRÖSSE "),
    "header as comment": "# " + CLEAN,
    "header twice": CLEAN.replace("3,1310", f"{HEADER}\n3,1310"),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "blank cells": CLEAN + "5,,1.5\n6,n/a,1.5\n",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "blank first column": "," + CLEAN.replace("\n", "\n,"),
    "comments": CLEAN.replace("2,", "# 9,999,9\n2,"),
    "total": CLEAN + "Total,1619,32\n",
    "total to the right": CLEAN + ",1619,Total\n",
    "categories": "kind,Größe\nmax,301.5\nmin,-298.25\nmax,1310\nmean,305.75",
    "two blocks": "n,Größe\na,301.5\nb,-298.25\n\nn,Größe\nc,1310\nd,305.75",
    "footer": CLEAN + "\nExported on 2024-01-05\n",
    "pasted signs": CLEAN.replace("-", "−").replace("1310", "1.31×10³"),
    "exponents": CLEAN.replace("1310", "1.31D+03"),
    "fence": f"```csv\n{CLEAN}```\n",
    "one column": "Größe\n301.5\n-298.25\n1310\n305.75",
    "one column of commas": "Größe\n301,5\n-298,25\n1310\n305,75",
    "one column with title": "2024 tests\nGröße\nMPa\n301.5\n-298.25\n1310\n305.75",
    "one column with units": "Größe\n301.5 kN\n-298.25 kN\n1310kN\n305.75 kN",
    "one row": "Größe,301.5,-298.25,1310,305.75",
}
REFUSED = {
    "x\n1,234\n2,345\n3,456": "could mean 1.234 or 1234",
    "x\n987\n1.024\n1.100": "could mean 1.024 or 1024",
    "n;x\n1;1.234\n2;2.345": "could mean",
    "x\n1.25\n1,234\n1.31": "could mean",
    "x\n1.5\n2,5\n3.5": "mixes decimal points and commas",
    "n,x\n1,1,5\n2,2,5\n3,3,5": "line 2 has 3 cells, not 2",
    "x\n3O1.5\n2.5\n3.5": "line 2 holds '3O1.5'",
    "x\nabout 301.5\n2.5\n3.5": "line 2 holds 'about 301.5'",
    "x\n1.5\n600*\n3.5": "write + in place of the mark",
    "x\n1.5\n600-\n3.5": "line 3 holds '600-'",
    "x\n1.5\nrun-out\n3.5": "line 3 holds 'run-out' in place of a value",
    "x\n1.5\n<LOD\n3.5": "line 3 holds '<LOD' in place of a value",
    "x\n110 failed\n205\n600 suspended": "but not line 3",
    "x\n110\n205\n600 s": "mixes units",
    "x\n110 F\n205 F\n60 C": "mixes units",
    'sep="\nx\n1\n2': 'line 1 says that " separates',
    "sep=1\nx\n212\n313": "line 1 says that 1 separates",
    "x\n1.5\ninf\n3.5": "line 3 holds 'inf'",
    "x\n1.5\n1e999\n3.5": "line 3 is too large",
    "x\n1.5\n2\x005\n3.5": "line 3 holds",
    "x\n1.5 kN\n2.5 N\n3.5 kN": "mixes units",
    "x\n[1, 2]\n[4, 3]": "line 3 is an interval whose ends are reversed",
    "x\n1.5\n2.5\n\nload\n70\n80": "a second table",
    "n,x\na,1.5\nb,2.5\n\nn,y\na,70\nb,80\nc,90": "no column of numbers 'x'",
    'n,x\n1,1.5\n"2,2.5\n3,3.5\n4,4.5': "line 3 opens a quotation mark",
    "a x c\n1 2.5 3\n2 4\n3 2.5 5": "line 3 has 2 cells",
    "y\n1\n2": "no column of numbers 'x'",
    "x,x\n1.5,2\n2.5,3": "names 2 columns",
    "x\n": "no column of numbers",
    " \n": "is empty",
    b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0": "not a text file",
    b"\xd0\xcf\x11\xe0abc": "old .xls",
    b"PK\x03\x04abc": "not a readable .xlsx",
}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("variant", SAME)
def test_a_variant_gives_the_clean_values(variant):
    assert Source(SAME[variant]).read("größe").low.tolist() == VALUES


@pytest.mark.parametrize("content", REFUSED)
def test_a_doubtful_file_is_refused_with_its_cause(content):
    with pytest.raises(InputError) as caught:
        Source(content).read("x")
    assert REFUSED[content] in str(caught.value)


@pytest.mark.parametrize(
    "text", ["1.5\n2\n3.25", "1,5\n2\n3,25", "[1.5, 2, 3.25]", "1,5; 2; 3,25", "1.5 2 3.25\n"]
)
def test_pasted_numbers_need_no_header(text):
    assert Source(text).read().low.tolist() == [1.5, 2, 3.25]


def test_a_header_tells_two_columns_from_one_number():
    assert Source("a,b\n1,02\n3,40").read("b").low.tolist() == [2, 40]
    assert Source("a b\n100 200\n101 201").read("b").low.tolist() == [200, 201]
    assert Source("Load, kN\n12,5\n14").read().low.tolist() == [12.5, 14]


def test_a_guess_is_never_silent():
    assert "read as part of the number" in Source("1,5\n2,5\n3,5").read().warnings[0]
    assert "grouping thousands" in Source("100 200\n101 201").read().warnings[0]
    assert "Windows-1252" in Source(SAME["windows"]).read("Größe").warnings[0]
    assert "summary: line 6" in Source(SAME["total"]).read("Größe").warnings[0]
    grouped = Source("x;y\n1.234;1,5\n2.345;2,5").read("x")
    assert grouped.low.tolist() == [1234, 2345]
    assert "grouping thousands" in grouped.warnings[0]
    assert Source(CLEAN).read("Größe").warnings == ()


def test_the_decimal_mark_settles_a_doubt():
    text = "x\n1,234\n2,345"
    assert Source(text, decimal=",").read().low.tolist() == [1.234, 2.345]
    assert Source(text, decimal=".").read().low.tolist() == [1234, 2345]
    assert Source("1,5\n2,6", decimal=".").read(2).low.tolist() == [5, 6]
    with pytest.raises(InputError, match="no number with a decimal comma"):
        Source("x\n1.5\n2.5", decimal=",").read()


def test_every_row_is_accounted_for():
    data = Source("Tests\nn,x\n,kN\n1,1.5\n\n2,\n3,broken\n4,2.5\n").read()
    assert (data.name, data.unit) == ("x", "kN")
    assert data.account() == (
        "Read 2 measurements from 'x'; skipped 5 rows "
        "(title or units: lines 1, 3; blank: line 5; no value: line 6; text: line 7)."
    )


def test_intervals():
    data = Source("x\n[1, 2]\n1.5..2.5\n2 to 3\n3 ± 0.5\n-4 – -3\n7").read()
    assert data.low.tolist() == [1, 1.5, 2, 2.5, -4, 7]
    assert data.high.tolist() == [2, 2.5, 3, 3.5, -3, 7]
    assert Source("x\n[1, 2]\n[3, 4]\n[5.5, 6]").read().high.tolist() == [2, 4, 6]
    data = Source("a;b\n1,5;2\n2;2,5").read("a", "b")
    assert (data.low.tolist(), data.high.tolist()) == ([1.5, 2], [2, 2.5])


def test_a_column_is_chosen_only_when_it_is_the_one():
    source = Source(CLEAN)
    assert source.read(2).low.tolist() == source.read(wanted=["Größe"]).low.tolist() == VALUES
    with pytest.raises(InputError, match=r"say which one to read\. Known: Größe, other"):
        source.read()


def test_a_workbook_keeps_its_numbers_and_names_its_sheets():
    rows = [["Tests"], [], [None, "x"], [None, "MPa"], [None, 1.234], [None, 987], [None, "2.5"]]
    content = workbook(notes=[["nothing"]], first=rows, second=[["x"], [1], [5]])
    source = Source(content)
    assert source.columns == ["first!x", "second!x"]
    data = source.read("First!X")
    assert (data.low.tolist(), data.unit) == ([1.234, 987, 2.5], "MPa")
    with pytest.raises(InputError, match="names 2 columns"):
        source.read("x")


def rewritten(content, change):
    """A workbook with each of its parts changed."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as z,
    ):
        for name in old.namelist():
            z.writestr(name, change(old.read(name).decode()))
    return new.getvalue()


def test_a_formula_needs_its_saved_value():
    content = workbook(tests=[["x", "y"], [1.5, 7], [2.5, 9], ["=A2*2", 8], ["=A3*2", 3]])

    def saved(value, kind="n", calculated=True):
        def change(part):
            part = part.replace('fullCalcOnLoad="1"', "") if calculated else part
            cell = rf'<c r="\1" t="{kind}">\2<v>{value}</v>'
            return re.sub(r'<c r="(A\d)">(<f>.*?</f>)<v ?(/>|></v>)', cell, part)

        return rewritten(content, change)

    for unsaved in (content, saved(0, calculated=False)):
        with pytest.raises(InputError, match="line 4 holds a formula with no saved value"):
            Source(unsaved).read("x")
        assert Source(unsaved).read("y").low.tolist() == [7, 9, 8, 3]
    assert Source(saved(0)).read("x").low.tolist() == [1.5, 2.5, 0, 0]
    assert Source(saved("", "str")).read("x").skipped["no value"].lines == [4, 5]
    for heading in ("count", "status"):
        with pytest.raises(InputError, match="line 2 holds a formula"):
            Source(workbook(a=[["hours", heading], [1.5, "=1"], [2.5, "=2"]])).read("hours")


def test_a_strict_workbook_is_read():
    def strict(part):
        usual = r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
        part = re.sub(usual, r"http://purl.oclc.org/ooxml/\1/", part)
        return part.replace("<workbook ", '<workbook conformance="strict" ')

    content = rewritten(workbook(tests=[["x"], [1.5], [2.5]]), strict)
    data = Source(content).read("x")
    assert data.low.tolist() == [1.5, 2.5]


def test_openpyxl_warns_nobody(recwarn):
    extension = '<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    content = workbook(tests=[["x"], [1.5], [2.5]])
    content = rewritten(content, lambda part: part.replace("</worksheet>", extension))
    assert Source(content).read().low.tolist() == [1.5, 2.5]
    assert not [found for found in recwarn if found.category is UserWarning]


def test_limits(tmp_path):
    (path := tmp_path / "big.csv").write_bytes(b"1\n" * 10_000_001)
    with pytest.raises(InputError, match="limit of 20 MB"):
        Source.open(path)
    with pytest.raises(InputError, match="cannot be read"):
        Source.open(tmp_path)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as z:
        z.writestr("xl/workbook.xml", bytes(200_000_001))
    with pytest.raises(InputError, match="unpacks to more"):
        Source(packed.getvalue())


def test_numbers_from_python():
    data = Measurements.of([[1, 2], [np.nan, np.nan], [3, 3]])
    assert (len(data), data.intervals, data.skipped["no value"].lines) == (2, 1, [2])
    for wrong in (3.0, [[1, 2, 3]], ["a"], [[2, 1]], [np.inf], None):
        with pytest.raises(InputError):
            Measurements.of(wrong)


@settings(max_examples=80)
@given(
    st.lists(st.floats(-1e9, 1e9).map(lambda x: float(f"{x:.7g}")), min_size=3, max_size=12),
    st.sampled_from([",.", ";,", ";.", "\t,", "\t."]),
    st.sampled_from(["", "Title\n", "A title, 2024\n\n"]),
)
def test_written_numbers_come_back_or_are_refused(values, marks, title):
    rows = [f"s{i}{marks[0]}{repr(x).replace('.', marks[1])}" for i, x in enumerate(values)]
    try:
        data = Source(f"{title}name{marks[0]}x\n" + "\n".join(rows)).read("x")
    except InputError as error:
        assert "could mean" in error.cause
    else:
        assert data.low.tolist() == values


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from([*'12.,;\t "#-x[]()<>+∞S\n\n\n', "1.5", "2,5", "to", "\n3\n", "sep="]),
        max_size=30,
    )
)
def test_no_text_crashes_the_reader(pieces):
    try:
        source = Source("".join(pieces))
        found = [source.read(column) for column in source.columns]
    except InputError:
        return
    assert all((data.low <= data.high).all() for data in found)
    assert all((np.isfinite(data.low) | np.isfinite(data.high)).all() for data in found)
