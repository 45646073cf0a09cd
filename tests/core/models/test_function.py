import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfbox
from pfbox import AnalysisError, InputError, Study
from pfbox.execution.evaluator import Evaluator
from tests.real_models import XY, evaluate, function_study

MANY = np.linspace(-3, 3, 200_000).reshape(-1, 2)


@pytest.mark.parametrize("vectorised", [True, False])
def test_a_broken_function_fails_fast_and_names_its_line(vectorised):
    calls = []

    def g(x, y):
        calls.append(1)
        return x + {}["typo"]

    with pytest.raises(AnalysisError, match=r"KeyError: 'typo' \(test_function.py, line \d+\)"):
        evaluate(Study({"python": g, "vectorised": vectorised}, XY), MANY)
    assert len(calls) <= 17


def test_a_function_of_one_point_is_told_to_say_so():
    with pytest.raises(InputError, match="vectorised = false"):
        evaluate(Study(lambda x, y: x if x > 0 else y, XY), MANY)


@pytest.mark.parametrize("keys", [{}, {"vectorised": False}, {"batch": 7}])
@given(st.lists(st.booleans(), min_size=1, max_size=15))
def test_only_the_points_that_crash_lose_their_values(keys, crashes):
    def g(x, y):
        if np.any(x < 0):
            raise ValueError("no convergence")
        return y

    study = Study({"python": g} | keys, XY)
    x = np.c_[np.where(crashes, -1, 1), np.arange(len(crashes))]
    with Evaluator(study.model, study.space) as evaluator:
        values = evaluator(x, {})
    np.testing.assert_array_equal(values, np.where(crashes, np.nan, x[:, 1]))
    assert (evaluator.calls, evaluator.undefined) == (len(x), sum(crashes))
    if any(crashes):
        assert evaluator.first_undefined.point == f"x = -1, y = {crashes.index(True)}"
        assert "no convergence" in evaluator.first_undefined.reason


def test_a_grid_that_starts_where_g_is_undefined_is_not_taken_for_a_broken_model():
    study = Study({"python": lambda x, y: math.sqrt(x), "vectorised": False}, XY)
    assert np.isnan(evaluate(study, MANY[::1000])).sum() == 51 - (MANY[50_000, 0] >= 0)


def test_a_crash_near_failure_is_bounded_both_ways_or_stops_at_once():
    calls = []

    def g(x, y):
        calls.append(x)
        if 1 < x < 2:
            raise SystemExit(3)
        return 2 - x

    study = Study({"python": g, "vectorised": False}, XY)
    result = pfbox.analyse(study, method="mc", cov=0.1)
    assert result.lower.pf == pytest.approx(0.02275, rel=0.3)
    assert result.upper.pf == pytest.approx(0.1587, rel=0.3)
    assert any("SystemExit" in warning for warning in result.warnings)
    with pytest.raises(AnalysisError, match=r"g is undefined at x = 1\."):
        evaluate(study, MANY[50_000::100], strict=True)
    assert 1 < calls[-1] < 2


@pytest.mark.parametrize("root", [np.emath.sqrt, np.ma.sqrt, np.sqrt])
def test_complex_and_masked_values_are_undefined(root):
    g = evaluate(Study(lambda x, y: root(x), XY), [[4, 0], [-4, 0]])
    np.testing.assert_array_equal(g, [2, np.nan])


@pytest.mark.parametrize(
    ("g", "message"), [(lambda x, y: x > y, "true or false"), (lambda x, y: 1.0, "shape")]
)
def test_a_result_of_the_wrong_kind_is_refused(g, message):
    with pytest.raises(InputError, match=message):
        evaluate(Study(g, XY), MANY[:5])


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ("def g(x, y:", {}, "cannot load model.py: SyntaxError"),
        ("\nx = 1\nraise SystemExit", {}, r"SystemExit.*line 2"),
        ("def G(x, y): pass", {}, "Did you mean 'G'"),
        ("def g(x): pass", {}, "one keyword for each input"),
        ("", {"python": "modle.py:g"}, "Did you mean 'model.py'"),
        ("def g(x, y): pass", {"files": ["k.txt"]}, "model.files: there is no file"),
        ("def g(x, y): pass", {"batch": 2, "vectorised": False}, "model.batch"),
    ],
)
def test_mistakes_in_a_model_file_are_named(tmp_path, source, keys, message):
    with pytest.raises(InputError, match=message):
        function_study(tmp_path, source, **keys)


def test_two_studies_each_import_their_own_neighbours(tmp_path):
    source = """
        from __future__ import annotations
        import dataclasses
        import early

        @dataclasses.dataclass
        class Beam:
            size: float

        def g(x, y):
            from parts import late
            return x + Beam(early.A).size + late.B
    """
    first, second = (
        function_study(
            tmp_path / str(k), source, {"early.py": f"A = {k}", "parts/late.py": f"B = {10 * k}"}
        )
        for k in (1, 2)
    )
    assert [evaluate(study, [[0, 0]])[0] for study in (first, second, first)] == [11, 22, 11]
