"""The bounds of formulas, held against their enclosures."""

import json
import pickle
from functools import partial
from unittest.mock import Mock

import numpy as np
import pytest
from scipy.special import ndtr

import pfbox
from pfbox.api.prepare import prepare
from pfbox.bounds.guard.evidence import glass_box
from pfbox.bounds.guard.polish import polished
from pfbox.bounds.guard.probabilities import Guard
from pfbox.diagnostics import Code
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.result import End
from pfbox.numerics.gradient import Mode
from tests.engineering import FAULTS, black_box, fault, row
from tests.imprecise import STANDARD, normal
from tests.planted import KINDS, planted

RESONANCE = row("resonance-minimal")
# A dip far narrower than any scan, behind a margin that hides it from every probe's value.
NEEDLE = "min(k - x, 5 - y - 3*exp(-((a - 2.7183)/0.0005)^2))"


def needle(mean=0):
    inputs = {"x": normal(mean), "y": normal(mean), "a": {"interval": [0, 10]}}
    return pfbox.Study(NEEDLE, inputs, constants={"k": 4})


def codes(result):
    return {warning.code for warning in result.diagnostics}


def assert_right(result, lower, upper, error=0.0):
    assert result.upper.pf == pytest.approx(upper, rel=0.15 + error)
    assert result.lower.pf == pytest.approx(lower, rel=0.25, abs=1e-12)
    assert result.enclosure.low <= lower * (1 + error) + 1e-14
    assert upper * (1 - error) <= result.enclosure.high <= 1.5 * upper


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "truth",
    [
        RESONANCE,
        row("campbell"),
        row("fortini"),
        row("girder-splice"),
        row("shaft", "random-set"),
        row("snow-table", "random-set"),
    ],
    ids=str,
)
def test_engineering_problems(truth, seed):
    options = {"approach": truth.approach, "seed": seed, "allowable": truth.upper / 1.3}
    result = pfbox.analyse(truth.study, **options)
    assert_right(result, truth.lower, truth.upper, truth.error)
    assert result.verdict == "depends"


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_planted_worst_cases(seed):
    problem = planted(seed)
    result = pfbox.analyse(problem.study, approach=problem.approach, allowable=problem.upper / 1.3)
    assert result.upper.pf == pytest.approx(problem.upper, rel=0.2)
    assert result.enclosure.high >= 0.99 * problem.upper
    assert result.verdict != "meets"


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", ["island", "notch"])
def test_hidden_regions_correct_the_estimate(name, seed):
    result = pfbox.analyse(fault(name), seed=seed, allowable=1e-4)
    assert_right(result, *FAULTS[name], error=1e-3)
    assert result.lower == result.upper
    assert result.verdict == "fails"


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
def test_a_needle_is_found_under_either_approach(approach):
    result = pfbox.analyse(needle(), approach=approach, allowable=1e-3)
    assert_right(result, ndtr(-4), 1 - ndtr(4) * ndtr(2), error=0.01)
    assert (result.verdict, result.verdict_basis) in {
        ("depends", "enclosed"),
        ("depends", "proved"),
    }


def test_a_limit_on_model_calls_is_kept_and_the_answer_still_corrected():
    result = pfbox.analyse(needle(), max_evaluations=600)
    assert result.evaluations <= 600
    assert result.upper.pf == pytest.approx(ndtr(-2), rel=0.15)
    assert result.upper.at["a"] == pytest.approx(2.7183, abs=3e-4)


@pytest.mark.parametrize("options", [{"search": "conjugate"}, {"method": "als", "search": "local"}])
def test_another_method_keeps_its_answer_and_gets_a_warning(options):
    result = pfbox.analyse(needle(), allowable=1e-3, **options)
    assert result.upper == pfbox.analyse(black_box(needle()), **options).upper
    conflict = next(w for w in result.diagnostics if w.code is Code.ENCLOSURE_CONFLICT)
    assert conflict.side == "upper"
    assert (result.verdict, result.verdict_basis) == ("unclear", "searched")
    assert result.enclosure.high >= ndtr(-2)


