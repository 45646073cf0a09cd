"""Hands the browser a film, from which it redraws a drag of ε by itself."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from pfbox_dashboard.components.markup import asset


class Projector(JSComponent):
    """It shows nothing of its own, and belongs in the grid that holds the cards."""

    film = param.String("", doc="From `film.film`; empty while there is none for the controls.")
    asked = param.Integer(0, doc="Raised by the browser after each use of another control.")
    answered = param.Integer(0, doc="The last `asked` since which `film` is known to hold.")
    drawn = param.Integer(0, doc="The last release of the slider that the server has drawn.")

    settled = param.List([], doc="The ε of the last full answer, the releases heard of, a count.")

    _esm = asset("film.js") + asset("projector.js")

    def __init__(self, on_release: Callable[[], None]) -> None:
        super().__init__(margin=0, styles={"display": "none"})
        self._release: tuple[Any, int] = None, 0
        self._on_release = on_release
        self.on_msg(self._hear)
        self.param.watch(lambda event: self.param.update(answered=event.new), "asked")

    def covers(self, epsilon: float) -> bool:
        """Whether the browser shows the film at this ε, over whatever the server sends."""
        return bool(self.film) and self._release[0] == epsilon and self._release[1] != self.drawn

    def settle(self, epsilon: float) -> None:
        """Values from the two ends can cross on the way, and leave the handle somewhere else."""
        self.settled = [epsilon, self._release[1], self.settled[2] + 1 if self.settled else 0]

    def lift(self) -> None:
        self.drawn = self._release[1]

    def _hear(self, event: Any) -> None:
        """What arrives is anyone's data."""
        match event.data:
            case {"epsilon": int() | float() as epsilon, "released": int() as released}:
                self._release = epsilon, released
                self._on_release()
