"""Black boxes whose worst case no conjugate state or local model points to."""

import numpy as np
import pytest

import pfbox
from pfbox.bounds.double_loop.search import pattern
from pfbox.diagnostics import Code
from tests.engineering import black_box, row
from tests.imprecise import STANDARD, Φ, either, normal

APPROACHES = ["double-loop", "random-set"]


def upper(g, inputs, **options):
    return pfbox.analyse(black_box(pfbox.Study(g, inputs)), **options).upper.pf


@pytest.mark.parametrize(
    ("name", "approach", "seed"),
    [
        ("resonance-minimal", "double-loop", 0),
        ("resonance-minimal", "double-loop", 1),
        ("shaft-speed", "double-loop", 0),
        ("shaft-speed", "random-set", 1),
        ("lock-in-smooth", "double-loop", 3),
    ],
)
def test_resonances_behind_a_min(name, approach, seed):
    case = row(name, approach)
    result = pfbox.analyse(black_box(case.study), approach=approach, seed=seed)
    assert result.upper.pf == pytest.approx(case.upper, rel=0.15)


@pytest.mark.parametrize("approach", APPROACHES)
@pytest.mark.parametrize("scale", [0.01, 1, 100])
def test_the_units_of_one_margin_do_not_matter(scale, approach):
    g = f"min(R - 6, {scale} * (S - 1/sqrt((1 - r^2)^2 + (0.2*r)^2)))"
    inputs = {"R": normal(10), "S": normal(6.5, 0.65), "r": {"interval": [0.2, 3]}}
    assert upper(g, inputs, approach=approach) == pytest.approx(0.01167, rel=0.15)


@pytest.mark.parametrize("seed", range(2))
def test_a_mode_that_shares_its_inputs_and_needs_two_intervals_at_once(seed):
    peak = "exp(-((a - 0.3)/0.1)^2 - ((b - 0.7)/0.1)^2)"
    g = f"min(4 + 0.1*(a + b) - (x + y)/sqrt(2), 1000 * (9 - 6.5*{peak} - (x - y)/sqrt(2)))"
    inputs = {"x": STANDARD, "y": STANDARD} | {name: {"interval": [0, 1]} for name in "ab"}
    assert upper(g, inputs, seed=seed) == pytest.approx(either(Φ(-2.5), Φ(-4.1)), rel=0.15)


@pytest.mark.parametrize("seed", range(2))
def test_a_narrow_peak_in_a_mean(seed):
    g = "min(4 - x, 1000 * (where(abs(w - 37) < 1, 2.5, 9) - y))"
    inputs = {"x": STANDARD, "y": STANDARD, "w": normal([10, 100], 0.5)}
    truth = either(Φ(-4), Φ(-2.5) * (Φ(2) - Φ(-2)))
    assert upper(g, inputs, seed=seed) == pytest.approx(truth, rel=0.15)


def test_a_dip_that_moves_from_one_focal_element_to_the_next():
    # Every element holds the whole dip, which is a mere point in those that barely fail.
    g = "min(4 - x, 1000 * (2.5 - y + ((a - 0.4 - 0.03*z)/0.01)^2))"
    inputs = dict.fromkeys("xyz", STANDARD) | {"a": {"interval": [0, 1]}}
    found = upper(g, inputs, approach="random-set")
    assert found == pytest.approx(either(Φ(-4), Φ(-2.5)), rel=0.15)


def test_intervals_alone_with_a_slot_that_fails():
    g = "min(1 + a, 1000 * (abs(a - 0.3137) - 0.002))"
    assert upper(g, {"a": {"interval": [0, 1]}}) == 1


def test_a_lower_bound_where_two_modes_balance():
    case = row("campbell")
    assert pfbox.analyse(black_box(case.study)).lower.pf == pytest.approx(case.lower, rel=0.25)


@pytest.mark.parametrize("seed", range(4))
def test_two_modes_that_balance_close_to_a_corner(seed):
    """Each limit on the clutch's angle is a plane, which gives 3.375e-9. The corner is 11 % up."""
    lower = pfbox.analyse(black_box(row("fortini").study), seed=seed).lower
    assert lower.pf == pytest.approx(3.375e-9, rel=0.05)


def test_a_search_that_cannot_finish_says_so(monkeypatch):
    monkeypatch.setattr(pattern, "_ESTIMATES", 1)
    study = black_box(row("resonance-minimal").study)
    result = pfbox.analyse(study, allowable=0.1)
    assert (Code.NOT_SETTLED, "upper") in [(w.code, w.side) for w in result.warnings]
    assert result.verdict == "unclear"


@pytest.mark.parametrize("approach", APPROACHES)
@pytest.mark.parametrize("budget", [300, 3000])
def test_probes_keep_to_the_budget_and_the_interval(budget, approach):
    seen = []

    def g(x, y, a):
        seen.append(a)
        return np.minimum(4 - x, 100 * (2.5 - y + ((a - 0.98) / 0.02) ** 2))

    study = pfbox.Study(g, {"x": STANDARD, "y": STANDARD, "a": {"interval": [0.1, 1]}})
    result = pfbox.analyse(study, approach=approach, max_evaluations=budget)
    a = np.concatenate(seen)
    assert len(a) == result.evaluations <= budget
    assert a.min() >= 0.1 and a.max() <= 1


def test_a_slow_monotone_model_stays_cheap():
    inputs = {"r": normal([5, 6]), "s": normal([0, 1], [0.9, 1])}
    model = {"python": lambda r, s: r - s, "vectorised": False}
    result = pfbox.analyse(pfbox.Study(model, inputs))
    assert result.upper.pf == pytest.approx(Φ(-4 / 2**0.5), rel=0.02)
    assert result.evaluations <= 1500
