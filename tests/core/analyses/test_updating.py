import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pfbox
from pfbox import Study
from pfbox.analyses.updating.narrowing import WAYS
from pfbox.analyses.updating.tmcmc import tmcmc
from pfbox.api.update import extreme_cases, update
from pfbox.errors import AnalysisError, InputError
from tests import samples
from tests.samples import MARGIN, margin_trial

QUICK = {"bounds": False, "samples": 128, "realisations": 64}
UNIT = {"dist": "normal", "mean": 0, "std": 1}
SHIFTED = Study("x", {"x": {"dist": "normal", "mean": [-5, 5], "std": 1}})
Z = stats.norm.ppf((np.arange(50) + 0.5) / 50)  # a sample with no luck in it


def test_tmcmc_gives_a_conjugate_posterior_and_its_evidence():
    """A normal mean with a normal prior, which the cube reaches through its quantiles."""
    data, prior = 1.3 + 0.5 * Z[::5], stats.norm(0, 2)
    variance = 1 / (1 / 4 + len(data) / 0.25)
    evidence = stats.multivariate_normal(cov=0.25 * np.eye(len(data)) + 4).logpdf(data)
    found = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        posterior = tmcmc(
            lambda cube: stats.norm.logpdf(data, prior.ppf(cube), 0.5).sum(axis=1),
            rng.random((1000, 1)),
            rng,
        )
        means = prior.ppf(posterior.points)
        found.append([means.mean(), means.var(), np.exp(posterior.log_evidence - evidence)])
    mean, spread, ratio = np.mean(found, axis=0)
    assert mean == pytest.approx(variance * data.sum() / 0.25, rel=0.01)
    assert spread == pytest.approx(variance, rel=0.06)
    assert ratio == pytest.approx(1, rel=0.08)


@pytest.mark.parametrize("by", WAYS)
def test_the_truth_is_kept_and_what_can_be_told_narrows(by):
    trials = [margin_trial(by, seed, samples=128, realisations=64) for seed in range(10)]
    kept, left = zip(*trials, strict=True)
    mean, std, hidden = np.mean(left, axis=0)
    assert sum(kept) >= 9
    assert mean < 0.35 and std < 0.8 and hidden > 0.95


def test_screening_finds_the_exact_range():
    result = update(SHIFTED, 1 + Z, bounds=False, samples=4096, realisations=32)
    # Two unit normals whose means are d apart have a distance of 2Φ(d/2) − 1.
    reach = 2 * stats.norm.ppf((1 + stats.kstwo.ppf(0.95, 50) - 0.01) / 2)
    low, high = result.intervals["x.mean"]
    assert reach <= 1 - low <= 1.07 * reach and reach <= high - 1 <= 1.07 * reach


def test_the_kernel_likelihood_gives_the_normal_interval_and_evidence():
    result = update(SHIFTED, 1 + Z, by="tmcmc", bounds=False).to_dict()
    assert np.ptp(result["intervals"]["x.mean"]) == pytest.approx(2 * 1.96 / 50**0.5, rel=0.15)
    exact = stats.norm.logpdf(Z).sum() + np.log(np.sqrt(2 * np.pi / 50) / 10)
    assert result["log_evidence"] == pytest.approx(exact, abs=0.5)


@pytest.mark.parametrize("by", WAYS)
def test_a_tiny_region_of_a_huge_box_is_found(by):
    study = Study("x", {"x": {"dist": "normal", "mean": [0, 1e-3], "std": 1e-9}})
    low, high = update(study, 3e-4 + 1e-9 * Z, by=by, **QUICK).intervals["x.mean"]
    assert 3e-4 - 1e-9 < low < 3e-4 < high < 3e-4 + 1e-9


def test_the_tips_of_a_ridge_are_kept():
    inputs = {name: {"interval": [0, 10]} for name in "abc"} | {"e": UNIT}
    result = update(Study("a + b + c + 0.1 * e", inputs), 6 + 0.1 * Z, bounds=False)
    for low, high in result.intervals.values():
        assert low == 0 and 6 <= high < 6.3


