"""Each operation, and random formulas, against arithmetic of 60 digits."""

import operator

import mpmath as mp
import numpy as np
import pytest

from pfbox.enclosure import functions as fn
from pfbox.enclosure import intervals as iv
from pfbox.enclosure.expression import Graph, apply, margins
from pfbox.enclosure.formula import translate
from pfbox.enclosure.program import Program
from pfbox.errors import InputError
from pfbox.models.formula import FUNCTIONS, FormulaModel

UNDEFINED = None


@pytest.fixture(autouse=True)
def sixty_digits():
    with mp.workdps(60):
        yield


def real(f):
    """`f`, undefined where an argument is, or where it has no finite real value."""

    def wrapped(*x):
        if any(each is UNDEFINED for each in x):
            return UNDEFINED
        try:
            value = f(*x)
        except (ZeroDivisionError, ValueError):
            raise SkipPoint from None
        if isinstance(value, mp.mpc):
            return UNDEFINED
        if not mp.isfinite(value) or abs(value) > 1e100 or 0 < abs(value) < 1e-100:
            raise SkipPoint
        return value

    return wrapped


class SkipPoint(Exception):
    """A pole, an overflow or an underflow, of which exact arithmetic says nothing."""


def tame(f):
    def wrapped(*x):
        if abs(x[-1]) > 1e4:
            raise SkipPoint
        return f(*x)

    return wrapped


def random_boxes(rng, variables, count, scale=None):
    """Of every size, many of them ending at a round number, and a few of no width."""
    centre = rng.normal(size=(variables, count)) * (scale or 10 ** rng.uniform(-2, 1.5, count))
    width = 10 ** rng.uniform(-9 if rng.random() < 0.3 else -2, 1, centre.shape)
    low = np.where(rng.random(centre.shape) < 0.2, centre.round(), centre)
    high = low + width * (rng.random(centre.shape) > 0.05)
    ending = rng.random(centre.shape) < 0.1
    return np.where(ending, low - width, low), np.where(ending, low, high)


def check(program, exact, low, high, rng, points=5):
    """Returns how many points were checked."""
    found, checked = program.relax(low, high), 0
    for box in range(low.shape[1]):
        for number in range(points):
            share = rng.random(len(low)).round(0 if number < 2 else 17)
            v = np.clip((1 - share) * low[:, box] + share * high[:, box], low[:, box], high[:, box])
            v = [mp.mpf(x) for x in v]
            try:
                value = exact(*v)
            except SkipPoint:
                continue
            checked += 1
            if value is UNDEFINED:
                assert found.gaps[:, box].any(), v
                continue
            assert not found.void[:, box].any(), v
            planes = [mp.fdot(map(mp.mpf, slopes), v) for slopes in found.slopes[:, :, box]]
            assert found.low[:, box].min() <= value <= found.high[:, box].min(), v
            below, above = (
                min(mp.mpf(c) + p for c, p in zip(offsets[:, box], planes, strict=True))
                for offsets in (found.below, found.above)
            )
            assert below <= value <= above, v
    return checked


def gumbel(z):
    return -mp.log(-mp.log1p(-mp.ncdf(-z)) if z > 0 else -mp.log(mp.ncdf(z)))


STAIRS = np.array([-1.0, 0.0, 0.5, 2.0]), np.array([3.0, -1.0, 4.0, 1.0, 2.0])
OPERATIONS = {
    "add": (iv.ADD, operator.add, 2),
    "subtract": (iv.SUBTRACT, operator.sub, 2),
    "multiply": (iv.MULTIPLY, operator.mul, 2),
    "negate": (iv.NEGATE, operator.neg, 1),
    "min": (iv.MINIMUM, min, 2),
    "max": (iv.MAXIMUM, max, 2),
    "divide": (iv.DIVIDE, operator.truediv, 2),
    "log10": (fn.LOG10, mp.log10, 1),
    "exp": (fn.EXP, mp.exp, 1),
    "log": (fn.LOG, mp.log, 1),
    "log1p": (fn.LOG1P, lambda x: mp.log(1 + x), 1),
    "abs": (fn.ABS, abs, 1),
    "sin": (fn.SIN, mp.sin, 1),
    "cos": (fn.COS, mp.cos, 1),
    "atan": (fn.ATAN, mp.atan, 1),
    "atan2": (fn.ATAN2, mp.atan2, 2),
    "normal cdf": (fn.NORMAL_CDF, mp.ncdf, 1),
    "expm1": (fn.EXPM1, mp.expm1, 1),
    "gumbel": (fn.GUMBEL, gumbel, 1),
    "monotone": (fn.monotone(lambda a, x: a * x**3), lambda a, x: a * x**3, 2),
    "steps": (
        fn.step_function(*STAIRS),
        lambda x: mp.mpf(STAIRS[1][sum(x > e for e in STAIRS[0])]),
        1,
    ),
}
OPERATIONS |= {
    f"power {p}": (fn.power(p), lambda x, p=p: x ** mp.mpf(p), 1) for p in (0.5, 1.7, 2.0, 3.0, 4.0)
}
OPERATIONS |= {
    f"where {name}": (
        iv.choice(getattr(np, name)),
        lambda t, a, b, holds=holds: a if holds(t, 0) else b,
        3,
    )
    for name, holds in {
        "less": operator.lt,
        "less_equal": operator.le,
        "greater": operator.gt,
        "greater_equal": operator.ge,
        "equal": operator.eq,
        "not_equal": operator.ne,
    }.items()
}


