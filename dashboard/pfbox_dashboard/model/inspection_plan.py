"""The plan of inspections that one visitor is working on. It needs no browser."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import param

from pfbox import Study, pinch, schedule
from pfbox.analyses.pinching import Pinching
from pfbox.api.inspections import UNUSED
from pfbox.api.questions import NOT_FOR_PINCH
from pfbox.execution.evaluator import Progress
from pfbox.inspection.damage import DamageModel
from pfbox.inspection.plan import Plan
from pfbox.inspection.result import Schedule
from pfbox.inspection.specimens import Specimens
from pfbox_dashboard.model import exhibits
from pfbox_dashboard.model.state import STATUSES, Dependent, State
from pfbox_dashboard.model.tasks import asking, shared

_QUIET = 0.3  # seconds without a change before the exact analysis starts
_GRAB_DISTANCE = 0.03  # of the mission: how near the pointer must be to take hold of an inspection
_MOST_INLINE = 400_000  # paths times inspections that can be weighed in a few milliseconds
_PHYSICS = ("model", "constants", "inputs", "correlation", "ellipsoid")


@dataclass(frozen=True, eq=False)
class Priced:
    """A plan with its result, and what is drawn beside it."""

    plan: Plan
    result: Schedule
    specimens: Specimens
    uninspected: Schedule


class Planner(Dependent):
    """Follows the state's study. A drag is priced from the paths at hand, and changes the study
    only on release; the extremes of the new plan are then searched for afresh.

    >>> state = State(view="inspections")
    >>> state.load("inspected")
    >>> planner = Planner(state)
    >>> planner.edit(times=[30, 40])
    >>> state.jobs.wait()
    >>> planner.status, planner.priced.result.times
    ('exact', (30.0, 40.0))
    """

    priced = param.ClassSelector(class_=Priced, doc="The latest, which may be out of date.")
    status = param.Selector(objects=STATUSES)
    pinching = param.ClassSelector(class_=Pinching, doc="Of the present study, once asked for.")

    def __init__(self, state: State) -> None:
        super().__init__(state=state)
        self.analysis, self.optimiser, self.ranking = (state.jobs.job() for _ in range(3))
        self._preview = state.jobs.job(quick=True)
        self._key: Any = None
        self._last_exact: tuple[Any, Priced] | None = (
            None  # the last exact one, by what made its paths
        )
        self._held: int | None = None
        self._dragged: list[float] = []
        self._due_preview: Callable[[], Priced] | None = None
        state.follow("inspections", self._changed)

    @property
    def plan(self) -> Plan | None:
        """The study's plan; None unless its model is one of damage over time."""
        model = self.state.study.model
        return model.plan if isinstance(model, DamageModel) else None

    def edit(self, **keys: Any) -> None:
        """Change keys of the `[inspection]` table; None removes one."""
        self.state.set(self._with(**keys))

    def add(self, time: float | None = None) -> None:
        """One more inspection, by default in the middle of the longest gap."""
        if plan := self.plan:
            gaps = zip((0.0, *plan.times), (*plan.times, plan.mission_time), strict=True)
            middle = sum(max(gaps, key=lambda gap: gap[1] - gap[0])) / 2
            self.edit(times=sorted([*plan.times, _snapped(plan, middle if time is None else time)]))

    def remove(self, number: int = -1) -> None:
        if (plan := self.plan) and plan.times:
            times = list(plan.times)
            del times[number]
            self.edit(times=times)

    def toggle(self, time: float) -> None:
        """Remove the inspection near `time`, or add one there."""
        if (number := self._number_near(time)) is None:
            self.add(time)
        else:
            self.remove(number)

    def grab(self, time: float) -> None:
        self._held = self._number_near(time)
        self._dragged = list(self.plan.times) if self.plan else []

    def drag(self, time: float) -> None:
        if self._held is not None and (plan := self.plan):
            self._dragged[self._held] = _snapped(plan, time)
            if self._key is not None:
                self._key = None
                self.analysis.stop()
                self.optimiser.stop()
            self._show_preview(replace(plan, times=tuple(sorted(self._dragged))))

    def release(self) -> None:
        if self._held is not None:
            self._held = None
            self.edit(times=sorted(self._dragged))
            self._changed()  # the study is as it was if the drag ended where it began

    def optimise(self, count: int | None = None, quality: float | None = None) -> None:
        """Find the best plan and adopt it. What is None is left to the optimiser."""
        study, keywords = self.state.study, self._keywords()
        keywords |= {"optimise": True, "inspections": count, "quality": quality}
        self.optimiser.run(shared(partial(_work, study, keywords)), self._adopt)

    def rank(self) -> None:
        """Find which input's imprecision matters most."""
        study, keywords = self.state.study, self.state.keywords(*NOT_FOR_PINCH, *UNUSED)

        def done(pinching: Pinching) -> None:
            exhibits.offer(self.state, "pinch", pinching, keywords)
            self.pinching = pinching

        self.ranking.run(shared(asking(pinch, study, **keywords)), done)

    def refine(self, delay: float = 0.0) -> None:
        """Run the exact analysis of the present study."""
        keywords = self._keywords()

        def done(priced: Priced) -> None:
            exhibits.offer(self.state, "schedule", priced.result, keywords)
            self._show_exact(priced)

        self.analysis.run(shared(partial(_work, self.state.study, keywords)), done, delay)

    def _keywords(self) -> dict[str, Any]:
        return self.state.keywords(*UNUSED)

    def _with(self, **keys: Any) -> Study:
        table = self.state.study.to_dict()["inspection"] | keys
        kept = {key: value for key, value in table.items() if value is not None}
        return self.state.study.replace(inspection=kept)

    def _number_near(self, time: float) -> int | None:
        if not (plan := self.plan) or not plan.times:
            return None
        distance, number = min((abs(t - time), number) for number, t in enumerate(plan.times))
        return number if distance <= _GRAB_DISTANCE * plan.mission_time else None

    def _paths_key(self) -> Any:
        """All that the damage paths depend on, which leaves out the plan."""
        state, tables = self.state, self.state.study.to_dict()
        physics = [tables.get(key) for key in _PHYSICS]
        return physics, tables["inspection"]["mission_time"], state.epsilon, state.approach

    @param.depends("state.study", "state.options", watch=True)
    def _drop(self) -> None:
        """Even out of sight, work for another study stops, or it would pass for this one's."""
        if self._key != (self.state.study, self._keywords()):
            self._key = self._held = self._due_preview = None
            for job in (self.analysis, self.optimiser, self.ranking, self._preview):
                job.stop()
            self.pinching = None

    def _changed(self) -> None:
        key = self.state.study, self._keywords()
        if key == self._key:
            return
        self._drop()
        self._key = key
        if (plan := self.plan) is None:
            self._last_exact = None
            self.param.update(priced=None, status="stale")
            return
        if self._last_exact and self._last_exact[0] != self._paths_key():
            self._last_exact = None
        if not (self._last_exact and self.status == "preview" and self.priced.plan == plan):
            self.status = "stale"
        self._show_preview(plan)
        self.refine(_QUIET if self.priced else 0.0)

    def _show_preview(self, plan: Plan) -> None:
        if self._last_exact is None:
            return
        last, allowable = self._last_exact[1], self.state.allowable
        paths = last.result.archive

        def work(_: Progress | None = None) -> Priced:
            return replace(last, plan=plan, result=replace(paths.price(plan), allowable=allowable))

        if paths.size * len(plan.times) > _MOST_INLINE:
            self._due_preview = None
            self._preview.run(work, self._previewed)
            return
        # A thread would take longer to hand over than this takes. Moves that pile up are dropped.
        self._preview.stop()
        self._due_preview = work
        self.state.jobs.post(self._catch_up)

    def _catch_up(self) -> None:
        work, self._due_preview = self._due_preview, None
        if work is not None:
            self._previewed(work())

    def _previewed(self, priced: Priced) -> None:
        self.param.update(priced=priced, status="preview")

    def _show_exact(self, priced: Priced) -> None:
        self._preview.stop()
        self._due_preview = None
        if self._last_exact:  # the same paths stay on screen, so that only their fates change
            priced = replace(priced, specimens=self._last_exact[1].specimens)
        self._last_exact = self._paths_key(), priced
        self.param.update(priced=priced, status="exact")

    def _adopt(self, priced: Priced) -> None:
        """Put the optimum in the study. Its figures are already confirmed, so nothing is rerun."""
        study = self._with(times=list(priced.plan.times), quality=priced.plan.quality)
        self._key = study, self._keywords()
        self.analysis.stop()
        self.ranking.stop()
        self.pinching = None
        self.state.set(study)
        exhibits.offer(self.state, "", priced.result, {}, "schedule")
        self._show_exact(priced)


def _work(study: Study, keywords: dict[str, Any], progress: Progress) -> Priced:
    result = schedule(study, progress=progress, **keywords)
    assert isinstance(study.model, DamageModel)
    plan = replace(study.model.plan, times=result.times, quality=result.quality)
    paths = result.archive
    return Priced(plan, result, paths.specimens(plan), paths.price(replace(plan, times=())))


def _snapped(plan: Plan, time: float) -> float:
    """Within the mission, to about a thousandth of it."""
    digits = 2 - math.floor(math.log10(plan.mission_time))
    return min(max(round(time, digits), 0.0), plan.mission_time)
