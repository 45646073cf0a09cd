"""The param model, with no browser."""

import gc
import weakref

import pytest

import pfbox
from pfbox.errors import InputError
from pfbox.study.files import example
from pfbox.study.study import Study
from pfbox_dashboard.model.outline import Outliner, work_for
from pfbox_dashboard.model.state import State

NORMAL = {"dist": "normal", "mean": 1, "std": 1}


def settled(state):
    state.jobs.wait()
    return state


def is_the_librarys(state):
    expected = pfbox.analyse(state.study, **state.options)
    return state.status == "exact" and state.result.to_dict() == expected.to_dict()


@pytest.fixture
def state():
    return settled(State(example("margin")))


@pytest.fixture
def slow():
    calls = []
    model = {"python": lambda x, y: calls.append(x) or 6 - x - y, "vectorised": False}
    study = Study(model, {"x": NORMAL, "y": NORMAL}, analysis={"method": "als", "lines": 8})
    return settled(State(study)), calls


def test_it_opens_on_the_tie_rod():
    state = settled(State())
    assert state.example == "tie-rod"
    assert is_the_librarys(state)


def test_a_change_is_marked_at_once_then_previewed_then_exact(state):
    seen = []
    state.param.watch(lambda event: seen.append(event.new), "answer")
    state.change(epsilon=0.05)
    assert state.status != "exact"
    settled(state)
    assert [answer.exact for answer in seen] == [False, True]
    assert seen[0].result.upper.pf == pytest.approx(seen[1].result.upper.pf, rel=0.5, abs=0)
    assert is_the_librarys(state)


def test_the_latest_change_wins(state):
    exact = []
    state.param.watch(lambda event: event.new.exact and exact.append(event.new), "answer")
    for step in range(1, 21):
        state.change(epsilon=step / 400)
    settled(state)
    assert [answer.result.epsilon for answer in exact] == [0.05]


def test_no_watcher_sees_an_old_result_as_exact(state):
    statuses = []
    state.param.watch(lambda *_: statuses.append(state.status), ["study", "seed"])
    state.edit_input("R", mean=[190, 210])
    settled(state).seed = 4
    assert len(statuses) == 2
    assert "exact" not in statuses
    assert is_the_librarys(settled(state))


@pytest.mark.parametrize(
    "options",
    [{"epsilon": -1}, {"epsilon": 1.5}, {"lines": 1}, {"direction": (0, 0)}, {"direction": (1,)}],
)
def test_bad_options_change_nothing(state, options):
    with pytest.raises(InputError):
        state.change(**options)
    assert state.options == {}
    assert state.status == "exact"


def test_options_that_stop_applying_are_dropped(state):
    state.change(method="ls", lines=20, direction=(-1, 1), seed=3)
    state.change(cov=0.2)
    assert "lines" not in state.options
    state.change(method="form")
    assert state.options == {"method": "form", "seed": 3}
    with pytest.raises(InputError, match="lines"):
        state.change(lines=20)


def test_a_failed_run_after_a_good_one_leaves_no_current_number(state):
    state.set(state.study.replace(model={"g": "sqrt(-1 - R^2) + S"}))
    settled(state)
    assert state.status == "stale"
    assert "undefined" in str(state.error)
    state.load("linear-2")
    assert state.result is None
    assert is_the_librarys(settled(state))
    assert state.error is None


def test_a_new_allowable_costs_a_black_box_no_analysis():
    state = settled(State(Study(lambda x, y: 6 - x - y, {"x": NORMAL, "y": NORMAL})))
    state.change(allowable=1e-9)
    assert not state.jobs.busy
    assert state.result.verdict == "fails"
    assert is_the_librarys(state)


def test_a_new_allowable_is_proved_afresh_for_a_formula_and_the_bounds_stand_meanwhile(state):
    before, seen = state.result, []
    state.param.watch(lambda event: seen.append(event.new), "answer")
    state.change(allowable=1e-9)
    assert is_the_librarys(settled(state))
    preview = seen[0].result
    assert (seen[0].exact, preview.upper, preview.enclosure) == (False, before.upper, None)
    assert (state.result.verdict, state.result.verdict_basis) == ("fails", "proved")


