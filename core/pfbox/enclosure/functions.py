"""The range and the straight-line enclosure of each function that a formula or a quantile uses."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import special

from pfbox.arrays import Array, Indices, Mask
from pfbox.enclosure.intervals import (
    ELEMENTARY,
    SPECIAL,
    TINY,
    Intervals,
    Line,
    Primitive,
    flag,
    hull,
)
from pfbox.inputs.families import LOG_ROOT_2PI

Function = Callable[..., Array]
# Given a slope and the start of an interval: the points at which the function has that slope.
Touching = Callable[[Array, Array], Sequence[Array]]

_LARGEST_ANGLE = 1e6  # beyond it, rounding blurs where the peaks of a sine lie
_STEPS = 8  # of the staircase that holds a function known only to be monotone


def _chord(f: Function, low: Array, high: Array) -> tuple[Array, Array, Array]:
    """The chord's slope, and f less that slope × x at both ends."""
    first, last = f(low), f(high)
    slope = (last - first) / (high - low)
    return slope, first - slope * low, last - slope * high


def _smooth(
    f: Function,
    touching: Touching,
    *,
    turn: float | None = None,
    start: float = -np.inf,
    end: float = np.inf,
    accuracy: float = ELEMENTARY,
    underflows: bool = False,
) -> Primitive:
    """A function defined from `start` to `end`, and monotone on either side of `turn`."""

    def range_(x: Intervals) -> Intervals:
        low, high = x.low, x.high
        gaps = void = False
        if start > -np.inf and (gaps := flag((low < start) | (high > end))) is not False:
            void = flag((high < start) | (low > end))
            low, high = np.clip(low, start, end), np.clip(high, start, end)
        points = [low, high] if turn is None else [low, high, np.clip(turn, low, high)]
        return Intervals(*hull([f(at) for at in points]), gaps, void)

    def line(x: Intervals) -> Line:
        # A function strays furthest from a line at an end, or where it runs parallel to it.
        low, high = np.maximum(x.low, start), np.minimum(x.high, end)
        slope, *errors = _chord(f, low, high)
        for at in touching(slope, low):
            at = np.fmin(np.fmax(at, low), high)
            errors.append(f(at) - slope * at)
        return Line((slope,), *hull(errors))

    return Primitive(f, range_, line, accuracy, underflows=underflows)


def _either_side(distance: Array) -> tuple[Array, Array]:
    return -distance, distance


def _either_root(square: Array) -> tuple[Array, Array]:
    return _either_side(np.sqrt(np.abs(square)))  # rounding may leave a 0 just below it


def _normal_touching(slope: Array, _: Array) -> Sequence[Array]:
    return _either_root(2 * (np.log(slope) + LOG_ROOT_2PI))


EXP = _smooth(np.exp, lambda s, _: [np.log(s)], underflows=True)
LOG = _smooth(np.log, lambda s, _: [1 / s], start=0.0)
LOG10 = _smooth(np.log10, lambda s, _: [np.log10(np.e) / s], start=0.0)
LOG1P = _smooth(np.log1p, lambda s, _: [1 / s - 1], start=-1.0)
ABS = _smooth(np.abs, lambda s, _: [0 * s], turn=0.0, accuracy=0)
ATAN = _smooth(np.arctan, lambda s, _: _either_root(1 / s - 1))
NORMAL_CDF = _smooth(special.ndtr, _normal_touching, accuracy=SPECIAL, underflows=True)


def _erf_touching(slope: Array, _: Array) -> Sequence[Array]:
    return _either_root(np.log(np.abs(slope) * np.sqrt(np.pi) / 2))


def _inverse(
    f: Function, forward: Function, touching: Touching, start: float, end: float
) -> Primitive:
    """The inverse of a special function, given where that one has each slope."""
    return _smooth(
        f,
        lambda s, low: [forward(at) for at in touching(1 / s, low)],
        start=start,
        end=end,
        accuracy=SPECIAL,
    )


def _jumping(f: Function, line: Line) -> Primitive:
    """A rising function of steps, which keeps to this line."""
    return Primitive(f, lambda x: Intervals(f(x.low), f(x.high)), lambda x: line, 0)


