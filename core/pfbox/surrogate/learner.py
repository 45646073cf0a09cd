"""The real calls of one analysis, and the stand-in that has been fitted to them."""

from copy import copy
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from pfbox.arrays import Array
from pfbox.execution.evaluator import Evaluator
from pfbox.models.model import Model, Values
from pfbox.models.parser import canonical
from pfbox.models.requirements import RequirementsModel
from pfbox.models.with_outputs import formula_of
from pfbox.surrogate.branches import SHOCK, Branching, matters, retuned, whole
from pfbox.surrogate.chart import Chart
from pfbox.surrogate.process import GaussianProcess
from pfbox.surrogate.rounding import halfway
from pfbox.surrogate.stand_in import StandIn, with_columns

_REMEMBERED = 24  # calls whose surprises set the caution
_RETUNE, _RETUNE_IF_SHOCKED, _AFRESH = 1.3, 1.1, 2.0  # growth in the calls since it was last done
_MOST_INHERITED = 400
_PLATEAU = 6  # calls with the very same value; four times as many if rounding may explain it
_WITHIN_REACH, _ALIKE = 4.0, 1e-3  # distances on the chart
_UNDEFINED = "g is undefined or infinite at some points"


class HandOverError(Exception):
    """A stand-in does not suit this model. The message says why."""


