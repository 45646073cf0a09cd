"""The first screen shows nothing that belongs elsewhere. No browser."""

from dataclasses import replace

import pytest

import pfbox
from pfbox.study.files import example
from pfbox_dashboard.model import answers, exhibits
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.outline import Outliner
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots.lines import Look
from pfbox_dashboard.plots.reading import has_data
from pfbox_dashboard.plots.screen import PLOTS, Screen
from pfbox_dashboard.views.explore import Explore


@pytest.fixture
def state():
    state = State()
    state.jobs.wait()
    yield state
    state.close()


@pytest.fixture(scope="module")
def girder():
    study = example("girder")
    return Answer(study, {}, pfbox.analyse(study), exact=True)


def test_a_model_that_lines_do_not_suit_is_not_previewed_with_lines(girder):
    rough = answers.quick(girder.study, {"seed": 2}, girder)
    for side in ("lower", "upper"):
        assert 1 / 3 < getattr(rough, side).pf / getattr(girder.result, side).pf < 3


def test_a_run_with_no_lines_and_no_history_still_fills_its_plot(girder):
    assert has_data(Screen(girder, Look()).draw(["along"])["along"])


@pytest.mark.parametrize("factor, shown", [(1.0, True), (1e-2, False), (1e2, False)])
def test_a_rough_outline_is_shown_only_if_it_agrees(state, monkeypatch, factor, shown):
    quick = answers.quick

    def biased(*arguments):
        result = quick(*arguments)
        return replace(result, lower=replace(result.lower, pf=factor * result.lower.pf))

    monkeypatch.setattr(answers, "quick", biased)
    state.answer = replace(state.answer, costly=True)
    outliner = Outliner(state)
    outliner.update()
    state.jobs.wait()
    assert (outliner.outline is not None, outliner.current) == (shown, shown)


def test_what_was_drawn_for_another_study_is_out_of_date_and_not_exported(state):
    view = Explore(state)
    state.jobs.wait()
    assert "fuzzy" in exhibits.current(state)
    state.view = "study"
    for change in (lambda: state.change(seed=2), lambda: state.load("margin")):
        change()
        state.jobs.wait()
        assert list(exhibits.current(state)) == ["bounds"]
    state.view = "explore"
    assert {view.cards[name]._mark for name in PLOTS} == {"out of date"}
    state.jobs.wait()
    assert all(card.current for card in view.cards.values())