EXPM1 = _smooth(np.expm1, lambda s, _: [np.log(s)])
# Those that only a formula uses, by their names there.
BY_NAME = {
    "asin": _smooth(np.arcsin, lambda s, _: _either_root(1 - s**-2.0), start=-1.0, end=1.0),
    "acos": _smooth(np.arccos, lambda s, _: _either_root(1 - s**-2.0), start=-1.0, end=1.0),
    "sinh": _smooth(np.sinh, lambda s, _: _either_side(np.arccosh(np.maximum(s, 1)))),
    "cosh": _smooth(np.cosh, lambda s, _: [np.arcsinh(s)], turn=0.0),
    "tanh": _smooth(np.tanh, lambda s, _: _either_side(np.arccosh(np.maximum(s**-0.5, 1)))),
    "asinh": _smooth(np.arcsinh, lambda s, _: _either_side(np.sqrt(np.abs(1 - s * s)) / s)),
    "acosh": _smooth(np.arccosh, lambda s, _: [np.hypot(1, 1 / s)], start=1.0),
    "atanh": _smooth(np.arctanh, lambda s, _: _either_root(1 - 1 / s), start=-1.0, end=1.0),
    "erf": _smooth(special.erf, _erf_touching, accuracy=SPECIAL),
    "erfc": _smooth(special.erfc, _erf_touching, accuracy=SPECIAL, underflows=True),
    "erfinv": _inverse(special.erfinv, special.erf, _erf_touching, -1.0, 1.0),
    "erfcinv": _inverse(special.erfcinv, special.erfc, _erf_touching, 0.0, 2.0),
    "norminv": _inverse(special.ndtri, special.ndtr, _normal_touching, 0.0, 1.0),
    "sign": _jumping(np.sign, Line((0.0,), -1.0, 1.0)),
    "floor": _jumping(np.floor, Line((1.0,), -1.0, 0.0)),
    "ceil": _jumping(np.ceil, Line((1.0,), 0.0, 1.0)),
}


@cache
def power(exponent: float) -> Primitive:
    """For a positive exponent other than 1."""

    def touching(slope: Array, _: Array) -> Sequence[Array]:
        at = (np.abs(slope) / exponent) ** (1 / (exponent - 1))
        return _either_side(at) if exponent % 2 == 1 else [np.copysign(at, slope)]

    def f(x: Array) -> Array:
        if exponent % 1 or exponent == 2:
            return np.asarray(x) ** exponent
        size = np.abs(x) ** exponent  # a negative base takes NumPy twenty times as long
        return np.copysign(size, x) if exponent % 2 else size

    return _smooth(
        f,
        touching,
        turn=0.0 if exponent % 2 == 0 else None,
        start=0.0 if exponent % 1 else -np.inf,
        underflows=True,
    )


def _wave(f: Function, peak: float) -> Primitive:
    def after(angle: Array | float, low: Array) -> Array:
        return low + np.mod(angle - low, 2 * np.pi)

    def whole(x: Intervals) -> Mask:
        return ~(x.width < 2 * np.pi) | (x.size > _LARGEST_ANGLE)

    def range_(x: Intervals) -> Intervals:
        low, high = hull([f(x.low), f(x.high)])
        troughs, peaks = (whole(x) | (after(a, x.low) <= x.high) for a in (peak + np.pi, peak))
        return Intervals(np.where(troughs, -1.0, low), np.where(peaks, 1.0, high))

    def touching(slope: Array, low: Array) -> Sequence[Array]:
        offset = np.arcsin(np.clip(slope, -1, 1))
        return after(peak - offset, low), after(peak + np.pi + offset, low)

    def line(x: Intervals) -> Line:
        found = _smooth(f, touching).line(x)
        return found._replace(high=np.where(whole(x), np.inf, found.high))

    return Primitive(f, range_, line, ELEMENTARY, spoils=True)


SIN, COS = _wave(np.sin, np.pi / 2), _wave(np.cos, 0.0)


def _crosses_cut(y: Intervals, x: Intervals) -> Mask:
    return (y.low <= 0) & (y.high >= 0) & (x.low <= 0)


def _angle(y: Intervals, x: Intervals) -> Intervals:
    low, high = hull([np.arctan2(b, a) for b in y[:2] for a in x[:2]])
    cut = _crosses_cut(y, x)
    return Intervals(np.where(cut, -np.pi, low), np.where(cut, np.pi, high))


def _angle_line(y: Intervals, x: Intervals) -> Line:
    # The tangent plane at the centre; at a radius r, no curvature exceeds 1 / r².
    b, a = (y.low + y.high) / 2, (x.low + x.high) / 2
    nearest = np.clip(0.0, y.low, y.high) ** 2 + np.clip(0.0, x.low, x.high) ** 2
    angle, squared = np.arctan2(b, a), a * a + b * b
    usable = ~_crosses_cut(y, x) & (nearest > TINY**0.5) & (squared < TINY**-0.5)  # to be squared
    error = np.where(usable, (y.width**2 + x.width**2) / 8 / nearest, np.inf)
    return Line((a / squared, -b / squared), angle - error, angle + error, (y.width, x.width))


ATAN2 = Primitive(np.arctan2, _angle, _angle_line, ELEMENTARY, underflows=True)


def _raised(by_logs: Intervals, base: Intervals, exponent: Intervals) -> Intervals:
    # A negative base has a value at whole exponents, and 1ˣ and x⁰ have one even if x has none.
    whole = np.floor(exponent.high) >= exponent.low
    odd = ((base.low <= 0) & whole) | base.gaps | exponent.gaps
    low, high = np.where(odd, -np.inf, by_logs.low), np.where(odd, np.inf, by_logs.high)
    return Intervals(low, high, by_logs.gaps, flag(~odd & by_logs.void))


def _raised_line(by_logs: Intervals, base: Intervals, exponent: Intervals) -> Line:
    error = np.where((base.low > 0) & ~np.asarray(by_logs.gaps), 0.0, np.inf)
    return Line((1.0, 0.0, 0.0), -error, error, (1.0, 0.0, 0.0))


