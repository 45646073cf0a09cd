"""Data whose meaning lies in a mark or in another column: survivors, limits, classes and counts."""

from math import inf

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfbox.data.source import Source, read_measurements
from pfbox.errors import InputError

HOURS = (110, 205, 150, 330, 600)
LIVES = [(110, 110, 1), (205, 205, 1), (150, inf, 1), (330, 330, 1), (600, inf, 1)]
EXACT = [(x, x, 1) for x in HOURS]
CLASSES = [(0, 10, 4), (10, 20, 12), (20, 30, 7), (30, inf, 2)]
GROUPS = [(110, 110, 2), (205, 205, 1), (205, inf, 3), (600, inf, 40)]
LAB = [(1.2, 1.2, 1), (-inf, 0.5, 1), (3.4, 3.4, 1), (-inf, 0.5, 1)]
TALLY = [(0.5, 0.5, 40), (1.5, 1.5, 1140), (2.5, 2.5, 860), (3.5, 3.5, 6)]


def rows(data):
    return list(zip(data.low.tolist(), data.high.tolist(), data.counts.tolist(), strict=True))


def lives(header, failed, survived, mark=","):
    """The rows of LIVES, each with an ending for a failure or for a survivor."""
    body = (f"{low}{mark}{survived if high == inf else failed}" for low, high, _ in LIVES)
    return "\n".join([header, *body]).lstrip()


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


