"""What must hold for any study, tried on generated ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfbox

SLACK = 1.15  # beyond the 95 % intervals, which one comparison in twenty would miss
few = settings(max_examples=8)


@st.composite
def studies(draw):
    """A resistance and a load of any family, and a term that need not be monotone."""
    families = st.sampled_from(["normal", "lognormal", "gumbel", "weibull", "gamma"])
    bend, centre = draw(st.floats(-0.2, 0.2)), draw(st.floats(4, 6))
    inputs = {
        "r": {"dist": draw(families), "mean": draw(st.floats(9, 12)), "cov": 0.12},
        "s": {"dist": draw(families), "mean": 5, "std": draw(st.floats(0.6, 1.2))},
    }
    return pfbox.Study(f"r - s + {bend} * (s - {centre})^2 / (1 + abs(s - 5))", inputs)


def within(inner, outer):
    return (
        outer.lower.span[0] <= inner.lower.span[1] * SLACK
        and inner.upper.span[0] <= outer.upper.span[1] * SLACK
    )


@few
@given(studies(), st.floats(0.005, 0.05))
def test_bounds_nest_as_epsilon_grows(study, epsilon):
    results = [pfbox.analyse(study, epsilon=radius) for radius in (0, epsilon, 2 * epsilon)]
    assert within(results[0], results[1])
    assert within(results[1], results[2])
    assert results[2].lower.pf < results[0].upper.pf < results[2].upper.pf


@few
@given(studies())
def test_radius_zero_gives_the_precise_value_under_both_approaches(study):
    sampled = pfbox.analyse(study, method="is", cov=0.02).upper.pf
    for approach in ("double-loop", "random-set"):
        result = pfbox.analyse(study, epsilon=0, approach=approach)
        assert result.lower.pf == result.upper.pf == pytest.approx(sampled, rel=0.17, abs=0)


@few
@given(studies())
def test_random_set_bounds_contain_double_loop_bounds(study):
    inner, outer = (
        pfbox.analyse(study, epsilon=0.05, approach=a) for a in ("double-loop", "random-set")
    )
    assert within(inner, outer)


@few
@given(studies(), st.integers(0, 1000))
def test_the_probability_at_any_theta_lies_within_the_bounds(study, seed):
    bounds, rng = pfbox.analyse(study, epsilon=0.05), np.random.default_rng(seed)
    for _ in range(3):
        inputs = study.to_dict()["inputs"]
        for table in inputs.values():
            for key in sorted(table.keys() - {"dist"}):
                table[key] *= 1 + np.clip(rng.uniform(-0.1, 0.1), -0.05, 0.05)
        assert within(pfbox.analyse(study.replace(inputs=inputs)), bounds)
