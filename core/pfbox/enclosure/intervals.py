"""Interval arithmetic on batches, with a straight-line enclosure of each operation.

An operation gives its range over intervals of its arguments, and a `Line`: slopes, with limits on
how far the operation strays from them. Both hold wherever the operation is defined.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pfbox.arrays import Array

ROUNDING = 2.0**-51  # of + − × ÷, with room for the rounding of the widening itself
ELEMENTARY = 2.0**-48  # assumed of NumPy's functions: about 15 units in the last place
SPECIAL = 1e-11  # assumed of SciPy's
TINY, _VAST = 1e-300, 1e300  # beyond these, floating point is not trusted
Flags = Any  # a mask, or plain False, which costs nothing to carry


class Intervals(NamedTuple):
    low: Array
    high: Array
    gaps: Flags = False  # it may be undefined somewhere
    void: Flags = False  # it is undefined throughout
    unbounded: bool = False  # an end is infinite somewhere in the batch

    @property
    def width(self) -> Array:
        return self.high - self.low

    @property
    def size(self) -> Array:
        return np.maximum(-self.low, self.high)


class Line(NamedTuple):
    """The result, less the sum of slopes × arguments, lies between `low` and `high`."""

    slopes: Sequence[Any]
    low: Any = None  # None: it does not stray at all
    high: Any = None
    causes: Sequence[Any] | None = None  # each argument's share of the width, if not by its slope


@dataclass(frozen=True, eq=False)
class Primitive:
    value: Callable[..., Array]
    range: Callable[..., Intervals]
    line: Callable[..., Line]
    accuracy: float = ROUNDING  # relative, of the ends that `range` works out
    cost: float = 1.0  # beside a product
    selects: bool = False  # an undefined argument need not leave the result undefined
    spoils: bool = False  # it can turn infinite arguments into NaN, as ∞ − ∞ does
    underflows: bool = False

    def enclose(self, arguments: Sequence[Intervals], rounded: bool) -> Intervals:
        """The range, `rounded` outwards or not. Rounding leaves exact zeros and signs alone."""
        low, high, gaps, void, _ = self.range(*arguments)
        if self.accuracy > (0 if rounded else SPECIAL):
            less, more = 1 - self.accuracy, 1 + self.accuracy
            low, high = np.minimum(low * less, low * more), np.maximum(high * less, high * more)
        if rounded and self.underflows:
            low, high = self._past_underflow(low, high, arguments)
        if unbounded := not np.isfinite(high - low).all():
            # NaN is unknown, and what has overflowed is only known to be very large.
            low, high = (
                np.fmax(np.minimum(low, _VAST), -np.inf),
                np.fmin(np.maximum(high, -_VAST), np.inf),
            )
        if not self.selects:
            for argument in arguments:
                gaps, void = either(gaps, argument.gaps), either(void, argument.void)
        if self.spoils and any(argument.unbounded for argument in arguments):
            cases = itertools.product(
                *((x.low, np.clip(0, x.low, x.high), x.high) for x in arguments)
            )
            for case in cases:
                gaps = either(gaps, flag(np.isnan(self.value(*case))))
        return Intervals(low, high, gaps, void, unbounded)

    def _past_underflow(
        self, low: Array, high: Array, arguments: Sequence[Intervals]
    ) -> tuple[Array, Array]:
        """Ends too small to trust become 0, or ±TINY where the arguments' signs allow a value."""
        faint = np.abs(low) < TINY, np.abs(high) < TINY
        if not (faint[0].any() or faint[1].any()):
            return low, high
        signs = self.range(*(Intervals(np.sign(x.low), np.sign(x.high)) for x in arguments))
        least, most = np.where(signs.low >= 0, 0.0, -TINY), np.where(signs.high <= 0, 0.0, TINY)
        return np.where(faint[0], least, low), np.where(faint[1], most, high)


def either(first: Flags, second: Flags) -> Flags:
    return second if first is False else first if second is False else first | second


def flag(mask: Any) -> Flags:
    return mask if mask.any() else False