READ = {
    **{
        lives(*case): LIVES
        for case in [
            ("hours,status", "failed", "suspended"),
            ("x,whatever", "Failure", "Run-out"),
            ("cycles,remark", "", "runout"),
            ("hours,status", "failed", "still running"),
            ("hours,state", "broken", "intact"),
            ("Time,Censor", "F", "C"),
            ("Time to F or S,State F or S", "F", "S"),
            ("", "F", "S"),
            ("", "", "S"),
            ("", "failed", "survived"),
            ("hours,censored", "0", "1"),
            ("hours,is_censored", "False", "True"),
            ("hours,RightCensored", "0.0", "1.0"),
            ("hours,suspended", "", "x"),
            ("time,event", "1", "0"),
            ("time,event", "T", "F"),
            ("cycles,failed?", "yes", "no"),
            ("hours,status (1=failed)", "1", "0"),
            ("hours,status (0 = failed; 1 = suspended)", "0", "1"),
            ("hours,censored (0=yes)", "1", "0"),
            ("hours,Failed/Suspended", "F", "S"),
            ("hours,failed,censored", "yes,no", "no,yes"),
            ("hours,sign", "=", ">"),
            ("Lastspiele;Ergebnis", "Bruch", "Durchläufer", ";"),
            ("Stunden;Ausfall", "ja", "nein", ";"),
            ("durée;état", "défaillant", "censuré", ";"),
            ("hours status", "failed", "suspended", " "),
            ("hours", "", "+", ""),
            ("hours", "", "S", " "),
            ("hours", "F", "S", " "),
            ("hours", "", "(susp.)", " "),
            ("hours", "h", "h runout", " "),
        ]
    },
    "specimen,date,hours,status\n"
    + "\n".join(
        f"{i + 17},2024-01-0{i + 1},{x},{'FS'[high == inf]}" for i, (x, high, _) in enumerate(LIVES)
    ): LIVES,
    "from,to\n110,110\n205,205\n150,\n330,330\n600,inf": LIVES,
    "hours,status,count\n110,F,2\n205,F,1\n205,S,3\n600,S,40": GROUPS,
    "Number in State,State F or S,State End Time,Subset ID\n"
    "2,F,110,A\n1,F,205,A\n3,S,205,B\n40,S,600,A": GROUPS,
    "Time,Censor,Freq\n110,F,2\n205,F,1\n205,C,3\n600,C,40": GROUPS,
    "hours,count\n110,2\n205,1\n205+,3\n>600,40": GROUPS,
    "hours,failures,suspensions\n110,2,0\n205,1,3\n400,0,0\n600,,40": GROUPS,
    "hours,No. failed,No. suspended\n110,2,\n205,1,3\n600,,40\nTotal,3,43": GROUPS,
    "Start,End,Frequency\n*,10,4\n10,20,12\n20,*,7": [(-inf, 10, 4), (10, 20, 12), (20, inf, 7)],
    "Number in State,Last Inspected,State F or S,State End Time\n2,0,F,50\n3,50,F,90\n9,0,S,90": [
        (0, 50, 2),
        (50, 90, 3),
        (90, inf, 9),
    ],
    "class,count\n0-10,4\n10–20,12\n20 to <30,7\n30+,2": CLASSES,
    "class,n\n0-10,4\n10-20,12\n20-30,7\n30 and over,2\n-10 to 0,0": CLASSES,
    "0-10,4\n10-20,12\n20-30,7\n>30,2": CLASSES,
    'x,Freq\n"(0,10]",4\n"(10,20]",12\n"(20,30]",7\n"(30,Inf]",2': CLASSES,
    "x;count\n0 ≤ x < 10;4\n10 ≤ x < 20;12\n20 ≤ x < 30;7\n≥ 30;2": CLASSES,
    "Klasse;Anzahl\n0 bis unter 10;4\n10 bis unter 20;12\n20 bis unter 30;7\nab 30;2": CLASSES,
    "classe;effectif\n[0, 10[;4\n10 à 20;12\n20 à 30;7\n30 et plus;2": CLASSES,
    "count,to,from\n4,10,0\n12,20,10\n7,30,20\n2,,30+": CLASSES,
    "from,to,count\n0,1,4\n1,2,12\n2,3,7": [(0, 1, 4), (1, 2, 12), (2, 3, 7)],
    "from,to,count\n0,10,4\n10,20,12\n20,30,7\n30,,2": CLASSES,
    "von;bis;Häufigkeit;%\n0;10;4;16\n10;20;12;48\n20;30;7;28\n30;∞;2;8": CLASSES,
    "class,count,cumulative\n0-10,4,4\n10-20,12,16\n20-30,7,23\n>30,2,25\nTotal,25,": CLASSES,
    "Bin,Frequency\n10,4\n20,12\n30,7\nMore,2": [(-inf, 10, 4), *CLASSES[1:]],
    "speed,count\n0.5,40\n1.5,1140\n2.5,860\n3.5,6\n4.5,0": TALLY,
    'speed,frequency\n0.5,40\n1.5,"1,140"\n2.5,860\n3.5,6': TALLY,
    "v;Anzahl\n0,5;40\n1,5;1.140\n2,5;860\n3,5;6": TALLY,
    "lead\n1.2\n<0.5\n3.4\n≤ 0.5": LAB,
    "lead\n1.2\n0.5 U\n3.4 J\n0.5 U": LAB,
    "result,qualifier,MDL\n1.2,,0.5\n0.5,U,0.5\n3.4,J,0.5\n0.5,U,0.5": LAB,
    "lead,flag\n1.2,\n0.5,ND\n3.4,\n0.5,ND": LAB,
    "sign,lead\n,1.2\n<,0.5\n,3.4\n<,0.5": LAB,
    "lead,nondetect\n1.2,0\n0.5,1\n3.4,0\n0.5,1": LAB,
}

