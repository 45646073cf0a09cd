import json

import numpy as np
import pytest
from scipy import optimize, special

import pfbox
from tests.imprecise import NOT_MONOTONE, STANDARD, Φ, normal

MARGIN = pfbox.load("margin")


def margin_pf(resistance, load):
    """pF of `margin` with each input moved by a signed radius towards failure."""
    mean = 200 * (1 - resistance) - 100 * (1 + load)
    return Φ(-mean / np.hypot(20 * (1 + resistance), 15 * (1 + load)))


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
def test_fuzzy_levels_match_the_closed_form(approach):
    result = pfbox.fuzzy(MARGIN, epsilon=0.05, levels=6, approach=approach)
    assert [level.membership for level in result.levels] == [1, 0.8, 0.6, 0.4, 0.2, 0]
    for level, radius in zip(result.levels, np.linspace(0, 0.05, 6), strict=True):
        assert level.epsilon == pytest.approx(radius)
        assert level.lower.pf == pytest.approx(margin_pf(-radius, -radius), rel=0.02, abs=0)
        assert level.upper.pf == pytest.approx(margin_pf(radius, radius), rel=0.02, abs=0)


def test_fuzzy_levels_follow_an_interior_optimum():
    study = pfbox.Study("8 - (x - 1.1)^2", {"x": normal(1, 1) | {"epsilon_factor": 1}})
    for level in pfbox.fuzzy(study, epsilon=0.3, levels=4).levels:
        mean, std = np.meshgrid(*[np.linspace(1 - level.epsilon, 1 + level.epsilon, 201)] * 2)
        pf = Φ((mean - 1.1 - 8**0.5) / std) + Φ((1.1 - mean - 8**0.5) / std)
        assert (level.lower.pf, level.upper.pf) == pytest.approx((pf.min(), pf.max()), rel=0.03)


def test_fuzzy_levels_nest_even_when_sampling_error_is_larger_than_their_spacing():
    result = pfbox.fuzzy(pfbox.load("grooteman-05"), epsilon=0.01, method="subset", cov=0.2)
    assert (np.diff([level.lower.pf for level in result.levels]) <= 0).all()
    assert (np.diff([level.upper.pf for level in result.levels]) >= 0).all()


def test_the_tolerable_radius():
    result = pfbox.tolerance(MARGIN, allowable=1e-3)
    assert result.epsilon == pytest.approx(0.06029, rel=1e-3)
    assert result.ci[0] <= 0.06029 <= result.ci[1]


def test_the_interval_of_a_sampled_tolerable_radius_is_honest():
    truth = optimize.brentq(lambda radius: margin_pf(radius, radius) - 1e-2, 0, 0.5)
    options = {"allowable": 1e-2, "method": "is", "search": "conjugate", "cov": 0.1}
    results = [pfbox.tolerance(MARGIN, seed=seed, **options) for seed in range(20)]
    assert sum(r.ci[0] <= truth <= r.ci[1] for r in results) >= 17
    assert np.mean([r.epsilon for r in results]) == pytest.approx(truth, rel=0.02)


def test_a_design_that_tolerates_nothing_or_everything():
    none = pfbox.tolerance(MARGIN, allowable=1e-6)
    assert none.epsilon is None
    assert "No radius is tolerable" in none.warnings[0]
    anything = pfbox.tolerance(pfbox.Study("20 - x", {"x": STANDARD}), allowable=1e-3)
    assert anything.epsilon == pytest.approx(0.99, rel=0.01)
    assert "still met" in anything.warnings[0]


def test_pinching_matches_the_closed_form():
    def width(resistance, load):
        return np.log(margin_pf(resistance, load) / margin_pf(-resistance, -load))

    whole = width(0.05, 0.05)
    truth = {"R": 1 - width(0, 0.05) / whole, "S": 1 - width(0.05, 0) / whole}
    result = pfbox.pinch(MARGIN, epsilon=0.05)
    assert result.sensitivity == pytest.approx(truth, rel=0.01)
    assert result.warnings == ()


def test_pinching_covers_correlations_and_random_sets_and_skips_what_is_precise():
    inputs = {"x": STANDARD, "y": STANDARD, "a": {"fuzzy": [0, 1, 2]}, "b": {"interval": [0, 0.1]}}
    links = [{"between": ["x", "y"], "rho": [0.2, 0.3]}]
    result = pfbox.pinch(pfbox.Study("6 - x - y - a - b", inputs, correlation=links))
    assert next(iter(result.sensitivity)) == "a"
    assert result.sensitivity.keys() == {"a", "b", "x~y.rho"}


@pytest.mark.parametrize("start", [0.5, 30, 0, -2])
def test_the_design_value_from_any_start(start):
    study = pfbox.Study("c - x", {"x": normal([0, 1], [1, 2])}, constants={"c": start})
    result = pfbox.design(study, constant="c", allowable=1e-4)
    assert result.value == pytest.approx(1 - 2 * special.ndtri(1e-4), rel=1e-3)
    assert result.meets == "above"


def test_a_design_value_that_must_not_be_exceeded_or_does_not_exist():
    study = pfbox.Study("10 - k*x", {"x": normal([1, 2])}, constants={"k": 5, "idle": 1})
    result = pfbox.design(study, constant="k", allowable=Φ(-3), between=[1, 9])
    assert (result.value, result.meets) == (pytest.approx(2, rel=1e-3), "below")
    with pytest.raises(pfbox.AnalysisError, match="misses its target at every value of idle"):
        pfbox.design(study, constant="idle", allowable=1e-3, search="conjugate")


