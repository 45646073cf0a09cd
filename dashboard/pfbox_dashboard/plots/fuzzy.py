"""The fuzzy failure probability: bounds that open as the radius grows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfbox.analyses.fuzzy import FuzzyProbability, Level
from pfbox.analyses.tolerance import Tolerance
from pfbox.arrays import Array
from pfbox.bounds.result import Result
from pfbox.sides import SIDES
from pfbox_dashboard.components.basis import WORDS
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.picture import Limits, Picture, fit

_LEAST_SPAN = 130.0  # over two decades, so that the ticks are powers of ten
_NEAR = 3.0
_CLOSED = 4.0  # an enclosure further than this factor from its bound is left to run off the plot
_TINY = 1e-30  # stands for zero on a log scale
PF = "failure probability"
Cut = Level | Result  # each has epsilon, lower, upper and enclosure


@dataclass(frozen=True, eq=False)
class Outline:
    """The bounds from radius 0 to the widest shown, and the radius that the design tolerates."""

    levels: Sequence[Cut]
    tolerance: Tolerance | None = None
    fuzzy: FuzzyProbability | None = None  # the source of the levels, unless they are previews
    warnings: tuple[str, ...] = ()

    @property
    def rough(self) -> bool:
        return self.fuzzy is None

    def passes_near(self, result: Result) -> bool:
        """Whether both curves, as drawn, come within a small factor of the bounds of `result`."""
        radii, *curves = bounds_of(self.levels, _TINY)
        for side, curve in zip(SIDES, curves, strict=True):
            drawn = np.exp(np.interp(result.epsilon, radii, np.log(curve)))
            low, high = getattr(result, side).span
            if not low / _NEAR <= drawn <= max(high, _TINY) * _NEAR:
                return False
        return True


def log_limits(values: Sequence[float | None]) -> Limits:
    """A log axis for probabilities, which never runs far past 1."""
    low, high = fit([value for value in values if value], log=True)
    short = max(1.0, _LEAST_SPAN * low / high) ** 0.5
    high = min(high * short, 1.6)
    return min(low / short, high / _LEAST_SPAN), high


def bounds_of(cuts: Sequence[Cut], floor: float) -> tuple[Array, Array, Array]:
    """Radii, lower and upper bounds. A bound of zero runs off the plot."""
    table = np.reshape([(cut.epsilon, cut.lower.pf, cut.upper.pf) for cut in cuts], (-1, 3))
    return table[:, 0], np.maximum(table[:, 1], floor / 10), np.maximum(table[:, 2], floor / 10)


def in_view(cuts: Sequence[Cut]) -> list[float]:
    """The probabilities that an axis must hold: the bounds, and each enclosure that closed."""
    values = []
    for cut in cuts:
        lower, upper = cut.lower.pf, cut.upper.pf
        values += [lower, upper]
        if found := cut.enclosure:
            reached = max(upper, found.upper.inner)  # above the bound if a search missed it
            values += [reached, found.high * (found.high <= _CLOSED * reached)]
            values += [found.low * (found.low * _CLOSED >= lower)]
    return values


def enclosures_of(cuts: Sequence[Cut], floor: float) -> tuple[Array, Array, Array]:
    """As `bounds_of`, for the cuts that have an enclosure."""
    rows = [(cut.epsilon, e.low, e.high) for cut in cuts if (e := cut.enclosure)]
    radii, low, high = np.reshape(rows, (-1, 3)).T
    return radii, np.maximum(low, floor / 10), np.maximum(high, floor / 10)


def margins_of(cuts: Sequence[Cut], floor: float) -> tuple[Array, Array]:
    """Two rings, as rows of pF and of radii: what the enclosure allows beyond each bound."""
    enclosed = [cut for cut in cuts if cut.enclosure]
    radii, low, high = enclosures_of(enclosed, floor)
    lower, upper = np.clip(bounds_of(enclosed, floor)[1:], low, high)
    return np.array([np.r_[low, lower[::-1]], np.r_[high, upper[::-1]]]), np.r_[radii, radii[::-1]]


def fuzzy_picture(
    result: Result, outline: Outline | None, reach: float, pinned: Result | None = None
) -> Picture:
    """Radius 0 is on top, so that the filled part is the fuzzy number of the chosen ε."""
    levels = list(outline.levels) if outline else []
    epsilon, allowable = result.epsilon, result.allowable
    shown = [*levels, result, *filter(None, [pinned])]
    xlim = log_limits([allowable, *in_view(shown)])
    reach = max(reach, *(cut.epsilon for cut in shown)) or 0.1
    picture = Picture(PF, "imprecision ε", xlim, (1.05 * reach, -0.12 * reach), logx=True)
    picture.title = "Fuzzy failure probability"

    if result.enclosure and not result.enclosure.high:
        picture.caption = "At this ε nothing that the inputs allow can fail: pF is exactly 0."

    radii, *ends = bounds_of(levels, xlim[0])
    if levels:
        picture.area(np.r_[ends[0], ends[1][::-1]], np.r_[radii, radii[::-1]], alpha=0.08)
        inside = [cut for cut in levels if cut.epsilon < epsilon] + [result]
        r, low, high = bounds_of(inside, xlim[0])
        name = "membership 1 at the top, 0 at the cut"
        picture.area(np.r_[low, high[::-1]], np.r_[r, r[::-1]], name, alpha=0.35, key=True)
    for side, pf in zip(SIDES, ends, strict=True):
        if levels:
            low, high = np.maximum([getattr(cut, side).span for cut in levels], xlim[0] / 10).T
            edge = np.r_[low, high[::-1]], np.r_[radii, radii[::-1]]
            picture.area(*edge, "95 % interval", theme.SIDE[side], alpha=0.12)
        picture.curve(pf, radii, f"{side} bound", theme.SIDE[side], key=True)
    # After the bounds, which then win the hover where the two lie close.
    _draw_enclosure(picture, levels, result, xlim[0])
    if allowable:
        picture.rule("x", allowable, "allowable", theme.ALLOWABLE)
        picture.text(allowable, -0.12 * reach, "allowable", theme.ALLOWABLE, at="right top")
        _mark_tolerance(picture, outline.tolerance if outline else None, allowable, reach)
    if pinned is not None:
        radius, *pair = bounds_of([pinned], xlim[0])
        picture.curve(np.ravel(pair), radius, "pinned", theme.PINNED, width=3, key=True)
        picture.marks(np.ravel(pair), radius, "pinned", theme.PINNED, size=8, marker="square")

    _, *pair = bounds_of([result], xlim[0])
    picture.curve(np.ravel(pair), epsilon, "current cut", theme.INK, width=2.5)
    for side, pf in zip(SIDES, pair, strict=True):
        span = np.maximum(getattr(result, side).span, xlim[0] / 10)
        colour = theme.INK if result.lower == result.upper else theme.SIDE[side]
        picture.curve(span, epsilon, "95 % interval", colour, width=7, alpha=0.3)
        picture.marks(pf, epsilon, f"{side} bound", colour, size=10)
    return picture


def _draw_enclosure(picture: Picture, levels: Sequence[Cut], result: Result, floor: float) -> None:
    radii, low, high = enclosures_of(levels, floor)
    if len(radii):
        picture.area(*margins_of(levels, floor), "enclosure", theme.UNDECIDED, alpha=0.55, key=True)
        picture.curve([low, high], radii, "edge of the enclosure", theme.ENCLOSURE, width=1)
    if result.enclosure:
        radius, *ends = enclosures_of([result], floor)
        name, pf = f"enclosure, {result.enclosure.level()}", np.ravel(ends)
        picture.curve(pf, radius, "enclosure", theme.ENCLOSURE, width=2.5, key=not len(radii))
        picture.marks(pf, radius, name, theme.ENCLOSURE, size=5, marker="square")


def _mark_tolerance(
    picture: Picture, tolerance: Tolerance | None, allowable: float, reach: float
) -> None:
    if tolerance is None or tolerance.allowable != allowable:
        return
    radius = tolerance.epsilon
    words = tolerable(tolerance)
    assert picture.xlim is not None
    if radius is None or radius > reach:
        picture.text(picture.xlim[0], -0.12 * reach, words, theme.ALLOWABLE, at="left top")
        return
    across = [picture.xlim[0] / 10, allowable]
    picture.curve(across, radius, "tolerable ε", theme.ALLOWABLE, width=1.2, dash="dotted")
    picture.marks(allowable, radius, "tolerable ε", theme.ALLOWABLE, size=12, marker="diamond")
    picture.text(allowable, radius, words + "  ", theme.ALLOWABLE, at="right top")


def tolerable(tolerance: Tolerance) -> str:
    if tolerance.epsilon is None:
        return "no ε is tolerable"
    # The search stops at the widest valid radius if the upper bound never gets to the allowable.
    reached = any(bound.pf > tolerance.allowable for _, bound in tolerance.tried) or tolerance.ci
    doubt = f", {WORDS['searched']}" * (tolerance.verdict_basis == "searched")
    return f"tolerable ε {'=' if reached else '≥'} {tolerance.epsilon:.3g}{doubt}"
