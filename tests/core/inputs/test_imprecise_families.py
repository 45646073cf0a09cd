"""Boxes of parameters, a p-box from moments alone, and SciPy's distributions as inputs."""

import itertools

import numpy as np
import pytest
from scipy import optimize, special, stats

import pfbox
from pfbox.enclosure.glass_box import GlassBox
from pfbox.study.input_table import read_input

Z = np.linspace(-5, 5, 21)
BOXES = [
    {"dist": ["triangular", "pert"], "lower": [0, 1], "mode": [0.5, 2], "upper": [3, 9]},
    {"dist": ["uniform", "log_uniform"], "lower": [1, 2], "upper": [3, 9]},
    {"dist": ["frechet", "pareto", "log_uniform"], "mean": [2, 3], "std": [0.2, 3]},
    {"dist": ["gumbel_min", "logistic"], "mean": [2, 3], "cov": [0.1, 0.3]},
    {"dist": "gev", "location": [1, 2], "scale": [1, 2], "shape": [-0.4, 0.6]},
    {"dist": "gev", "mean": [1, 2], "std": [1, 2], "shape": [-0.6, 0.3]},
    {"dist": "student_t", "mean": [1, 2], "std": [1, 2], "shape": [3, 12]},
    {"dist": "pareto", "shape": [0.8, 3], "scale": [1, 2], "location": [-1, 0.5]},
    {"dist": "rayleigh", "scale": [1, 2], "location": [-1, 1]},
]


@pytest.mark.parametrize("cut", [{}, {"truncate": [2.2, 4]}], ids=["whole", "truncated"])
@pytest.mark.parametrize("table", BOXES, ids=lambda table: str(table["dist"]))
def test_focal_intervals_and_enclosures_hold_every_member(table, cut):
    if cut and table["dist"] == "gev":  # so that every member reaches into it
        cut = {"truncate": [1.5, 4]}
    study, rng = pfbox.Study("x", {"x": table | cut}), np.random.default_rng(0)
    space, count = study.space, 300
    glass = GlassBox(study.model, {}, space, 0.0, by_sets=False)
    cubes, u = rng.random((count, glass.m)), rng.uniform(-4, 4, (count, 1))
    cubes[::2] = np.where(rng.random(cubes[::2].shape) < 0.6, cubes[::2].round(), cubes[::2])
    t = glass.box.theta(cubes)
    x = space.transform(t).to_physical(u)[:, 0]
    low, high = space.variables[0].focal(u[:, 0], 0.0)
    assert np.all(np.abs(x - np.clip(x, low, high)) <= 2e-3 * (high - low))

    t = t[:, glass.box.imprecise].T
    assert glass.g(u.T, t) == pytest.approx(x, rel=1e-9, abs=1e-12)
    share = 10 ** rng.uniform(-3, 0, count) * ~glass.discrete[:, None]
    t_low, t_high = (
        t + share * rng.random(t.shape) * (e[:, None] - t) for e in (glass.low, glass.high)
    )
    found = glass.relax(u.T - share[0], u.T + share[0] / 2, t_low, t_high).found
    plane = (found.slopes[0] * np.vstack([u.T, t])).sum(axis=0)
    assert np.all((found.low[0] <= x + 1e-12) & (x - 1e-12 <= found.high[0]))
    assert np.all((found.below[0] + plane <= x + 1e-12) & (x - 1e-12 <= found.above[0] + plane))
    assert not found.gaps.any() and np.median(found.high - found.low) < np.median(high - low)


def test_a_mode_at_an_end_survives_epsilon():
    study = pfbox.Study("x - 1.2", {"x": {"dist": "triangular", "lower": 1, "mode": 1, "upper": 3}})
    upper = pfbox.analyse(study, epsilon=0.1).upper.pf
    assert upper == pytest.approx(stats.triang(0, 0.9, 1.8).cdf(1.2), rel=1e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"dist": "cauchy", "width": 1}, "dist: unknown family 'cauchy'"),
        ({"dist": "triangular", "lower": 1, "mode": 5, "upper": 4}, "mode: must lie between"),
        ({"dist": "triangular", "mean": 1, "std": 1}, "takes lower and mode and upper"),
        ({"dist": "Log-uniform", "lower": [0, 1], "upper": 4}, "lower: must be above zero"),
        ({"dist": "GEV", "mean": 1, "std": 1, "shape": [0, 0.5]}, "shape: must stay below 0.5"),
        ({"dist": "Student t", "mean": 1, "std": 1, "shape": [2, 5]}, "shape: must stay above 2"),
        ({"dist": "Fréchet", "mean": 2, "std": 1, "location": 1}, "location: .* not by moments"),
        ({"dist": ["gev", "student_t"], "mean": 1, "std": 1, "shape": 3}, "the same in each"),
        ({"dist": ["any", "normal"], "mean": 1, "std": 1}, "give it alone"),
        ({"dist": "any", "mean": 1, "std": 1, "truncate": [0, 5]}, "as lower and upper"),
        ({"dist": "any", "mean": 1, "std": 3, "lower": 0, "upper": 5}, "no distribution has"),
        ({"dist": "any", "mean": 1, "std": 3, "lower": 2}, "between lower and upper"),
        (stats.poisson(3), "must be continuous and frozen"),
        (stats.norm, "must be continuous and frozen"),
        (stats.norm(0, -1), "must give one distribution"),
        ({"dist": stats.norm(), "mean": 3}, "mean: a SciPy distribution has its own"),
    ],
)
def test_what_describes_no_distribution_is_refused_with_the_cause(table, message):
    with pytest.raises(pfbox.InputError, match=message):
        pfbox.Study("x", {"x": table})


