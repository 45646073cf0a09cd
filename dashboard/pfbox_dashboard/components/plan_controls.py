"""The controls of the Inspections view: the plan, its target, its costs and the optimiser."""

import re
from functools import partial
from typing import Any

import panel as pn

from pfbox_dashboard.components.fields import Form, number, written
from pfbox_dashboard.components.glossary import TERMS
from pfbox_dashboard.components.widgets import button, card, explain, heading, html, job_status, row
from pfbox_dashboard.model.planner import Planner

_DETECTION = "(1 − p0)(1 − exp(quality × (f1 − f2 × damage)))"
# By key of the [inspection] table: the label and the explanation.
_QUALITY = {
    "quality": ("Quality", f"An inspection finds damage with probability {_DETECTION}."),
    "p0": ("Misses large damage", "p0: the probability that even large damage is overlooked."),
}
_COSTS = {
    "visit_cost": ("Each visit", "Paid for each inspection, whatever its quality."),
    "inspection_cost": ("Each unit of quality", "Paid at each inspection, times its quality."),
    "repair_cost": ("A repair", "Paid when damage is found. The repair is taken to last."),
    "failure_cost": ("A failure", "Paid if it fails within the mission. It is not discounted."),
    "discount_rate": ("Discount rate", "For each unit of time: 0.01 is 1 %."),
}
_OPTIMISE = (
    "Find the number, times and quality with the least upper expected cost, among those whose "
    "upper pF meets the allowable. Without costs: the fewest inspections that meet it, or else "
    "the safest times. The result is confirmed on fresh samples."
)


class PlanControls:
    def __init__(self, planner: Planner) -> None:
        self._planner, state = planner, planner.state
        self._form = form = Form.of(state, self._show)
        self.message = form.message
        self._times = form.text(
            "Times",
            "times",
            self._typed_times,
            "When to inspect, separated by commas.",
            placeholder="none",
            styles={"--field": "190px"},
        )
        self._keys = {
            key: form.text(label, key, partial(self._typed, key), tip, styles={"--field": "92px"})
            for key, (label, tip) in (_QUALITY | _COSTS).items()
        }
        self._options = {
            key: form.text(
                label, key, partial(self._option, key), TERMS[key], styles={"--field": "92px"}
            )
            for key, label in (("allowable", "Allowable pF"), ("epsilon", "Imprecision ε"))
        }
        self._keep = {
            name: explain(
                pn.widgets.Checkbox(
                    label=f"Keep the {name}", margin=0, css_classes=[f"keep-{name}"]
                ),
                f"Optimise with the {name} of inspections as it is now.",
            )
            for name in ("number", "quality")
        }
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        add = button("Add", partial(self._do, planner.add), "In the longest gap.", **wide)
        self._remove = button("Remove", partial(self._do, planner.remove), "The last.", **wide)
        self.panel = card(
            heading("Inspections"),
            self._times,
            row(add, self._remove),
            *(self._keys[key] for key in _QUALITY),
            html("<h2>Target</h2>", "section"),
            *self._options.values(),
            html("<h2>Costs</h2>", "section"),
            *(self._keys[key] for key in _COSTS),
            html("<h2>Best plan</h2>", "section"),
            row(*self._keep.values()),
            button("Optimise", self._optimise, _OPTIMISE, primary=True, **wide),
            job_status(planner.optimiser),
            form.message.pane,
            gap=5,
            sizing_mode="stretch_both",
            styles={"overflow-y": "auto"},
        )
        state.follow("inspections", self._show)

    def _do(self, action: Any) -> None:
        with self._planner.state.jobs.together(), self.message.catching():
            action()

    def _typed(self, key: str, text: str) -> None:
        self._planner.edit(**{key: number(text, f"inspection.{key}")})

    def _option(self, key: str, text: str) -> None:
        self._planner.state.change(**{key: number(text, key)})

    def _typed_times(self, text: str) -> None:
        words = [
            word for word in re.split(r"[\s,;\[\]]+", text) if word.lower() not in ("", "none")
        ]
        self._planner.edit(times=sorted(number(word, "inspection.times") or 0.0 for word in words))

    def _optimise(self) -> None:
        if plan := self._planner.plan:
            self.message.show(None)
            self._planner.optimise(
                len(plan.times) if self._keep["number"].value else None,
                plan.quality if self._keep["quality"].value else None,
            )

    def _show(self) -> None:
        if (plan := self._planner.plan) is None:
            return
        put, settings = self._form.put, self._planner.state.settings
        put(self._times, value=", ".join(map(written, plan.times)))
        put(self._remove, disabled=not plan.times)
        for key, widget in self._keys.items():
            put(widget, value=written(getattr(plan, key)))
        for key, widget in self._options.items():
            put(widget, value=written(getattr(settings, key)), placeholder="none")
