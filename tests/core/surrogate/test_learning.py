"""Analyses on a learnt stand-in, against closed forms."""

import json
import pickle

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.special import ndtr, ndtri

import pfbox
from pfbox.cli import main
from tests.engineering import black_box
from tests.problems import reference
from tests.real_models import XY

LOADED = {
    "R": {"dist": "normal", "mean": 10, "std": 1},
    "S": {"dist": "normal", "mean": 5, "std": 1},
}
CALLS = []


def note(*point):
    CALLS.append(point)


def margin(R, S):
    note(R, S)
    return R - S


def slow(g, inputs=LOADED, **tables):
    CALLS.clear()
    return pfbox.Study({"python": g, "vectorised": False}, inputs, **tables)


def margin_bounds(epsilon):
    gap, spread = 5 + 15 * epsilon * np.array([1, -1]), 1 + epsilon * np.array([-1, 1])
    return ndtr(-gap / spread / 2**0.5)


def codes(result):
    return [warning.code for warning in result.diagnostics]


def test_four_branches_take_under_a_hundred_calls():
    result = pfbox.analyse(black_box(pfbox.load("grooteman-14")), surrogate="on")
    assert result.upper.pf == pytest.approx(reference("grooteman-14")[0], rel=0.15)
    assert result.evaluations <= 100


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
def test_a_slow_model_gets_a_stand_in_and_only_real_calls_count(approach):
    result = pfbox.analyse(slow(margin), epsilon=0.05, approach=approach, allowable=0.01)
    assert [result.lower.pf, result.upper.pf] == pytest.approx(margin_bounds(0.05), rel=0.1)
    assert result.evaluations == len(CALLS) < 150
    assert (result.verdict, result.verdict_basis) == ("meets", "searched")
    assert result.surrogate.checks >= 8
    assert result.surrogate.miss < 0.05


@pytest.mark.parametrize("options", [{"surrogate": "off"}, {"method": "form"}, {"lines": 8}])
def test_it_is_off_when_told_or_under_another_method(options):
    assert pfbox.analyse(slow(margin), **options).to_dict()["surrogate"] is None


def test_the_flag_and_its_key():
    run = CliRunner().invoke(main, ["run", "margin", "--surrogate", "on", "--json"])
    found = json.loads(run.output)
    assert found["surrogate"].keys() == {"points", "inherited", "checks", "miss", "handed_over"}
    assert found["enclosure"] is None
    with pytest.raises(pfbox.InputError, match="surrogate"):
        pfbox.analyse(pfbox.load("margin"), surrogate="yes")


def test_narrower_radii_are_answered_by_what_the_widest_taught():
    fuzzy = pfbox.fuzzy(slow(margin), epsilon=0.05, levels=3)
    assert fuzzy.evaluations < 120
    for level in fuzzy.levels:
        found = [level.lower.pf, level.upper.pf]
        assert found == pytest.approx(margin_bounds(level.epsilon), rel=0.1)
    stand_in, _, [checked] = pickle.loads(pickle.dumps(fuzzy)).widest.surrogate.knowledge
    assert (checked.holds(0.03, {}), checked.holds(0.06, {})) == (True, False)
    assert stand_in.margins_at(np.array([[8.0, 7.0]])) == pytest.approx(1, rel=0.01)


def test_a_cache_replays_the_same_question_and_starts_another(tmp_path):
    first = pfbox.analyse(slow(margin), cache=tmp_path)
    again = pfbox.analyse(slow(margin), cache=tmp_path)
    assert (again.to_dict(), CALLS) == (first.to_dict(), [])
    heavier = LOADED | {"S": {"dist": "normal", "mean": 5.3, "std": 1}}
    other = pfbox.analyse(slow(margin, heavier), cache=tmp_path)
    assert other.upper.pf == pytest.approx(ndtr(-4.7 / 2**0.5), rel=0.05)
    assert first.evaluations >= other.surrogate.inherited > 1.5 * other.evaluations
    assert "earlier_calls" in codes(other)
    again = pfbox.analyse(slow(margin, heavier), cache=tmp_path)
    assert (again.to_dict(), CALLS) == (other.to_dict(), [])
    finer = pfbox.analyse(slow(margin), cache=tmp_path, cov=0.02)
    assert finer.surrogate.inherited > first.evaluations > 1.5 * len(CALLS)


