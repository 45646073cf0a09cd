import numpy as np
import pytest
from scipy import stats

import pfbox
from pfbox.estimators import METHODS
from tests.engineering import black_box
from tests.imprecise import MONOTONE, NOT_MONOTONE, STANDARD, Φ, normal
from tests.problems import ROWS, reference


def ends(result):
    return result.lower.pf, result.upper.pf


@pytest.mark.parametrize(("name", "epsilon"), [("linear-2", 0), ("linear-17", 0), ("margin", 0.05)])
def test_linear_problems_are_within_one_per_cent(name, epsilon):
    result = pfbox.analyse(pfbox.load(name), epsilon=epsilon)
    assert ends(result) == pytest.approx(reference(name, "double-loop"), rel=0.01, abs=0)
    assert result.warnings == ()


def test_the_extreme_cases_are_reported():
    result = pfbox.analyse(pfbox.load("linear-2"))
    assert result.lower.at == {"xi.mean": 2, "xi.std": 1.2, "x": 1}
    assert result.upper.at == {"xi.mean": 0, "xi.std": 2.3, "x": 3}
    assert result.upper.found_by == "conjugate state, checked"


@pytest.mark.parametrize(
    "row", [r for r in ROWS if r["approach"]], ids=lambda r: f"{r['study']}-{r['approach']}"
)
def test_reference_bounds_over_seeds(row):
    study, options = pfbox.load(row["study"]), {"approach": row["approach"]}
    options["epsilon"] = float(row["epsilon"])
    studies = [study, *[black_box(study)] * 3]  # with an enclosure, and by search alone
    results = [pfbox.analyse(x, seed=s, **options) for s, x in enumerate(studies, 1)]
    ratios = np.array([ends(result) for result in results])
    ratios /= reference(row["study"], row["approach"])
    assert ratios.mean(axis=0) == pytest.approx(1, rel=0.06)
    assert ratios == pytest.approx(1, rel=0.2)


def test_conjugate_states_cost_no_more_than_in_the_paper():
    study = black_box(pfbox.load("harbitz-a"))
    results = [
        pfbox.analyse(study, method="als", search="conjugate", cov=0.1, seed=s) for s in range(20)
    ]
    ratios = np.array([ends(result) for result in results]) / reference("harbitz-a", "double-loop")
    assert np.sqrt(((ratios - 1) ** 2).mean(axis=0)).max() <= 0.1
    assert max(result.evaluations for result in results) <= 252
    assert "not checked" in results[0].warnings[0]


def test_an_interior_maximum_is_found_and_located_cheaply():
    for seed in range(3):
        result = pfbox.analyse(pfbox.load("interior-narrow"), seed=seed)
        assert result.upper.at["x.mean"] == pytest.approx(2.084, abs=0.1)
        assert result.evaluations <= 5000


@pytest.mark.parametrize("name", [*NOT_MONOTONE, *MONOTONE])
def test_bounds_match_a_dense_grid(name):
    study, truth = (NOT_MONOTONE | MONOTONE)[name]
    assert ends(pfbox.analyse(study)) == pytest.approx(truth, rel=0.15, abs=0)


