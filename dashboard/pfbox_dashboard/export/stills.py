"""Finished plots of the Tolerance and Inspections views, for a page that cannot redraw them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import holoviews as hv

from pfbox import Study, fuzzy
from pfbox.execution.evaluator import Progress
from pfbox.geometry.scales import natural_radius
from pfbox.inspection.damage import DamageModel
from pfbox.inspection.plan import Plan
from pfbox_dashboard.components.cheapest_card import prices
from pfbox_dashboard.lessons.quantities import Findings, worked_out
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.outline import LEVELS
from pfbox_dashboard.plots import inspections
from pfbox_dashboard.plots.design import cost_plot
from pfbox_dashboard.plots.tolerance import pinching_plot, tolerance_plot


@dataclass
class Stills:
    """`found` grows by whatever a plot needs beyond it."""

    study: Study
    options: Mapping[str, Any]
    found: Findings
    progress: Progress | None

    def painters(self) -> dict[str, Callable[[], hv.Overlay]]:
        """By the name of the card."""
        return {
            "bounds": self._bounds,
            "pinching": lambda: pinching_plot(self._get("pinch"), self._get("pinch").scatter),
            "cheapest": self._cheapest,
            "damage": self._damage,
            "history": self._history,
            "repair": lambda: inspections.repair_plot(self._plan(), self._get("schedule")),
            "costs": lambda: inspections.cost_plot(self._get("schedule")),
            "ranks": lambda: pinching_plot(self._get("pinch")),
        }

    def _get(self, source: str) -> Any:
        self.found = worked_out(self.study, self.options, [source], self.progress, self.found)
        return self.found[source]

    def _reach(self) -> float:
        return answers.reach(self.study, self._get("bounds").epsilon, natural_radius(self.study))

    def _bounds(self) -> hv.Overlay:
        result, options = self._get("bounds"), {**self.options, "epsilon": self._reach()}
        levels = fuzzy(self.study, levels=LEVELS, progress=self.progress, **options).levels
        found = self._get("tolerance") if result.allowable and self.study.space.widens else None
        return tolerance_plot(levels, found, result.allowable, result.epsilon)

    def _cheapest(self) -> hv.Overlay:
        study, optimum, reach = self.study, self._get("optimise"), self._reach()
        assert study.goal is not None
        asked = study, optimum.epsilon, reach, self.options, self.progress
        others = prices(*asked) if study.space.widens else []
        return cost_plot(optimum, others, study.goal.cost(study.constants), reach)

    def _plan(self) -> Plan:
        assert isinstance(self.study.model, DamageModel)
        return self.study.model.plan

    def _damage(self) -> hv.Overlay:
        paths, plan = self._get("schedule").archive, self._plan()
        return inspections.damage_plot(plan, paths.specimens(plan))

    def _history(self) -> hv.Overlay:
        result, plan = self._get("schedule"), self._plan()
        return inspections.history_plot(plan, result, result.archive.price(replace(plan, times=())))