def test_a_killed_run_resumes_to_the_same_answer(tmp_path):
    def kill(calls):
        if calls >= 27:
            raise KeyboardInterrupt

    whole = pfbox.analyse(slow(margin))
    with pytest.raises(KeyboardInterrupt):
        pfbox.analyse(slow(margin), cache=tmp_path, progress=kill)
    assert pfbox.analyse(slow(margin), cache=tmp_path).to_dict() == whole.to_dict()
    assert len(CALLS) == whole.evaluations - 27


def test_a_constant_is_a_further_coordinate():
    study = slow(lambda R, S, area: area * R - S, constants={"area": 1.0})
    target = ndtr(-(1.2 * 10 - 5) / np.hypot(1.2, 1))
    found = pfbox.design(study, constant="area", between=(0.9, 1.5), allowable=target)
    assert found.value == pytest.approx(1.2, rel=0.01)
    assert found.surrogate.knowledge.stand_in.varied == ("area",)


def test_the_optimiser_steers_by_it_up_to_a_limit_on_the_constants():
    """Here a + b has to be 1.2, and a is the cheaper."""
    study = pfbox.Study(
        {"require": {"strength": "S <= (a + b) * R", "room": "a <= 0.7"}},
        LOADED,
        constants={"a": 0.6, "b": 0.6},
        design={"minimise": "a + 2 * b", "vary": {"a": [0.5, 0.8], "b": [0.4, 0.7]}},
    )
    best = pfbox.optimise(study, surrogate="on", allowable=ndtr(-7 / np.hypot(1.2, 1)))
    assert best.verdict == "meets"
    assert best.values == pytest.approx({"a": 0.7, "b": 0.505}, abs=0.008)
    assert best.evaluations < 250


def test_each_requirement_is_learnt_on_its_own_scale():
    require = {"small": "1e-4 * x <= 3.2e-4", "large": "1e6 * y <= 3e6", "idle": "x + y <= 30"}
    result = pfbox.analyse(pfbox.Study({"require": require}, XY), surrogate="on")
    assert result.upper.pf == pytest.approx(ndtr(-3.2) + ndtr(-3), rel=0.08)
    assert result.requirements["small"].upper.pf == pytest.approx(ndtr(-3.2), rel=0.08)
    assert result.requirements["idle"].upper.span[1] < 1e-6
    assert result.evaluations < 120


@pytest.mark.parametrize(
    ("g", "pf", "why"),
    [
        (lambda x, y: np.where(x > 3, -1.0, 1.0), ndtr(-3), "jumps"),
        (lambda x, y: np.where(x > 3, np.nan, 3 - x), ndtr(-3), "undefined"),
    ],
)
def test_an_unsuitable_model_is_handed_over_early(g, pf, why):
    result = pfbox.analyse(pfbox.Study(g, XY), surrogate="on")
    assert result.upper.pf == pytest.approx(pf, rel=0.2)
    assert why in result.surrogate.handed_over
    assert result.surrogate.points < 64
    assert "other_method" in codes(result)


def test_many_imprecise_inputs_are_reduced():
    inputs = {"x": {"dist": "normal", "mean": [-0.05, 0.05], "std": 1, "size": 40}}
    weights = 0.9 ** np.arange(40)
    study = pfbox.Study(lambda x: 8 - x @ weights, inputs)
    result = pfbox.analyse(study, surrogate="on")
    beta = (8 - 0.05 * weights.sum()) / np.linalg.norm(weights)
    assert -ndtri(result.upper.pf) == pytest.approx(beta, rel=0.01)
    assert result.evaluations < 350


def test_an_unchecked_stand_in_gives_no_meets():
    study = black_box(pfbox.load("grooteman-08"))
    result = pfbox.analyse(study, surrogate="on", max_evaluations=48, allowable=0.1)
    assert result.evaluations <= 48
    assert "budget" in codes(result)
    assert result.verdict == "unclear"
