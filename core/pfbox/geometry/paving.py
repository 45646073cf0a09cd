"""A proof that can be watched: the plane of two random inputs, cut into ever smaller boxes.

A box counts whole or not at all, so the limits are those of the boxes on the page. `pfbox.prove`
also splits each box by a plane, and closes much faster.
"""

from dataclasses import dataclass

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.bounds.guard.evidence import glass_box
from pfbox.enclosure import elements
from pfbox.enclosure.boxes import centred, halves
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.half_space import NARROWEST, SLACK, box_mass, outside_mass
from pfbox.enclosure.paving import WIDEST_REACH, reach_for
from pfbox.geometry.cases import Cases
from pfbox.geometry.projection import Projection
from pfbox.models.formula import FormulaModel
from pfbox.sides import Side
from pfbox.study.study import Study

SAFE, UNDECIDED, FAILING = range(3)
ROUNDS = 24
# Round k halves up to _FIRST × _GROWTH^k boxes. That makes about 1,200, which still draw quickly.
_FIRST, _GROWTH = 4, 1.18
_REACHES = (8.0, 16.0, 32.0, WIDEST_REACH)  # powers of two put the edges on round numbers
_PIECES = 6  # of a focal element, for each box
_ALONG_AN_EDGE = 5  # points, where correlation bends the edges in physical space


@dataclass(frozen=True, eq=False)
class PavedPlane:
    """Boxes of standard normal space, as columns, that fill a square about the origin."""

    low: Array
    high: Array
    outcome: Indices

    @property
    def limits(self) -> tuple[float, float]:
        """pF is at least that of the failing boxes, and at most that of all that is not safe."""
        mass = box_mass(self.low, self.high)
        least, most = mass[self.outcome == FAILING].sum(), mass[self.outcome != SAFE].sum()
        outside = outside_mass(*centred(2, self.high.max())).item()
        return float(least) * (1 - SLACK), min(float(most) * (1 + SLACK) + outside, 1.0)

    def outlines(self, view: Projection, outcome: int) -> Array:
        """The boxes with this outcome as closed rings on the page: (boxes, points, 2)."""
        low, high = (end[:, self.outcome == outcome].T[:, None] for end in (self.low, self.high))
        bent = view.physical and view.cases.space.correlations
        way = np.linspace(0, 4, 4 * (_ALONG_AN_EDGE if bent else 1) + 1)
        shares = [np.interp(way, range(5), ends) for ends in ([0, 1, 1, 0, 0], [0, 0, 1, 1, 0])]
        return view.page(low + np.transpose(shares) * (high - low))


def can_pave(study: Study) -> bool:
    return isinstance(study.model, FormulaModel) and study.space.dimension == 2


def pave(cases: Cases, side: Side) -> list[PavedPlane]:
    """One extreme case before the first round and after each; empty if g cannot be enclosed.

    For the double loop θ is fixed at that of the bound. For a random set a box fails on the upper
    side if part of each of its focal elements does, and on the lower if the whole of each does.
    """
    glass, _ = glass_box(cases.problem, cases.result.epsilon, cases.by_sets)
    if glass is None:
        return []
    bound = cases.bound(side)
    t = None
    if not (cases.by_sets and glass.m):
        t = glass.t_of(cases.box.centre if bound.theta is None else bound.theta)
    needed = reach_for(2, bound.pf) if bound.pf else 0.0
    low, high = centred(2, next(reach for reach in _REACHES if reach >= needed))
    outcome, axis = _judged(glass, side, t, low, high)
    rounds = [PavedPlane(low, high, outcome)]
    for number in range(ROUNDS):
        open_ = np.flatnonzero((outcome == UNDECIDED) & ((high - low).min(axis=0) > NARROWEST))
        if not len(open_):
            break
        order = np.argsort(-box_mass(low[:, open_], high[:, open_]), kind="stable")
        cut = open_[order[: round(_FIRST * _GROWTH**number)]]
        parts = halves(low[:, cut], high[:, cut], axis[cut])
        fresh = (*parts, *_judged(glass, side, t, *parts))
        low, high, outcome, axis = (
            np.concatenate([np.delete(old, cut, axis=-1), new], axis=-1)
            for old, new in zip((low, high, outcome, axis), fresh, strict=True)
        )
        rounds.append(PavedPlane(low, high, outcome))
    return rounds + rounds[-1:] * (ROUNDS + 1 - len(rounds))


@np.errstate(all="ignore")
def _judged(
    glass: GlassBox, side: Side, t: Array | None, low: Array, high: Array
) -> tuple[Indices, Indices]:
    """Each box's outcome, at `t` or over its focal elements, and the axis to halve it across."""
    if t is None:
        t_low, t_high = (end[:, None].repeat(low.shape[1], 1) for end in (glass.low, glass.high))
        outer, inner, relaxed, *_ = elements.in_boxes(
            glass, low, high, t_low, t_high, side, _PIECES
        )
        may, must = (outer, inner) if side == "upper" else (inner, outer)
        safe, failing = may.empty, must.whole
    else:
        at = t[:, None].repeat(low.shape[1], axis=1)
        relaxed = glass.relax(low, high, at, at)
        safe, failing = relaxed.safe(side), relaxed.failed(side)
    # Across the axis along which g varies most, or the longer one where that is not known.
    slopes, blame = relaxed.governing()
    spread = blame[:2] + np.abs(slopes[:2]) * (high - low)
    known = np.isfinite(spread).all(axis=0) & spread.any(axis=0)
    axis = np.where(known, spread, high - low).argmax(axis=0)
    return np.where(safe, SAFE, np.where(failing, FAILING, UNDECIDED)), axis
