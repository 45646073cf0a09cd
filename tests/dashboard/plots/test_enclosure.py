"""Wherever a verdict is shown it says what it rests on, and a preview claims nothing."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pfbox
from pfbox.bounds.result import BASES
from pfbox.enclosure.result import Enclosure, End
from pfbox_dashboard.components.headline import headline
from pfbox_dashboard.export import link, tables
from pfbox_dashboard.export.report import written
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.scene import Scene
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.fuzzy import fuzzy_plot, tolerable
from pfbox_dashboard.plots.lines import Look
from pfbox_dashboard.plots.reading import axes_of, has_data, options_of
from pfbox_dashboard.plots.screen import PLOTS, Screen
from tests.plotted import caption, labels, points

FAULTS = Path(__file__).parents[2] / "reference" / "faults"
NORMAL = {"dist": "normal", "mean": 0, "std": 1}
FORMULA = pfbox.Study("4 - x - y / 2", {"x": NORMAL, "y": NORMAL}, analysis={"allowable": 1e-2})
FUNCTION = pfbox.Study(
    lambda x, y: 4 - x - y / 2, {"x": NORMAL, "y": NORMAL}, analysis={"allowable": 1e-2}
)
OLD_LINK = (
    "#1=eNpLrUjMLchJVbBVUMpNLErPzFPiKs5MAfNz8stTi4DcktQ"
    "CINeYiys6v6AkMz-vOJYrtaA4Myc_DyhsoGdgygUADDkVYQ"
)


def exported(summary):
    return list(csv.DictReader(io.StringIO(tables.to_csv(tables.of_summary(summary))[1:])))


@pytest.fixture(scope="module")
def cuts():
    return pfbox.fuzzy(pfbox.load("margin"), epsilon=0.05, levels=3, allowable=1e-2)


@pytest.mark.parametrize(
    ("study", "basis", "words"),
    [(FORMULA, "proved", "proved"), (FUNCTION, "searched", "only searched")],
)
def test_the_page_the_report_and_the_table_give_the_basis(study, basis, words, monkeypatch):
    monkeypatch.setattr("pfbox_dashboard.export.report.pictures", lambda *_: {})  # slow to draw
    result = pfbox.analyse(study)
    assert f">{words}</span>" in headline(result)
    for text in (headline(result), written(study, {}, result)):
        assert BASES[basis] in text
        assert ("lies between" in text) == (basis == "proved")
    for status in ("preview", "stale"):
        assert "basis" not in headline(result, status)
    row = exported(result)[0]
    assert (row["verdict"], row["verdict_basis"]) == ("meets", basis)
    assert row["enclosure_high"] == (repr(result.enclosure.high) if result.enclosure else "")


def test_a_tolerable_radius_says_if_it_was_only_searched():
    assert tolerable(pfbox.tolerance(FUNCTION)).endswith("only searched")


def test_a_design_that_cannot_fail_shows_exactly_zero():
    result = pfbox.analyse(pfbox.load(FAULTS / "cannot-fail.toml"), allowable=1e-9)
    assert "<strong>0</strong>" in headline(result)
    assert "Nothing that the inputs allow can fail" in headline(result)
    assert "exactly 0" in caption(fuzzy_plot(result, (), 0.1))


def test_limits_still_hold_as_they_are_printed():
    assert theme.outwards(1.239e-4, 1.231e-3) == ("1.23 × 10⁻⁴", "1.24 × 10⁻³")


def test_the_band_and_the_table_have_each_levels_enclosure(cuts):
    plot = fuzzy_plot(cuts.widest, cuts.levels, 0.05)
    low, high = np.array([(cut.enclosure.low, cut.enclosure.high) for cut in cuts.levels]).T
    edges = points(plot, "edge of the enclosure")[0]
    assert edges[~np.isnan(edges)].tolist() == [*low, *high]
    assert axes_of(plot)[0].limits[0] < low.min() < high.max() < axes_of(plot)[0].limits[1]
    rows = exported(cuts)[::2]
    assert [float(row["enclosure_low"]) for row in rows] == low.tolist()
    assert [row["verdict"] for row in rows] == ["", "", "meets"]


def test_an_open_enclosure_runs_off_the_plot_and_leaves_the_axis_alone(cuts):
    def drawn(enclosure):
        levels = [replace(cut, enclosure=enclosure) for cut in cuts.levels]
        return fuzzy_plot(replace(cuts.widest, enclosure=enclosure), levels, 0.05)

    plot = drawn(Enclosure(End(0.0, 1.0, 1.0), End(1.0, 0.0, 1.0)))
    assert axes_of(plot) == axes_of(drawn(None))
    assert 0 < np.nanmin(points(plot, "enclosure")[0]) < axes_of(plot)[0].limits[0]


def test_a_corrected_bound_is_drawn_as_points_and_is_not_previewed_by_lines_that_miss():
    study = pfbox.load(FAULTS / "notch.toml")
    paid = Answer(study, {}, pfbox.analyse(study), exact=True)
    for along in ("hyperplane", "direction", "history"):
        look = Look(physical=along == "history", step=1 if along == "direction" else None)
        pictures = Screen(paid, look, along, pinned=replace(paid)).draw(PLOTS)
        assert all(has_data(plot) or caption(plot) for plot in pictures.values())
        assert options_of(pictures["lines"])["title"] == "Sampled in the enclosure"
    assert answers.quick(study, {"epsilon": 0.01}, paid) is None
    assert answers.quick(study, {"method": "ls"}, paid) is not None


def test_only_an_exact_answer_is_paved_and_focal_boxes_say_that_they_are_not():
    def drawn(answer, **look):
        return Screen(answer, Look(paving=3, fine=answer.exact, **look)).draw(["lines"])["lines"]

    answer = Answer(FORMULA, {}, pfbox.analyse(FORMULA), exact=True)
    assert caption(drawn(answer)).startswith("Round 3 of 24 proves")
    preview = drawn(replace(answer, exact=False))
    assert "waits" in caption(preview)
    assert "undecided" not in labels(preview)
    sets = replace(answer, result=replace(answer.result, approach="random-set"))
    assert "Standard view only" in caption(drawn(sets, physical=True))


def test_a_link_from_before_the_paving_opens_unchanged():
    tables = {"example": "margin", "options": {"epsilon": 0.05}, "side": "lower", "step": 3}
    scene = link.decode(OLD_LINK)
    assert (scene, scene.tables(), scene.paving) == (Scene(**tables), tables, False)
