"""Fits of censored, grouped and binned data, and of the families that have no pivots."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import pfbox
from pfbox import InputError, fit
from pfbox.analyses.fit import DISTS
from pfbox.analyses.fitting.candidates import CANDIDATES
from pfbox.analyses.fitting.sample import CondensedSample
from pfbox.analyses.grouping import grouped
from pfbox.data.measurements import Measurements
from pfbox.inputs.distribution import distribution
from pfbox.inputs.families import FAMILIES as STUDY_FAMILIES
from tests import samples
from tests.samples import FAMILIES, band_coverage, coverage, holds

CASES = Path(__file__).parents[2] / "reference" / "data"
INF = np.inf
WEIBULL = FAMILIES["weibull"][0]


def counted(*rows):
    low, high, counts = np.array(rows, float).T
    return Measurements(low, high, counts=counts)


def for_scipy(data):
    ends = np.c_[data.low, data.high].repeat(data.counts.astype(int), axis=0)
    return stats.CensoredData(interval=ends)


@pytest.mark.parametrize(
    ("case", "n", "estimate"),
    [
        ("suspended", 15, {"mean": 745.5}),
        ("survivors", 7, {"mean": 458}),
        ("binned", 6518, {"mean": 5.035, "cov": 0.471}),
    ],
)
def test_the_reference_files(case, n, estimate):
    result = fit(CASES / f"{case}.csv", dist="weibull")
    assert result.n == n and holds(result.input, estimate)
    assert result.estimate["mean"] == pytest.approx(estimate["mean"], rel=1e-3)
    assert ("independent of the value" in repr(result)) == (case != "binned")


def test_calms_are_refused_with_their_lines_and_a_remedy():
    with pytest.raises(InputError, match=r"9 measurements \(lines 46, 198.*delete those rows"):
        fit(CASES / "calms.csv", dist="weibull")


@pytest.mark.parametrize(
    ("family", "law", "fixed", "observe"),
    [
        ("weibull", stats.weibull_min, {"floc": 0}, samples.suspended(0.3)),
        ("lognormal", stats.lognorm, {"floc": 0}, samples.detected(0.3, 0.6)),
        ("normal", stats.norm, {}, samples.inspected),
        ("gumbel", stats.gumbel_r, {}, samples.type_two(15)),
        ("gamma", stats.gamma, {"floc": 0}, samples.binned(6)),
        ("beta", stats.beta, {"floc": 0, "fscale": 1}, samples.type_one(0.6)),
        ("gev", stats.genextreme, {}, samples.suspended(0.7)),
        ("shifted_lognormal", stats.lognorm, {}, samples.type_one(0.9)),
    ],
)
def test_estimates_are_scipys(family, law, fixed, observe):
    truth = FAMILIES[family][0]
    data = observe(truth, 60, np.random.default_rng(2))
    start = [*truth.args[: law.numargs]], {"loc": truth.median() * 0.9, "scale": truth.std()}
    theirs = law(*law.fit(for_scipy(data), *start[0], **fixed or start[1]))
    x, level = fit(data, dist=family).curves()["best"]
    assert x == pytest.approx(theirs.ppf(level), rel=2e-3)


def test_the_sides_are_limits_of_the_profile_likelihood():
    data = samples.type_one(0.4)(stats.norm(200, 20), 50, np.random.default_rng(0))
    result, failures = fit(data), data.low[data.low == data.high]

    def deviance(mean, std):
        survivors = data.survivors * stats.norm.logsf(data.low[-1], mean, std)
        return -2 * (stats.norm.logpdf(failures, mean, std).sum() + survivors)

    def least(function, ends):
        return optimize.minimize_scalar(function, bounds=ends).fun - deviance(**result.estimate)

    found = [least(lambda s, m=m: deviance(m, s), (1, 200)) for m in result.input["mean"]]
    found += [least(lambda m, s=s: deviance(m, s), (100, 400)) for s in result.input["std"]]
    r = len(failures)
    assert found == pytest.approx(
        [r * np.log1p(stats.t.isf(0.75 * 0.0125, r - 1) ** 2 / (r - 1))] * 4, 0.02
    )


@pytest.mark.parametrize(
    ("case", "observe", "n"),
    [
        ("weibull", samples.type_one(1e-5), 10**6),
        ("exponential", samples.type_two(10), 100),
        ("normal", samples.type_two(4), 10),
        ("lognormal", samples.detected(0.6), 20),
        ("weibull", samples.middles, 10**7),
    ],
)
def test_boxes_hold_the_truth_about_as_often_as_stated(case, observe, n):
    # At 60 % an error shows in few trials. The box aims at 70 %, and correlation adds to that.
    assert 0.6 <= np.mean(coverage(case, n, 60, observe, confidence=0.6)) <= 0.97


@pytest.mark.parametrize("case", [*samples.IRREGULAR, "shifted_weibull"])
def test_an_end_is_bounded_where_the_density_is_infinite_or_jumps(case):
    held = coverage(case, 80, 10, samples.suspended(0.7), confidence=0.99)
    assert len(held) >= 9 and all(held)


def test_error_bounds_beside_survivors_still_assume_nothing():
    result = fit(samples.biased(WEIBULL, 5000, np.random.default_rng(0)), dist="weibull")
    assert holds(result.input, FAMILIES["weibull"][1])
    assert result.estimate["mean"] > 1.05 * WEIBULL.mean()  # as the likelihood alone would claim


def test_a_few_counted_values_are_as_if_listed():
    data = counted((3.1, 3.1, 2), (4.7, 4.7, 1), (5.2, 5.2, 3), (8.9, 8.9, 1))
    assert fit(data).input == fit([3.1, 3.1, 4.7, 5.2, 5.2, 5.2, 8.9]).input


def test_values_that_were_rounded_coarsely_are_classes_even_without_counts():
    x = np.random.default_rng(0).normal(50, 1, 20_000)
    result = fit(x.round())
    assert holds(result.input, {"mean": 50, "std": 1}) and "steps of 1" in repr(result)
    assert x.round().std() > result.input["std"][1]
    assert not grouped(Measurements.of(x[:100].round(1))).classes


def test_classes_of_whole_numbers_meet_halfway():
    rows = [(10, 19, 5), (20, 29, 9), (30, 39, 4)]
    for first, last in ((9, 40), (10, 39)):  # ≤9 and 40+, or <10 and >39
        data = grouped(counted((-INF, first, 1), *rows, (last, INF, 2))).data
        assert data.high[:-1].tolist() == data.low[1:].tolist() == [9.5, 19.5, 29.5, 39.5]


def test_counts_at_uneven_values_raise_a_doubt():
    data = counted((1, 1, 50), (2.5, 2.5, 90), (4.7, 4.7, 70), (9, 9, 20))
    assert "rows 1 to 4 are not evenly spaced" in fit(data).warnings[0]


def test_condensing_many_values_leaves_the_likelihood():
    data = samples.suspended(0.5)(stats.lognorm(2), 50_000, np.random.default_rng(0))
    exact, spreads = data.low == data.high, np.array([[1.98], [2.02]])
    law = stats.lognorm(spreads)
    whole = law.logpdf(data.low[exact]).sum(axis=1) + law.logsf(data.low[~exact]).sum(axis=1)
    sample = CondensedSample.of(data.low, data.high, data.counts)
    found = sample.log_likelihood(distribution("lognormal", {"log_mean": 0, "log_std": spreads}))
    assert len(sample.ends) <= 400 and np.diff(found) == pytest.approx(np.diff(whole), abs=0.02)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([(600, INF, 50)], {}, r"every measurement is a survivor \(row 1\).*Add measured"),
        ([(-INF, 1, 5), (-INF, 2, 5)], {}, r"is below a limit \(rows 1, 2\)"),
        ([(600, INF, 50), (90, 90, 1)], {}, r"only 1 of the 51 .*\(row 2\).*'exponential'"),
        ([(2, 3, 40)], {}, r"one value, 3, agrees with every measurement \(row 1\).*narrower"),
        ([(2, 3, 40), (3, 4, 9)], {}, "one value, 3, agrees"),
        ([(-INF, 2, 40), (3, INF, 9)], {}, r"every measurement is censored \(rows 1, 2\)"),
        ([(1, 1, 1), (2, 2, 1), (4, INF, 1)], {"dist": "free"}, "support: is needed.*row 3"),
        ([(0.5, 0.5, 2), (2, 2, 1)], {"dist": "beta"}, r"between 0 and 1.*\(row 2\)"),
    ],
)
def test_no_end_is_invented(rows, options, message):
    with pytest.raises(InputError, match=message):
        fit(counted(*rows), **{"dist": "weibull"} | options)


def test_a_likelihood_that_rounding_drowns_is_refused():
    data = samples.type_one(0.5)(stats.norm(1e8, 1), 50, np.random.default_rng(0))
    assert holds(fit(data).input, {"mean": 1e8, "std": 1})
    with pytest.raises(InputError, match="scatter too little"):
        fit(data, dist="gamma")


def test_one_failure_bounds_an_exponential():
    result = fit(counted((600, INF, 50), (90, 90, 1)), dist="exponential")
    assert result.estimate["mean"] == pytest.approx(30_090, rel=1e-3)


def test_a_shift_needs_skew_or_a_support():
    x = stats.norm(100, 10).ppf((np.arange(40) + 0.5) / 40)
    with pytest.raises(InputError, match=r"no lower limit on location.*0,inf"):
        fit(x, dist="shifted gamma")
    assert fit(x, dist="shifted gamma", support=(0, INF)).input["location"][0] == 0
    with pytest.raises(InputError, match="needs 20 values that are not censored, and there are 10"):
        fit(np.exp(x[::4] / 5), dist="shifted gamma")
    assert fit(x[::4], dist="shifted gamma", support=(0, INF)).n == 10
    with pytest.raises(InputError, match="write 0,inf"):
        fit(x, dist="shifted gamma", support=(0, 500))


def test_every_family_of_a_study_can_be_fitted():
    assert {each.family for each in CANDIDATES.values()} == set(STUDY_FAMILIES)


@pytest.mark.parametrize(
    "observe", [samples.complete, samples.suspended(0.5), samples.detected(0.4), samples.binned(9)]
)
def test_the_ranking_finds_the_family_and_warns_of_another(observe):
    data = observe(stats.lognorm(0.8), 3000, np.random.default_rng(0))
    wrong = fit(data, dist="weibull")
    ranks = {each["dist"]: each for each in wrong.ranking}
    assert ranks["lognormal"]["delta_aicc"] < 4 and ranks["lognormal"]["fits"]
    assert ranks["weibull"]["delta_aicc"] > 10 and not ranks["weibull"]["fits"]
    assert re.search("do not look Weibull.*Try .*lognormal", wrong.warnings[0])


def test_a_ranking_has_akaikes_differences_and_admits_a_tie():
    x = stats.norm(100, 5).ppf((np.arange(20) + 0.5) / 20)
    result = fit(x)
    excess = {each["dist"]: each["delta_aicc"] for each in result.ranking}
    normal = stats.norm.logpdf(x, x.mean(), x.std()).sum()
    exponential = stats.expon.logpdf(x, scale=x.mean()).sum()
    expected = 2 * (normal - exponential) + (2 + 4 / 18) - (4 + 12 / 17)
    assert excess["exponential"] - excess["normal"] == pytest.approx(expected, abs=0.05)
    assert "cannot tell normal from" in result.notes()[-1] and not result.warnings


def test_a_family_that_passes_the_test_may_still_be_clearly_worse():
    x = stats.uniform(10, 4).ppf((np.arange(60) + 0.5) / 60)
    assert "clearly favour uniform over normal" in fit(x).warnings[0]


@pytest.mark.parametrize(
    ("observe", "n", "most"),
    [
        (samples.suspended(0.4), 40, 0.9),
        (samples.detected(0.2, 0.5, 0.8), 40, 0.9),
        (samples.binned(8), 10**6, 1),
    ],
)
def test_the_free_band_holds_the_whole_cdf(observe, n, most):
    assert 0.62 <= np.mean(band_coverage("weibull", n, 120, observe, confidence=0.7)) <= most


def test_the_free_band_closes_in_despite_suspensions():
    data = samples.suspended(0.5)(WEIBULL, 20_000, np.random.default_rng(0))
    result = fit(data, dist="free", support=(0, 100))
    x, lower, upper = np.array(result.input["cdf"]).T
    assert (lower <= WEIBULL.cdf(x)).all() and (WEIBULL.cdf(x) <= upper).all()
    assert (upper - lower)[x < WEIBULL.median()].max() < 0.04
    assert "independent of the value" in repr(result)


def test_plotting_positions():
    def positions(data, dist="normal"):
        paper = fit(data, dist=dist).paper()
        return paper.points[0], paper.levels

    assert positions([3, 1, 4.5, 2])[1] == pytest.approx([1 / 8, 3 / 8, 5 / 8, 7 / 8])
    x, levels = positions(counted((-INF, 1, 2), (1, 2, 5), (2, 3, 2), (3, INF, 1)))
    assert x.tolist() == [1, 2, 3] and levels == pytest.approx([0.2, 0.7, 0.9])
    data = samples.suspended(0.5)(WEIBULL, 40, np.random.default_rng(0))
    x, levels = positions(data, "weibull")
    steps = stats.ecdf(for_scipy(data)).cdf
    assert x.tolist() == sorted(data.low[data.low == data.high])
    assert levels == pytest.approx((steps.evaluate(x) + steps.evaluate(x - 1e-9)) / 2)
    assert positions(Measurements(-data.high, -data.low))[1] == pytest.approx(1 - levels[::-1])
    # Turnbull's estimate from single inspections is the rising fit to the shares found failed.
    rows = [(-INF, 1, 1), (1, INF, 9), (-INF, 2, 6), (2, INF, 4), (-INF, 3, 4), (3, INF, 6)]
    rows += [(-INF, 4, 9), (4, INF, 1)]
    assert positions(counted(*rows))[1] == pytest.approx([0.1, 0.5, 0.5, 0.9], rel=0.01)


def test_a_weibull_is_drawn_on_weibull_paper():
    paper = fit(WEIBULL.rvs(50, random_state=0), dist="weibull").paper()
    heights, levels = np.array(paper.ticks).T
    assert paper.log and np.corrcoef(heights, np.log(-np.log1p(-levels)))[0, 1] == pytest.approx(1)
    assert np.log(paper.curves["best"][0]) == pytest.approx(paper.curves["best"][1])


ROW = st.tuples(
    st.integers(-1, 12) | st.floats(0.01, 1e4),
    st.sampled_from(["exact", "exact", "exact", "class", "wide", "survivor", "below"]),
    st.sampled_from([1, 1, 1, 3, 10**6]),
)


@settings(max_examples=40)
@given(st.lists(ROW, min_size=1, max_size=12), st.sampled_from(DISTS))
def test_any_rows_give_an_input_of_a_study_or_a_refusal_that_names_them(rows, dist):
    ends = {"exact": (0, 0), "class": (0, 1), "wide": (-0.5, 3), "survivor": (0, INF)}
    data = counted(*[(*np.add(x, ends.get(kind, (-INF, 0))), n) for x, kind, n in rows])
    try:
        result = fit(data, dist=dist, support=(-5, 2e4) if dist in ("free", "beta") else None)
    except InputError as error:
        assert re.search(r"rows? \d", error.cause)
        return
    table = json.loads(json.dumps(result.to_dict(), allow_nan=False))["input"]
    assert pfbox.Study("x", {"x": table}).space.dimension == 1
    assert holds(table, result.estimate) and (np.diff(result.paper().levels) > -1e-9).all()