@pytest.mark.parametrize("by", WAYS)
@pytest.mark.parametrize("data", [30 + Z, 8 * Z], ids=["elsewhere", "too wide"])
def test_it_says_when_no_theta_fits(by, data):
    result = update(SHIFTED, data, by=by, **QUICK)
    assert not result.fits and result.study is SHIFTED
    assert result.intervals == {"x.mean": [-5, 5]}
    assert "No θ in the box fits" in result.warnings[0]


@pytest.mark.parametrize("by", WAYS)
def test_interval_observations_leave_more_open(by):
    exact = update(SHIFTED, Z, by=by, **QUICK).intervals["x.mean"]
    vague = update(SHIFTED, np.c_[Z - 2, Z + 2], by=by, **QUICK).intervals["x.mean"]
    assert vague[0] < exact[0] and exact[1] < vague[1]


@pytest.mark.parametrize("by", WAYS)
@pytest.mark.parametrize(
    ("observe", "n"),
    [
        (samples.type_one(0.3), 200),
        (samples.suspended(0.5), 200),
        (samples.detected(0.3, 0.6), 200),
        (samples.binned(5), 200),
        (samples.middles, 10**7),
    ],
)
def test_censored_and_grouped_observations(by, observe, n):
    data = observe(stats.norm(1), n, np.random.default_rng(0))
    result = update(SHIFTED, data, by=by, bounds=False, samples=128, realisations=32)
    low, high = result.intervals["x.mean"]
    assert 0 < low < 1 < high and not result.warnings
    # The approximate likelihood takes nothing from survivors against a mean that is too high.
    assert high < 2.5 or (by == "tmcmc-approximate" and data.survivors > 0.6 * n)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("by", WAYS)
def test_survivors_alone_bound_one_side(by):
    result = update(SHIFTED, [(0, np.inf)] * 50, by=by, **QUICK)
    low, high = result.intervals["x.mean"]
    assert 0.5 < low < 2.5 and high == 5
    assert ("independent of the value" in repr(result)) == (by == "tmcmc")


def test_the_kernel_does_not_blur_early_failures():
    study = Study("x", {"x": {"dist": "weibull", "shape": 1.2, "scale": [20, 500]}})
    hours = stats.weibull_min(1.2, scale=100).ppf((np.arange(1000) + 0.5) / 1000)
    data = np.c_[hours.clip(max=5.5), np.where(hours > 5.5, np.inf, hours)]  # 30 failures
    result = update(study, data, by="tmcmc", bounds=False, samples=1024, realisations=32)
    assert result.intervals["x.scale"] == pytest.approx([76, 138], rel=0.15)  # by Poisson's law


def test_bounds_before_and_after_match_the_closed_form():
    calls = []
    result = update(SHIFTED, 3 + Z, progress=calls.append)
    low, high = result.intervals["x.mean"]
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    found = [
        data[stage][side]["pf"] for stage in ("before", "after") for side in ("lower", "upper")
    ]
    assert found == pytest.approx(stats.norm.sf([5, -5, high, low]), rel=0.01, abs=0)
    assert data["after"]["mean"]["lower"]["value"] == pytest.approx(low, rel=0.01)
    assert result.bands[1][:, 25] == pytest.approx([low, high], rel=0.02)
    assert calls == sorted(calls) and calls[-1] == result.evaluations
    assert update(SHIFTED, 3 + Z).to_dict() == result.to_dict()


def test_the_radius_is_written_into_the_new_study_once():
    inputs = {"R": UNIT | {"mean": 10}, "S": UNIT | {"mean": 4}}
    study = Study("R - S", inputs, analysis={"epsilon": 0.2, "allowable": 0.01})
    result = update(study, 11 + Z, output="R", **QUICK)
    assert result.study.analysis == {"allowable": 0.01}
    tables = result.study.to_dict()["inputs"]
    assert tables["S"]["mean"] == [3.2, 4.8]
    assert 10 < tables["R"]["mean"][0] < 11 < tables["R"]["mean"][1] < 12
    assert pfbox.loads(result.study.to_toml()) == result.study


