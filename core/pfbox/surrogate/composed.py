"""A stand-in for the simulator's outputs, with the study's own formula laid over it.

It serves constants at which no margin has been learnt. Those in the formula alone act exactly, and
those that the simulator reads act by way of its `Levels`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from pfbox.arrays import Array
from pfbox.execution.evaluator import Evaluator
from pfbox.inputs.space import InputSpace
from pfbox.models.model import Model, Values
from pfbox.surrogate.chart import Chart
from pfbox.surrogate.learner import Learner
from pfbox.surrogate.levels import Levels
from pfbox.surrogate.stand_in import StandIn, with_columns

_SURE = 1e3  # the size of a margin that does not scatter, which must hide no other


class OutputFit(NamedTuple):
    """Of a simulator's outputs at one set of constants."""

    stand_in: StandIn  # of each output less its `centre`
    centre: Array

    @classmethod
    def of(cls, model: Model, space: InputSpace, chart: Chart, x: Array, outputs: Array) -> Self:
        learner = Learner(Evaluator(model.simulator, space), tuple(space.columns), {}, chart)
        learner.inherit(x, outputs - (centre := np.median(outputs, axis=0)), 0)
        return cls(learner.stand_in, centre)

    def outputs(self, x: Array) -> Array:
        return self.stand_in.margins_at(x) + self.centre


@dataclass(frozen=True, eq=False)
class Composed(StandIn):
    """It has no `processes` of its own, and holds only at its `constants`."""

    model: Model
    columns: Mapping[str, slice | int]
    fits: Sequence[OutputFit]
    levels: Levels

    @classmethod
    def of(
        cls,
        model: Model,
        space: InputSpace,
        constants: Values,
        varied: Sequence[str],
        levels: Levels,
        fits: Sequence[OutputFit],
    ) -> Self:
        """`model` is any formula of the outputs that were fitted."""
        each = zip(fits, levels.values.tolist(), strict=True)
        x = np.vstack([with_columns(fit.stand_in.x, level) for fit, level in each])
        outputs = np.vstack([fit.stand_in.values + fit.centre for fit in fits])
        names, chart = tuple(space.columns), fits[0].stand_in.chart
        own = model, space.columns, fits, levels
        bare = cls(names, constants, varied, chart, (), (), {}, x, outputs, *own)
        return replace(bare, values=bare._margins(x, outputs))

    def margins_at(self, rows: Array) -> Array:
        return self._margins(rows, self._outputs(rows, doubted=False)[0])

    def means(self, rows: Array) -> Array:
        """Each margin in its own scatter."""
        margins, spread = self.margins_at(rows), self.values.std(axis=0)
        varies = np.ptp(self.values, axis=0) > 0
        return np.where(varies, margins / np.where(varies, spread, 1), _certain(margins))

    def predict(self, rows: Array) -> tuple[Array, Array]:
        """Each output is moved by its deviation in turn, and the margins' moves add as squares."""
        outputs, deviations = self._outputs(rows, doubted=True)
        margins = self._margins(rows, outputs)
        spread = np.zeros_like(margins)
        for only in np.eye(outputs.shape[1]):
            spread = np.hypot(spread, self._margins(rows, outputs + only * deviations) - margins)
        doubtful = spread > 0
        return np.where(doubtful, margins, _certain(margins)), np.where(doubtful, spread, 1.0)

    def correlation(self, rows: Array) -> Array:
        """No error is trusted to cancel another."""
        return np.ones((len(rows), len(rows)))

    def _outputs(self, rows: Array, doubted: bool) -> tuple[Array, Array]:
        x = rows[:, : rows.shape[1] - len(self.varied)]
        outputs = np.array([fit.outputs(x) for fit in self.fits])
        deviations = np.zeros_like(outputs)
        if doubted:
            deviations[:] = [fit.stand_in.errors_at(x) for fit in self.fits]
        at = np.array([self.constants[name] for name in self.varied], float)
        return self.levels.blend(at, outputs, deviations)

    def _margins(self, rows: Array, outputs: Array) -> Array:
        inputs = {name: rows[:, columns] for name, columns in self.columns.items()}
        return self.model.margins(inputs, self.constants, outputs)


def _certain(margins: Array) -> Array:
    return np.where(margins > 0, _SURE, -_SURE)