STOPPED = {
    lives("hours,status", "1", "0"): "'status=1' or 'status=0'",
    lives("x,status", "1", "0"): "'status=1' or 'status=0'",
    lives("x,Censor", "0", "1"): "not which is which",
    lives("time,status", "2", "1"): "'status=2'",
    lives("hours,status", "A", "B"): "'status' holds 'A' or 'B'",
    lives("hours,result", "fail", "pass"): "'result' holds 'fail' or 'pass'",
    lives("hours,remark", "broken", ""): "'remark' holds",
    lives("hours,mode", "bearing", "suspended"): "'mode' holds",
    lives("cycles,remark", "", "test stopped: run-out"): "'remark' holds",
    lives("hours,failure mode", "seal", "none"): "'failure mode' to use it",
    lives("hours,running", "no", "yes"): "'running=yes' or 'running=no'",
    lives("hours,failed_or_not", "yes", "no"): "not which is which",
    lives("strength,mode", "F", "S"): "'mode' holds 'F' or 'S'",
    lives("temperature,failed", "1", "0"): "'failed' holds",
    "lead,censored\n1.2,FALSE\n0.5,TRUE\n3.4,FALSE": "write them as <0.5",
    "t,event\n110,1\n205,1\n600,0\n650,0": "'event' holds",
    table("hours,status", range(101, 111), "FSABDGHKMQ"): "'status' holds",
    "hours,status\n110,F\n205,\n600,S": "no status on line 3",
    "hours,status\n110,F\n205,F\n,S\n600,S": "line 4 is a survivor but has no value",
    "cycles,status\n110,failed\n205,failed\n,runout": "line 4 is a survivor but has no value",
    "hours,status\n110,F\n>205,F\n600,S": "contradict each other on line 3",
    "hours,status,censored\n110,F,1\n205,F,0\n600,S,0": "both look like a status",
    "x,y,status\n1.5,7.5,failed\n2.5,3.5,suspended": "may be that of another column",
    "failures,suspensions\n110,150\n205,600\n330,": "lives or the numbers of survivors",
    "hours,failures\n100,2\n200,5\n350,1": "'failures' may say how many",
    "class,percent\n0-10,16\n10-20,48\n20-30,36": "holds shares",
    "class,frequency\n0-10,0.16\n10-20,0.48\n20-30,0.36": "holds shares",
    "class,frequency\n0-10,16%\n10-20,48%\n20-30,36%": "holds shares",
    "x,Frequency (%)\n5,16\n15,48\n25,36": "holds shares",
    "x,cumulative count\n5,4\n15,16\n25,23\n35,25": "is cumulative",
    "x,count\n5,4\n15,16\n25,23\n35,25": "unless it is cumulative",
    "x,n\n5.1,4\n6.3,1\n7.7,9": "'n' may say how many",
    "x,No. of bolts\n5.1,4\n6.3,1\n7.7,9": "'No. of bolts' may say how many",
    "x,frequency\n5.1,10\n6.3,5\n7.7,20": "'frequency' may say how many",
    "x,count\n5.1,4\n6.3,1\n5.1,9": "'count' may say how many",
    "class,hours\n0-10,400\n10-20,1200\n20-30,70": "'hours' may say how many",
    "0.5;40\n1.5;450\n2.5;860\n3.5;640\n4.5;110": "'column 2' may say how many",
    "x,count\n0.5,4\n1.5,\n2.5,3": "nothing on line 3",
    "x,count\n0.5,0\n1.5,0": "every count is zero",
    "x,count\n0.5,1e13\n1.5,1": "more than the limit",
    "speed,count\ncalm,120\n1.5,4\n2.5,30\n3.5,2": "line 2 counts 120 of 'calm'",
}

ORDINARY = [
    ("No.", (1, 2, 3, 4, 5)),
    ("n", (1, 2, 4, 7, 8)),
    ("n", (3, 1, 5, 2, 4)),
    ("count", (1, 2, 3, 4, 5)),
    ("count", (1, 1, 1, 1, 1)),
    ("specimen", (1017, 1003, 1044, 1020, 1021)),
    ("date", ("2024-01-05", "2024-01-06", "2024-02-01", "2024-02-02", "2024-02-03")),
    ("temperature", (20, 21, 20, 23, 19)),
    ("batch", (1, 1, 2, 2, 3)),
    ("batch", "ABCFS"),
    ("failure mode", ("seal", "bearing", "seal", "seal", "shaft")),
    ("sex", "FMMFF"),
    ("size", "SMLSS"),
    ("unit", "CCCCC"),
    ("side", ("left", "right", "left", "right", "right")),
    ("coated", ("yes", "no", "no", "yes", "no")),
    ("status", ("OK",) * 5),
    ("status", ("failed",) * 5),
    ("censored", (0,) * 5),
    ("frequency (Hz)", (10, 20, 10, 5, 30)),
    ("frequency", (10,) * 5),
    ("number of blows", (12, 9, 30, 14, 8)),
    ("runout", (0.02, 0.05, 0.01, 0.03, 0.02)),
    ("elongation (%)", (20, 21, 19, 22, 18)),
    ("spec", ("≥100",) * 5),
    ("remark", ("", "retest", "", "surface rust", "")),
]


