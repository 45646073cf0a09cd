"""Sliders span what matters."""

import numpy as np
import pytest

from pfbox import Study
from pfbox.geometry.spans import constant_span, parameter_span


def normal(mean, std):
    return {"dist": "normal", "mean": mean, "std": std}


@pytest.mark.parametrize("seed", range(6))
def test_a_constant_spans_three_deviations_of_g_whatever_its_size(seed):
    size, share, slope = 10.0 ** np.random.default_rng(seed).uniform([-3, -5, 0], [5, -2, 2])
    std = share * size
    direct = Study(f"{slope} * c - x", {"x": normal(size, std)}, constants={"c": size})
    shaping = Study(lambda x, c: x, {"x": normal(f"{slope} * c", std)}, constants={"c": size})
    for study in (direct, shaping):
        start, end, step = constant_span(study, "c")
        assert start < size < end
        assert (end - start) / 2 == pytest.approx(3 * std / slope, rel=0.25)
        assert 40 <= (end - start) / step <= 402


def test_the_range_of_a_design_wins_and_holds_the_value():
    design = {"minimise": "c", "vary": {"c": [2, 4]}}
    study = Study("c - x", {"x": normal(0, 1)}, constants={"c": 3}, design=design)
    assert constant_span(study, "c") == (2, 4, 0.01)
    assert constant_span(study.replace(constants={"c": 5}), "c")[:2] == (2, 5)


def test_a_model_that_is_no_formula_is_not_called():
    study = Study(lambda x, n: 1 / 0, {"x": normal(0, 1)}, constants={"n": 20})
    assert constant_span(study, "n") == (10, 30, 1)


@pytest.mark.parametrize("g", ["3 - x", "3 - x + sqrt(1 - c)", "3 - x + 1e-9 * tanh(c)"])
def test_a_constant_with_no_effect_to_see_goes_by_its_size(g):
    assert constant_span(Study(g, {"x": normal(0, 1)}, constants={"c": 1}), "c")[:2] == (0.5, 1.5)


def test_a_mean_goes_by_the_spread_and_a_spread_stays_positive():
    (variable,) = Study("x", {"x": normal(50.3, 0.03)}).space.variables
    assert parameter_span(variable, "mean", (50.3, 50.3)) == (50.24, 50.36, 0.001)
    assert parameter_span(variable, "std", (0.01, 0.03)).start > 0