def test_the_slider_reaches_a_typed_radius_but_no_invalid_one(state):
    state.change(epsilon=0.15)
    assert state.reach == 0.2
    state.load(Study("x", {"x": {"dist": "uniform", "lower": 10, "upper": 11}}))
    assert state.reach == 0.02  # the ends meet at ε = 1/21


def test_only_an_exact_answer_is_pinned(state):
    first = state.answer
    state.pin()
    state.change(epsilon=0.05)
    assert state.pinned is first
    state.pin()
    state.pin()
    assert state.pinned is None


def test_a_hidden_view_catches_up_once(state):
    calls = []
    state.follow("compare", lambda: calls.append(state.settings.seed))
    state.change(seed=2)
    state.change(seed=3)
    for view in ("compare", "explore", "compare"):
        state.view = view
    assert calls == [3]


def test_visitors_share_the_opening_result_and_nothing_else():
    first, second = settled(State()), State()
    assert second.result is first.result
    first.change(epsilon=0.07)
    settled(first)
    assert (second.options, second.result.epsilon) == ({}, 0.02)


def test_the_outline_is_the_librarys_and_survives_a_drag_of_epsilon(state):
    state.change(allowable=1e-3)
    outliner = Outliner(state)
    state.follow("explore", outliner.update, "answer")
    settled(state)
    outline = outliner.outline
    expected = pfbox.fuzzy(state.study, epsilon=0.1, allowable=1e-3)
    assert outline.fuzzy.to_dict() == expected.to_dict()
    assert outline.tolerance.epsilon == pytest.approx(0.0603, rel=0.01)
    state.change(epsilon=0.03)
    settled(state)
    assert outliner.outline is outline
    state.change(seed=2)
    settled(state)
    assert outliner.outline is not outline
    assert not outliner.outline.rough


def test_two_views_share_one_outline_which_goes_with_its_visitor():
    state = State(pfbox.load("margin"), method="form")
    state.jobs.wait()
    outliner = Outliner(state)
    outliner.update()
    state.view = "tolerance"
    assert not outliner.job.running
    found = work_for(state)(lambda calls: None)
    state.view = "explore"
    state.jobs.wait()
    assert outliner.outline is found and outliner.current

    state.close()
    kept = weakref.ref(found)
    del state, outliner, found
    gc.collect()  # the visitor
    gc.collect()  # and what was kept for them
    assert kept() is None


def test_a_slow_model_is_previewed_for_free_and_refined_on_request(slow):
    state, calls = slow
    paid = len(calls)
    outliner = Outliner(state)
    state.follow("explore", outliner.update, "answer")
    state.change(epsilon=0.05)
    preview = settled(state).result
    assert (state.status, len(calls), outliner.outline.rough) == ("preview", paid, True)
    state.refine()
    assert is_the_librarys(settled(state))
    assert preview.upper.pf == pytest.approx(state.result.upper.pf, rel=0.3, abs=0)


def test_a_slow_run_is_not_thrown_away_when_a_slider_moves(slow):
    state, calls = slow
    paid = len(calls)
    state.change(epsilon=0.05)
    state.refine()
    state.change(epsilon=0.06)
    assert (settled(state).status, state.result.epsilon) == ("preview", 0.06)
    state.change(epsilon=0.05)
    spent = len(calls) - paid
    calls.clear()
    pfbox.analyse(state.study, epsilon=0.05)
    assert (state.status, spent) == ("exact", len(calls))


def test_a_slow_model_with_no_preview_is_out_of_date(slow):
    state, calls = slow
    paid = len(calls)
    state.change(approach="random-set", epsilon=0.05)
    assert (settled(state).status, len(calls)) == ("stale", paid)


def test_the_servers_machine_options_stay_with_its_own_model():
    state = State(example("margin"), {"workers": 1})
    state.edit_input("R", std=21)
    assert state.keywords() == {"workers": 1}
    state.load("linear-2")
    assert state.keywords() == {}
    state.close()