def program_of(operation, arity):
    return Program([apply(operation, *Graph(arity).nodes[:arity])], arity, 0)


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_holds_its_exact_values(name):
    operation, exact, arity = OPERATIONS[name]
    rng = np.random.default_rng(len(name))
    low, high = random_boxes(rng, arity, 150)
    assert check(program_of(operation, arity), real(exact), low, high, rng) > 500


def inverse_erf(x):
    if abs(x) == 1:
        raise SkipPoint
    return mp.erfinv(x) if abs(x) < 1 else mp.mpc(0, 1)


NAMED = {
    "erfinv": inverse_erf,
    "erfcinv": lambda x: inverse_erf(1 - x),
    "norminv": lambda x: mp.sqrt(2) * inverse_erf(2 * x - 1),
}


@pytest.mark.parametrize("name", fn.BY_NAME)
def test_each_function_of_formulas_alone_holds_its_exact_values(name):
    rng = np.random.default_rng(len(name))
    low, high = random_boxes(rng, 1, 40 if name in NAMED else 150, 0.7 if name in NAMED else None)
    exact = real(NAMED.get(name) or getattr(mp, name))
    assert check(program_of(fn.BY_NAME[name], 1), exact, low, high, rng) > 3 * low.size


def test_a_blend_and_the_log_gamma_hold_theirs_where_they_are_used():
    rng = np.random.default_rng(0)
    low, high = random_boxes(rng, 3, 150)
    low[2], high[2] = np.sort(rng.uniform(-0.2, 1.2, (2, 150)).clip(0, 1), axis=0)
    assert check(program_of(iv.BLEND, 3), lambda a, b, s: a + s * (b - a), low, high, rng) == 750
    low, high = np.sort(1 + np.abs(random_boxes(rng, 1, 150)), axis=0)
    assert check(program_of(fn.LOG_GAMMA, 1), mp.loggamma, low, high, rng) == 750


CALLS = {
    "sqrt": mp.sqrt,
    "exp": tame(mp.exp),
    "log": mp.log,
    "log10": mp.log10,
    "sin": tame(mp.sin),
    "cos": tame(mp.cos),
    "tan": tame(mp.tan),
    "atan": mp.atan,
    "abs": abs,
    "atan2": mp.atan2,
    "min": min,
    "max": max,
}
SIGNS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def random_formula(rng, depth):
    """Its text, and its exact value. Every part of it that is an operation has a variable."""
    if depth == 0 or rng.random() < 0.1:
        i = rng.integers(3)
        return "xyz"[i], lambda *v: v[i]
    (a, first), (b, second), (c, third) = (random_formula(rng, depth - 1) for _ in range(3))
    if rng.random() < 0.3:
        number = float(rng.choice([0.1, 0.5, 1, 2, 3, -1, -2, -0.7]))
        b, second = f"({number})", lambda *v: mp.mpf(number)
    kind = rng.random()
    if kind < 0.5:
        sign = rng.choice(list(SIGNS))
        return f"({a} {sign} {b})", lambda *v: real(SIGNS[sign])(first(*v), second(*v))
    if kind < 0.62:

        def power(*v):
            base, exponent = first(*v), second(*v)
            return mp.mpf(1) if base == 1 or exponent == 0 else real(tame(mp.power))(base, exponent)

        return f"({a} ^ {b})", power
    if kind < 0.68:

        def where(*v):
            test = real(operator.sub)(first(*v), second(*v))
            return UNDEFINED if test is UNDEFINED else third(*v) if test <= 0 else first(*v)

        return f"where({a} <= {b}, {c}, {a})", where
    name = rng.choice(list(CALLS))
    if name in ("atan2", "min", "max"):
        return f"{name}({a}, {b})", lambda *v: real(CALLS[name])(first(*v), second(*v))
    return f"{name}({a})", lambda *v: real(CALLS[name])(first(*v))