@pytest.mark.parametrize("seed", range(3))
def test_a_design_that_cannot_fail_gets_exactly_zero(seed):
    result = pfbox.analyse(fault("cannot-fail"), allowable=1e-9, seed=seed)
    assert (result.upper.pf, result.upper.ci, result.warnings) == (0, (0, 0), ())
    assert result.to_dict()["enclosure"] == {"low": 0, "high": 0, "confidence": 1}
    assert (result.verdict, result.verdict_basis) == ("meets", "proved")


def test_that_holds_where_an_input_recurs_and_is_imprecise():
    r = {"dist": "uniform", "lower": [0, 0.1], "upper": [0.9, 1]}
    result = pfbox.analyse(pfbox.Study("0.27 - r*(1 - r)", {"r": r}), allowable=1e-9)
    assert (result.upper.ci, result.verdict_basis) == ((0, 0), "proved")


def test_a_hidden_undefined_region_is_met_and_bounded_both_ways():
    study = pfbox.Study("4.5 - x + 0*sqrt(abs(y - 1) - 0.002)", {"x": STANDARD, "y": STANDARD})
    result = pfbox.analyse(study)
    assert_right(result, ndtr(-4.5), ndtr(-4.5) + ndtr(1.002) - ndtr(0.998), error=0.01)
    assert Code.UNDEFINED in codes(result)
    with pytest.raises(pfbox.AnalysisError, match="undefined"):
        pfbox.analyse(study, on_undefined="stop")


@pytest.mark.parametrize(
    ("g", "x", "truth"),
    [
        ("0.9 - x", {"focal": [[0.3, 0.9, 0.01], [0.2, 0.9, 0.02], [0.1, 0.3, 0.97]]}, 0.03),
        ("x - 2", {"cdf": [[1, 0, 0], [2, 0, 0.001], [2, 0.002, 0.01], [6, 1, 1]]}, 0.01),
        ("0.9 - x", {"fuzzy": [0.1, 0.3, 0.9, 0.9]}, 1),
        ("min(1 - x / 49, 4 - y)", {"interval": [20, 49]}, 1),
        ("min(3 - log10(x), 4 - y)", {"interval": [20, 1000]}, 1),
    ],
)
def test_a_g_of_exactly_zero_at_the_end_of_a_range_fails(g, x, truth):
    result = pfbox.analyse(pfbox.Study(g, {"x": x, "y": STANDARD}), allowable=truth / 1.15)
    assert result.upper.pf == pytest.approx(truth, rel=0.1)
    assert result.enclosure.high >= truth
    assert result.verdict != "meets"


def test_overflow_proves_nothing():
    switch = "5e5*(1 - 0.6*exp(p - 2.6e5)/(1 + exp(p - 2.6e5))) - p"
    study = pfbox.Study(switch, {"p": normal(2e5, 2e4)}, analysis={"allowable": 1e-3})
    for result in (pfbox.analyse(study), pfbox.prove(study, max_boxes=2000)):
        assert result.enclosure.low <= ndtr(-3) <= result.enclosure.high
        assert result.verdict != "meets"
    # Where it leads to no NaN, it does no harm either.
    study = study.replace(model={"g": "5e5*(1 - 0.6/(1 + exp(2.6e5 - p))) - p"})
    assert pfbox.prove(study).high == pytest.approx(ndtr(-3), rel=0.05)


def test_failures_that_come_from_overflow_get_a_warning():
    study = pfbox.Study("2.6e8 - (a^38 + b^38)^(1/38)", {"a": normal(1e8, 1e7), "b": normal(5e7)})
    assert Code.LIKELY_SLIP in codes(pfbox.analyse(study))
    assert pfbox.prove(study, max_boxes=500).low < 1e-50


def test_intervals_alone():
    inputs = {"a": {"interval": [0, 4]}, "b": {"interval": [1, 2]}}
    hidden = pfbox.Study("b - 3*exp(-((a - 2.71)/0.0001)^2)", inputs)
    result = pfbox.analyse(hidden, allowable=0.1)
    assert (result.lower.pf, result.upper.pf, result.verdict) == (0, 1, "depends")
    safe = pfbox.analyse(pfbox.Study("a*a - 4*a + 4.01*b", inputs), allowable=0.1)
    assert (safe.verdict, safe.verdict_basis) == ("meets", "proved")


