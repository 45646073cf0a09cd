import numpy as np
import pytest

from pfbox.api.inspections import schedule
from pfbox_dashboard.model import exhibits
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots.reading import axes_of
from pfbox_dashboard.views.inspections import Inspections
from tests.exponential_damage import COSTS, exact, variant
from tests.plotted import labels


@pytest.fixture
def view():
    state = State(variant(**COSTS), view="inspections")
    view = Inspections(state)
    state.jobs.wait()
    yield view
    state.close()


def test_a_drag_is_previewed_without_the_model_and_confirmed_on_release(view):
    planner, state = view.planner, view.planner.state
    before = planner.priced.result
    planner.grab(20.5)
    planner.drag(41.03)
    state.jobs.wait()
    preview = planner.priced.result
    assert (planner.status, preview.times) == ("preview", (35, 41))
    assert preview.evaluations == before.evaluations
    assert preview.upper.pf == pytest.approx(exact([35, 41])[0], rel=0.05, abs=0)
    assert planner.plan.times == (20, 35)
    assert "found and repaired" in labels(view.cards["damage"].plot)

    planner.release()
    state.jobs.wait()
    assert (planner.status, planner.plan.times) == ("exact", (35, 41))
    assert planner.priced.result == schedule(state.study)
    assert exhibits.current(state)["schedule"].summary is planner.priced.result


def test_a_drag_that_ends_where_it_began_becomes_exact_again(view):
    planner = view.planner
    planner.grab(5)
    planner.drag(30)
    assert planner.status == "exact"
    planner.grab(20)
    planner.drag(-10)
    planner.state.jobs.wait()
    assert planner.priced.plan.times == (0, 35)
    planner.drag(20)
    planner.release()
    planner.state.jobs.wait()
    assert (planner.status, planner.priced.plan.times) == ("exact", (20, 35))


def test_other_inputs_or_another_study_leave_no_number_unmarked(view):
    planner, state = view.planner, view.planner.state
    state.edit_input("k", mean=0.03)
    assert planner.status == "stale"
    assert view.cards["history"].current is None
    state.load("margin")
    state.jobs.wait()
    assert planner.priced is None


def test_the_inputs_are_ranked_for_the_present_study_only(view):
    planner, state = view.planner, view.planner.state
    state.edit_input("k", mean=[0.036, 0.044])
    planner.rank()
    state.jobs.wait(300)
    assert axes_of(view.ranks.current)[1].ticks == [(0, "k")]
    planner.remove()
    assert planner.pinching is None
    assert view.ranks.current is None


def test_the_pictures_survive_no_inspections_and_no_failures(view):
    planner, state = view.planner, view.planner.state
    state.load(variant(model={"damage": "sin(a0 + k) * t / 10"}, times=[]))
    state.jobs.wait()
    assert planner.priced.result.upper.pf == 0
    for card in view.cards.values():
        assert np.isfinite([axis.limits for axis in axes_of(card.current)]).all()


@pytest.mark.parametrize("work", ["refine", "optimise", "rank"])
@pytest.mark.parametrize("other", ["margin", variant(times=[7])], ids=["no damage", "damage"])
def test_work_left_running_is_not_taken_for_the_next_studys(view, work, other):
    planner, state = view.planner, view.planner.state
    getattr(planner, work)()
    state.view = "explore"
    state.load(other)
    study = state.study
    state.jobs.wait()
    assert state.study is study
    assert list(exhibits.current(state)) == ["bounds"]


def test_a_study_without_damage_gets_only_the_invitation(view):
    invitation, work = view.panel
    assert (invitation.visible, work.styles["display"]) == (False, "grid")
    view.planner.state.load("margin")
    assert (invitation.visible, work.styles["display"]) == (True, "none")
