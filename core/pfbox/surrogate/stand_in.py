"""The stand-in: a process for each margin. It is a model, so any solver runs on it."""

from collections.abc import Mapping, Sequence

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.models.model import Model, Values
from pfbox.surrogate.chart import Chart, Places
from pfbox.surrogate.process import GaussianProcess


class StandIn(Model):
    """Its g has the sign of the predicted g, on a warped scale; `margins` has the real scale.

    `x` and `values` are the real calls behind it. The columns of `x` are the inputs and then the
    constants named in `varied`. A point's *score* is the least of its predicted margins, each in
    deviations of its own error: negative where failure is predicted, and near 0 where in doubt.
    """

    def __init__(
        self,
        names: Sequence[str],
        varied: Sequence[str],
        chart: Chart,
        processes: Sequence[GaussianProcess],
        x: Array,
        values: Array,
    ) -> None:
        self._names, self.varied, self.chart = tuple(names), tuple(varied), chart
        self.processes, self.x, self.values = tuple(processes), x, values

    def __call__(self, inputs: Values, constants: Values) -> Array:
        x = np.column_stack([inputs[name] for name in self._names])
        return self.means(self.rows(x, constants)).min(axis=1)

    def fingerprint(self) -> str:
        raise NotImplementedError("a stand-in's calls are free, and are never cached")

    def rows(self, x: Array, constants: Mapping[str, Array]) -> Array:
        """Inputs, followed by the constants that vary. The other methods take such rows."""
        return with_columns(x, [float(constants[name]) for name in self.varied])

    def margins(self, rows: Array) -> Array:
        means = zip(self.processes, self.means(rows).T, strict=True)
        return np.column_stack([process.warp.inverse(mean) for process, mean in means])

    def means(self, rows: Array) -> Array:
        places = self.chart(rows)
        return np.column_stack([process.mean(places) for process in self.processes])

    def predict(self, rows: Array) -> tuple[Array, Array]:
        """Means and deviations, with a column for each margin."""
        places = self.chart(rows)
        means, deviations = zip(*(each.predict(places) for each in self.processes), strict=True)
        return np.column_stack(means), np.column_stack(deviations)

    def scores(self, rows: Array) -> Array:
        return np.divide(*self.predict(rows)).min(axis=1)

    def surprises(self, rows: Array, values: Array) -> Array:
        """By how much the real `values` put each score higher than was predicted."""
        means, deviations = self.predict(rows)
        real = np.column_stack([p.warp(g) for p, g in zip(self.processes, values.T, strict=True)])
        return (real / deviations).min(axis=1) - (means / deviations).min(axis=1)

    def correlation(self, rows: Array) -> Array:
        """Between the errors of the scores at these points."""
        places, ruling = self.chart(rows), np.zeros(len(rows), int)
        if len(self.processes) > 1:
            ruling = np.divide(*self.predict(rows)).argmin(axis=1)
        whole = np.zeros((len(rows), len(rows)))
        for k in np.unique(ruling):
            own = np.flatnonzero(ruling == k)
            part = self.processes[k].covariance(Places(places.straight[own], places.curved[own]))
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


def with_columns(x: Array, values: Sequence[float]) -> Array:
    return np.hstack([x, np.tile(values, (len(x), 1))]) if len(values) else x
