import json
import math

import numpy as np
import pytest
from scipy.special import ndtri

import pfbox
from pfbox.analyses.response.stack import quantity_of, stack_of
from pfbox.geometry.cases import cases
from pfbox.geometry.cdfs import quantity_pbox

A, B = {"nominal": 20, "tolerance": 0.3}, {"nominal": 10, "plus": 0.8, "minus": 0}


def stack(require, inputs, epsilon=0.0, **tables):
    study = pfbox.Study({"require": {"fit": require}}, inputs, **tables)
    quantity = quantity_of(study.model, study.space, study.constants)
    return stack_of(quantity, study.space, study.constants, epsilon)


def test_the_response_of_the_gearbox_is_its_gap():
    study = pfbox.load("gearbox")
    found = pfbox.response(study, epsilon=0.1, samples=200, search="conjugate")
    rss = math.hypot(0.1, 0.08, 0.05, 0.05, 0.03)
    assert (found.requirement, found.limits) == ("end_float", (0.1, 0.5))
    assert [end.value for end in found.mean] == pytest.approx([0.207, 0.393], rel=0.01)
    stack = json.loads(json.dumps(found.to_dict(), allow_nan=False))["stack"]
    assert stack["worst_case"] == pytest.approx([-0.01, 0.61])
    assert stack["rss"] == pytest.approx([0.3 - rss, 0.3 + rss])
    assert stack["cp"] == pytest.approx([0.2 / rss / 1.1, 0.2 / rss / 0.9])
    assert stack["cpk"] == pytest.approx([0.107 / rss / 1.1, 0.2 / rss / 0.9])
    with pytest.raises(pfbox.InputError, match="end_float"):
        pfbox.response(study, requirement="end_flat")
    with pytest.raises(pfbox.InputError, match="needs a model of formulas"):
        pfbox.response(pfbox.load("margin"), requirement="fit")


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
def test_the_picture_of_a_gap_leans_both_ways(approach):
    inputs = {"a": A | {"drift": 0.5}, "b": B}
    study = pfbox.Study({"require": {"fit": "9 <= a - b <= 10.2"}}, inputs)
    with cases(study, pfbox.analyse(study, method="form", approach=approach)) as both:
        least, greatest, levels = quantity_pbox(both, both.quantity())
    middle = 9.6 + ndtri(levels) * 0.5 / 3
    assert least == pytest.approx(middle - 0.15, abs=0.04)
    assert greatest == pytest.approx(middle + 0.15, abs=0.04)


def test_correlated_parts_with_a_range_of_cp():
    inputs = {"a": A | {"cp": [0.5, 2]}, "b": B}
    found = stack("a - b >= 9", inputs, correlation=[{"between": ["a", "b"], "rho": [0.5, 0.8]}])
    b = 0.4 / 3
    assert found.nominal == 10
    # The least deviation lies inside the range of a's.
    assert found.std == pytest.approx((0.6 * b, (0.04 + b * b - 0.2 * b) ** 0.5))
    assert found.rss == pytest.approx((9.6 - 0.13**0.5, 9.6 + 0.13**0.5))
    assert found.cp is None
    assert found.cpk == pytest.approx((0.2 / found.std[1], 0.2 / found.std[0]))


def test_a_one_way_clutch():
    sizes = {"hub": (27.645, 0.05), "roller": (11.43, 0.01), "ring": (50.8, 0.0125)}
    inputs = {name: {"nominal": x, "tolerance": t} for name, (x, t) in sizes.items()}
    found = stack("6 <= degrees(acos((hub + roller) / (ring - roller))) <= 8", inputs)

    def angle(hub, roller, ring):
        return np.degrees(np.arccos((hub + roller) / (ring - roller)))

    ends = angle(27.695, 11.44, 50.7875), angle(27.595, 11.42, 50.8125)
    assert (found.worst_case, found.worst_case_basis) == (pytest.approx(ends, rel=1e-4), "enclosed")
    rng = np.random.default_rng(1)
    std = angle(*(rng.normal(x, t / 3, 200_000) for x, t in sizes.values())).std()
    assert found.cp == pytest.approx((1 / (3 * std),) * 2, rel=0.01)


def test_a_worst_case_inside_the_limits_and_a_gap_far_from_normal():
    offset = {"nominal": 0, "tolerance": 0.1}
    found = stack("hypot(x, y) <= 0.2", {"x": offset, "y": offset})
    assert found.worst_case == pytest.approx((0, 0.02**0.5), abs=1e-4)
    assert found.rss is None
    assert "normal" in found.warnings[0]
    assert "normal" in stack("x <= 1", {"x": offset | {"dist": "uniform"}}).warnings[0]


def test_inputs_without_a_tolerance():
    found = stack("a + w <= 22", {"a": A, "w": {"interval": [0, 1]}})
    assert found.worst_case == found.rss == pytest.approx((19.7, 21.3))
    assert found.cpk == pytest.approx((1 / 0.3, 2 / 0.3))
    bounded = {"dist": "uniform", "lower": 0, "upper": 1}
    assert stack("a + w <= 22", {"a": A, "w": bounded}).worst_case == pytest.approx((19.7, 21.3))
    for family in ("normal", "lognormal", "any"):
        load = {"dist": family, "mean": 1, "std": 0.1}
        assert stack("a + w <= 22", {"a": A, "w": load}).worst_case is None
    assert stack("a <= 20 + w", {"a": A, "w": bounded}).cpk is None
    assert stack("w <= 2", {"a": A, "w": bounded}) is None
