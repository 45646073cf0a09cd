import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfbox import InputError
from pfbox.models.formula import FormulaModel, names_in

INPUTS = {"x": np.array([2.0, -3.0]), "v": np.array([[3.0, 4.0, 0.0], [1.0, 2.0, 2.0]])}
CONSTANTS = {"k": np.array(10.0), "w": np.array([1.0, 0.0, 2.0])}
SIZES = {"x": None, "v": 3, "k": None, "w": 3}


def evaluate(text, **define):
    return FormulaModel(text, define, SIZES)(INPUTS, CONSTANTS).tolist()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-x^2", [-4, -9]),
        ("2^-1 * x", [1, -1.5]),
        ("2 ** 3 ^ 2", [512, 512]),
        ("k - x - 1", [7, 12]),
        ("k / 5 / x", [1, -2 / 3]),
        ("- -x + +1", [3, -2]),
        ("k − 2 × x²", [2, -8]),
        ("1.5e1 + .5 + 1.", [16.5, 16.5]),
        ("where(x <= 0, k, sqrt(x + 2))", [2, 10]),
        ("min(x, 0, k) + max(x, 1)", [2, -2]),
        ("max(v) + v[0] - v[-1]", [7, 1]),
        ("norm(v) + dot(w, v) + sum(v * x)", [22, -7]),
        ("sum(max(v, x)) + (2 * v)[1]", [17, 9]),
        ("atan2(x, 0) / pi + log10(k) + log(exp(abs(x)))", [3.5, 3.5]),
        ("sin(0) + cos(0) + tan(atan(x))", [3, -2]),
        ("ln(pow(k, x)) / log(k) + hypot(x, 0) * sign(x)", [4, -6]),
        ("floor(x / 4) + ceil(x / 4) + degrees(acos(0) + asin(1)) - radians(180) / pi", [180, 178]),
        ("asinh(sinh(x)) + acosh(cosh(x)) + atanh(tanh(x))", [6, -3]),
        ("erfinv(erf(x)) + erfcinv(erfc(x)) + norminv(normcdf(x))", [6, -9]),
        ("2 * normcdf(x * sqrt(2)) - erf(x) + erfc(0)", [2, 2]),
        ("=IF(x = 2, SQRT(4), POWER(x, 2)) + Abs(x) + if(x <> 2, 1, 0)", [4, 13]),
        ("LN(EXP(-(x^2))) + (-x)^2 + 0 - x^2 + COS(PI())", [-5, -10]),
        ("NORM.S.INV(NORMSDIST(x)) + LOG10(k)", [3, -2]),
    ],
)
def test_values(text, values):
    assert evaluate(text) == pytest.approx(values)


def test_named_formulas_may_come_in_any_order():
    assert evaluate("b - 1", b="2 * a", a="x + sum(c)", c="2 * v") == [31, 13]


def test_an_undefined_condition_or_argument_leaves_g_undefined():
    for text in ("where(sqrt(x) > 1, 1, 2)", "min(sqrt(x), 1)"):
        defined, undefined = evaluate(text)
        assert defined == 1
        assert math.isnan(undefined)


def test_names_that_other_languages_reserve():
    names = ["E", "I", "lambda", "σ_y", "sum", "pi", "\N{MICRO SIGN}"]
    text = "E + I + lambda + σ_y + sum + pi + \N{GREEK SMALL LETTER MU}"
    model = FormulaModel(text, {}, dict.fromkeys(names))
    assert model({name: np.ones(1) for name in names}, {}).tolist() == [7]


def test_names_in_lists_what_must_be_defined():
    assert names_in("fy * pi * d^2 / 4 - max(P, fy)") == ["fy", "d", "P"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("x +", "ends where"),
        ("(x", "never closed"),
        ("x)", "never opened"),
        ("2x", r"\* is missing before 'x' \(character 2\)"),
        ("1,5 * x", "decimals with a point"),
        ("g = x", "no '='"),
        ("K - x", "unknown name 'K'. Did you mean 'k'"),
        ("sqr(x)", "unknown function 'sqr'. The functions are sqrt, exp"),
        ("arccos(x)", "It is called acos here"),
        ("np.sqrt(x)", "It is called sqrt here"),
        ("k(x + 1)", r"put \* before"),
        ("LOG(x)", "base 10 in a spreadsheet"),
        ("SQRT(log(x))", "base 10 in a spreadsheet"),
        ("ATAN2(x, 1)", r"takes \(x, y\)"),
        ("EXP(-x^2)", r"reads -x\^2 as.*character 5"),
        ("=-(x + 1)^2", "add the brackets"),
        ("ABS(x)^2^3", r"reads a\^b\^c"),
        ("FLOOR(x, 5)", "takes 1 argument, not 2"),
        ("MIN(x; 2)", "separate arguments with commas"),
        ("sqrt(x + 0,5)", "if 0,5 is one number, write it with a point"),
        ("atan2(x)", "takes 2 arguments"),
        ("x <= 5", "is a comparison"),
        ("(x < 1) + 1", "first argument of where"),
        ("where(x, 1, 2)", "first argument of where"),
        ("v - 1", "gives 3 values"),
        ("v[3]", "out of range"),
        ("x[0]", "only a vector"),
        ("v[k]", "whole number"),
        ("9^9^9^9 - x", "too large"),
        ("x.__class__", "not allowed"),
        ("__import__('os')", "expected a number or a name"),
        ("(" * 101 + "x" + ")" * 101, "more than 100 deep"),
        ("x+" * 25_000 + "x", "limit is 50,000"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_name_the_field_and_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^model.g: .*{cause}"):
        evaluate(text)


def test_a_comma_between_digits_is_a_slip_only_where_it_could_pass_unnoticed():
    def slips(text, **define):
        return FormulaModel(text, define, SIZES | {"x1": None}).slips

    assert "the comma in 1,5 " in slips("a", a="max(x, 1,5 * k)")[0]
    for text in ("max(0,1 - x)", "min(x1,2, k)", "min(x, 0.5,1)", "where(x<0,1,2)", "min(x, 0, 5)"):
        assert not slips(text)


def test_a_circular_definition_is_refused():
    with pytest.raises(InputError, match="depends on itself"):
        evaluate("a", a="b + 1", b="a")


def test_long_formulas_within_the_limits_work():
    assert evaluate(" + ".join(["x"] * 2000)) == [4000, -6000]
    assert evaluate("(" * 100 + "x" + ")" * 100) == [2, -3]
    assert evaluate("-" * 5000 + "x") == [2, -3]


ARITHMETIC = st.recursive(
    st.integers(1, 9).map(lambda n: (str(n), n)),
    lambda parts: st.one_of(
        st.tuples(parts, parts).map(lambda p: (f"({p[0][0]} - {p[1][0]})", p[0][1] - p[1][1])),
        st.tuples(parts, parts).map(lambda p: (f"{p[0][0]} * -{p[1][0]}", p[0][1] * -p[1][1])),
    ),
    max_leaves=12,
)


@given(ARITHMETIC)
def test_random_arithmetic(case):
    assert evaluate(case[0]) == [case[1]] * 2