def point(value: Any) -> Intervals:
    """A number or an array as an interval of no width. NaN is undefined."""
    if np.isfinite(value).all():
        return Intervals(value, value)
    missing = flag(np.isnan(value))
    return Intervals(np.fmax(value, -np.inf), np.fmin(value, np.inf), missing, missing, True)


def hull(values: Sequence[Array]) -> tuple[Array, Array]:
    """The least and the greatest of some values; NaN if any is."""
    low = high = values[0]
    for value in values[1:]:
        low, high = np.minimum(low, value), np.maximum(high, value)
    return low, high


def _product(a: Intervals, b: Intervals) -> Intervals:
    if a.low is a.high and not a.low.ndim and 0 < abs(a.low) < np.inf:  # a number comes first
        first, second = a.low * b.low, a.low * b.high
        return Intervals(first, second) if a.low > 0 else Intervals(second, first)
    ends = [x * y for x in _ends(a) for y in _ends(b)]
    low, high = hull(ends)
    if np.isnan(low).any():  # an end at infinity is never reached, so zero times it is zero
        low, high = hull([np.where(np.isnan(end), 0.0, end) for end in ends])
    return Intervals(low, high)


def _ends(x: Intervals) -> tuple[Array, ...]:
    return (x.low,) if x.low is x.high else (x.low, x.high)


def _product_line(a: Intervals, b: Intervals) -> Line:
    if a.low is a.high:
        return Line((0.0, a.low))
    if b.low is b.high:
        return Line((b.low, 0.0))
    middle_a, middle_b = (a.low + a.high) / 2, (b.low + b.high) / 2
    error, product = a.width * b.width / 4, middle_a * middle_b
    causes = a.width * b.size, b.width * a.size
    return Line((middle_b, middle_a), -product - error, -product + error, causes)


def _quotient(a: Intervals, b: Intervals) -> Intervals:
    ends = [x / y for x in _ends(a) for y in _ends(b)]
    low, high = hull(ends)
    if (pole := flag((b.low <= 0) & (b.high >= 0))) is not False:
        # Only the sign survives, if the divisor just reaches 0 from above and a has one.
        touching = (b.low == 0) & (b.high > 0)
        low = np.where(pole, np.where(touching & (a.low >= 0), a.low / b.high, -np.inf), low)
        high = np.where(pole, np.where(touching & (a.high <= 0), a.high / b.high, np.inf), high)
    return Intervals(low, high, pole)  # the pole itself may lead to 0 ÷ 0


def _quotient_line(a: Intervals, b: Intervals) -> Line:
    if b.low is b.high:
        return Line((1 / b.low, 0.0))
    # 1 / b lies between its chord and the tangent parallel to that, unless it has a pole.
    middle, half, product = (a.low + a.high) / 2, a.width / 2, b.low * b.high
    # There is no line either if the product overflows, or if the slope in b underflows.
    faint = (middle != 0) & (np.abs(middle) < TINY * product)
    product = np.where((product > TINY) & (product < _VAST) & ~faint, product, np.nan)
    chord, tangent = (b.low + b.high) / product, 2 * np.sign(b.low) / np.sqrt(product)
    inverse, stray = chord / 2, half * (b.width / product) / 2
    least, most = hull([middle * chord, middle * tangent])
    slopes, causes = (inverse, -middle / product), (a.width * b.size, b.width * a.size)
    return Line(slopes, least - middle * inverse - stray, most - middle * inverse + stray, causes)


def _extreme(pick: np.ufunc, sign: float) -> Primitive:
    def line(a: Intervals, b: Intervals) -> Line:
        # max(a, b) = b + max(a − b, 0), whose kink lies under its chord.
        above, below = np.maximum(a.high - b.low, 0), np.maximum(b.high - a.low, 0)
        share = above / (above + below)
        sag = sign * share * below
        return Line((share, 1 - share)[:: int(sign)], np.minimum(sag, 0), np.maximum(sag, 0))

    return Primitive(
        pick, lambda a, b: Intervals(pick(a.low, b.low), pick(a.high, b.high)), line, 0
    )


