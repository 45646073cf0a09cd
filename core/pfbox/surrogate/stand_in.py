"""The stand-in: a process for each branch of each margin. As a model, it suits any solver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.models.model import Model, Values
from pfbox.surrogate.branches import excess, likeliest
from pfbox.surrogate.chart import Chart
from pfbox.surrogate.process import GaussianProcess

_CERTAIN = 1e3  # the score of an exact margin, which must not hide the slopes of the others


@dataclass(frozen=True, eq=False)
class StandIn(Model):
    """Its g has the sign of the predicted g, on a warped scale; `margins_at` has the real scale.

    `x` and `values` are the real calls behind it. The columns of `x` are the inputs and then the
    constants named in `varied`. A point's *score* is the least of its predicted margins, each in
    deviations of its own error: negative where failure is predicted, and near 0 where in doubt.
    """

    names: Sequence[str]  # of the inputs
    constants: Values
    varied: Sequence[str]
    chart: Chart
    processes: Sequence[GaussianProcess]
    margin_of: Sequence[int]  # each process
    exact: Mapping[int, Model]  # by process: margins that are formulas of the constants alone
    x: Array
    values: Array
    lowered_by: float = field(default=0.0, kw_only=True)  # deviations that are taken off its g

    def __call__(self, inputs: Values, constants: Values) -> Array:
        x = np.column_stack([inputs[name] for name in self.names])
        if not self.lowered_by:
            return self.means(self.rows(x, constants)).min(axis=1)
        means, deviations = self.predict(self.rows(x, constants))
        return (means - self.lowered_by * deviations).min(axis=1)

    def fingerprint(self) -> str:
        raise TypeError("a stand-in's calls are free, and are never cached")

    def rows(self, x: Array, constants: Values) -> Array:
        """Inputs, followed by the constants that vary. The other methods take such rows."""
        return with_columns(x, [float(constants[name]) for name in self.varied])

    def lowered(self, deviations: float) -> Self:
        return replace(self, lowered_by=deviations) if deviations else self

    def part(self, margins: slice) -> Self:
        """Of these margins alone."""
        wanted = range(self.values.shape[1])[margins]
        kept = [k for k, margin in enumerate(self.margin_of) if margin in wanted]
        return replace(
            self,
            processes=[self.processes[k] for k in kept],
            margin_of=[self.margin_of[k] - wanted.start for k in kept],
            exact={new: self.exact[k] for new, k in enumerate(kept) if k in self.exact},
            values=self.values[:, margins],
        )

    def margins_at(self, rows: Array) -> Array:
        return self._unwarped(self.means(rows), rows)

    def errors_at(self, rows: Array) -> Array:
        """One deviation of `margins_at`."""
        means, deviations = self.predict(rows)
        return self._unwarped(means, rows) - self._unwarped(means - deviations, rows)

    def means(self, rows: Array) -> Array:
        places = self.chart(rows)
        return self._settled(np.column_stack([each.mean(places) for each in self.processes]), rows)

    def predict(self, rows: Array) -> tuple[Array, Array]:
        """Means and deviations, with a column for each process."""
        places = self.chart(rows)
        means, deviations = np.transpose([p.predict(places) for p in self.processes], (1, 2, 0))
        deviations[:, list(self.exact)] = 1.0
        return self._settled(means, rows), deviations

    def scores(self, rows: Array) -> Array:
        return np.divide(*self.predict(rows)).min(axis=1)

    def surprises(self, rows: Array, values: Array) -> Array:
        """By how much the real `values` put each score higher than was predicted."""
        means, deviations = self.predict(rows)
        owners, real = self.owners(rows, values), np.empty_like(means)
        for k, (process, margin) in enumerate(zip(self.processes, self.margin_of, strict=True)):
            y, mean, deviation = process.warp(values[:, margin]), means[:, k], deviations[:, k]
            hidden = np.maximum(mean + deviation * excess((mean - y) / deviation), y)
            real[:, k] = np.where(owners[:, margin] == k - self.margin_of.index(margin), y, hidden)
        return (self._settled(real, rows) / deviations).min(1) - (means / deviations).min(1)

    def owners(self, rows: Array, values: Array) -> Indices:
        """For each of the real `values`, the branch of its margin on which it lies."""
        places, pairs = self.chart(rows), list(zip(self.processes, self.margin_of, strict=True))
        columns = [
            likeliest([process for process, own in pairs if own == margin], places, g)
            for margin, g in enumerate(values.T)
        ]
        return np.column_stack(columns)

    def roughness(self, rows: Array) -> Array:
        places = self.chart(rows)
        return np.column_stack([process.roughness(places) for process in self.processes])

    def correlation(self, rows: Array) -> Array:
        """Between the errors of the scores at these points."""
        places, ruling = self.chart(rows), np.zeros(len(rows), int)
        if len(self.processes) > 1:
            ruling = np.divide(*self.predict(rows)).argmin(axis=1)
        whole = np.zeros((len(rows), len(rows)))
        for k in np.unique(ruling):
            own = np.flatnonzero(ruling == k)
            part = self.processes[k].covariance(places.take(own))
            size = np.sqrt(part.diagonal())
            whole[np.ix_(own, own)] = np.clip(part / np.outer(size, size), -1, 1)
        return whole

    def most_telling(self, rows: Array, count: int) -> Indices:
        """Which of these points, if called, would together say most about them all."""
        left, chosen = self.correlation(rows), list[int]()
        for _ in range(min(count, len(rows))):
            own = np.maximum(left.diagonal(), 0) + 1e-3  # so that a repeat gains nothing
            gain = (left * left).sum(axis=0) / own
            gain[chosen] = -1.0
            chosen.append(best := int(gain.argmax()))
            left = left - np.outer(left[best], left[best]) / own[best]
        return np.array(chosen, int)

    def _unwarped(self, means: Array, rows: Array) -> Array:
        columns = zip(self.processes, means.T, strict=True)
        branches = np.column_stack([process.warp.inverse(mean) for process, mean in columns])
        branches[:, list(self.exact)] = self._exact(rows)
        return np.minimum.reduceat(branches, np.unique(self.margin_of, True)[1], axis=1)

    def _exact(self, rows: Array) -> Array:
        """The rows of one batch share their constants."""
        changed = zip(self.varied[::-1], rows[0, ::-1], strict=False)
        constants = {**self.constants, **{name: np.array(value) for name, value in changed}}
        return np.array([margin({}, constants)[0] for margin in self.exact.values()])

    def _settled(self, means: Array, rows: Array) -> Array:
        if self.exact:
            means[:, list(self.exact)] = np.where(self._exact(rows) > 0, _CERTAIN, -_CERTAIN)
        return means


def with_columns(x: Array, values: Sequence[float]) -> Array:
    return np.hstack([x, np.tile(values, (len(x), 1))]) if len(values) else x