def test_a_sweep_follows_the_closed_form():
    result = pfbox.sweep(NOT_MONOTONE["two-sided"][0], parameter="x.mean", points=6)
    mean = np.linspace(-1, 1.5, 6)
    assert result.values == pytest.approx(mean)
    assert [b.pf for b in result.upper] == pytest.approx(
        Φ(mean - 8**0.5) + Φ(-mean - 8**0.5), rel=0.02
    )


def test_a_sweep_stays_inside_an_ellipsoid():
    inputs = {"x": STANDARD, "a": {"interval": [-1, 1]}, "b": {"interval": [-1, 1]}}
    study = pfbox.Study("4 - x - a - b", inputs, ellipsoid=[{"between": ["a", "b"]}])
    inside = [bound is not None for bound in pfbox.sweep(study, parameter="a", points=5).upper]
    assert inside == [False, True, True, True, False]


def test_response_bounds_by_both_approaches():
    study = pfbox.Study("x", {"x": normal([1, 2], [1, 3])})
    z = special.ndtri(0.95)
    loop, sets = (pfbox.response(study, approach=a) for a in ("double-loop", "random-set"))
    assert [s.value for s in loop.mean] == pytest.approx([1, 2], rel=0.01)
    spread = 2 / np.sqrt(2 * np.pi)  # the envelope takes the wider deviation on one side only
    assert [s.value for s in sets.mean] == pytest.approx([1 - spread, 2 + spread], rel=0.02)
    for result in (loop, sets):
        assert [s.value for s in result.quantiles[0.95]] == pytest.approx(
            [1 + z, 2 + 3 * z], rel=0.01
        )
        assert (result.least <= result.greatest).all()
    assert loop.quantiles[0.05][0].at == {"x.mean": 1, "x.std": 3}


def test_the_least_mean_response_may_lie_inside_the_box():
    result = pfbox.response(pfbox.Study("x^2", {"x": normal([-1, 1.5])}))
    assert [s.value for s in result.mean] == pytest.approx([1, 3.25], rel=0.02)
    assert result.mean[0].at["x.mean"] == pytest.approx(0, abs=0.05)


def test_back_propagation_recovers_the_extreme_members():
    inputs = {
        "R": normal([190, 210], 20),
        "S": {"dist": ["normal", "gumbel"], "mean": 100, "std": 15},
    }
    result = pfbox.extremes(pfbox.Study("R - S", inputs))
    assert result.nearest["upper"]["R"]["mean"] == pytest.approx(190, rel=1e-3)
    assert result.nearest["lower"]["R"]["mean"] == pytest.approx(210, rel=1e-3)
    assert result.nearest["lower"]["R"]["distance"] < 0.005
    assert result.nearest["upper"]["S"]["distance"] > 0.02  # the envelope is neither family
    assert result.realisations["upper"]["R"].mean() == pytest.approx(190, rel=1e-3)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("question", "options", "message"),
    [
        (pfbox.fuzzy, {}, "epsilon: give the widest radius"),
        (pfbox.fuzzy, {"epsilon": 0.1, "levels": 1}, "levels: must be a whole number"),
        (pfbox.tolerance, {}, "allowable: give"),
        (pfbox.tolerance, {"allowable": 1e-3, "epsilon": 0.1}, "epsilon: does not apply"),
        (pfbox.pinch, {}, "every input is precise"),
        (pfbox.design, {"constant": "c", "allowable": 0.1}, "'c' is not a scalar constant"),
        (pfbox.sweep, {"parameter": "R.men", "epsilon": 0.1}, "Did you mean 'R.mean'"),
        (pfbox.response, {"quantiles": [5]}, "quantiles: must be"),
        (pfbox.response, {"method": "mc"}, "method: does not apply"),
        (pfbox.extremes, {"samples": 10**9}, "samples: must be"),
    ],
)
def test_bad_questions_are_refused(question, options, message):
    with pytest.raises(pfbox.InputError, match=message):
        question(MARGIN, **options)


def test_the_least_mean_response_may_lie_on_a_resonance():
    study = NOT_MONOTONE["two resonances, the narrow one higher"][0]
    assert pfbox.response(study).mean[0].value == pytest.approx(1390 - 1004.9, rel=0.01)


def test_a_tolerance_is_doubted_if_a_smaller_radius_is_shown_to_fail():
    """The chosen lines miss the island, which holds five times the allowable probability."""
    normal = {"dist": "normal", "mean": 0, "std": 1}
    g = "min(4.5 - x, 8 * ((x + 1.5)^2 + (y - 1.8)^2) - 0.12)"
    study = pfbox.Study(g, {"x": normal, "y": normal})
    found = pfbox.tolerance(study, allowable=1e-4, method="cls", lines=12, search="conjugate")
    assert "the value 0 seemed to meet" in found.warnings[0]
    assert pfbox.tolerance(study, allowable=1e-4).epsilon is None


def test_a_sweep_keeps_its_own_doubt_among_many_warnings():
    """Each point runs out of calls in its own words, and the corners miss the peak."""
    study = pfbox.Study(
        lambda x, y, a: 2 + 4 * a**2 - x - y / 9,
        {"x": STANDARD, "y": STANDARD, "a": {"interval": [-0.5, 0.5]}},
    )
    options = {"method": "mc", "search": "conjugate", "max_evaluations": 40_000}
    found = pfbox.sweep(study, parameter="a", points=11, **options)
    assert "The curves pass outside the bounds" in found.warnings[-1]