def test_a_named_formula_needs_only_its_own_inputs(tmp_path):
    inputs = SHIFTED.to_dict()["inputs"] | {"f": {"fuzzy": [0, 1, 2]}}
    study = Study({"g": "y - f", "define": {"y": "2 * x"}}, inputs)
    (path := tmp_path / "y.csv").write_text("t;Y\n" + "".join(f"0.5;{2 * z:.5f}\n" for z in Z))
    result = update(study, path, **QUICK)
    assert result.output == "y" and np.ptp(result.intervals["x.mean"]) < 1.3
    with pytest.raises(InputError, match="f: is a fuzzy number"):
        update(study, Z)


def test_copies_share_a_range_that_holds_them_all():
    study = Study("x[0]", {"x": {"dist": "normal", "mean": [-5, 5], "std": 1, "size": 2}})
    result = update(study, Z, **QUICK)
    assert result.intervals == {"x[0].mean": [-5, 5], "x[1].mean": [-5, 5]}
    assert "share one range" in result.warnings[0]


def test_families_correlations_and_ellipsoids():
    study = Study("x", {"x": {"dist": ["normal", "lognormal"], "mean": 1, "std": [0.9, 1.1]}})
    assert update(study, np.repeat(1 + Z, 4), bounds=False).intervals["x.dist"] == ["normal"]
    study = Study(
        "a + b", {"a": UNIT, "b": UNIT}, correlation=[{"between": ["a", "b"], "rho": [-1, 1]}]
    )
    low, high = update(study, 0.4 * Z, **QUICK).study.space.correlations[0].rho
    assert -1 < low < -0.92 < high < -0.4
    inputs = {"a": {"interval": [0, 9]}, "b": {"interval": [0, 1]}, "e": UNIT}
    result = update(Study("a + e", inputs, ellipsoid=[{"between": ["a", "b"]}]), 4 + Z, **QUICK)
    assert result.intervals == {"a": [0, 9], "b": [0, 1]} and "ellipsoid" in result.warnings[-1]


def test_a_function_within_a_budget():
    study = Study(lambda x: x, SHIFTED.to_dict()["inputs"])
    result = update(study, 1 + Z, max_evaluations=60_000)
    assert result.evaluations <= 60_000 and np.ptp(result.intervals["x.mean"]) < 2


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (Study("x", {"x": UNIT}), {}, "nothing to narrow"),
        (Study("x", {"x": {"interval": [0, 1]}}), {}, "no scatter"),
        (MARGIN, {"output": "r"}, "Did you mean 'R'"),
        (MARGIN, {"by": "mcmc"}, "Did you mean 'tmcmc'"),
        (MARGIN, {"bounds": False, "method": "mc"}, "method: does not apply"),
        (MARGIN, {"max_evaluations": 100}, "too few"),
    ],
)
def test_refusals(study, options, message):
    with pytest.raises(InputError, match=message):
        update(study, Z, **options)


def test_an_undefined_output_stops_the_update():
    with pytest.raises(AnalysisError, match="undefined at x = -"):
        update(SHIFTED.replace(model={"g": "sqrt(x)"}), 2 + Z, **QUICK)


def test_extreme_cases():
    found = extreme_cases(MARGIN)
    assert found.cases["highest pF"] == pytest.approx({"R.mean": 150, "R.std": 50, "S.std": 3})
    assert found.cases["highest mean"]["R.mean"] == 250
    assert found.thetas[:10, 0].max() < 170 and found.thetas[-10:, 0].min() > 230


def test_the_nasa_example_has_the_published_dimensions_and_narrows():
    study = pfbox.load("nasa")
    space = study.space
    assert (len(space.labels), space.dimension, space.box().dimension) == (21, 17, 31)
    assert "stand-in" in study.title
    result = update(
        study, Path(__file__).parents[3] / "assets" / "nasa-x1-50.csv", by="tmcmc", **QUICK
    )
    assert result.fits and len(result.intervals) == 8
    assert -5 <= result.intervals["p5.mean"][0] < -2.5 < result.intervals["p5.mean"][1] < 4
