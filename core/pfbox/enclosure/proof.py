"""Enclose both bounds with no random numbers."""

import numpy as np

from pfbox.enclosure import elements
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.paving import Paving
from pfbox.enclosure.result import Enclosure, End
from pfbox.sides import Side

_UPPER_SHARE = 0.7  # of the work, since a verdict of "meets" rests on that end
_VERDICT_GAP = 0.01  # a verdict that needs a closer one is not cheap


def of_bounds(glass: GlassBox, gap: float, work: float, boxes: float) -> tuple[Enclosure, int]:
    """The enclosure, and the number of boxes that it took."""
    if not glass.d:
        work = min(work, boxes * glass.point_cost)
        lower_end, upper_end = (certain(glass, side, work / 2)[0] for side in ("lower", "upper"))
        return Enclosure(lower_end, upper_end), glass.boxes
    upper, lower = Paving(glass, "upper"), Paving(glass, "lower")
    upper.refine(gap, _UPPER_SHARE * work, np.ceil(_UPPER_SHARE * boxes))
    if not _is_one(glass):
        lower.refine(gap, work - upper.work, boxes - upper.boxes)
    upper.refine(gap, work - lower.work, boxes - lower.boxes)
    return _joined(glass, lower, upper), upper.boxes + lower.boxes


def of_verdict(
    glass: GlassBox, allowable: float, sampled: Enclosure, guesses: tuple[float, float], work: float
) -> Enclosure | None:
    """A proof that settles the verdict within so much work, if there is one.

    Unless it proves "meets", it must be about as tight at the top as the enclosure it replaces.
    """
    lower, upper = Paving(glass, "lower", guesses[0]), Paving(glass, "upper", guesses[1])
    meets = guesses[1] <= allowable
    if not meets and glass.d > 2:  # that takes both ends, and tight
        if glass.m:
            return None
        work /= 8
    ceiling = min(allowable, sampled.high) if meets else sampled.high

    def top(end: End) -> bool:
        return end.outer <= ceiling and (meets or end.inner > allowable)

    def bottom(end: End) -> bool:
        return end.outer >= sampled.low and (meets or not end.outer <= allowable < end.inner)

    upper.refine(_VERDICT_GAP, work * (1 if meets else 0.5), done=top)
    if not (upper.end.outer <= allowable if meets else top(upper.end)):
        return None
    if not _is_one(glass):
        lower.refine(_VERDICT_GAP, work * (1.5 if glass.d <= 2 else 0.5), done=bottom)
    proof = _joined(glass, lower, upper)
    return None if proof.verdict(allowable) == "unclear" else proof


def certain(glass: GlassBox, side: Side, work: float) -> tuple[End, np.ndarray]:
    """With intervals alone pF is 0 or 1. Also gives the values at which it is the inner limit."""
    nothing = np.empty((0, 1))
    outer, inner, t = elements.at_points(glass, nothing, side, work)
    return End(float(outer[0]), float(inner[0]), 1.0), glass.physical(nothing, t)[0]


def _is_one(glass: GlassBox) -> bool:
    """Whether the two bounds are one number, so that one paving gives both."""
    return not (glass.m or glass.tally.gaps)


def _joined(glass: GlassBox, lower: Paving, upper: Paving) -> Enclosure:
    if _is_one(glass):
        return Enclosure(End(upper.end.inner, upper.end.outer, 1.0), upper.end)
    return Enclosure(lower.end, upper.end)
