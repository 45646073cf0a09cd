"""Constants, drawings and targets in units, from the controls. No browser."""

import numpy as np
import pytest
from scipy.stats import norm

import pfbox
from pfbox import Study
from pfbox_dashboard import Editor
from pfbox_dashboard.components.controls import Controls
from pfbox_dashboard.components.headline import headline
from pfbox_dashboard.export import link, tables
from pfbox_dashboard.export.files import Files
from pfbox_dashboard.model.inputs import dials, pictured
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots.fuzzy import fuzzy_plot
from pfbox_dashboard.plots.reading import axes_of, points_of
from pfbox_dashboard.plots.theme import apart
from pfbox_dashboard.plots.units import answer_text
from tests.hostile import MARKUP

FIT = Study(
    {"require": {MARKUP: "bore - pin >= clearance"}},
    {
        "bore": {"nominal": 50.1, "tolerance": "t", "unit": "mm"},
        "pin": {"nominal": "size - 0.01", "plus": 0.04, "minus": 0.04},
    },
    constants={"t": {"value": 0.03, "unit": "mm"}, "size": 50.01, "clearance": 0.05, "k": [1, 2]},
)


@pytest.fixture
def page():
    state = State(FIT)
    panel = Controls(state).panel
    state.jobs.wait()
    yield state, lambda name: panel.select(lambda part: name in part.css_classes)[0], panel
    state.close()


def test_a_drawing_shows_its_own_numbers_and_formulas_lead_to_their_constants(page):
    state, widget, panel = page
    assert [d.label for d in dials(FIT, "bore")] == ["nominal", "tolerance = t", "drift", "cp"]
    assert [d.label for d in dials(FIT, "pin")][:4] == ["nominal", "size", "plus", "minus"]
    widget("value0").value, widget("value1").value, widget("value2").value = 50.11, 0.04, 0.25
    state.input = "pin"
    widget("low1").value = "50.02"
    state.input = "k"
    widget("low1").value = "3"
    expected = FIT.to_dict()
    expected["inputs"]["bore"] |= {"nominal": 50.11, "drift": 0.25}
    expected["constants"] |= {"t": {"value": 0.04, "unit": "mm"}, "size": 50.02, "k": [1, 3]}
    assert state.study.to_dict() == expected
    assert pictured(FIT, "size") == "pin"
    state.input = "pin"
    shown = " ".join(str(getattr(part, "object", "")) for part in panel.select())
    assert "nominal = size - 0.01 = 50.01" in shown
    assert "bore - pin ≥ clearance" in shown
    assert MARKUP not in shown


def test_a_dragged_constant_previews_and_is_undone_and_linked(page):
    state, widget, _ = page
    editor, seen = Editor.of(state), []
    state.input = "clearance"
    slider = widget("value0")
    span = slider.start, slider.end, state.reach
    state.param.watch(lambda event: seen.append(event.new), "status")
    slider.value, slider.value = 0.055, 0.06
    state.jobs.wait()
    assert (seen, (slider.start, slider.end, state.reach)) == (["preview", "exact"], span)
    assert state.result.upper.pf == pytest.approx(norm.cdf(-0.04 / (0.05 / 3)), rel=0.02)
    scene = link.decode(link.encode(state))
    assert (scene.checked(), scene.input) == (state.study, "clearance")
    editor.undo()
    assert (state.study, slider.value) == (FIT, 0.05)


def test_sliders_follow_a_great_change_of_spread(page):
    state, widget, _ = page
    inputs = {"x": {"dist": "normal", "mean": 50, "std": 5}}
    state.load(Study("x - 40", inputs))
    wide = state.reach
    state.edit_input("x", std=0.03)
    state.jobs.wait()
    assert (wide, state.reach, widget("range0").end) == (0.1, 0.001, 50.06)


def test_the_unit_of_the_target_is_kept_though_its_value_is_the_same(page):
    state, widget, _ = page
    files = Files(Editor.of(state), dict)
    for typed, answer in (("0.002", "1.35 × 10"), ("0.2 %", "0.135\xa0%"), ("2000 ppm", "1,350")):
        widget("allowable").value = typed
        state.jobs.wait()
        assert (state.allowable, widget("allowable").value) == (0.002, typed)
        assert answer in headline(state.result)
    assert link.decode(link.encode(state)).options == {"allowable": "2000 ppm"}
    assert all('"2000 ppm"' in text for _, text in (files.study(), files.script()))
    (table,) = tables.of_summary(state.result)
    assert table.rows[0][table.columns.index("pf (ppm)")] == pytest.approx(1350, rel=0.01)
    widget("allowable").value = "beta 3.8"
    assert widget("allowable").value == "β = 3.8"
    assert state.allowable == pytest.approx(norm.cdf(-3.8), rel=1e-12)


@pytest.mark.parametrize("target, place", [("1 %", 1.0), ("beta 2.5", 2.5)])
def test_the_tolerable_radius_lies_on_the_curve_in_the_targets_unit(target, place):
    options = {"allowable": target, "method": "form"}
    cuts, found = (
        pfbox.fuzzy(FIT, epsilon=0.5, levels=2, **options),
        pfbox.tolerance(FIT, **options),
    )
    plot = fuzzy_plot(cuts.widest, cuts.levels, 0.5, found)
    label = "worst case" if "beta" in target else "upper bound"
    x, y = points_of(next(each for each in plot if each.label == label))
    assert np.interp(found.epsilon, y, x) == pytest.approx(place)
    assert min(axes_of(plot)[0].limits) < place < max(axes_of(plot)[0].limits)


def test_numbers_have_the_digits_that_matter_and_no_negative_zero():
    index = pfbox.targets.read_target("beta 3")
    assert [answer_text(pf, index) for pf in (0.5001, 0, 1)] == ["β = 0.00", "β = ∞", "β = −∞"]
    assert apart(5000.0012, 5000.0345) == ("5000.0012", "5000.0345")
