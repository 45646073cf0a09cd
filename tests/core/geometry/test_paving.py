"""The paving's boxes and limits hold, round by round, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import pfbox
from pfbox.api.reliability import sketch
from pfbox.geometry.cases import cases
from pfbox.geometry.compass import Compass
from pfbox.geometry.paving import FAILING, ROUNDS, SAFE, can_pave, pave
from pfbox.geometry.projection import Projection

NORMAL = {"dist": "normal", "mean": 0, "std": 1}
PLAIN = {"x": NORMAL, "y": NORMAL}
SHIFTING = {"x": NORMAL | {"mean": [-0.5, 0.5]}, "y": NORMAL}
TAIL = stats.norm.sf
# The squared distance from the island's centre is non-central χ²; the island ends before x = 4.5.
ISLAND = stats.ncx2.cdf(0.015, 2, 1.5**2 + 1.8**2) + TAIL(4.5)


@pytest.mark.parametrize(
    ("g", "inputs", "approach", "side", "exact"),
    [
        ("min(4.5 - x, 8 * ((x + 1.5)^2 + (y - 1.8)^2) - 0.12)", PLAIN, None, "upper", ISLAND),
        ("11 - x + 0 * y", PLAIN, None, "upper", TAIL(11)),
        ("4 - x - y", SHIFTING, None, "upper", TAIL(3.5 / 2**0.5)),
        ("4 - x - y", SHIFTING, None, "lower", TAIL(4.5 / 2**0.5)),
        ("3 - abs(x) + 0 * y", SHIFTING, "random-set", "upper", 2 * TAIL(2.5)),
        ("3 - abs(x) + 0 * y", SHIFTING, "random-set", "lower", 2 * TAIL(3.5)),
        ("sqrt(x + 3) + 1 + 0 * y", PLAIN, None, "upper", TAIL(3)),  # undefined counts as failing
    ],
)
def test_the_limits_close_in_on_the_truth(g, inputs, approach, side, exact):
    study = pfbox.Study(g, inputs)
    with cases(study, sketch(study, approach=approach, method="cls", lines=8)) as both:
        rounds = pave(both, side)
    low, high = np.array([paved.limits for paved in rounds]).T
    assert len(rounds) == ROUNDS + 1
    assert (low <= exact).all()
    assert (high >= exact).all()
    assert high[-1] < 1.25 * low[-1]  # boxes suit a diagonal limit state worst
    last = rounds[-1]
    assert len(last.outcome) < 1500
    assert (last.high - last.low).prod(axis=0).sum() == pytest.approx((2 * last.high.max()) ** 2)


def test_in_physical_space_each_box_lies_on_its_own_side_of_the_limit_state():
    inputs = {"r": {"dist": "lognormal", "mean": 9, "std": 1}, "s": NORMAL | {"mean": 5}}
    study = pfbox.Study("r - s", inputs, correlation=[{"between": ["r", "s"], "rho": 0.4}])
    with cases(study, sketch(study, method="form")) as both:
        paved, view = pave(both, "upper")[-1], Projection(both, "upper", True, Compass(np.eye(2)))
        safe, failing = (paved.outlines(view, outcome) @ [1, -1] for outcome in (SAFE, FAILING))
    assert safe.min() > 0 >= failing.max()


def test_only_a_formula_of_two_random_inputs_is_paved():
    assert can_pave(pfbox.Study("a - x - y", PLAIN | {"a": {"interval": [3, 4]}}))
    assert not can_pave(pfbox.Study("3 - x", {"x": NORMAL}))
    assert not can_pave(pfbox.Study(lambda x, y: 3 - x - y, PLAIN))
