import numpy as np
import pytest
from scipy.special import ndtr

import pfbox
from pfbox import InputError, Study
from pfbox.execution.evaluator import Evaluator
from pfbox.models.requirements import BALANCE
from pfbox.models.with_outputs import requirements_of
from tests.real_models import XY, evaluate

REQUIRE = {"fit": "-k <= gap <= k", "strong": "used <= 1"}
DEFINE = {"used": "stress / 6"}
X = np.array([[1.0, 2.0], [-4.0, 0.5]])
MARGINS = [[4, 2, 1 / 3], [-1, 7, 5 / 6]]


def part(x, y):
    return {"gap": x, "stress": 2 * y, "mass": x + y, "mesh": "fine"}


def study_of(function=part, **keys):
    return Study({"python": function} | keys, XY, constants={"k": 3})


@pytest.mark.parametrize(
    "model",
    [
        {"python": part, "define": DEFINE},
        {"python": part, "define": DEFINE, "vectorised": False},
        {"define": DEFINE | {"gap": "x", "stress": "2 * y"}},
    ],
)
def test_margins_have_a_column_for_each_limit_and_the_least_is_g(model):
    study = Study(model | {"require": REQUIRE}, XY, constants={"k": 3})
    with Evaluator(study.model, study.space) as evaluator:
        margins = evaluator.margins(X, study.constants)
        np.testing.assert_allclose(margins, MARGINS)
        assert evaluator(X, study.constants).tolist() == margins.min(axis=1).tolist()
        assert evaluator.known(study.constants)[1].tolist() == margins.tolist()
        fit, strong = requirements_of(study.model)
        assert (fit.lower, fit.quantity, fit.upper) == ("-k", "gap", "k")
        np.testing.assert_allclose(
            evaluator.of(study.model.only(strong))(X, study.constants), [1 / 3, 5 / 6]
        )
        assert evaluator.calls == 6
        assert not study.model.slow or evaluator.paid == 2


def test_requirements_on_outputs_give_the_probability_that_any_is_broken():
    result = pfbox.analyse(study_of(require=REQUIRE, define=DEFINE), cov=0.02)
    assert result.upper.pf == pytest.approx(1 - (1 - 2 * ndtr(-3)) * ndtr(3), rel=0.08)
    each = {name: bounds.upper.pf for name, bounds in result.requirements.items()}
    assert each == pytest.approx({"fit": 2 * ndtr(-3), "strong": ndtr(-3)}, rel=0.06)
    assert result.governing == "fit"


def test_the_cache_tells_rescaled_margins_from_plain_ones(tmp_path):
    study = Study({"require": {"low": "x < y"}}, XY)
    with Evaluator(study.model, study.space, cache=tmp_path) as evaluator:
        assert evaluator(X, {}).tolist() == [1, 4.5]
        assert evaluator(X, {BALANCE: np.array([2.0, 0.0])}).tolist() == [0.5, 2.25]


def test_an_output_that_no_requirement_used_is_in_the_cache_too(tmp_path):
    evaluate(study_of(margin="gap", vectorised=False), X, cache=tmp_path)
    study = study_of(require={"light": "mass <= k"}, vectorised=False)
    with Evaluator(study.model, study.space, cache=tmp_path) as evaluator:
        assert evaluator(X, study.constants) == pytest.approx([0, 6.5])
        assert evaluator.paid == 0
    with pytest.raises(InputError, match="returned 'mass', but"):
        study = study_of(margin="gap - mass", define={"mass": "1"}, vectorised=False)
        evaluate(study, X, cache=tmp_path)


@pytest.mark.parametrize("failure", [lambda: np.nan, lambda: 1 / 0])
def test_a_failed_call_leaves_every_margin_undefined(failure):
    def g(x, y):
        return part(x, y) if x > 0 else failure()

    study = study_of(g, require={"a": "gap <= 3", "b": "y <= 3"}, vectorised=False)
    with Evaluator(study.model, study.space) as evaluator:
        margins = evaluator.margins(X, study.constants)
    np.testing.assert_array_equal(margins, [[2, 1], [np.nan, np.nan]])
    assert evaluator.undefined == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "returned gap, stress, mass, mesh by name; make g"),
        ({"require": {"a": "stres <= 1"}}, "need 'stres'.*'stress'"),
        ({"require": {"a": "x <= 1"}}, "model.require: uses no output"),
        ({"require": {}}, "model.require: needs from 1"),
        ({"require": {"a": "gap"}}, "model.require.a: needs a limit"),
        ({"require": {"a": "gap <= 1"}, "margin": "gap"}, "model.margin: cannot stand beside"),
        ({"margin": "a", "function": lambda x, y: {"a": x.max()}}, r"shape \(\) as 'a'"),
        ({"margin": "a", "function": lambda x, y: {"a": x > 0}}, "true or false as 'a'"),
    ],
)
def test_a_slip_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        evaluate(study_of(**keys), X)


def test_requirements_do_not_let_a_study_from_text_run_code():
    data = {"model": {"python": "a.py:f", "require": {"a": "b <= 1"}}, "inputs": XY}
    with pytest.raises(InputError, match="may not run Python"):
        Study.from_dict(data)