@pytest.mark.parametrize("text", READ)
def test_what_is_beyond_doubt_is_used(text):
    data = Source(text).read(wanted=["result", "column 1"])
    assert rows(data) == READ[text]
    assert len(data) == sum(count for *_, count in READ[text])
    assert all(f"'{name}'" in " ".join(data.notes) for name in data.companions.values())
    assert [warning for warning in data.warnings if "summary" not in warning] == []


@pytest.mark.parametrize("text", STOPPED)
def test_what_is_in_doubt_is_named(text):
    with pytest.raises(InputError) as caught:
        Source(text).read(1)
    assert STOPPED[text] in str(caught.value)


@pytest.mark.parametrize("name", ["hours", "strength"])
@pytest.mark.parametrize(("heading", "entries"), ORDINARY)
def test_an_ordinary_neighbour_is_left_alone(name, heading, entries):
    data = Source(table(f"{heading},{name}", entries, HOURS)).read(name)
    assert (rows(data), data.warnings, data.notes) == (EXACT, (), ())


@pytest.mark.parametrize(
    ("cell", "ends"),
    [
        *((x, (600, inf)) for x in (">600", "≥ 600", ">=600", "600+", "over 600", "600 or more")),
        *((x, (600, inf)) for x in ("[600, inf)", "[600; ∞[", "(600, )", "600 to inf", "600–∞")),
        *((x, (-inf, 0.5)) for x in ("<0.5", "<= 0.5", "≤0.5", "less than 0.5", "(-inf, 0.5]")),
        *((x, (10, 20)) for x in ("10-20", "10 - <20", ">10 to 20", "]10, 20]", "10 < x ≤ 20")),
        ("1 kN - 2 kN", (1, 2)),
        ("<-2e-3", (-inf, -0.002)),
        (">1×10⁷", (1e7, inf)),
    ],
)
def test_a_cell_gives_its_ends(cell, ends):
    assert rows(Source(f"x|y\n{cell}|a\n{cell}|b").read("x"))[1] == (*ends, 1)


def test_the_remedies_work():
    source = Source(lives("hours,status", "0", "1"))
    assert rows(source.read(status_column="status=0")) == LIVES
    assert rows(source.read(status_column="none")) == EXACT
    assert rows(Source(lives("time,status", "2", "1")).read(status_column="2=2")) == LIVES
    assert rows(Source(lives("hours,result", "fail", "pass")).read(status_column=2)) == LIVES
    assert rows(Source(lives("hours,failure mode", "seal", "")).read(status_column=2)) == LIVES
    source = Source("x,n\n5.1,4\n6.3,1\n7.7,9")
    assert (len(source.read(count_column="N")), len(source.read(count_column="none"))) == (14, 3)
    for keywords, cause in [
        ({"count_column": "m"}, "there is no column 'm'"),
        ({"count_column": "x"}, "another column than that of the values"),
        ({"count_column": "n", "status_column": "n"}, "another column than that of the counts"),
        ({"status_column": "n=7"}, "holds no '7'"),
        ({"status_column": "n"}, "whose meaning is not known"),
    ]:
        with pytest.raises(InputError, match=cause):
            source.read("x", **keywords)
    with pytest.raises(InputError, match="holds shares"):
        Source("x,percent\n5,16\n15,48\n25,36").read(count_column="percent")
    with pytest.raises(InputError, match=r"'2\.5' on line 3, but a count is a whole number"):
        Source("x,m\n5,16\n15,2.5").read("x", count_column="m")


