"""The Tolerance view keeps an answer only while it holds for the controls. No browser."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from scipy.special import ndtri

import pfbox
from pfbox.diagnostics import Code, Diagnostic
from pfbox_dashboard.model import outline
from pfbox_dashboard.model.state import State
from pfbox_dashboard.views.tolerance import ToleranceView
from tests.plotted import labels, points

LOAD = {"dist": "normal", "mean": 10, "std": 1, "epsilon_factor": 0, "unit": "kN"}


@pytest.fixture
def view():
    study = pfbox.Study(
        "width * depth - load",
        {"load": LOAD},
        constants={"width": {"value": 4, "unit": "cm"}, "depth": 4},
        design={"minimise": "width + depth", "vary": {"width": [2, 6], "depth": [2, 6]}},
        analysis={"allowable": "1000 ppm"},
    )
    state = State(study, view="tolerance")
    view = ToleranceView(state)
    state.jobs.wait()
    yield SimpleNamespace(state=state, **vars(view))
    state.close()


def lead(question):
    return question.lead.object


def test_the_map_and_the_optimum_outlive_a_move_of_the_design_and_nothing_else(view):
    state, on_map, cheapest = view.state, view.design.question, view.cheapest.question
    found, optimum = on_map.value, cheapest.value
    assert optimum.objective == pytest.approx(2 * (10 - ndtri(1e-3)) ** 0.5, rel=0.01)
    assert {"met", "fails", "equal cost", "cheapest"} <= labels(on_map.card.plot)
    assert "of the scatter, in the main mode" in labels(view.pinching.card.plot)

    view.design._move(SimpleNamespace(x=2.5004, y=3.0))
    assert "meets" not in lead(on_map)  # which was said of the design before
    state.jobs.wait()
    assert on_map.value is found and cheapest.value is optimum
    assert [x.tolist() for x in points(on_map.card.plot, "present design")] == [[2.5], [3.0]]
    assert "fails" in lead(on_map) and state.study.units["width"] == "cm"

    view.cheapest._use()
    state.jobs.wait()
    assert state.result.verdict == "meets" and "It is the present design" in lead(cheapest)

    state.edit_input("load", mean=40)
    assert on_map.value is cheapest.value is view.design.optimum is None
    state.jobs.wait()
    assert "No design was found" in lead(cheapest) and "met" not in labels(on_map.card.plot)
    assert view.cheapest._apply.styles["display"] == "none"


def test_a_design_that_leaves_the_map_gets_a_wider_one(view):
    view.state.edit_constants(depth=9)
    view.state.jobs.wait()
    assert view.design.question.value.x[-1] >= 9


def test_a_doubt_that_only_the_search_for_the_tolerable_radius_met_is_shown(monkeypatch):
    doubt = Diagnostic(Code.MISSED_MODE, "A mode may have been missed.", "upper")

    def doubted(*arguments, **keywords):
        return replace(pfbox.tolerance(*arguments, **keywords), warnings=(doubt,))

    monkeypatch.setattr(outline, "tolerance", doubted)
    study = pfbox.Study("15 - load", {"load": LOAD | {"epsilon_factor": 1}})
    state = State(study, view="tolerance", allowable=1e-3, only=["bounds"])
    bounds = ToleranceView(state).bounds
    state.jobs.wait()
    assert "may meet its target" in lead(bounds) and doubt in bounds.card._warnings
    state.close()
