"""One call of a model, wherever it runs, and what came of it."""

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


class CallOutcome(NamedTuple):
    g: Array
    reason: str | None = None  # why the first point that crashed did so; NaN alone has none
    row: int = 0  # that point

    @classmethod
    def crashed(cls, points: int, reason: str) -> "CallOutcome":
        return cls(np.full(points, np.nan), reason)


@dataclass(frozen=True)
class Caller:
    """A model, with the columns of each input. It is all that a worker needs."""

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
            return CallOutcome(self.model({k: x[:, c] for k, c in self.columns.items()}, constants))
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
        g = np.concatenate([left.g, right.g])
        if left.reason:
            return left._replace(g=g)
        if right.reason:
            return CallOutcome(g, right.reason, middle + right.row)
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