@pytest.mark.parametrize(
    ("text", "keywords", "expected", "warning"),
    [
        (lives("hours,status", "1", "0"), {"status_column": "status"}, LIVES, "'status=0'"),
        (lives("hours,mode", "seal", "suspended"), {"status_column": "mode"}, LIVES, "'seal' was"),
        (lives("", "1", "0", ";"), {}, EXACT, "'column 2' was not used"),
        (lives("hours,d", "1", "0"), {}, EXACT, "'d' was not used"),
        (lives("depth,result", "fail", "pass"), {}, EXACT, "'result' was not used"),
        (lives("stress,cycles,status", "7,F", "9,S"), {}, EXACT, "that of 'cycles'"),
        ("x\n110\nn.d.\n205", {}, EXACT[:2], "biases the result"),
        ("from,to\n110,120\n205,210", {}, EXACT[:2], "Only 'from' was read"),
        (lives("horas,estado", "fallo", "suspendido"), {}, EXACT, "'estado' was not used"),
        ("hours\n110\n-150\n205", {}, None, "If a minus marks a survivor"),
        ("count,class\n4,01-Feb\n40,02-Mar", {}, None, "write '01-Feb' and the like as classes"),
        (lives("hours,state", "dry", "wet"), {}, EXACT, "'state' was not used"),
        ("upper limit,count\n5,3\n10,8\n15,5", {}, None, "one end of each class"),
        ("x,frequency\n5,16\n15,48\n25,36", {}, None, "adds up to 100"),
        ("x,status\n30,failed\n28,runout\n30,runout\n32,failed\n28,failed", {}, None, "staircase"),
        ("hours,failed,suspended\n0-10,2,1\n10-20,3,0", {}, None, "start of their interval"),
    ],
)
def test_a_guess_is_never_silent(text, keywords, expected, warning):
    data = Source(text).read(1, **keywords)
    assert warning in " ".join(data.warnings)
    assert expected in (None, rows(data))


def test_a_verdict_on_the_values_is_no_censoring():
    verdicts = ["pass" if 140 < x < 500 else "fail" for x in HOURS]
    data = Source(table("diameter,result", HOURS, verdicts)).read()
    assert (rows(data), data.warnings) == (EXACT, ())
    assert "verdict" in data.notes[0]
    with pytest.raises(InputError, match="'result' holds"):  # all that passed stopped at one load
        Source("load,result\n80,fail\n100,pass\n93,fail\n100,pass").read()


def test_each_qualifier_belongs_to_its_own_column():
    source = Source("Pb,Pb_qual,Cd,Cd_qual\n1.2,,0.1,U\n0.5,U,0.7,\n3.4,,0.9,\n0.5,U,0.2,")
    assert rows(source.read("Pb")) == LAB
    assert np.isinf(source.read("Cd").low).tolist() == [True, False, False, False]


def test_survivors_far_down_a_file_are_found():
    text = "hours,remark\n" + "".join(f"{100 + i % 97}.5,\n" for i in range(900)) + "600,runout"
    assert Source(text).read().survivors == 1


def test_values_that_run_like_row_numbers_are_not_passed_over():
    with pytest.raises(InputError, match="say which one"):
        Source("defects,count\n0,50\n1,31\n2,12\n3,2").read()
    assert len(Source("defects,count\n0,50\n1,31\n2,12\n3,2").read("defects")) == 95
    assert Source("sample,count\n1,50\n2,31\n3,12").read().low.tolist() == [50, 31, 12]


@pytest.mark.parametrize("heading", ["weight", "N", "frequency", "failure", "runout", "%"])
def test_a_column_is_not_passed_over_for_its_name_alone(heading):
    with pytest.raises(InputError, match="say which one"):
        Source(f"{heading},depth\n12,1.5\n9,3.5\n14,1.5\n11,2.5").read()


def test_a_lower_and_an_upper_yield_strength_are_no_interval():
    with pytest.raises(InputError, match="give the second as the upper column"):
        Source("lower yield,upper yield\n301,322\n298,315").read()


def test_plotting_positions_are_no_frequencies():
    text = table("x,cdf,probability", sorted(HOURS), *[(0.13, 0.31, 0.5, 0.69, 0.87)] * 2)
    assert len(Source(text).read("x")) == 5


def test_the_rows_are_shown_as_read():
    data = Source("hours,status,count\n110,F,2\n\n205,F,0\n600,S,40").read()
    assert data.lines.tolist() == [2, 5]
    assert data.table().cells()[1:] == [
        ["2", "110", "failed", "2"],
        ["3", "", "skipped: blank", ""],
        ["4", "", "skipped: count of zero", ""],
        ["5", "> 600", "survivor", "40"],
    ]
    assert data.account().startswith("Read 42 measurements in 2 rows from 'hours', 40 of them surv")


