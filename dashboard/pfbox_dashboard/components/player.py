"""Step or play through a run, line by line, or through a paving, round by round."""

from typing import Any

import panel as pn

from pfbox.geometry.cases import trace_of
from pfbox.geometry.paving import ROUNDS, can_pave
from pfbox_dashboard.components.fields import Component, Form, slider
from pfbox_dashboard.components.glossary import TERMS
from pfbox_dashboard.components.widgets import button, reveal, row
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots.lines import steps

_PAUSE = 0.45  # seconds on each step
_MOST_STEPS = 60  # a longer run speeds up after its first lines


class Player(Component):
    def __init__(self, state: State) -> None:
        super().__init__(state=state)
        self._clock = state.jobs.job(urgent=True)
        self._form = Form(state, self._show)
        steps_drawn = slider("Steps drawn", "step", step=1)
        self._slider = self._form.bind(steps_drawn, self._go, TERMS["step"])
        small: dict[str, Any] = {"css_classes": ["small"]}
        self._play = button("Play", self._toggle, TERMS["step"], width=56, **small)
        step = button("Step", self._step, TERMS["step"], **small)
        self._stepping = self._play, step, self._slider
        toggle = pn.widgets.Toggle(label="Paving", margin=0, css_classes=["switch", "paving"])
        self._paving = self._form.bind(toggle, self._pave, TERMS["paving"])
        self.panel = row(*self._stepping, self._paving, gap=5)
        state.follow("explore", self._show, "study", "answer", "side", "step", "paving")
        state.param.watch(lambda *_: self._clock.stop(), ["study", "options", "view", "paving"])
        self._clock.param.watch(self._show, "running")

    @property
    def _total(self) -> int:
        state = self.state
        if state.answer is None:
            return 0
        if state.paving and can_pave(state.answer.study):
            return ROUNDS
        traces = (trace_of(r, state.side) for r in (state.result, state.answer.earlier) if r)
        return next(filter(None, map(steps, traces)), 0)

    def _pave(self, shown: bool) -> None:
        self.state.param.update(paving=shown, step=None)  # a count of lines is none of rounds

    def _go(self, step: float) -> None:
        self.state.step = None if step >= self._total else int(step)

    def _step(self, stride: int = 1) -> None:
        """On by one; after the last, every line is drawn as usual."""
        step, total = self.state.step, self._total
        self.state.step = (
            1 if step is None else None if step >= total else min(step + stride, total)
        )

    def _toggle(self) -> None:
        if self._clock.running:
            self._clock.stop()
        else:
            self._tick()

    def _tick(self, *_: Any) -> None:
        self._step(1 if (self.state.step or 0) < 10 else max(1, self._total // _MOST_STEPS))
        if self.state.step is not None:
            self._clock.run(lambda _: None, self._tick, delay=_PAUSE)

    def _show(self, *_: Any) -> None:
        total, step = self._total, self.state.step
        value = total if step is None else min(step, total)
        self._form.put(self._slider, end=max(total, 1), value=value)
        for widget in self._stepping:
            widget.disabled = total < 2
        self._form.put(self._paving, value=self.state.paving)
        reveal(self._paving, can_pave(self.state.study))
        self._play.label = "Pause" if self._clock.running else "Play"
