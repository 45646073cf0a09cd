"""Rough bounds at any radius, read off those at a few, with no model call."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from pfbox.arrays import Array
from pfbox.bounds.result import Bound, Result
from pfbox.numerics.normal import FARTHEST
from pfbox.sides import SIDES


def between(cuts: Sequence[Result], radii: Sequence[float]) -> list[Result]:
    """A result for each of `radii`, from two or more `cuts` in order of rising ε that span them.

    Each has the extreme cases of the cut before it, which lie inside its own box, and no proof.
    """
    known, wanted = np.array([cut.epsilon for cut in cuts]), np.array(radii)
    before = np.searchsorted(known, wanted, side="right") - 1
    lower, upper = (_bounds([getattr(c, side) for c in cuts], known, wanted) for side in SIDES)
    return [
        replace(cuts[k], lower=low, upper=high, epsilon=radius, enclosure=None, boxes=0)
        for k, radius, low, high in zip(before, radii, lower, upper, strict=True)
    ]


def _bounds(bounds: Sequence[Bound], known: Array, wanted: Array) -> list[Bound]:
    """β is nearly straight in ε, so a monotone cubic through it errs little.

    The cubic's distance from the chord stands for its error, and widens the 95 % interval.
    """
    table = np.array([(bound.pf, *bound.span) for bound in bounds])
    beta = np.clip(-ndtri(table), -FARTHEST, FARTHEST)
    finite = (table[:, 0] > 0) & (table[:, 0] < 1)
    chords = np.array([np.interp(wanted, known, column) for column in beta.T])
    bend = np.zeros(len(wanted))
    if finite.sum() > 2:
        bend = PchipInterpolator(known[finite], beta[finite, 0])(wanted) - chords[0]
    curves = ndtr(-(chords + bend + np.outer([0, 1, -1], np.abs(bend))))

    found = []
    for radius, (pf, low, high) in zip(wanted, curves.T.tolist(), strict=True):
        k = int(np.searchsorted(known, radius, side="right")) - 1
        if radius == known[k]:
            found.append(bounds[k])
            continue
        if not finite[k : k + 2].all():  # β is infinite at one end, so only the two ends are known
            pf = float(np.interp(radius, known, table[:, 0]))
            low, high = float(table[k : k + 2, 1].min()), float(table[k : k + 2, 2].max())
        claimed = bounds[k].ci and bounds[k + 1].ci
        found.append(replace(bounds[k], pf=pf, ci=(low, high) if claimed else None))
    return found
