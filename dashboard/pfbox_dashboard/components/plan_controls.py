"""The controls of the Inspections view: the plan, its target, its costs and the optimiser."""

import re
from functools import partial
from typing import Any

import panel as pn

from pfbox_dashboard.components.fields import WIDE, Component, Form, number, text, written
from pfbox_dashboard.components.widgets import button, card, explain, heading, html, job_status, row
from pfbox_dashboard.model.inspection_plan import Planner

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


class PlanControls(Component):
    def __init__(self, planner: Planner) -> None:
        super().__init__(state=planner.state)
        self._planner = planner
        self._form = form = Form(self.state, self._show)
        self.message = form.message
        times = text("Times", "times", placeholder="none", styles={"--field": "190px"})
        self._times = form.bind(times, self._typed_times, "When to inspect, separated by commas.")
        narrow: dict[str, Any] = {"styles": {"--field": "92px"}}
        self._keys = {
            key: form.bind(text(label, key, **narrow), partial(self._typed, key), tip)
            for key, (label, tip) in (_QUALITY | _COSTS).items()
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
        add = button("Add", form.acting()(planner.add), "In the longest gap.", **WIDE)
        self._remove = button("Remove", form.acting()(planner.remove), "The last.", **WIDE)
        self.panel = card(
            heading("Inspections"),
            self._times,
            row(add, self._remove),
            *(self._keys[key] for key in _QUALITY),
            html("<h2>Target</h2>", "section"),
            form.target(**narrow),
            form.number("epsilon", placeholder="none", **narrow),
            html("<h2>Costs</h2>", "section"),
            *(self._keys[key] for key in _COSTS),
            html("<h2>Best plan</h2>", "section"),
            row(*self._keep.values()),
            button("Optimise", self._optimise, _OPTIMISE, primary=True, **WIDE),
            job_status(planner.optimiser),
            form.message.pane,
            gap=5,
            css_classes=["plan"],
            sizing_mode="stretch_both",
            styles={"overflow-y": "auto"},
        )
        self.state.follow("inspections", self._show)

    def _typed(self, key: str, text: str) -> None:
        self._planner.edit(**{key: number(text, f"inspection.{key}")})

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
        put = self._form.put
        put(self._times, value=", ".join(map(written, plan.times)))
        put(self._remove, disabled=not plan.times)
        for key, widget in self._keys.items():
            put(widget, value=written(getattr(plan, key)))
