"""Every kind of study and method gives pictures, and they show the library's numbers."""

import holoviews as hv
import numpy as np
import pytest
from matplotlib.path import Path

import pfbox
from pfbox.geometry.cases import cases
from pfbox.study.files import example
from pfbox.study.study import Study
from pfbox_dashboard.components.headline import headline
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.design import design_plot
from pfbox_dashboard.plots.gallery import pictures
from pfbox_dashboard.plots.lines import Look, lines_plot
from pfbox_dashboard.plots.reading import axes_of, has_data, keys_of
from pfbox_dashboard.plots.screen import PLOTS, Screen
from pfbox_dashboard.runtime.live import LivePlot
from tests.plotted import caption, labels, points

NORMAL = {"dist": "normal", "mean": 0, "std": 1}
AWKWARD = {
    "one input": Study("3 - x", {"x": NORMAL}),
    "one input and an interval": example("linear-2"),
    "intervals only": Study("2 - a - b", {"a": {"interval": [0, 1]}, "b": {"interval": [0, 2]}}),
    "one fixed interval": Study("a - 1", {"a": {"interval": [2, 2]}}),
    "never fails": Study("1 + x^2 + y^2", {"x": NORMAL, "y": NORMAL}),
    "always fails": Study("-1 + 0 * x * y", {"x": NORMAL, "y": NORMAL}),
    "undefined in part": Study("sqrt(x + 1) - 0.2 + y / 9", {"x": NORMAL, "y": NORMAL}),
    "far tail": Study("11 - x - y / 9", {"x": NORMAL, "y": NORMAL}),
    "random sets": Study(
        "9 - a - b - c",
        {"a": {"fuzzy": [1, 2, 3]}, "b": {"focal": [[0, 2, 0.5], [1, 3, 0.5]]}, "c": NORMAL},
    ),
    "one fuzzy number": Study("2.5 - a", {"a": {"fuzzy": [1, 2, 3]}}),
    "families, correlated": Study(
        "a - b",
        {
            "a": {"dist": ["normal", "lognormal"], "mean": 9, "std": 1},
            "b": {"dist": "uniform", "lower": 3, "upper": [6, 7]},
        },
        correlation=[{"between": ["a", "b"], "rho": [-0.5, 0.2]}],
    ),
    "many inputs": example("sphere-030"),
    "slow": Study(
        {"python": lambda x, y: 3 - x - y, "vectorised": False}, {"x": NORMAL, "y": NORMAL}
    ),
}


def drawn(study, look=None, **options):
    result = pfbox.analyse(study, **options)
    with cases(study, result) as both:
        return lines_plot(both, look or Look()), result


def finite(plot):
    limits = np.array([axis.limits for axis in axes_of(plot)])
    return np.isfinite(limits).all() and (limits[:, 0] != limits[:, 1]).all()


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_studies_are_drawn_in_every_way(name):
    study = AWKWARD[name]
    result = pfbox.analyse(study, cov=0.2, max_evaluations=20_000)
    answer = Answer(study, {}, result, exact=True)
    live = LivePlot("any")
    looks = Look(), Look("lower", physical=True, step=1), Look(step=0, fine=False)
    for look, along in zip(looks, ("origin", "direction", "history"), strict=True):
        screen = Screen(
            answer, look, along, log=look.physical, pinned=Answer(study, {}, result, True)
        )
        for plot in screen.draw(PLOTS).values():
            assert finite(plot)
            assert has_data(plot) or caption(plot)
            live.show(plot)


@pytest.mark.parametrize(
    ("method", "shapes"),
    [
        ("ls", {"lines", "roots", "hyperplane", "direction"}),
        ("auto", {"lines", "roots", "direction", "other directions"}),
        ("mc", {"safe", "failed"}),
        ("is", {"safe", "failed", "design point"}),
        ("subset", {"level 1", "level 2", "failed"}),
        ("arbis", {"sphere", "failed"}),
        ("directional", {"failed"}),
        ("form", {"tangent plane", "design point"}),
    ],
)
def test_each_method_has_its_own_picture(method, shapes):
    plot, _ = drawn(example("grooteman-14"), method=method, max_evaluations=20_000)
    assert shapes | {"failure", "g = 0"} <= labels(plot)


