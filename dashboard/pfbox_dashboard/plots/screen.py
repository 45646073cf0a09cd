"""The first screen's plots of one answer, drawn together so that they share their work."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import holoviews as hv

from pfbox.analyses.response.result import Response
from pfbox.execution.evaluator import Progress
from pfbox.geometry.cases import Cases, cases, trace_of
from pfbox.geometry.paving import ROUNDS, PavedPlane, can_pave, pave
from pfbox.sides import Side
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.settings import Display
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.layers import layer
from pfbox_dashboard.plots.lines import Look, lines_of, lines_plot
from pfbox_dashboard.plots.pboxes import input_plot, response_plot, slot_of
from pfbox_dashboard.plots.quantity import quantity_plot
from pfbox_dashboard.plots.reading import axes_of, has_data, points_of, revised
from pfbox_dashboard.plots.run import along_plot, direction_plot, running_estimate_plot

PLOTS = ("lines", "along", "input", "response")
_PINNED = {  # the curves of a pinned answer that each plot keeps, by label
    "lines": {"g = 0"},
    "input": {"bounding CDF"},
    "response": {"at lower bound", "at upper bound", "CDF", "bounding CDF"},
}
_PINNED_PEN = {"color": theme.PINNED, "line_width": 1.5, "line_dash": "dashed"}
# Kept as long as its answer is, so that the player only has to draw.
_pavings: WeakKeyDictionary[Answer, dict[Side, list[PavedPlane]]] = WeakKeyDictionary()


def look_of(shown: Display, answer: Answer) -> Look:
    """With a paving, the steps are its rounds and no longer the lines."""
    paved, carried = shown.paving and can_pave(answer.study), None
    if answer.earlier is not None and not answer.result.evaluations:
        carried = trace_of(answer.earlier, shown.side)
    return Look(
        shown.side,
        shown.space == "physical",
        None if paved else shown.step,
        aim=answer.options.get("direction"),
        fine=answer.exact,
        carried=carried,
        paving=(ROUNDS if shown.step is None else shown.step) if paved else None,
    )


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
    requirement: str | None = None  # by default the governing one

    def draw(
        self, names: Collection[str], progress: Progress | None = None
    ) -> dict[str, hv.Overlay]:
        with cases(self.answer.study, self.answer.result, progress) as both:
            plots = self._draw(both, names)
        if self.pinned is not None and self.pinned is not self.answer:
            self._add_pinned(self.pinned, plots, progress)
        return plots

    def _draw(self, both: Cases, names: Collection[str]) -> dict[str, hv.Overlay]:
        look = self.look
        lines = lines_of(both, look) if {"lines", "along"} & set(names) else None

        def along() -> hv.Overlay:
            if self.along == "direction":
                return direction_plot(both, look)
            if self.along == "history":
                return running_estimate_plot(both)
            plot = along_plot(both, look, lines, self.along == "origin")
            return plot if has_data(plot) else direction_plot(both, look)

        def response() -> hv.Overlay:
            if both.requirements:
                return quantity_plot(both, self.requirement)
            return response_plot(both, self.log, self.pbox)

        painters = {
            "lines": lambda: lines_plot(both, look, lines, self._paving(both)),
            "along": along,
            "input": lambda: input_plot(both, slot_of(self.answer.study, self.input), self.reach),
            "response": response,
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
        self, pinned: Answer, plots: dict[str, hv.Overlay], progress: Progress | None
    ) -> None:
        """The main curves of the pinned answer, wherever its axes mean the same."""
        if pinned.study.space.labels != self.answer.study.space.labels:
            return
        if pinned.study.space.dimension != self.answer.study.space.dimension:
            return
        look = replace(self.look, step=0, fine=False, carried=None, aim=None, paving=None)
        old = replace(self, answer=pinned, look=look, pbox=None, pinned=None, reach=0.0)
        for name, kept in old.draw(set(plots) - {"along"}, progress).items():
            if [axis.label for axis in axes_of(kept)] == [a.label for a in axes_of(plots[name])]:
                shown = _PINNED.get(name, ())
                curves = (points_of(each) for each in kept if each.label in shown)
                more = (layer(hv.Path, curve, "pinned", **_PINNED_PEN) for curve in curves)
                plots[name] = revised(plots[name], *more)