def _blend(a: Intervals, b: Intervals, share: Intervals) -> Intervals:
    def ends(x: Array, y: Array) -> tuple[Array, Array, Array]:
        first, second = hull([(1 - s) * x + s * y for s in _ends(share)])
        return first, second, 4 * ROUNDING * (np.abs(x) + np.abs(y))

    (low, _, under), (_, high, over) = ends(a.low, b.low), ends(a.high, b.high)
    return Intervals(
        np.fmax(low - under, np.minimum(a.low, b.low)),
        np.fmin(high + over, np.maximum(a.high, b.high)),
    )


def _blend_line(a: Intervals, b: Intervals, share: Intervals) -> Line:
    middle, apart = (share.low + share.high) / 2, (b.low + b.high - a.low - a.high) / 2
    error = share.width * (a.width + b.width) / 4
    causes = a.width, b.width, share.width * (np.abs(apart) + a.width + b.width)
    return Line(
        (1 - middle, middle, apart), -middle * apart - error, -middle * apart + error, causes
    )


ADD = Primitive(
    np.add,
    lambda a, b: Intervals(a.low + b.low, a.high + b.high),
    lambda a, b: Line((1.0, 1.0)),
    spoils=True,
)
SUBTRACT = Primitive(
    np.subtract,
    lambda a, b: Intervals(a.low - b.high, a.high - b.low),
    lambda a, b: Line((1.0, -1.0)),
    spoils=True,
)
NEGATE = Primitive(np.negative, lambda a: Intervals(-a.high, -a.low), lambda a: Line((-1.0,)), 0)
MULTIPLY = Primitive(np.multiply, _product, _product_line, spoils=True, underflows=True)
DIVIDE = Primitive(np.divide, _quotient, _quotient_line, cost=1.5, spoils=True, underflows=True)
MAXIMUM, MINIMUM = _extreme(np.maximum, 1.0), _extreme(np.minimum, -1.0)
# Of (a, b, share): from a to b as the share goes from 0 to 1.
BLEND = Primitive(
    lambda a, b, share: np.clip((1 - share) * a + share * b, *hull([a, b])), _blend, _blend_line, 0
)
# Two ways to write one quantity, each tight where the other is not. The first gives the slopes.
BOTH = Primitive(
    lambda a, b: a,
    lambda a, b: Intervals(np.maximum(a.low, b.low), np.minimum(a.high, b.high)),
    lambda a, b: Line((1.0, 0.0)),
    0,
)


@cache
def within(low: float, high: float) -> Primitive:
    """A quantity that is known to be defined, and to lie in this range."""
    return Primitive(
        lambda a: np.clip(np.nan_to_num(a, posinf=high, neginf=low), low, high),
        lambda a: Intervals(np.clip(a.low, low, high), np.clip(a.high, low, high)),
        lambda a: Line((1.0,)),
        0,
        selects=True,
    )


@cache
def choice(compare: np.ufunc) -> Primitive:
    """Of (test, a, b): a where `compare(test, 0)` holds, and b elsewhere."""

    def branches(test: Intervals) -> tuple[Flags, Flags]:
        samples = test.low, np.clip(0.0, test.low, test.high), test.high
        holds = np.array([compare(sample, 0) for sample in samples])
        return holds.any(axis=0), ~holds.all(axis=0)

    def range_(test: Intervals, a: Intervals, b: Intervals) -> Intervals:
        first, second = branches(test)
        low = np.minimum(np.where(first, a.low, np.inf), np.where(second, b.low, np.inf))
        high = np.maximum(np.where(first, a.high, -np.inf), np.where(second, b.high, -np.inf))
        gaps = test.gaps | (first & a.gaps) | (second & b.gaps)
        void = test.void | ((~first | a.void) & (~second | b.void))
        return Intervals(low, high, flag(gaps), flag(void))

    def line(test: Intervals, a: Intervals, b: Intervals) -> Line:
        first, second = branches(test)
        jumps = first & second
        slopes = 0.0, 1.0 * ~second, 1.0 * ~first
        error = np.where(jumps, np.inf, 0.0)
        return Line(slopes, -error, error, (4.0 * (jumps | test.gaps), 1.0 * first, 1.0 * second))

    return Primitive(
        lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(compare(test, 0), a, b)),
        range_,
        line,
        0,
        selects=True,
    )