def test_the_other_searches_show_what_they_are_there_to_show():
    study, truth = NOT_MONOTONE["two-sided"]
    study = black_box(study)  # an enclosure leaves these searches' answers alone
    corners = pfbox.analyse(study, search="conjugate")
    assert corners.lower.pf > 5 * truth[0]
    for search in ("local", "global"):
        assert pfbox.analyse(study, search=search).lower.pf == pytest.approx(truth[0], rel=0.02)
    naive = pfbox.analyse(black_box(pfbox.load("linear-17")), search="lhs")
    assert naive.lower.pf > 5 * reference("linear-17", "double-loop")[0]
    assert "likely wider" in naive.warnings[0]


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_works_inside_both_approaches(method, approach):
    study = pfbox.Study("R - S", {"R": normal([2.5, 3]), "S": STANDARD})
    result = pfbox.analyse(study, method=method, approach=approach)
    assert ends(result) == pytest.approx(Φ(-np.array([3, 2.5]) / 2**0.5), rel=0.17)
    assert (result.upper.ci is None) == (method in ("form", "sorm"))


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
def test_the_model_is_never_called_outside_an_interval_and_every_call_is_counted(approach):
    seen = []

    def g(x, a):
        seen.append(a)
        return 3 + np.sin(3 * a[:, 0]) + a[:, 1] - x

    inputs = {"x": STANDARD, "a": {"interval": [0.1, 2.3], "size": 2}}
    result = pfbox.analyse(pfbox.Study(g, inputs), approach=approach)
    a = np.concatenate(seen)
    assert (a.min(), a.max(), len(a)) == (0.1, 2.3, result.evaluations)
    assert ends(result) == pytest.approx((Φ(-6.3), Φ(-2.1)), rel=0.02, abs=0)


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
@pytest.mark.parametrize(
    ("g", "inputs", "truth"),
    [
        ("a - x", {"x": STANDARD, "a": {"interval": [2, 2]}}, (Φ(-2), Φ(-2))),
        ("a - b", {"a": {"interval": [2, 3]}, "b": {"interval": [0, 1]}}, (0, 0)),
        ("b - a", {"a": {"interval": [2, 3]}, "b": {"interval": [0, 1]}}, (1, 1)),
        ("0.99 - sin(a)", {"a": {"interval": [0, 6]}}, (0, 1)),
        (
            "50 - 1/sqrt((1 - a[0]^2)^2 + 1e-4) + sum(a)",
            {"a": {"interval": [0.1, 9], "size": 3}},
            (0, 1),
        ),
        ("a", {"a": {"interval": [-1, -1]}}, (1, 1)),
        ("1 + x^2", {"x": normal([0, 1])}, (0, 0)),
        ("-1", {"x": normal([0, 1])}, (1, 1)),
        ("3 - x", {"x": normal([0, 1]), "y": normal([1, 2]) | {"size": 6}}, (Φ(-3), Φ(-2))),
        ("1e-15 * (3 - x)", {"x": normal([0, 1]), "y": STANDARD}, (Φ(-3), Φ(-2))),
        ("3e12 - x", {"x": normal([0, 1e12], 1e12), "y": STANDARD}, (Φ(-3), Φ(-2))),
        ("12 - x", {"x": normal([0, 1])}, (Φ(-12), Φ(-11))),
    ],
)
def test_degenerate_and_extreme_studies(g, inputs, truth, approach):
    result = pfbox.analyse(pfbox.Study(g, inputs), approach=approach)
    assert ends(result) == pytest.approx(truth, rel=0.02, abs=0)


def test_a_failure_region_that_only_an_extreme_case_reaches():
    uniform = {"dist": "uniform", "lower": 0, "upper": 1}
    study = pfbox.Study(
        "1.5 + 8*(a - 0.3)^2 - x - y", {"x": uniform, "y": uniform, "a": {"interval": [-1, 1]}}
    )
    assert ends(pfbox.analyse(study)) == pytest.approx((0, 0.125), rel=0.15)


def test_inputs_that_no_theta_describes_say_why():
    study = pfbox.Study("3 - x", {"x": STANDARD | {"free": True}})
    with pytest.raises(pfbox.InputError, match=r"'x' is a distribution-free p-box.*random-set"):
        pfbox.analyse(study, approach="double-loop")
    assert pfbox.analyse(study).approach == "random-set"


@pytest.mark.parametrize(
    ("g", "rho"), [("6 - x - y", 0.999), ("0.15 - x + y", 0.999), ("6 - x - y", 1)]
)
def test_extreme_correlation(g, rho):
    study = pfbox.Study(
        g, {"x": STANDARD, "y": STANDARD}, correlation=[{"between": ["x", "y"], "rho": rho}]
    )
    margin, variance = (6, 2 + 2 * rho) if g.startswith("6") else (0.15, 2 - 2 * rho)
    assert pfbox.analyse(study).upper.pf == pytest.approx(Φ(-margin / variance**0.5), rel=0.01)


def test_truncation_far_in_a_tail():
    study = pfbox.Study("x - 3.9", {"x": normal([49, 50]) | {"truncate": [3, 4]}})
    truth = [stats.truncnorm.cdf(3.9, 3 - mean, 4 - mean, loc=mean) for mean in (50, 49)]
    assert ends(pfbox.analyse(study)) == pytest.approx(truth, rel=0.01)
