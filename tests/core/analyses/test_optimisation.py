import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.special import ndtr, ndtri

import pfbox
from pfbox.analyses.optimisation.margins import split
from pfbox.analyses.optimisation.rough import union
from pfbox.cli import main
from pfbox.study.revision import with_constants
from tests.design_problems import centring, normal, study, two_bars, uniform_stack

LOAD = {"load": normal(10, 1)}
NEEDED = 10 - ndtri(1e-3)


def bar(vary=(5, 30), g="size - load", inputs=LOAD, **analysis):
    return study(g, inputs, {"size": 8}, "size", {"size": vary}, **analysis)


@pytest.mark.parametrize("make", [lambda: centring(True, unit=1e-6), uniform_stack])
def test_the_optimum_is_cheap_and_safe(make):
    case = make()
    found = pfbox.optimise(case.study)
    assert found.verdict == "meets"
    assert found.objective == pytest.approx(case.best(), rel=0.02)
    assert case.upper(np.array(list(found.values.values()))) <= 1.03 * case.allowable


def test_a_limit_on_calls_is_kept():
    case = two_bars(function=True)
    found = pfbox.optimise(case.study, max_evaluations=40_000)
    assert found.evaluations <= 40_000
    assert found.verdict == "meets"
    assert case.upper(list(found.values.values())) <= 1.03 * case.allowable
    with pytest.raises(pfbox.InputError, match="max_evaluations"):
        pfbox.optimise(case.study, max_evaluations=3)


def test_the_command_prices_ignorance_and_a_run_repeats_its_bound(tmp_path):
    (path := tmp_path / "bar.toml").write_text(bar().to_toml())
    words = ["optimise", str(path), "--epsilon", "0.1", "--levels", "2", "--json"]
    found = json.loads(CliRunner().invoke(main, words).stdout)
    costs = {level["epsilon"]: level["objective"] for level in found["levels"]}
    assert costs == pytest.approx({0: NEEDED, 0.1: 1.1 * NEEDED}, rel=0.01)
    again = pfbox.analyse(with_constants(bar(), found["values"]), epsilon=0.1)
    assert (again.verdict, again.upper.pf) == ("meets", found["upper"]["pf"])


def test_when_nothing_is_feasible_the_safest_design_is_given():
    found = pfbox.optimise(bar((5, 12)))
    assert (found.values, found.at_limit) == ({"size": 12}, {"size": "upper"})
    assert found.verdict == "fails"
    assert found.upper.pf == pytest.approx(ndtr(-2), rel=0.1)
    assert "No design was found" in str(found)


def test_the_cheapest_corner_may_already_meet():
    found = pfbox.optimise(bar((20, 30)))
    assert (found.values, found.verdict) == ({"size": 20}, "meets")
    assert "already meets" in str(found)


def test_intervals_alone_with_a_worst_case_inside():
    found = pfbox.optimise(bar(g="size - 9 - x * (3 - x)", inputs={"x": {"interval": [0, 2.6]}}))
    assert found.verdict == "meets"
    assert 11.25 < found.objective < 11.25 * 1.01


def test_invalid_and_undefined_designs_are_passed_over():
    inputs = {"load": normal(10, "(25 - size) / (25 - size) * sqrt(size - 6) / sqrt(size - 6)")}
    found = pfbox.optimise(bar(g="size - load + 0 * sqrt(size - 11)", inputs=inputs))
    assert found.verdict == "meets"
    assert NEEDED <= found.objective <= 1.01 * NEEDED


def test_a_requirement_without_scatter_holds_too():
    model = {"require": {"strength": "load <= b * h^2", "slender": "h <= 3 * b"}}
    vary = {"b": [0.1, 5], "h": [0.1, 10]}
    found = pfbox.optimise(study(model, LOAD, {"b": 1, "h": 9}, "b * h", vary))
    assert found.verdict == "meets"
    assert found.objective == pytest.approx(3 * (NEEDED / 9) ** (2 / 3), rel=0.02)


def test_what_is_missing_is_named():
    with pytest.raises(pfbox.InputError, match=r"design: .*\[design\]"):
        pfbox.optimise(pfbox.load("margin"), allowable=1e-3)
    with pytest.raises(pfbox.InputError, match="levels"):
        pfbox.optimise(bar(), levels=0)


def test_only_an_outermost_min_is_split():
    assert split("min(a,min(b,max(c, d)))") == ["a", "b", "max(c, d)"]
    assert split("min(a, b) - min(c, d)") == ["min(a, b) - min(c, d)"]


def test_a_union_counts_a_repeated_mode_once_and_adds_independent_ones():
    directions = np.array([[1.0, 0], [1, 0], [0, 1]])
    expected = 1 - ndtr(2) * ndtr(2.5)
    assert ndtr(-union(np.array([2, 2, 2.5]), directions)) == pytest.approx(expected, rel=1e-6)
