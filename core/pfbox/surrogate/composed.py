"""A stand-in for the simulator's outputs, with the study's own formula laid over it.

It serves constants at which no margin has been learnt. Those in the formula alone then act exactly,
and one that the simulator reads is a coordinate, once calls have been made at two values of it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pfbox.arrays import Array
from pfbox.execution.evaluator import Evaluator
from pfbox.inputs.space import InputSpace
from pfbox.models.model import Model, Values
from pfbox.surrogate.chart import Chart
from pfbox.surrogate.learner import Learner
from pfbox.surrogate.stand_in import StandIn

_SURE = 1e3  # the size of a margin that does not scatter, which must hide no other


@dataclass(frozen=True, eq=False)
class Composed(StandIn):
    """`values` are the margins of `model` at `constants`. Its processes are those of `learnt`."""

    model: Model
    columns: Mapping[str, slice | int]
    learnt: StandIn  # of each output less its `centre`
    centre: Array

    @classmethod
    def fitted(
        cls,
        model: Model,
        space: InputSpace,
        constants: Values,
        chart: Chart,
        varied: Sequence[str],
        rows: Array,
        outputs: Array,
    ) -> Self:
        """To the simulator's `outputs` at `rows`: the inputs, and then the `varied` constants."""
        for name in varied:
            chart = chart.with_constant(float(constants[name]))
        names, centre = tuple(space.columns), np.median(outputs, axis=0)
        learner = Learner(Evaluator(model.simulator, space), names, constants, chart, list(varied))
        learner.inherit(rows, outputs - centre, 0)
        own = learner.stand_in
        shared = names, constants, own.varied, chart, own.processes, {}, own.x, own.values
        return cls(*shared, model, space.columns, own, centre)  # type: ignore[arg-type]

    def under(self, model: Model, constants: Values) -> Self:
        """For any formula of the same outputs, at any constants."""
        other = replace(self, model=model, constants=constants)
        return replace(other, values=other._margins(self.x, self.learnt.values))

    def margins_at(self, rows: Array) -> Array:
        return self._margins(rows, self.learnt.margins_at(rows))

    def means(self, rows: Array) -> Array:
        """Each margin in its own scatter."""
        margins, spread = self.margins_at(rows), self.values.std(axis=0)
        varies = np.ptp(self.values, axis=0) > 0
        return np.where(varies, margins / np.where(varies, spread, 1), _certain(margins))

    def predict(self, rows: Array) -> tuple[Array, Array]:
        """Each output is moved by its deviation in turn, and the margins' moves add as squares."""
        means, deviations = self.learnt.predict(rows)
        warps = [process.warp for process in self.processes]
        outputs = np.column_stack([warp.inverse(y) for warp, y in zip(warps, means.T, strict=True)])
        margins = self._margins(rows, outputs)
        spread = np.zeros_like(margins)
        for k, warp in enumerate(warps):
            moved = outputs.copy()
            moved[:, k] = warp.inverse(means[:, k] + deviations[:, k])
            spread = np.hypot(spread, self._margins(rows, moved) - margins)
        doubtful = spread > 0
        return np.where(doubtful, margins, _certain(margins)), np.where(doubtful, spread, 1.0)

    def correlation(self, rows: Array) -> Array:
        """No error is trusted to cancel another."""
        return np.ones((len(rows), len(rows)))

    def _margins(self, rows: Array, outputs: Array) -> Array:
        inputs = {name: rows[:, columns] for name, columns in self.columns.items()}
        return self.model.margins(inputs, self.constants, outputs + self.centre)


def _certain(margins: Array) -> Array:
    return np.where(margins > 0, _SURE, -_SURE)
