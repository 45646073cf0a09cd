"""A report opens with the decision, and has every warning in one place."""

import html
import re
from dataclasses import replace
from functools import cache

import pytest
from scipy import stats

import pfbox
from pfbox.diagnostics import Code, Diagnostic
from pfbox_dashboard.export import decision, further, statement
from pfbox_dashboard.export.report import written
from pfbox_dashboard.model import exhibits
from tests.dashboard.export.test_exports import Page, rows, settled
from tests.hostile import MARKUP, SPREADSHEET, hostile_design

STUDY = hostile_design()
FORM = {"method": "form"}
BETA = stats.norm.isf(1e-3)
WIDEST = 0.3 / (0.2 + BETA / 3)  # the tolerance at which the upper limit is passed 1000 ppm
RADIUS = (0.3 / 0.2 - 0.2 - BETA / 3) / (1 + BETA / 3)


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr("pfbox_dashboard.export.report.pictures", lambda *_: {})  # slow to draw


@cache
def analysed():
    result = pfbox.analyse(STUDY, **FORM)
    window = pfbox.design(STUDY, constant="t", **FORM)
    return result, further.completed(STUDY, FORM, result, [window], None)[0]


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())


def opening(markup):
    """The text of the decision, of the warnings, and of the rest."""
    body = markup.partition("</h1>")[2]
    return map(words, re.split("<h2>(?:Warnings|Study)</h2>", body))


def number(before, text):
    return float(re.search(re.escape(before) + r"([\d.]*\d)", text)[1])


def test_the_decision_comes_first_in_the_unit_of_the_target():
    result, others = analysed()
    confirmed = pfbox.optimise(STUDY)  # FORM confirms nothing
    first, _, _ = opening(written(STUDY, FORM, result, [*others[:2], confirmed]))
    assert "against 5 at present" in first
    assert first.startswith("Allowable 1000 ppm:")
    assert f"The governing requirement is {SPREADSHEET}" in first
    assert "tightening img" in first
    expected = {
        "upper bound on pF is ": 1e6 * stats.norm.sf(0.26 / (0.2 / 3)),
        "met up to ε = ": RADIUS,
        "img ± ": 0.2 * (0.2 + RADIUS),
        "t must be between 0.1 and ": WIDEST,
        "t = ": WIDEST,
    }
    found = {before: number(before, first) for before in expected}
    assert found == pytest.approx(expected, rel=0.02)


def test_the_worse_bound_of_a_reliability_index_is_the_lesser():
    options = {"allowable": "beta = 4.2", "max_evaluations": 5000}
    first, *_ = opening(written(STUDY, options, pfbox.analyse(STUDY, **options)))
    assert "β = 4.2: it depends on what is unknown" in first
    assert "3.90 ≤ β ≤ 5.10" in first


def test_each_warning_stands_once_with_every_place_where_it_arose():
    (result, others), (own, shared) = analysed(), (Diagnostic(Code.BUDGET, x) for x in ("A!", "B!"))
    each = result.requirements | {MARKUP: replace(result.requirements[MARKUP], warnings=(own,))}
    result = replace(result, warnings=(), requirements=each)
    window, tolerable, optimum = others
    others = [
        replace(window, warnings=(shared,)),
        replace(tolerable, warnings=(shared.prefixed("At ε = 0.1"),)),
        optimum,
    ]
    first, listed, rest = opening(written(STUDY, FORM, result, others))
    assert "warnings below" in first
    assert f"A! From: Bounds, requirement {MARKUP}." in listed
    assert "B! From: t at ε = 0; Tolerable ε, at ε = 0.1." in listed
    for warning in (own, shared, *optimum.warnings):
        assert (listed.count(warning), rest.count(warning)) == (1, 0)


def test_what_is_left_out_is_said(monkeypatch):
    result, _ = analysed()
    first, *_ = opening(written(STUDY, {"max_evaluations": 100}, result))
    assert "calls are limited. Run pfbox optimise" in first

    def refuse(study, progress, **options):
        raise pfbox.AnalysisError("no luck")

    monkeypatch.setattr(further, "tolerance", refuse)
    _, listed, _ = opening(written(STUDY, FORM, result, analysed()[1][2:]))
    assert "no luck From: Tolerable ε." in listed


def test_a_design_that_is_not_confirmed_is_not_offered_as_the_cheapest():
    answer = decision.answers(STUDY, *analysed(), [])[-1]
    assert answer.words.startswith("No design could be confirmed")


def test_names_units_and_descriptions_stay_text():
    page = Page(written(STUDY, FORM, *analysed()))
    assert not page.tags & {"script", "img", "a", "iframe"}
    assert not [name for name in page.attributes if name.startswith(("on", "src"))]
    assert f"0.1 to 0.5 {MARKUP}" in page.text["td"]


def test_the_study_is_stated_as_the_drawing_gives_it():
    part = {"nominal": "2 * t", "plus": "t - 0.1", "minus": 0.05, "dist": "uniform"}
    other = {"dist": "normal", "mean": ["t", 1], "std": "t / 3", "epsilon_of": "std"}
    study = STUDY.replace(inputs={"img": part, "x": other})
    found = {table.title: table.rows for table in statement.tables(study)}
    assert found["Requirements"] == [(SPREADSHEET, "img <= 10.3"), (MARKUP, "img >= 9")]
    assert found["Toleranced inputs"] == [
        ("img", "2 * t = 0.4", "+(t - 0.1) / −0.05", "0.35 to 0.5", "", "–", "0", "Uniform", "")
    ]
    assert found["Inputs"][0][2].startswith("mean t to 1, std t / 3, its position moves by ε st")
    assert found["Constants"] == [("t", "0.2", MARKUP, MARKUP)]
    assumed = " ".join(statement.assumptions(study, replace(analysed()[0], epsilon=0.1)))
    assert "adds 0.1 to a part's drift" in assumed
    assert "of its value" not in assumed


def test_the_script_and_the_tables_have_the_design_answers(capsys):
    state, files = settled(STUDY, **FORM, allowable=STUDY.analysis["allowable"])
    window, tolerable, optimum = analysed()[1]
    exhibits.offer(state, "design", window, state.keywords() | {"constant": "t"}, "design 1")
    exhibits.offer(state, "tolerance", tolerable, state.keywords("epsilon"))
    exhibits.offer(state, "optimise", optimum, state.keywords())
    names = {}
    exec(files.script()[1], names)
    for name, found in {"design_1": window, "tolerance": tolerable, "optimise": optimum}.items():
        assert names[name].to_dict() == found.to_dict()
    assert "1000 ppm" in capsys.readouterr().out

    texts = {name: files.table(name)[1] for name in files.table_titles()}
    assert repr(optimum.values["t"]) in texts["optimise"]
    assert "Tolerable drift" in texts["tolerance"]
    assert "'=1+1;'=2+2" in texts["inputs"]
    _, upper, *_ = rows(texts["requirements"])
    assert (upper["requirement"], upper["governing"]) == ("'=1+1;'=2+2", "True")
    assert float(upper["pf"]) == state.result.requirements[SPREADSHEET].upper.pf
