import numpy as np
import pytest

import pfbox
from pfbox.api.update import extreme_cases, update
from pfbox_dashboard.model.data import DataModel
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots.data import cases_plot, fit_plot, narrowing_plot, output_plot
from pfbox_dashboard.views.data import DataView
from tests.plotted import labels, points
from tests.samples import MARGIN

LOADS = "n;load (N);other\n1;61,5;1,5\n2;66;x\n3;58,5;2,5\n4;71;1,5\n5;63;3,5\n6;60;1"


@pytest.fixture
def model():
    state = State()
    yield DataModel(state)
    state.close()


def settled(model):
    model.state.jobs.wait()
    return model


def test_a_column_named_after_an_input_is_fitted_with_its_family(model):
    model.read(LOADS.encode("utf-16"), "loads.csv")
    assert (settled(model).column, model.target, model.dist) == ("load", "load", "gumbel")
    assert "The data are in N but load is in kN" in model.fit_warnings()[-1]
    assert points(fit_plot(model.fit), "measurements")[0][[0, -1]].tolist() == [58.5, 71]
    before = model.state.result
    model.adopt_fit()
    assert settled(model).fit_adopted and model.replaced is before
    assert model.state.result.upper.pf > 10 * before.upper.pf


def test_each_column_that_is_chosen_selects_the_input_of_its_name(model):
    model.read("load,strength\n61,301\n66,322\n58,298\n71,315")
    first = settled(model).column
    for name, family in [("load", "gumbel"), ("strength", "lognormal"), (first, None)]:
        model.choose(column=name)
        assert (settled(model).target, model.output) == (name, name)
        assert family in (None, model.dist)
    other = "load" if first == "strength" else "strength"
    model.choose_target(other)
    model.choose(decimal=".")  # the same column again leaves the user's choice
    assert settled(model).target == other
    assert f"named after {first}, but the fit replaces {other}" in model.fit_warnings()[-1]


def test_a_column_selects_its_input_once_a_doubt_is_settled(model):
    model.read("load,status\n61,1\n66,1\n58,0\n71,1\n64,1\n69,0\n60,1")
    assert settled(model).error.field == "status_column" and model.target == "strength"
    model.choose(status_column="status=1")
    assert settled(model).target == "load"


def test_the_support_belongs_to_the_input_and_is_never_half_ignored(model):
    def study(**ends):
        share = {"dist": "beta", "mean": 0.85, "std": 0.03} | ends
        load = {"dist": "normal", "mean": 0.5, "std": 0.1, "truncate": [0, 1]}
        return pfbox.Study("share - load", {"load": load, "share": share})

    values = [0.81, 0.86, 0.79, 0.9, 0.84, 0.88, 0.83]
    model.state.load(study(lower=[0.6, 0.65]))
    model.read("\n".join(map(str, ["share", *values])))
    assert settled(model).fit.input == pfbox.fit(values, dist="beta", support=(0.6, 1)).input
    model.state.load(study(lower=0.7, upper=0.95))
    assert settled(model).fit.support == (0.7, 0.95)
    model.support = (0.5, None)
    assert settled(model).fit is None and "both of its ends" in str(model.fitting.error)
    model.param.update(dist="free", support=(0.5, 1))
    settled(model).adopt_fit()
    assert settled(model).fit_adopted and model.support == (0.5, 1)
    model.choose_target("load")
    assert settled(model).support == (None, None)
    assert "The study truncates load" in model.fit_warnings()[-1]


def test_a_fault_leaves_no_old_fit(model):
    model.read(LOADS)
    settled(model).choose(upper_column="other")
    assert model.fit is None
    assert "line 3" in str(settled(model).error) and model.columns == ["n", "load", "other"]
    model.read("/etc/hostname")
    assert "no column of numbers" in str(settled(model).error) and model.fit is None


def test_a_doubtful_status_is_settled_by_its_control():
    state = State(view="data")
    view = DataView(state)
    model = view.model

    def control(name):
        return view.panel.select(lambda part: getattr(part, "label", "") == name)[0]

    model.read("hours\n110\n205\n330")
    assert settled(model).fit and not (control("Status").visible or control("Counts").visible)
    model.read("hours,status,count\n110,1,2\n205,1,1\n330,1,4\n260,0,1\n600,0,9")
    assert settled(model).error.field == "status_column" and model.fit is None
    assert control("Status").visible and "status=1" in control("Status").values
    control("Status").value = "status=1"
    assert (settled(model).fit.n, model.data.survivors) == (17, 10)
    assert control("Counts").visible and "automatic: count" in control("Counts").labels
    assert view.panel.select(lambda part: "&gt; 600" in str(getattr(part, "object", "")))
    control("Counts").value = "none"
    assert settled(model).fit.n == 5
    model.read("hours\n110\n205\n330")
    assert settled(model).fit.n == 3 and not control("Status").visible
    model.read("from;to\n1;2\n2;4\n3;\n2;3")
    assert (settled(model).data.intervals, model.data.survivors) == (3, 1)
    state.close()


def test_a_free_fit_turns_to_the_random_set_approach(model):
    model.state.change(approach="double-loop", search="local")
    model.read(LOADS)
    settled(model).param.update(dist="free", support=(0, 100))
    settled(model).adopt_fit()
    assert settled(model).state.result.approach == "random-set"


def test_an_update_is_adopted_with_the_bounds_it_promised(model):
    model.state.change(epsilon=0.1)
    model.task = "update"
    model.draw()
    settled(model).run_update()
    result = settled(model).update
    assert np.ptp(points(output_plot(result), "after")[0]) < np.ptp(result.bands[0])
    assert {"fits the data", "highest pF"} <= labels(narrowing_plot(result))
    model.adopt_update()
    assert settled(model).update_adopted and model.state.result.upper == result.after.pf.upper
    model.state.change(epsilon=0.01)
    assert model.update is None


def test_an_update_that_narrows_nothing_is_not_said_to_be_adopted():
    study = pfbox.Study("3 - x", {"x": {"dist": "normal", "mean": [-0.01, 0.01], "std": 1}})
    view = DataView(state := State(study, view="data"))
    view.model.task = "update"
    view.model.read("x\n-1.2\n-0.4\n0\n0.5\n1.3")
    settled(view.model).run_update()
    state.jobs.wait()
    words = " ".join(str(getattr(part, "object", "")) for part in view.panel.select())
    assert "pF goes from" in words and "now has the new ranges" not in words
    state.close()


def test_pictures_of_extreme_cases_and_of_no_fit():
    picture = cases_plot(extreme_cases(MARGIN))
    assert points(picture, "highest pF")[1].tolist() == [0, 1, 1]
    study = pfbox.Study("x", {"x": {"dist": "normal", "mean": [1, 2], "std": 1}})
    result = update(study, np.arange(50.0, 60))
    assert "after" not in labels(output_plot(result))
    assert "fits the data" not in labels(narrowing_plot(result))


def test_another_study_after_an_adopted_fit_is_not_said_to_have_it():
    state = State(view="data")
    view = DataView(state)
    model = view.model

    def says(words):
        return bool(view.panel.select(lambda part: words in str(getattr(part, "object", ""))))

    assert says("The range of each parameter appears here")
    model.draw()
    settled(model).adopt_fit()
    assert says("now has this fit")
    model.draw()
    state.view = "explore"
    state.load("margin")
    drawn = model.text
    state.view = "data"
    assert settled(model).target in model.inputs and model.text == drawn
    assert not model.fit_adopted and not says("now has this fit")
    state.close()
