"""Every kind of study and method gives pictures, and they show the library's numbers."""

import holoviews as hv
import numpy as np
import pytest
from bokeh.models import Plot

import pfbox
from pfbox.geometry.cases import cases
from pfbox.study.files import example
from pfbox.study.study import Study
from pfbox_dashboard.components.headline import headline
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.gallery import pictures
from pfbox_dashboard.plots.lines import Look, lines_picture
from pfbox_dashboard.plots.picture import Picture
from pfbox_dashboard.plots.screen import PLOTS, Screen
from pfbox_dashboard.runtime.live import LivePlot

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
        return lines_picture(both, look or Look()), result


def finite(picture):
    limits = np.array(picture.limits())
    return np.isfinite(limits).all() and (limits[:, 0] != limits[:, 1]).all()


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_studies_are_drawn_in_every_way(name):
    study = AWKWARD[name]
    result = pfbox.analyse(study, cov=0.2, max_evaluations=20_000)
    answer = Answer(study, {}, result, exact=True)
    plot = LivePlot("any")
    looks = Look(), Look("lower", physical=True, step=1), Look(step=0, fine=False)
    for look, along in zip(looks, ("origin", "direction", "history"), strict=True):
        screen = Screen(
            answer, look, along, log=look.physical, pinned=Answer(study, {}, result, True)
        )
        for picture in screen.draw(PLOTS).values():
            assert finite(picture)
            assert picture.shapes or picture.caption
            plot.show(picture)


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
    picture, _ = drawn(example("grooteman-14"), method=method, max_evaluations=20_000)
    assert shapes | {"failure", "g = 0"} <= {shape.name for shape in picture.shapes}


def test_roots_and_limit_state_lie_on_g_equals_zero_in_physical_space():
    picture, _ = drawn(example("margin"), Look(physical=True), epsilon=0.05)
    for name in ("roots", "g = 0"):
        shape = picture.named(name)
        assert shape.x == pytest.approx(shape.y, rel=2e-3, abs=0)  # g = R − S


def test_a_random_set_shows_belief_inside_plausibility():
    picture, result = drawn(example("margin"), epsilon=0.05, approach="random-set")
    for name, bound in (
        ("belief: must fail", result.lower),
        ("plausibility: may fail", result.upper),
    ):
        region = picture.named(name)
        assert np.nanmin(np.hypot(region.x, region.y)) == pytest.approx(bound.beta, rel=0.03)


def test_a_projection_says_that_it_is_one():
    for physical in (False, True):
        picture, _ = drawn(example("sphere-010"), Look(physical=physical), cov=0.2)
        assert "Projection of 10 inputs" in picture.caption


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
    assert found["fuzzy"].named("upper bound").x.tolist() == [x.upper.pf for x in fuzzy.levels]
    for name in ("fuzzy", "lines"):
        element = found[name].element()
        assert isinstance(element, hv.Overlay)
        assert hv.render(element, backend="bokeh").xaxis[0].axis_label == found[name].xlabel


def test_unrelated_pictures_do_not_share_axes_in_a_layout():
    first, second = Picture("load", "g", (0, 1)), Picture("time", "pF", (5, 9))
    for picture in (first, second):
        picture.curve([0, 1], [0, 1])
    layout = hv.render(first.element() + second.element(), backend="bokeh")
    assert {plot.x_range.end for plot in layout.select({"type": Plot})} == {1, 9}


def test_axes_hold_still_in_a_drag_and_move_when_they_must():
    plot = LivePlot("p")

    def frame(top, steady=False):
        plot.show(Picture("x", "y", (0, 1), (0, top)), steady)
        return plot.figure.select_one({"name": "p.frame"}).data["y"][1]

    assert [frame(10), frame(9), frame(20, steady=True), frame(20), frame(2)] == [10, 10, 10, 20, 2]


def test_two_live_plots_share_no_model():
    first, second = LivePlot("a"), LivePlot("b")
    first.show(Picture())
    second.show(Picture())
    assert not first.figure.references() & second.figure.references()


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