def test_the_verdict_says_what_it_rests_on():
    rod = pfbox.load("tie-rod")
    proved = pfbox.analyse(rod)
    assert (proved.verdict, proved.verdict_basis, proved.enclosure.confidence) == (
        "meets",
        "proved",
        1,
    )
    assert "This is proved" in str(proved)
    searched = pfbox.analyse(black_box(rod))
    assert (searched.verdict, searched.verdict_basis, searched.enclosure) == (
        "meets",
        "searched",
        None,
    )
    assert "only searched" in str(searched)
    enclosed = pfbox.analyse(pfbox.load("sphere-010"), allowable=0.012)
    assert (enclosed.verdict, enclosed.verdict_basis) == ("meets", "enclosed")
    assert 0.95 <= enclosed.enclosure.confidence < 1
    assert pfbox.analyse(pfbox.load("margin")).verdict_basis is None


def test_the_allowable_changes_no_bound():
    results = [pfbox.analyse(RESONANCE.study, allowable=a) for a in (None, 1e-3, 0.1)]
    assert len({(r.lower.pf, r.upper.pf, r.evaluations) for r in results}) == 1


def test_an_enclosure_that_cannot_close_says_so():
    inputs = {"x": STANDARD | {"size": 30}}
    result = pfbox.analyse(pfbox.Study("30 - sum(x) - sum(x^2) / 10", inputs), allowable=1e-5)
    assert (result.verdict, result.verdict_basis) == ("meets", "searched")
    assert codes(result) == {Code.ENCLOSURE_OPEN}


def test_a_summit_that_a_search_fell_short_of_is_placed_on_a_large_sample():
    inputs = {"x": STANDARD, "y": STANDARD, "a": {"interval": [0, 1]}, "b": {"interval": [0, 1]}}
    study = pfbox.Study("4 + (a - b)^2 + (a + b - 1.2)^2 / 2 - x + 0.05*y^2", inputs)
    glass, modes = GlassBox(study.model, {}, study.space, 0.0, False), [Mode(np.eye(2)[0], 4.0)]
    for seed in range(3):
        rng = np.random.default_rng(seed)
        theta = polished(glass, np.array([0.3, 0.45]), modes, rng)
        assert glass.t_of(theta) == pytest.approx(0.6, abs=0.06)
        assert polished(glass, np.array([0.6, 0.6]), modes, rng) is None


@pytest.fixture
def too_large(monkeypatch):
    monkeypatch.setattr("pfbox.enclosure.expression.MOST_NODES", 5)
    return pfbox.Study("5 - x - y", {"x": normal([0, 1]), "y": normal([0, 1])})


def test_a_formula_that_is_too_large_says_so():
    study = pfbox.Study("9000 + 200 - sum(x)", {"x": normal(1) | {"size": 9000}})
    result = pfbox.analyse(study, method="form")
    assert result.enclosure is None
    assert Code.ENCLOSURE_OPEN in codes(result)
    assert result.upper.beta == pytest.approx(200 / 9000**0.5, rel=1e-3)
    assert result.upper.alpha["x[7]"] == pytest.approx(-(9000**-0.5), rel=1e-3)


@pytest.mark.parametrize(("allowable", "stands"), [(1.2e-3, True), (2e-3, False)])
def test_a_doubt_of_the_search_stands_if_the_enclosure_leaves_the_verdict_open(allowable, stands):
    with prepare(pfbox.load("linear-2"), {"allowable": allowable}) as problem:
        guard = Guard(problem, 0.0, glass_box(problem, 0.0)[0], judged=True)
    guard._evidence.learn("upper", End(1.4e-3, 0.9e-3, 0.99))
    doubt = pfbox.Diagnostic(Code.NOT_SETTLED, "It did not settle.", "upper")
    bounds = {"upper": pfbox.Bound(1e-3, 0.02, (0.96e-3, 1.04e-3))}
    assert guard.standing([doubt], bounds) == [doubt] * stands


@pytest.mark.parametrize(
    "ask",
    [pfbox.response, partial(pfbox.response, approach="random-set"), pfbox.extremes],
    ids=["response", "random-set response", "extremes"],
)
def test_bounds_on_g_give_the_same_warning_as_those_on_pf(too_large, ask):
    (warning,) = ask(too_large, samples=200).diagnostics
    assert warning.code is Code.ENCLOSURE_OPEN
    assert warning in pfbox.analyse(too_large).warnings