def test_tables_from_python():
    pairs, survived = [row[:2] for row in LIVES], [high == inf for _, high, _ in LIVES]
    frame = pd.DataFrame({"hours": HOURS, "censored": survived})
    for data in (
        pairs,
        [(low, None if high == inf else high) for low, high in pairs],
        pd.DataFrame(pairs),
        pd.DataFrame(pairs, columns=["a", "b"]),
        frame,
        frame.astype(float),
        frame.to_dict("list"),
        pd.Series([110, 205, ">150", 330, "600+", None]),
        ["110", "205", "150+", "330", ">600"],
    ):
        assert rows(read_measurements(data)) == LIVES
    assert rows(read_measurements(frame, status_column="none")) == EXACT
    assert rows(read_measurements(pd.Series([*HOURS, None], dtype="Int64"))) == EXACT
    assert rows(read_measurements(np.ma.masked_equal([*HOURS, -999], -999))) == EXACT
    sample = pd.Series(np.repeat([5.0, 15, 25, 35], [4, 12, 7, 2]))
    assert (
        rows(read_measurements(pd.cut(sample, [0, 10, 20, 30, inf]).value_counts(sort=False)))
        == CLASSES
    )
    assert sorted(read_measurements(sample.value_counts()).low) == [5, 15, 25, 35]
    assert read_measurements(pd.DataFrame({"x": [1.234, 987], "y": 0}), column="x").low[0] == 1.234
    with pytest.raises(InputError, match="holds shares"):
        read_measurements(sample.value_counts(normalize=True))
    for wrong in ([[-inf, inf]], [[inf, inf]], [[3, -inf]], {"x": 3}, {}, [[1, 2], [3]], b"1"):
        with pytest.raises(InputError):
            read_measurements(wrong)


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.integers(1, 9999), st.booleans(), st.integers(1, 5000)), min_size=2, max_size=8
    ),
    st.sampled_from(["{};{}", "{1};{0}"]),
    st.sampled_from([("status", "F", "S"), ("censored", "no", "yes"), ("event", "1", "0")]),
)
def test_written_lives_come_back_or_a_column_is_named(units, order, status):
    units = [(7, False, 3), *units]
    lines = [order.format(f"{x};{status[1 + survived]}", n) for x, survived, n in units]
    try:
        data = Source("\n".join([order.format(f"hours;{status[0]}", "qty"), *lines])).read("hours")
    except InputError as error:
        assert error.field == "count_column"
    else:
        assert rows(data) == [(x, inf if survived else x, n) for x, survived, n in units]


HEADINGS = "hours x status censored failed suspended count frequency n % from to cumulative flag"
ENTRIES = "0 1 1 2 5 7.5 1,140 -3 1e400 >6 <2 6+ 0-1 1-2 inf F S U C pass runout More * x 6_S _"


@settings(max_examples=250)
@given(
    st.lists(st.sampled_from(HEADINGS.split()), max_size=4),
    st.lists(
        st.lists(st.sampled_from(ENTRIES.split()), min_size=1, max_size=3), min_size=1, max_size=4
    ),
    st.integers(1, 6),
    st.fixed_dictionaries(
        {},
        optional=dict.fromkeys(
            ("upper_column", "count_column", "status_column"),
            st.sampled_from([2, 3, "none", "2=1"]),
        ),
    ),
)
def test_no_table_crashes_the_reader(header, columns, length, keywords):
    body = [";".join(column[i % len(column)] for column in columns) for i in range(length)]
    try:
        source = Source("\n".join([";".join(header[: len(columns)]), *body]).replace("_", " "))
        source.companions(source.likely()[0])
        data = source.read(source.columns[0], **keywords)
    except InputError:
        return
    assert (data.low <= data.high).all()
    assert (np.isfinite(data.low) | np.isfinite(data.high)).all()
    assert ((data.counts >= 1) & (data.counts % 1 == 0)).all()
    assert len(data.low) == len(data.counts) == len(data.lines)
    assert data.table().cells()