# Of (exp(exponent × log(base)), base, exponent), for an exponent that varies.
RAISE = Primitive(lambda _, a, b: np.power(a, b), _raised, _raised_line, 0, selects=True)


def _convex(f: Function, derivative: Function, turn: float | None = None) -> Primitive:
    """A convex function lies under its chord and over its tangent. Its error is absolute too."""

    def range_(x: Intervals) -> Intervals:
        points = [x.low, x.high] if turn is None else [x.low, x.high, np.clip(turn, *x[:2])]
        low, high = hull([f(at) for at in points])
        return Intervals(low - SPECIAL, high + SPECIAL)

    def line(x: Intervals) -> Line:
        slope, *errors = _chord(f, x.low, x.high)
        middle = (x.low + x.high) / 2
        low = f(middle) - slope * middle - np.abs(derivative(middle) - slope) * x.width / 2
        return Line((slope,), low - SPECIAL, np.maximum(*errors) + SPECIAL)

    return Primitive(f, range_, line, SPECIAL)


def _gumbel(z: Array) -> Array:
    x = -np.log(-special.log_ndtr(z))
    # Far out, −ln Φ(z) is Φ(−z), whose logarithm does not underflow.
    return np.where(z > 30, -special.log_ndtr(-z), x) if np.any(z > 30) else x


def _gumbel_slope(z: Array) -> Array:
    return np.exp(_gumbel(z) - z * z / 2 - LOG_ROOT_2PI - special.log_ndtr(z))


GUMBEL = _convex(_gumbel, _gumbel_slope)  # −ln(−ln Φ(z)), the standard Gumbel quantile
LOG_GAMMA = _convex(special.gammaln, special.digamma, turn=1.4616321449683623)


def monotone(f: Function, accuracy: float = SPECIAL, cost: float = 3.0) -> Primitive:
    """A function that is monotone in each argument while the others stand still.

    Its extremes lie at corners. Only its last argument gets a slope.
    """

    def corners(others: Sequence[Intervals], last: Array) -> tuple[Array, Array]:
        ends = [(x.low,) if x.low is x.high else x[:2] for x in others]
        return hull([f(*corner, last) for corner in itertools.product(*ends)])

    def range_(*arguments: Intervals) -> Intervals:
        *others, x = arguments
        first = corners(others, x.low)
        return Intervals(*hull(first if x.low is x.high else first + corners(others, x.high)))

    def line(*arguments: Intervals) -> Line:
        *others, x = arguments
        causes = [each.width / (1 + each.size) for each in arguments]
        if x.low is x.high:
            return Line([0.0] * len(arguments), -np.inf, np.inf, causes)
        at = np.linspace(np.atleast_1d(x.low), x.high, _STEPS + 1)
        low, high = corners(others, at)
        slope = (low[-1] + high[-1] - low[0] - high[0]) / (2 * x.width)
        low, high = np.minimum(low[:-1], low[1:]), np.maximum(high[:-1], high[1:])
        least, most = hull([slope * at[:-1], slope * at[1:]])
        slopes = [*[0.0] * len(others), slope]
        return Line(slopes, (low - most).min(axis=0), (high - least).max(axis=0), causes)

    return Primitive(f, range_, line, accuracy, cost)


def sparing(operation: Primitive) -> Primitive:
    """A dear function of one parameter, worked out once for each value that the batch repeats."""

    def distinct(x: Intervals) -> tuple[Intervals, Indices]:
        pairs, back = np.unique(x.low + 1j * np.minimum(x.high, 1e300), return_inverse=True)
        return Intervals(pairs.real, pairs.imag), back

    def value(x: Array) -> Array:
        values, back = np.unique(x, return_inverse=True)
        return operation.value(values)[back]

    def range_(x: Intervals) -> Intervals:
        few, back = distinct(x)
        low, high, *_ = operation.range(few)
        return Intervals(low[back], high[back])

    def line(x: Intervals) -> Line:
        few, back = distinct(x)
        (slope,), low, high, _ = operation.line(few)
        return Line((slope[back],), low[back], high[back])

    return replace(operation, value=value, range=range_, line=line)


def step_function(edges: Array, values: Array) -> Primitive:
    """A step function, which is `values[i]` up to and including `edges[i]`."""
    # Row k holds the extreme of each run of 2ᵏ values, so any run is the union of two of them.
    least, most = [values], [values]
    while (run := 2 ** (len(least) - 1)) < len(values):
        least.append(np.minimum(least[-1], np.roll(least[-1], -run)))
        most.append(np.maximum(most[-1], np.roll(most[-1], -run)))
    lows, highs = np.array(least), np.array(most)

    def range_(x: Intervals) -> Intervals:
        first, last = np.searchsorted(edges, x.low), np.searchsorted(edges, x.high)
        row = np.log2(last - first + 1).astype(int)
        second = last + 1 - 2**row
        return Intervals(
            np.minimum(lows[row, first], lows[row, second]),
            np.maximum(highs[row, first], highs[row, second]),
        )

    return Primitive(
        lambda x: values[np.searchsorted(edges, x)],
        range_,
        lambda x: Line((0.0,), -np.inf, np.inf),
        0,
    )