@dataclass
class Learner:
    """It serves every question of an analysis, whatever their inputs, radii and constants."""

    evaluator: Evaluator
    names: tuple[str, ...]  # of the inputs
    constants: Values  # as in the first question
    chart: Chart
    varied: list[str] = field(default_factory=list)
    alarms: int = 0  # calls that failed where it was sure that they would not
    finds: int = 0  # calls that failed where it predicted safety, or that lay on a lesser branch
    inherited: int = 0  # calls that earlier runs paid for

    def __post_init__(self) -> None:
        self.x, self.values = np.empty((0, len(self.chart.centre))), np.empty((0, 0))
        self._printed = self.values  # as the model gave them, before `_allow_for_rounding`
        self._offsets: Array | float = 0.0
        self._surprises: list[float] = []
        self._stand_in: StandIn | None = None
        self._branches: list[Branching] = []
        self._retune_at = self._tuned = self._tuned_afresh = 0.0

    def __len__(self) -> int:
        return len(self.x)

    @property
    def caution(self) -> float:
        """How many times larger its errors have lately been than it expected; at least 1."""
        recent = np.abs(self._surprises[-_REMEMBERED:] or [2.0])
        most = max(SHOCK, 2 * np.median(recent))  # so that a few shocks do not decide
        return max(float(np.sqrt(np.mean(np.minimum(recent, most) ** 2))), 1.0)

    @property
    def fitted(self) -> StandIn | None:
        """The stand-in, if it is up to date. Unlike `stand_in`, looking at this fits nothing."""
        return self._stand_in

    @property
    def stand_in(self) -> StandIn:
        if self._stand_in is None:
            places, count = self.chart(self.x), len(self)
            if count >= self._retune_at:
                afresh = count >= _AFRESH * self._tuned_afresh
                first = not self._branches
                self._branches = self._branches or [whole(places, g) for g in self.values.T]
                if self.inherited or not first:  # a first design is too small to show branches
                    pairs = zip(self.values.T, self._branches, strict=True)
                    self._branches = [retuned(places, g, each, afresh) for g, each in pairs]
                self._tuned, self._retune_at = count, _RETUNE * count
                self._tuned_afresh = count if afresh else self._tuned_afresh
            processes, margin_of = list[GaussianProcess](), list[int]()
            for margin, branches in enumerate(self._branches):
                processes += branches.processes(places, self.values[:, margin])
                margin_of += [margin] * len(branches.tunings)
            known = self.names, self.constants, tuple(self.varied), self.chart
            formulas = _exact_margins(self.evaluator.model)
            exact = {k: formulas[m] for k, m in enumerate(margin_of) if m in formulas}
            self._stand_in = StandIn(*known, processes, margin_of, exact, self.x, self.values)
            self.evaluator.report()
        return self._stand_in

    def dips(self) -> Array:
        """The inputs of the calls that hint at a failure mode which is not yet learnt."""
        places, exact = self.chart(self.stand_in.x), _exact_margins(self.evaluator.model)
        found = np.zeros(len(self), bool)
        for margin, branches in enumerate(self._branches):
            if margin not in exact:
                found |= branches.dips(places, self.values[:, margin])
        return self.x[found, : len(self.names)]

    def refuse_plateau(self, first: int) -> None:
        """The calls from the `first` on were meant to lie near the limit state."""
        least = self.values.min(axis=0)
        on = (self.values == least) & (least <= 0) & (self.values.max(axis=0) > least)
        many = _PLATEAU * np.where(-least > 0.05 * self.values.std(axis=0), 1, 4)
        if ((on.sum(axis=0) >= many) & on[first:].any(axis=0) & (self._offsets == 0)).any():
            raise HandOverError("g jumps to a fixed value where it fails")

    def is_on_one_step(self, first: int) -> bool:
        """Whether the calls from the `first` on all have one sign, and many the very same value."""
        g = self.values[first:].min(axis=1)
        return 2 * len(np.unique(g)) <= len(g) and len(np.unique(g <= 0)) == 1

    def of(self, evaluator: Evaluator, margins: slice) -> Self:
        """What it knows of some of the margins, which are all that `evaluator` gives."""
        part = copy(self)
        part.evaluator, part.varied, part._stand_in = evaluator, list(self.varied), None
        part.values, part._branches = self.values[:, margins], self._branches[margins]
        part._surprises = list(self._surprises)
        part._printed = self._printed[:, margins]
        part._offsets = np.broadcast_to(self._offsets, self.values.shape[1])[margins]
        return part

    def admit(self, constants: Values) -> None:
        """Give a coordinate to each constant that has changed for the first time."""
        for name, value in constants.items():
            # No analysis varies a vector.
            idle = name in self.varied or value.ndim or not _matters(name, self.evaluator.model)
            if not (idle or np.array_equal(value, self.constants[name])):
                before = float(self.constants[name])
                self.varied.append(name)
                self.x, self.chart = (
                    with_columns(self.x, [before]),
                    self.chart.with_constant(before),
                )
                self._stand_in, self._retune_at = None, 0
                self.inherit(*self.known())

    def known(self) -> tuple[Array, Array, int]:
        """The calls that are already paid for, and how many at their head are of earlier runs."""
        earlier = self.evaluator.known(self.constants, "earlier", self.varied)[0]
        return *self.evaluator.known(self.constants, "all", self.varied), len(earlier)

    def inherit(self, x: Array, values: Array, earlier: int) -> None:
        """Take an even spread of the calls that lie within reach, favouring the limit state."""
        z, defined = self.chart(x).curved, np.isfinite(values).all(axis=1)
        distance = np.abs(z).max(axis=1, initial=0.0)
        # A crash at other constants, as a scan may meet, says nothing of these.
        if not self.varied and (~defined & (distance < _WITHIN_REACH / 2)).any():
            raise HandOverError(_UNDEFINED)
        rows = np.flatnonzero(defined & (distance < _WITHIN_REACH))
        if not len(rows):
            return
        z, size = z[rows], np.abs(values[rows].min(axis=1))
        worth, chosen = np.where(size <= np.median(size), 2.0, 1.0), list[int]()
        gaps = cdist(z, self.chart(self.x).curved).min(axis=1, initial=1e9)
        while len(chosen) < _MOST_INHERITED and gaps[best := (worth * gaps).argmax()] > _ALIKE:
            chosen.append(rows[best])
            gaps = np.minimum(gaps, np.linalg.norm(z - z[best], axis=1))
        if chosen:
            self.add(x[chosen], values[chosen])
            self.inherited += sum(int(row < earlier) for row in chosen)

    def rows(self, x: Array, constants: Values) -> Array:
        return with_columns(x, [float(constants[name]) for name in self.varied])

    def call(self, x: Array, constants: Values) -> Array:
        """The real margins, of which nothing is learnt yet."""
        values = self.evaluator.margins(x, constants)
        if not np.isfinite(values).all():
            raise HandOverError(_UNDEFINED)
        return values

    def learn(
        self, x: Array, constants: Values, sure: int | None = None, retune: bool = False
    ) -> Array:
        """Call the model. Gives the surprise of each call to the stand-in that had not seen it.

        Calls after the first `sure` are kept only if they are alarmingly low, or of the other sign.
        """
        rows, before = self.rows(x, constants), self.stand_in
        printed = self.call(x, constants)
        values = printed - self._offsets
        surprises = before.surprises(rows, values)
        predicted = before.margins_at(rows)
        unforeseen = (values <= 0) & (predicted > 0)
        low = surprises < -SHOCK
        self.alarms += int(unforeseen[low].any(axis=1).sum())
        kept = np.arange(len(x)) < (len(x) if sure is None else sure)
        means = before.means(rows)
        real = [
            p.warp(values[:, m]) for p, m in zip(before.processes, before.margin_of, strict=True)
        ]
        fallen = matters(means, np.column_stack(real))
        fallen = np.logical_and.reduceat(fallen, np.unique(before.margin_of, True)[1], axis=1)
        kept |= (((values <= 0) != (predicted <= 0)) | fallen).any(axis=1)
        self.finds += int(unforeseen.any(axis=1).sum())
        self._surprises += surprises[kept].tolist()
        if (np.abs(surprises[kept]) > SHOCK).any():
            self._retune_at = min(self._retune_at, _RETUNE_IF_SHOCKED * self._tuned)
        self._retune_at *= not retune
        self.add(rows[kept], printed[kept])
        return surprises

    def add(self, rows: Array, printed: Array) -> None:
        values = printed - self._offsets
        owners = list(self.stand_in.owners(rows, values).T) if self._branches and len(rows) else []
        x, printed = np.vstack([self.x, rows]), np.vstack([*self._printed, printed])
        first = np.sort(np.unique(x, axis=0, return_index=True)[1])
        self.x, self._printed, self._stand_in = x[first], printed[first], None
        for margin, new in enumerate(owners):
            self.finds += int((new != np.bincount(self._branches[margin].owner).argmax()).sum())
            owner = np.r_[self._branches[margin].owner, new][first]
            self._branches[margin] = self._branches[margin]._replace(owner=owner)
        self._allow_for_rounding()

    def _allow_for_rounding(self) -> None:
        """A rounded margin changes sign halfway between two printed values, not at either."""
        offsets = np.array([halfway(g) for g in self._printed.T])
        if not np.allclose(offsets, self._offsets, rtol=1e-3, atol=0):
            self._offsets, self._retune_at = offsets, 0
        self.values = self._printed - self._offsets


def _matters(constant: str, model: Model) -> bool:
    """False for one that is known only to shape the inputs."""
    formula = formula_of(model)
    if formula and canonical(constant) in formula.used:
        return True
    return formula is not model and model.simulator.reads(constant)


def _exact_margins(model: Model) -> dict[int, Model]:
    """A limit on the constants alone decides at its very edge, where no prediction could."""
    formula = formula_of(model)
    if not isinstance(formula, RequirementsModel):
        return {}
    fixed = [formula.only(each).is_fixed for each in formula.requirements for _ in each.margins]
    return {k: margin for k, margin in enumerate(formula.each_margin) if fixed[k]}
