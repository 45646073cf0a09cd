"""What a stand-in rests on and where it is unsure, in the plane of the lines plot."""

import numpy as np

from pfbox.arrays import Array
from pfbox.geometry.projection import Projection
from pfbox.geometry.regions import Region, band
from pfbox.surrogate.account import Knowledge

_DEVIATIONS = 2.0  # of the stand-in's error, to each side of the limit state: about 95 %


def doubt_band(view: Projection, knowledge: Knowledge, fine: bool) -> Array:
    """Rings round the part of the slice in which the stand-in may have the wrong sign."""
    stand_in, reach = knowledge.stand_in, _DEVIATIONS * knowledge.caution
    s, t = view.grid(fine and not view.cases.by_sets)
    x = view.place(view.side, np.stack(np.meshgrid(s, t), axis=-1).reshape(-1, 2))
    scores = stand_in.scores(stand_in.rows(x, view.cases.problem.constants))
    rings, none = band(s, t, scores.reshape(len(t), len(s)) + reach, 2 * reach), np.empty((0, 2))
    return view.on_page(view.side, Region(rings, none, none)).failing


def real_calls(view: Projection, knowledge: Knowledge) -> tuple[Array, Array]:
    """Where the calls that failed, and those that were safe, are drawn: each is (n, 2).

    Those made at other constants are left out, since they say nothing of this limit state.
    """
    stand_in, cases = knowledge.stand_in, view.cases
    x = stand_in.x[:, : len(cases.space.labels)]
    here = (stand_in.rows(x, cases.problem.constants) == stand_in.x).all(axis=1)
    x, failed = x[here], stand_in.values[here].min(axis=1) <= 0
    xy = cases.transform(view.side).to_standard(x) @ view.basis.T
    first = 0 if view.physical else view.dimension
    if physical := view.columns[first:]:
        xy[:, first : len(view.columns)] = x[:, physical]
    return xy[failed], xy[~failed]


def can_place_calls(view: Projection) -> bool:
    """In standard normal space, that needs each input to have a distribution."""
    return view.physical or all(v.ranges(0.0) for v in view.cases.space.variables)