def test_roots_and_limit_state_lie_on_g_equals_zero_in_physical_space():
    plot, _ = drawn(example("margin"), Look(physical=True), epsilon=0.05)
    for name in ("roots", "g = 0"):
        x, y = points(plot, name)
        assert x == pytest.approx(y, rel=2e-3, abs=0)  # g = R − S


def test_a_random_set_shows_belief_inside_plausibility():
    plot, result = drawn(example("margin"), epsilon=0.05, approach="random-set")
    for name, bound in (
        ("belief: must fail", result.lower),
        ("plausibility: may fail", result.upper),
    ):
        assert np.nanmin(np.hypot(*points(plot, name))) == pytest.approx(bound.beta, rel=0.03)


def test_a_projection_says_that_it_is_one():
    for physical in (False, True):
        plot, _ = drawn(example("sphere-010"), Look(physical=physical), cov=0.2)
        assert "Projection of 10 inputs" in caption(plot)


def test_a_slow_model_is_not_called_for_pictures():
    calls = []
    model = {"python": lambda x, y: calls.append(x) or 3 - x - y, "vectorised": False}
    study = Study(model, {"x": NORMAL, "y": NORMAL})
    result = pfbox.analyse(study, method="als", lines=5)
    assert pictures(study, result).keys() >= {"lines", "along", "response", "input:x"}
    assert len(calls) == result.evaluations


def test_pictures_are_holoviews_objects():
    study = example("margin")
    fuzzy = pfbox.fuzzy(study, epsilon=0.05, levels=3)
    found = pictures(study, fuzzy.widest, fuzzy)
    assert points(found["fuzzy"], "upper bound")[0].tolist() == [x.upper.pf for x in fuzzy.levels]
    for name in ("fuzzy", "lines"):
        assert type(found[name]) is type(found[name].element()) is hv.Overlay
        figure = hv.render(found[name].element(), backend="bokeh")
        assert figure.xaxis[0].axis_label == axes_of(found[name])[0].label
        keys = {item.label.value for item in figure.legend[0].items}
        assert keys == {key.label for key in keys_of(found[name])}


def test_a_safe_island_is_not_painted_as_failing():
    plot, _ = drawn(Study("4 - x^2 - y^2", {"x": NORMAL, "y": NORMAL}), method="mc", cov=0.2)
    [outline] = next(each for each in plot if each.label == "failure").split(datatype="array")
    assert np.isfinite(outline).all()
    assert Path(outline).contains_points([(0.1, 0.2), (0.1, 2.5)]).tolist() == [False, True]


def test_the_headline_never_shows_a_bare_zero_or_an_unearned_error():
    never = headline(pfbox.analyse(AWKWARD["never fails"], method="mc", max_evaluations=1000))
    assert "no failure found" in never
    assert "<strong>0<" not in never
    assert "error unknown" in headline(pfbox.analyse(example("margin"), method="form"))


@pytest.mark.parametrize(
    ("p", "text"), [(0, "0"), (0.25, "0.250"), (9.996e-5, "1.00 × 10⁻⁴"), (4.5e-16, "4.50 × 10⁻¹⁶")]
)
def test_probabilities_read_as_in_a_book(p, text):
    assert theme.scientific(p) == text


@pytest.mark.parametrize("radii", [[0.0], [0.0, 0.1]])
def test_a_design_map_shades_the_window_and_no_more(radii):
    study = Study("5 - abs(c - 20) - x", {"x": NORMAL}, constants={"c": 20})
    designs = [pfbox.design(study, constant="c", allowable=1e-3, epsilon=r) for r in radii]
    met = points(design_plot(designs, 20, 0.0), "met")[1]
    assert (np.nanmin(met), np.nanmax(met)) == pytest.approx((18.09, 21.91), abs=0.01)
