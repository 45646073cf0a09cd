"""One call of a model, wherever it runs, and what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.errors import AnalysisError, InputError
from pfbox.models.model import Model, Values, describe

# A model that fails at this many points, having never given a value, is taken to be broken.
PROBES = 16


class Call(NamedTuple):
    x: Array  # (points, inputs)
    constants: Values
    has_answered: bool  # the model has given a value at some point before
    keys: Sequence[bytes] = ()  # of the points, where they are stored one by one


class CallOutcome(NamedTuple):
    names: tuple[str, ...]  # of all the outputs that the simulator gave
    values: Array  # (points, outputs)
    reason: str | None = None  # why the first point that crashed did so; NaN alone has none
    row: int = 0  # that point

    @classmethod
    def crashed(cls, points: int, reason: str) -> "CallOutcome":
        return cls((), np.empty((points, 0)), reason)

    @property
    def crashes(self) -> np.ndarray:
        """For each point, whether it may have crashed."""
        return np.asarray(np.isnan(self.values).all(axis=1) & (self.reason is not None))

    def of(self, names: tuple[str, ...]) -> Array:
        """The columns of these outputs, and NaN for one that it lacks."""
        if names == self.names:
            return self.values
        given = dict(zip(self.names, self.values.T, strict=True))
        return np.column_stack([given.get(n, np.full(len(self.values), np.nan)) for n in names])


@dataclass(frozen=True)
class Caller:
    """A model's simulator, with the columns of each input. It is all that a worker needs."""

    model: Model
    columns: dict[str, slice | int]

    def run(self, call: Call) -> CallOutcome:
        outcome = self._attempt(call.x, call.constants)
        if outcome.reason is None or len(call.x) == 1:
            return outcome
        if not call.has_answered and len(call.x) > PROBES:
            probes = (self._attempt(call.x[[i]], call.constants) for i in probe_rows(len(call.x)))
            if all(probe.reason for probe in probes):
                raise broken_model(outcome.reason)
        return self._bisect(call.x, call.constants, outcome.reason)

    def _attempt(self, x: Array, constants: Values) -> CallOutcome:
        try:
            solved = self.model.solve({k: x[:, c] for k, c in self.columns.items()}, constants)
            return CallOutcome(tuple(solved), np.array(list(solved.values())).T)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            return CallOutcome.crashed(len(x), describe(error))

    def _bisect(self, x: Array, constants: Values, reason: str) -> CallOutcome:
        """Find which points made a batch crash, so that the others keep their values."""
        if len(x) == 1:
            return CallOutcome.crashed(1, reason)
        middle, halves = len(x) // 2, []
        for half in (x[:middle], x[middle:]):
            outcome = self._attempt(half, constants)
            if outcome.reason:
                outcome = self._bisect(half, constants, outcome.reason)
            halves.append(outcome)
        left, right = halves
        given = [half.names for half in halves if half.names] or [self.model.outputs]
        names = tuple(name for name in given[0] if name in given[-1])
        values = np.concatenate([left.of(names), right.of(names)])
        if left.reason:
            return CallOutcome(names, values, left.reason, left.row)
        if right.reason:
            return CallOutcome(names, values, right.reason, middle + right.row)
        raise InputError(
            "model",
            f"fails on {len(x)} points together but not on fewer, with {reason}. "
            "If the function takes one point at a time, set vectorised = false",
        )


def probe_rows(count: int) -> Indices:
    """A few rows from all over a batch, whose first rows may lie in one corner of a grid."""
    return np.linspace(0, count - 1, min(count, PROBES)).round().astype(np.intp)


def broken_model(reason: str) -> AnalysisError:
    return AnalysisError(
        f"The model failed at each of the first {PROBES} points tried: {reason.rstrip('.')}."
    )
