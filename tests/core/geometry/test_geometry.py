import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import pfbox
from pfbox.estimators.estimate import Trace
from pfbox.geometry import cdfs, lines
from pfbox.geometry.cases import cases
from pfbox.geometry.compass import Compass
from pfbox.geometry.focal_boxes import FAILS, MAY_FAIL, SURVIVES, focal_boxes
from pfbox.geometry.projection import Projection
from pfbox.geometry.regions import trace_region
from pfbox.numerics.gradient import Mode
from pfbox.study.files import example
from pfbox.study.study import Study

NORMAL = {"dist": "normal", "mean": 0, "std": 1}
GRID = np.linspace(-5, 5, 81)


def area(rings):
    """By the shoelace formula, in which a hole counts negative."""
    x, y = rings.T
    return np.nansum(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2


def test_a_region_keeps_its_hole():
    region = trace_region(lambda p: 9 - (p**2).sum(axis=1), GRID, GRID)
    assert area(region.failing) == pytest.approx(100 - 9 * np.pi, rel=1e-3)
    assert np.hypot(*region.boundary.T) == pytest.approx(3, rel=1e-3)
    assert not len(region.undefined)


def test_where_g_is_undefined_is_a_region_of_its_own():
    region = trace_region(lambda p: np.where(p[:, 0] < -1, np.nan, 1.0), GRID, GRID)
    assert area(region.undefined) == pytest.approx(40, rel=0.02)
    assert not len(region.failing)


@given(st.integers(2, 30), st.integers(-179, 179), st.integers(0, 99))
def test_the_compass_reads_back_the_angle_that_it_was_turned_to(dimension, degrees, seed):
    direction = np.random.default_rng(seed).standard_normal(dimension)
    mode = Mode(direction / np.linalg.norm(direction), 3.0)
    compass = Compass.of(Trace(modes=(mode,)), dimension)
    assert compass.basis @ compass.basis.T == pytest.approx(np.eye(2), abs=1e-12)
    assert compass.degrees(compass.direction(degrees)) == pytest.approx(degrees, abs=0.02)


@pytest.mark.parametrize("physical", [False, True])
def test_a_click_aims_at_the_point_that_is_drawn_there(physical):
    study = example("tie-rod")
    with cases(study, pfbox.analyse(study, search="conjugate")) as both:
        view = Projection(both, "upper", physical, Compass.of(Trace(), 2))
        assert view.direction_to(*view.page(np.array([-1.2, 1.6]))) == (-0.6, 0.8)


def test_the_cdf_of_g_is_right_far_into_the_tail():
    study = Study("5 - (x + y) / sqrt(2)", {"x": NORMAL, "y": NORMAL})
    with cases(study, pfbox.analyse(study)) as both:
        for g, level in (cdfs.response_cdf(both, "upper"), cdfs.tangent_cdf(both, "upper")):
            assert g[0] < 0
            assert level[g > 0] == pytest.approx(ndtr(g[g > 0] - 5), rel=0.1, abs=0)


def test_the_extreme_distributions_are_those_of_the_bounds():
    study = example("margin")
    result = pfbox.analyse(study, epsilon=0.05)
    with cases(study, result) as both:
        quantiles = cdfs.extreme_quantiles(both, "upper", study.space.slots[0])
    at = result.upper.at
    assert quantiles == pytest.approx(at["R.mean"] + at["R.std"] * cdfs.Z, rel=1e-9)


def test_lines_carried_over_find_every_stretch_again():
    study = Study("(x - 3)^2 - 0.25 + 0 * y", {"x": NORMAL, "y": NORMAL})
    result = pfbox.analyse(study, method="ls", direction=(1, 0), lines=5)
    with cases(study, result) as both:
        moved = lines.carried_over(both, "upper", both.trace("upper").lines, 4.0)
    assert moved.stretch_start == pytest.approx([2.5] * 5, rel=0.01)
    assert moved.stretch_end == pytest.approx([3.5] * 5, rel=0.01)


def test_the_running_mean_ends_on_the_estimate():
    result = pfbox.analyse(example("grooteman-04"), method="cls", direction=(0, 1), lines=30)
    _, mean = lines.running_mean(result.upper.estimate.trace.lines, 30)
    assert mean == pytest.approx(result.upper.pf, rel=1e-9, abs=0)


def test_focal_boxes_are_sorted_by_their_corners():
    study = example("margin")
    with cases(study, pfbox.analyse(study, epsilon=0.05, approach="random-set")) as both:
        boxes = focal_boxes(both)
    least, most = boxes.low[:, 0] - boxes.high[:, 1], boxes.high[:, 0] - boxes.low[:, 1]
    expected = np.select([most <= 0, least <= 0], [FAILS, MAY_FAIL], SURVIVES)
    assert boxes.outcome.tolist() == expected.tolist()
    assert set(expected) == {SURVIVES, MAY_FAIL, FAILS}


def test_no_picture_calls_the_model_outside_an_interval():
    seen = []
    study = Study(
        lambda x, a: seen.extend(a) or 4 - x - a, {"x": NORMAL, "a": {"interval": [1, 2]}}
    )
    for approach in ("double-loop", "random-set"):
        with cases(study, pfbox.analyse(study, approach=approach)) as both:
            Projection(both, "upper", False, Compass.of(Trace(), 1)).region("upper", fine=True)
            if both.by_sets:
                focal_boxes(both)
    assert (min(seen), max(seen)) == (1, 2)
