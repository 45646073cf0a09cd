"""How far the controls have come from a step's opening towards its action."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pfbox.geometry.compass import rounded
from pfbox_dashboard.lessons.lesson import Step
from pfbox_dashboard.model.scene import controls_of
from pfbox_dashboard.model.settings import DISPLAY
from pfbox_dashboard.model.state import State

_NEAR = 0.25  # of the way to a number may be left, since nobody drags a slider to an exact value
_IDLE = ("example", "title", "description", *DISPLAY)  # no number depends on these


class Way:
    """Each question is about the state as it is when asked."""

    def __init__(self, step: Step, state: State) -> None:
        self._state, self._action = state, _aimed(step.action)
        self._start, self._end = (
            _aimed(controls_of(x.checked(), x.options, x)) for x in (step.before, step.after)
        )

    def at_start(self) -> bool:
        """Whether the numbers are those that the step opened with."""
        return _same(_bearing(self._now()), _bearing(self._start), {})

    def reached(self) -> bool:
        return _reached(self._start, self._now(), self._action)

    def at_end(self) -> bool:
        """Whether the numbers are those of the action, and of no other change."""
        now, action = _bearing(self._now()), _bearing(self._action)
        return _reached(self._start, now, action) and _same(now, _bearing(self._end), action)

    def _now(self) -> dict[str, Any]:
        return _aimed(controls_of(self._state.study, self._state.options, self._state))


def _aimed(controls: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(direction := controls.get("direction"), list | tuple):
        return {**controls, "direction": rounded(np.array(direction))}
    return dict(controls)


def _bearing(controls: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in controls.items() if key not in _IDLE}


def _same(now: Any, other: Any, apart: Any) -> bool:
    """Whether they agree in all but the keys of `apart`. A number is a range with equal ends."""
    if not isinstance(apart, dict):
        return True
    if isinstance(now, dict) and isinstance(other, dict):
        keys = (now.keys() | other.keys()) - {"description", "unit"}
        return all(_same(now.get(key), other.get(key), apart.get(key, {})) for key in keys)
    return now in (other, [other, other]) or other == [now, now]


def _reached(start: Any, now: Any, target: Any) -> bool:
    """Whether a control has come near enough to `target` for the step's words to be true."""
    if isinstance(target, dict):
        start, now = start or {}, now or {}
        return all(_reached(start.get(key), now.get(key), x) for key, x in target.items())
    if target == "default":
        return now != start
    if now == target:
        return True
    try:
        start, now, target = (
            np.array(np.nan if x is None else x, float) for x in (start, now, target)
        )
        if now.size != target.size and (now.ndim and target.ndim):  # such as fewer inspections
            return False
        has_way = start.size == target.size or not (start.ndim and target.ndim)
        way = np.linalg.norm(np.nan_to_num(target - start, nan=1.0)) if has_way else 1.0
        return bool(np.linalg.norm(target - now) <= _NEAR * way)
    except (TypeError, ValueError):  # words
        return False
