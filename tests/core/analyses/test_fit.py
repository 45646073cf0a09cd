import json
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pfbox
from pfbox.analyses.empirical import critical_distance, outwards
from pfbox.analyses.fitting.pivots import PIVOTS
from pfbox.api.data import fit
from pfbox.errors import InputError
from pfbox.study.revision import with_input
from tests.samples import FAMILIES, coverage

SAMPLE = np.random.default_rng(3).gamma(20, 5, 30)


@pytest.mark.parametrize("family", PIVOTS)
def test_the_box_holds_the_truth_about_as_often_as_stated(family):
    # At 70 % an error shows in few trials; 0.6 and 0.8 are 2.4 standard errors away.
    assert 0.6 <= np.mean(coverage(family, n=10, trials=120, confidence=0.7)) <= 0.8


def test_normal_limits_are_students_and_chi_squared_at_one_level():
    result, n, s = fit(SAMPLE), len(SAMPLE), SAMPLE.std(ddof=1)
    assert result.estimate == pytest.approx({"mean": SAMPLE.mean(), "std": s}, rel=1e-12)
    tails = [
        *stats.t.sf(np.abs(result.input["mean"] - SAMPLE.mean()) * n**0.5 / s, n - 1),
        stats.chi2.sf((n - 1) * (s / result.input["std"][0]) ** 2, n - 1),
        stats.chi2.cdf((n - 1) * (s / result.input["std"][1]) ** 2, n - 1),
    ]
    assert tails == pytest.approx([0.0128] * 4, rel=0.08)


@pytest.mark.parametrize("family", FAMILIES)
def test_many_measurements_close_in_on_the_truth(family):
    law, truth = FAMILIES[family]
    result = fit(law.rvs(50_000, random_state=1), dist=family, confidence=0.999)
    for key, value in truth.items():
        low, high = result.input[key]
        assert 0.9 * value < low <= value <= high < 1.1 * value
        assert family not in PIVOTS or 0.95 * value < low <= high < 1.05 * value
    assert result.warnings == ()


@pytest.mark.parametrize("family", [*PIVOTS, "gev", "triangular", "logistic"])
def test_intervals_give_a_box_round_every_choice_within_them(family):
    rng = np.random.default_rng(0)
    low, high = SAMPLE - 6 * rng.random(30), SAMPLE + 6 * rng.random(30)
    outer = fit(np.c_[low, high], dist=family)
    spread = SAMPLE.mean() < SAMPLE
    for choice in (low, high, np.where(spread, high, low), np.where(spread, low, high)):
        inner = fit(choice, dist=family).input
        for key in outer.estimate:
            # Without pivots only some extreme choices are fitted, which others may just pass.
            slack = 0.05 * np.ptp(outer.input[key]) * (family not in PIVOTS)
            least, most = np.add(outer.input[key], [-slack, slack])
            assert least <= inner[key][0] < inner[key][1] <= most


@pytest.mark.parametrize(
    "family", [*PIVOTS, "gev", "pert", "pareto", "shifted_exponential", "free"]
)
@pytest.mark.parametrize("scale", [1e-15, 1e12])
def test_a_fit_scales_with_its_data_and_goes_into_a_study(family, scale):
    plain, scaled = (fit(SAMPLE * factor, dist=family) for factor in (1, scale))
    for side in ("left", "right"):
        assert scaled.curves()[side][0] == pytest.approx(
            plain.curves()[side][0] * scale, rel=2e-3, abs=0
        )
    table = tomllib.loads(scaled.to_toml("σ"))["inputs"]["σ"]
    assert table == json.loads(json.dumps(scaled.to_dict(), allow_nan=False))["input"]
    assert with_input(pfbox.load("tie-rod"), "load", table).space.variables[1].unit == "kN"


def test_the_free_band_is_kolmogorovs():
    width = stats.kstwo.ppf(0.95, 30)
    assert critical_distance(30, 0.95) == pytest.approx(width, rel=1e-4)
    result = fit(SAMPLE, dist="free", support=(0, 300))
    study = pfbox.Study("x - 100", {"x": result.input})
    bounds, share = pfbox.analyse(study, cov=0.01), (SAMPLE <= 100).mean()
    assert (bounds.lower.pf, bounds.upper.pf) == pytest.approx(
        (share - width, share + width), rel=0.03
    )
    assert "24.2 % of the probability" in result.warnings[0]
    assert "No support was given" in fit(SAMPLE, dist="free").warnings[1]


def test_a_thinned_band_still_holds_the_whole_one():
    values = np.sort(np.random.default_rng(0).normal(size=5000))
    rows = np.array(fit(values, dist="free").input["cdf"])
    steps, width = np.arange(1, 5001) / 5000, critical_distance(5000, 0.95)
    assert len(rows) < 410
    assert (np.interp(values + 1e-12, rows[:, 0], rows[:, 1]) <= (steps - width).clip(0)).all()
    assert (np.interp(values + 1e-12, rows[:, 0], rows[:, 2]) >= (steps + width).clip(max=1)).all()


def test_doubts_become_warnings():
    skewed = np.random.default_rng(0).lognormal(0, 1, 200)
    assert "do not look normal" in fit(skewed).warnings[0]
    assert "Try lognormal" in fit(skewed).warnings[0]
    assert "The value -999 lies very far" in fit([*SAMPLE, -999]).warnings[-1]


@pytest.mark.parametrize("family", ["normal", "lognormal", "gumbel", "weibull", "gamma"])
def test_intervals_that_all_overlap_allow_almost_no_scatter(family):
    _, (least, most) = list(fit([[9, 11]] * 10, dist=family).input.values())[1:]
    assert 0 < least < most / 100


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1, 2], {}, "at least 3"),
        ([2, 2, 2], {}, "no scatter"),
        ([0, 1, 2], {"dist": "Weibull"}, "only values above zero"),
        ([1e-9, 1, 1e9], {"dist": "lognormal"}, "too few or too vague"),
        (SAMPLE, {"dist": "gumble"}, "Did you mean 'gumbel'"),
        (SAMPLE, {"confidence": 95}, "confidence: must be less"),
        (SAMPLE, {"support": (0, 300)}, "distribution-free fit only"),
        (SAMPLE, {"dist": "free", "support": (90, 300)}, "must hold every measurement"),
        (SAMPLE, {"column": "x"}, "applies to a file"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(InputError, match=message):
        fit(data, **options)


@given(st.floats(-1e100, 1e100), st.floats(1e-100, 1e100))
def test_rounding_is_outwards_and_slight(low, width):
    high = low + width
    a, b = outwards(low, high)
    assert a <= low <= high <= b
    assert b - a <= 1.003 * (high - low) + 4 * np.spacing(abs(low))
