"""The first screen's pictures of one answer, drawn together so that they share their work."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

from pfbox.analyses.response import Response
from pfbox.execution.evaluator import Progress
from pfbox.geometry.cases import Cases, cases
from pfbox.geometry.paving import PavedPlane, pave
from pfbox.sides import Side
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.lines import Look, lines_of, lines_picture
from pfbox_dashboard.plots.pboxes import input_picture, response_picture, slot_of
from pfbox_dashboard.plots.picture import Picture
from pfbox_dashboard.plots.run import along_picture, direction_picture, history_picture

PLOTS = ("lines", "along", "input", "response")
_PINNED = {
    "lines": {"g = 0"},
    "input": {"bounding CDF"},
    "response": {"at lower bound", "at upper bound", "CDF"},
}
# Kept as long as its answer is, so that the player only has to draw.
_pavings: WeakKeyDictionary[Answer, dict[Side, list[PavedPlane]]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Screen:
    """A snapshot of the state, so that a thread can draw while the controls move on."""

    answer: Answer
    look: Look
    along: str = "hyperplane"
    input: str = ""
    reach: float = 0.0
    log: bool = False
    pbox: Response | None = None
    pinned: Answer | None = None

    def draw(self, names: Collection[str], progress: Progress | None = None) -> dict[str, Picture]:
        with cases(self.answer.study, self.answer.result, progress) as both:
            pictures = self._draw(both, names)
        if self.pinned is not None and self.pinned is not self.answer:
            self._add_pinned(self.pinned, pictures, progress)
        return pictures

    def _draw(self, both: Cases, names: Collection[str]) -> dict[str, Picture]:
        look = self.look
        lines = lines_of(both, look) if {"lines", "along"} & set(names) else None

        def along() -> Picture:
            if self.along == "direction":
                return direction_picture(both, look)
            if self.along == "history":
                return history_picture(both, look)
            picture = along_picture(both, look, lines, self.along == "origin")
            return picture if picture.shapes else direction_picture(both, look)

        painters = {
            "lines": lambda: lines_picture(both, look, lines, self._paving(both)),
            "along": along,
            "input": lambda: input_picture(
                both, slot_of(self.answer.study, self.input), self.reach
            ),
            "response": lambda: response_picture(both, self.log, self.pbox),
        }
        return {name: painters[name]() for name in names}

    def _paving(self, both: Cases) -> list[PavedPlane]:
        """A preview claims no proof, and focal boxes have no place for one."""
        look = self.look
        if look.paving is None or not self.answer.exact or (both.by_sets and look.physical):
            return []
        kept = _pavings.setdefault(self.answer, {})
        if look.side not in kept:
            kept[look.side] = pave(both, look.side)
        return kept[look.side]

    def _add_pinned(
        self, pinned: Answer, pictures: dict[str, Picture], progress: Progress | None
    ) -> None:
        """The main curves of the pinned answer, wherever its axes mean the same."""
        if pinned.study.space.labels != self.answer.study.space.labels:
            return
        if pinned.study.space.dimension != self.answer.study.space.dimension:
            return
        look = replace(self.look, step=0, fine=False, carried=None, aim=None, paving=None)
        old = replace(self, answer=pinned, look=look, pbox=None, pinned=None, reach=0.0)
        for name, kept in old.draw(set(pictures) - {"along"}, progress).items():
            picture = pictures[name]
            if (kept.xlabel, kept.ylabel) != (picture.xlabel, picture.ylabel):
                continue
            for shape in kept.shapes:
                if shape.kind == "curve" and shape.name in _PINNED[name]:
                    picture.curve(
                        shape.x, shape.y, "pinned", theme.PINNED, width=1.5, dash="dashed", key=True
                    )