def compiled(text, sizes=None):
    sizes = sizes or dict.fromkeys("xyz")
    model = FormulaModel(text, {}, sizes)
    count = sum(size or 1 for size in sizes.values())
    leaves = iter(Graph(count).nodes[:count])
    g = translate(model, {name: [next(leaves) for _ in range(n or 1)] for name, n in sizes.items()})
    return model, Program(margins(g), count, 0)


@pytest.mark.parametrize("seed", range(10))
def test_random_formulas_hold_their_exact_values(seed):
    rng, checked = np.random.default_rng(seed), 0
    for _ in range(25):
        text, exact = random_formula(rng, rng.integers(1, 5))
        checked += check(compiled(text)[1], exact, *random_boxes(rng, 3, 12, 1.5), rng, points=4)
    assert checked > 800


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("exp(x) / (1 + exp(x))", lambda x, y, z: mp.exp(x) / (1 + mp.exp(x))),
        ("exp(x) * exp(-y)", lambda x, y, z: mp.exp(x - y)),
        ("log(exp(x) + exp(y))", lambda x, y, z: mp.log(mp.exp(x) + mp.exp(y))),
        ("exp(x) - exp(y)", lambda x, y, z: mp.exp(x) - mp.exp(y)),
        ("(x^120 + y^120)^0.125", lambda x, y, z: (x**120 + y**120) ** 0.125),
        ("x^121 / y^120", lambda x, y, z: x**121 / y**120),
        ("1e300 * exp(-x^2)", lambda x, y, z: 1e300 * mp.exp(-(x**2))),
        ("1e-200 * x * (1e-200 * y)", lambda x, y, z: 1e-200 * x * (1e-200 * y)),
    ],
)
def test_overflow_and_underflow_only_widen(text, exact):
    rng = np.random.default_rng(0)
    assert check(compiled(text)[1], exact, *random_boxes(rng, 3, 100, 700), rng) == 500


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("x / y * z", lambda x, y, z: x / y * z),
        ("1e160 / y", lambda x, y, z: 1e160 / y),
        ("x * (y * (z * z))", lambda x, y, z: x * y * z * z),
        ("atan2(x, y)", lambda x, y, z: mp.atan2(x, y)),
        ("log(abs(x)) * y", lambda x, y, z: mp.log(abs(x)) * y),
    ],
)
def test_the_planes_hold_where_their_slopes_would_overflow_or_underflow(text, exact):
    rng = np.random.default_rng(0)
    start = rng.choice([-1, 1], (3, 80)) * 10 ** rng.uniform(-290, 290, (3, 80))
    low, high = np.sort([start, start * (1 + 10 ** rng.uniform(-12, 1, start.shape))], axis=0)
    assert check(compiled(text)[1], exact, low, high, rng, points=3) == 240


def test_the_graph_gives_the_models_own_values():
    rng = np.random.default_rng(1)
    v = rng.normal(size=(3, 50))
    for _ in range(200):
        model, program = compiled(random_formula(rng, 2)[0])
        expected = model(dict(zip("xyz", v, strict=True)), {})
        np.testing.assert_allclose(program.values(v).min(axis=0), expected, 1e-6, 1e-9)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_of_the_language_takes_vectors(name):
    arguments = {1: "a", 2: "a, b", 3: "a < b, a, c", None: "a, b, c"}[FUNCTIONS[name][1]]
    sizes, v = {"a": 3, "b": 3, "c": None}, np.random.default_rng(2).uniform(0.1, 1, (7, 9))
    v += name == "acosh"
    for text in (f"sum({name}({arguments})) - min(a) * max(b) + a[-1]", f"{name}({arguments})"):
        try:
            model, program = compiled(text, sizes)
        except InputError:  # it gave a vector
            assert not text.startswith("sum(") or name == "sum"
            continue
        expected = model({"a": v[:3].T, "b": v[3:6].T, "c": v[6]}, {})
        np.testing.assert_allclose(program.values(v).min(axis=0), expected, 1e-12)


def test_a_recurring_variable_is_enclosed_to_second_order():
    program = compiled("x*y - sin(x)*y + sqrt(x + z) - x")[1]

    def excess(width):
        low = np.array([[1.0], [2.0], [0.5]])
        found = program.relax(low, low + width)
        return (found.above - found.below).item()

    assert excess(0.01) == pytest.approx(excess(0.1) / 100, rel=0.2)


def test_a_series_system_is_taken_apart_whatever_its_units():
    assert len(compiled("100 * min(3 - x, y + 2) - 1")[1].margins) == 2
    assert len(compiled("1 - abs(x + y) / 3")[1].margins) == 2
    assert len(compiled("-max(x, y, z)")[1].margins) == 3
    assert len(compiled("max(x, y)")[1].margins) == 1
