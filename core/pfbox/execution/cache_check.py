"""The safety net of a cache: it says what the key cannot see, and makes some stored calls again.

The 1st, 2nd, 4th, 8th and so on of the stored calls that a run uses are checked. So the cost grows
with the logarithm of their number, and the points come from every stage of the run.
"""

import logging
from collections.abc import Callable, Iterable

import numpy as np

from pfbox.arrays import Array
from pfbox.diagnostics import Code, Diagnostic
from pfbox.errors import AnalysisError
from pfbox.execution.calls import Call, CallOutcome
from pfbox.models.model import Dependencies, Model, Values

# What is stored, from the points, the constants and the simulator's outputs.
Reduction = Callable[[Array, Values, Array], Array]

_TOLERANCE = 1e-6  # of an output's usual size: more than another machine's rounding
_MOST_NAMED = 6
_log = logging.getLogger("pfbox")


class CacheCheck:
    """It checks if `asked`, and unasked if a part of the model is hidden from the key."""

    def __init__(
        self,
        simulator: Model,
        dependencies: Dependencies,
        asked: bool,
        afresh: Callable[[Call], CallOutcome],
    ) -> None:
        self._simulator, self._dependencies = simulator, dependencies
        self._asked, self._afresh = asked, afresh
        self._noisy = simulator.noisy and not simulator.seeded
        self._used = self._used_old = self._agreed = 0
        self._has_told = False  # a result has taken the remark on what the model reads for itself
        # The usual size of what is stored, so that a value near a root is not judged by itself.
        self._sizes: dict[bool, Array] = {}
        if dependencies.opaque:
            _log.warning(
                "The cache cannot see inside the model's %s. If that changes, use a new cache "
                "folder, or list the files behind it under `files`.",
                _listed(dependencies.opaque),
            )

    def admit(self, call: Call, stored: Array) -> None:
        """Called before a stored call is used. It raises if the model has changed."""
        self._used += 1
        if change := self._change(call, stored, self._used, self._dependencies.opaque):
            raise _stale(change)

    def admits_old(self, call: Call, stored: Array, reduction: Reduction | None) -> bool:
        """The same for format 1, which can be done without if none of it has been used yet."""
        hidden = (*self._dependencies.opaque, *self._dependencies.new)
        change = self._change(call, stored, self._used_old + 1, hidden, reduction)
        if change and (self._used_old or not self._dependencies.new):
            raise _stale(change)
        if change:
            _log.warning("The calls that pfbox 0.1 stored are left aside: %s.", change)
        self._used_old += not change
        return not change

    def remarks(self) -> list[Diagnostic]:
        outside = self._outside()
        self._has_told |= bool(outside)
        return [*self._inside(), *outside]

    def _outside(self) -> list[Diagnostic]:
        """On what a call may read for itself, unless a check has vouched for the stored calls."""
        used, names = self._used or self._used_old, self._dependencies.outside
        text = (
            f"Stored calls of the model were used, but the cache cannot see {_listed(names)}, "
            "apart from what `files` lists. After a change there, use a new cache folder. The "
            "option --check-cache makes a few calls again."
        )
        is_due = used and names and not (self._asked and self._agreed)
        return [Diagnostic(Code.BLIND_CACHE, text)] if is_due else []

    def _inside(self) -> list[Diagnostic]:
        hidden = [f"inside the model's {name}" for name in self._dependencies.opaque]
        if self._used_old:
            hidden += [f"{name} in calls stored by pfbox 0.1" for name in self._dependencies.new]
        if not (hidden and (self._used or self._used_old)):
            return []
        outcome = "A few were made again, and agree" if self._agreed else "None could be checked"
        text = (
            f"Stored calls were used, but the cache cannot see {_listed(hidden)}. {outcome}. "
            "After a change there, use a new cache folder."
        )
        return [Diagnostic(Code.BLIND_CACHE, text)]

    def conclude(self) -> None:
        """Tell how the check went, and what no result has told."""
        used = self._used + self._used_old
        if self._asked and self._noisy:
            _log.warning("The cache cannot be checked, since the model's values are noisy.")
        elif self._asked:
            _log.warning("Of %d stored calls, %d were made again and agree.", used, self._agreed)
        for remark in () if self._has_told else self._outside():
            _log.warning("%s", remark)

    def _change(
        self,
        call: Call,
        stored: Array,
        count: int,
        hidden: tuple[str, ...],
        reduction: Reduction | None = None,
    ) -> str | None:
        """How a fresh call differs, if this one is due for a check."""
        if self._noisy or not (self._asked or hidden):
            return None
        usual = np.median(np.abs(np.nan_to_num(stored, posinf=0, neginf=0)), axis=0)
        is_g = reduction is not None
        size = self._sizes[is_g] = np.maximum(self._sizes.get(is_g, 0), usual)
        if count & (count - 1):
            return None

        def fresh() -> Array | None:
            outcome = self._afresh(call)
            values = outcome.of(self._simulator.outputs)
            if outcome.reason:  # a licence or a full disk, which says nothing of the model
                return None
            return reduction(call.x, call.constants, values) if reduction else values

        if (first := fresh()) is None:
            return None
        if not (apart := _apart(first, stored, size)).any():
            self._agreed += 1
            return None
        if (second := fresh()) is None:
            return None
        if _apart(first, second, size).any():
            self._noisy = True
            _log.warning("The model gives different values at one point; set noisy = true.")
            return None
        return f"where {stored[apart][0]:.10g} is stored, a new call gives {first[apart][0]:.10g}"


def _apart(first: Array, second: Array, size: Array) -> np.ndarray:
    return ~np.isclose(first, second, rtol=_TOLERANCE, atol=_TOLERANCE * size, equal_nan=True)


def _stale(change: str) -> AnalysisError:
    return AnalysisError(
        f"The cache holds values of another model: {change}. Something that the cache cannot "
        "see has changed, so use a new folder."
    )


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