def test_a_proof_refuses_a_formula_that_is_too_large(too_large):
    with pytest.raises(pfbox.InputError, match="too many to enclose"):
        pfbox.prove(too_large)


def test_both_sides_of_a_random_set_response_share_one_glass_box(monkeypatch):
    build = Mock(wraps=GlassBox)
    monkeypatch.setattr("pfbox.bounds.guard.evidence.GlassBox", build)
    pfbox.response(pfbox.load("linear-2"), samples=200, approach="random-set")
    assert build.call_count == 1


@pytest.mark.parametrize(("conjugate", "warned"), [(True, False), (False, True), (None, True)])
def test_an_open_lower_end_is_reported_unless_the_bound_is_a_conjugate_state(conjugate, warned):
    with prepare(pfbox.load("linear-2"), {}) as problem:
        guard = Guard(problem, 0.0, glass_box(problem, 0.0)[0], judged=False)
    words = "search" if conjugate else "conjugate state"
    bound = pfbox.Bound(0.6, 0.0, (0.6, 0.6), found_by=words, conjugate=conjugate)
    bounds = {"lower": bound, "upper": bound}
    guard.enclosure(bounds)
    assert [w.side for w in guard.standing([], bounds)] == ["lower"] * warned


def test_enclosures_hold_at_their_stated_level():
    study = pfbox.Study("8 - x^2 + 0.1*y", {"x": normal([-1, 1.5]), "y": STANDARD})
    y, weights = np.polynomial.hermite_e.hermegauss(21)
    edge, weights = np.sqrt(8 + 0.1 * y), weights / weights.sum()
    lower, upper = (weights @ (ndtr(m - edge) + ndtr(-m - edge)) for m in (0, 1.5))
    found = [pfbox.analyse(study, method="form", search="conjugate", seed=s) for s in range(60)]
    assert sum(r.enclosure.low <= lower and upper <= r.enclosure.high for r in found) >= 59


def test_fuzzy_and_pinch_are_guarded():
    study = needle(mean=0.5)
    levels = pfbox.fuzzy(study, epsilon=0.2, levels=2).levels
    for level, truth in zip(levels, (ndtr(-1.5), ndtr(-1.4 / 1.2)), strict=True):
        assert level.upper.pf == pytest.approx(truth, rel=0.15)
        assert truth <= level.enclosure.high <= 1.5 * truth
    assert next(iter(pfbox.pinch(study, epsilon=0.02).sensitivity)) == "a"


def test_tolerance_and_design_are_guarded():
    tolerance = pfbox.tolerance(needle(), allowable=0.05, cov=0.1)
    assert tolerance.epsilon == pytest.approx(2 / 1.645 - 1, rel=0.15)
    assert tolerance.verdict_basis == "enclosed"
    assert pfbox.tolerance(needle(), allowable=1e-3).epsilon is None
    inputs = needle().to_dict()["inputs"]
    study = pfbox.Study(NEEDLE.replace("5 - y", "k + 1 - y"), inputs, constants={"k": 4})
    design = pfbox.design(study, constant="k", allowable=1e-3)
    assert design.value == pytest.approx(2 + 3.09, rel=0.02)
    assert "The upper bound there is enclosed" in str(design)


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
def test_response_is_guarded(approach):
    study = pfbox.Study(NEEDLE, needle().to_dict()["inputs"], constants={"k": 40})
    response = pfbox.response(study, samples=200, approach=approach)
    assert [end.value for end in response.mean] == pytest.approx([2, 5], abs=0.1)
    assert response.warnings == ()


def test_diagnostics_are_typed_and_warnings_stay_text():
    result = pfbox.analyse(fault("undefined-behind"), method="form")
    printed = json.loads(json.dumps(result.to_dict()))
    assert printed["warnings"] == [each["message"] for each in printed["diagnostics"]]
    assert printed["diagnostics"][0] | {"message": ""} == {
        "code": "undefined",
        "side": None,
        "message": "",
    }
    copied = pickle.loads(pickle.dumps(result.warnings))
    assert [(w, w.code, w.side) for w in copied] == [(w, w.code, w.side) for w in result.warnings]


def test_an_enclosure_can_be_cancelled():
    def cancel(calls):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pfbox.prove(pfbox.load("noisy"), progress=cancel)