def test_a_fitted_family_is_not_taken_for_one_with_a_like_name():
    data = [1.0, 2, 4, 3, 5, 2.5]
    assert pfbox.fit(data, dist="gumbel_min").input["dist"] == "gumbel_min"


def test_moving_supports_are_never_reweighted():
    tables = {"x": {"dist": "pareto", "shape": 4, "scale": 1}}
    tables["y"] = {"dist": "weibull", "shape": 1, "scale": 1, "location": 2}
    tables["z"] = {"dist": "weibull", "shape": 1, "scale": 1}
    variables = pfbox.Study("x + y + z", tables).space.variables
    assert [variable.fixed_support for variable in variables] == [False, False, True]


def test_the_mean_of_a_heavy_tail_gets_a_warning_and_no_interval():
    table = {"dist": "pareto", "shape": 0.9, "scale": 1}
    heavy, cut = (
        pfbox.response(pfbox.Study("x", {"x": table | more}), samples=200)
        for more in ({}, {"truncate": [0, 50]})
    )
    assert "no finite mean" in heavy.warnings[-1] and heavy.mean[1].ci == (None, None)
    assert None not in cut.mean[1].ci and "?" in str(heavy)


@pytest.mark.parametrize("x", [0.5, 3.0, 4.9, 5.3])
def test_moments_alone_give_the_limits_of_a_linear_programme(x):
    variable = read_input("x", {"dist": "any", "mean": 4, "std": 2.5, "lower": 0, "upper": 10})
    points = np.linspace(0, 10, 201).round(2)
    moments = {"A_eq": [points**0, points, points**2], "b_eq": [1, 4, 22.25]}
    most = -optimize.linprog(-1.0 * (points <= x), **moments).fun
    assert variable.focal(special.ndtri(most), 0.0)[0] == pytest.approx(x, abs=2e-3)
    most = -optimize.linprog(-1.0 * (points >= x + 4), **moments).fun
    assert variable.focal(-special.ndtri(most), 0.0)[1] == pytest.approx(x + 4, abs=2e-3)


@pytest.mark.parametrize("limits", [{}, {"lower": 0}, {"upper": 10}, {"lower": 0, "upper": 10}])
def test_imprecise_moments_give_the_envelope_of_the_precise_ones(limits):
    def focal(mean, std):
        return read_input("x", {"dist": "any", "mean": mean, "std": std} | limits).focal(Z / 2, 0.0)

    grid = itertools.product(np.linspace(1, 8, 29), np.linspace(2, 2.9, 4))
    each, (low, high) = np.array([focal(*pair) for pair in grid]), focal([1, 8], [2, 2.9])
    assert np.all(low <= each[:, 0] + 1e-12) and np.all(each[:, 1] <= high + 1e-12)
    assert np.r_[low, high] == pytest.approx(np.r_[each[:, 0].min(0), each[:, 1].max(0)], abs=0.1)


def test_moments_alone_widen_with_epsilon_and_are_proved_and_pinched():
    study = pfbox.Study("9 - x", {"x": {"dist": "any", "mean": 5, "std": 1, "lower": 0}})
    proof = pfbox.prove(study, epsilon=0.1, max_boxes=200)
    assert proof.low == 0 and proof.high == pytest.approx(1 / (1 + (3.5 / 1.1) ** 2), rel=0.05)
    pinched = study.space.variables[0].pinched()
    assert pinched.parametric and not pinched.widens and study.space.widens
    with pytest.raises(pfbox.InputError, match="use the random-set approach"):
        pfbox.analyse(study, approach="double-loop")


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
def test_scipy_distributions_are_searched_and_never_called_enclosed(approach):
    peers = [stats.maxwell(scale=2), stats.fisk(6, scale=3)]
    study = pfbox.Study("x - y", {"x": {"interval": [9, 10]}, "y": {"dist": peers}})
    result = pfbox.analyse(study, approach=approach, allowable=0.1)
    expected = peers[0].sf(10), peers[1].sf(9)
    assert (result.lower.pf, result.upper.pf) == pytest.approx(expected, rel=0.01)
    assert result.verdict_basis == "searched" and result.enclosure is None
    assert "'y' is a SciPy distribution, which cannot be enclosed" in result.warnings[0]


def test_a_bare_scipy_distribution_is_an_input_that_no_proof_or_file_can_hold():
    study = pfbox.Study("11 - x", {"x": stats.norm()})
    assert pfbox.analyse(study).upper.pf == pytest.approx(1.911e-28, rel=1e-3)
    for refused in (pfbox.prove, pfbox.Study.to_toml):
        with pytest.raises(pfbox.InputError, match="SciPy distribution"):
            refused(study)


def test_a_focal_interval_holds_the_heaviest_tail_in_a_wide_range_of_shapes():
    x = {"dist": "student_t", "mean": 0, "std": 1, "shape": [2.1, 100]}
    (variable,) = pfbox.Study("4 - x", {"x": x}).space.variables
    shape, z = np.geomspace(2.1, 100, 2000)[:, None], np.array([1.0, 2.75, 4.0])
    truth = (stats.t.isf(stats.norm.sf(z), shape) * np.sqrt(1 - 2 / shape)).max(axis=0)
    assert variable.focal(z, 0.0)[1] == pytest.approx(truth, rel=2e-3)
