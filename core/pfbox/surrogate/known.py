"""What the analyses of one slow model have learnt, and which questions real calls have checked."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfbox.arrays import Array
from pfbox.diagnostics import Diagnostic
from pfbox.execution.calls import Caller
from pfbox.execution.evaluator import Evaluator
from pfbox.execution.points import PaidPoint, PointKeys
from pfbox.inputs.space import InputSpace
from pfbox.inputs.variables import Variable
from pfbox.models.model import Model, Values
from pfbox.models.parser import canonical
from pfbox.models.with_outputs import formula_of
from pfbox.surrogate.account import Knowledge, Surrogate
from pfbox.surrogate.composed import Composed, OutputFit
from pfbox.surrogate.levels import Levels

_LEVELS = np.linspace(-6, 6, 13)  # standard normal values at which two p-boxes are compared
_SLACK = 1e-3  # of the width of a p-box, whose edges are themselves found no closer
_BEYOND = 2.0  # times the range of a constant's calls: how far past them a fit is followed


@dataclass(frozen=True, eq=False)
class Episode:
    """One analysis that learnt a stand-in, as far as it got."""

    model: Model
    space: InputSpace
    constants: Values
    by_sets: bool
    account: Surrogate
    doubts: tuple[Diagnostic, ...] = ()  # of a failure mode that it may lack

    @property
    def knowledge(self) -> Knowledge:
        assert self.account.knowledge is not None
        return self.account.knowledge

    @property
    def simulator_constants(self) -> str:
        """As a `PaidPoint` has them."""
        return PointKeys(Caller(self.model.simulator, self.space.columns)).text(self.constants)

    @property
    def radius(self) -> float:
        """The widest that it checked; negative if it checked none."""
        return max((each.epsilon for each in self.knowledge.checked), default=-1.0)


@dataclass(frozen=True, eq=False)
class Known:
    """It has a stand-in only while the latest analysis had one. The calls outlive that."""

    episodes: tuple[Episode, ...] = ()
    calls: tuple[PaidPoint, ...] = ()
    content: str = ""  # of the model, which tells whether the calls are still its own
    pace: float | None = None  # seconds for each call, with the work between them
    handed_over: str = ""  # why the latest analysis turned to the real model
    too_wide: float = np.inf  # a radius at which no stand-in could be learnt

    def serves(self, constants: Values, varying: Collection[str] = ()) -> bool:
        """Whether a stand-in follows the model to these constants, and along those `varying`."""
        if not self.episodes:
            return False
        if not varying and self.episode_at(constants):
            return True
        if not self._sets:
            return False
        first, varied = self._sets[0][0], self._varied
        moved = {*varying, *_changed(first.model, first.constants, constants)}
        read = {name for name in moved if first.model.simulator.reads(name)}
        if not (read <= set(varied) and all(np.ndim(constants.get(x, [])) == 0 for x in varied)):
            return False
        now, levels = self._numbers(constants), self._levels
        along = (np.abs(levels.values).max(axis=0) * np.isin(varied, x) for x in read & {*varying})
        return not varied or all(map(levels.follows, [now - levels.values[0], *along]))

    def episode_at(self, constants: Values) -> Episode | None:
        """The latest that learnt these very margins. It had the calls of those before it."""
        return next(self._episodes_at(constants), None)

    def radius(self, space: InputSpace, constants: Values, by_sets: bool) -> float | None:
        """The widest ε at which these very inputs and constants have been checked."""
        radii = (
            each.radius
            for each in self._checks(constants, by_sets)
            if not _outside(space, each.radius, each.space, each.radius)
        )
        return max(radii, default=None)

    def departure(self, space: InputSpace, epsilon: float, constants: Values, by_sets: bool) -> str:
        """How this question leaves what real calls have checked, in words; empty if it does not."""
        if not self.episodes:
            return "there is no stand-in"
        checks = list(self._checks(constants, by_sets))
        if any(not _outside(space, epsilon, each.space, each.radius) for each in checks):
            return ""
        if (radius := self.radius(space, constants, by_sets)) is not None:
            return f"ε is above {radius:g}"
        if checks:
            radius = checks[0].radius
            changed = _outside(space, min(epsilon, radius), checks[0].space, radius)
            return f"{changed or 'an input'} has changed"
        last = self.episodes[-1]
        if self.episode_at(constants) is None:
            return f"{next(_changed(last.model, last.constants, constants))} has changed"
        if any(self._checks(constants, by_sets=False)):
            return "the approach has changed"
        return "the learning has not ended"

    def span(self, constant: str, value: float) -> tuple[float, float] | None:
        """Where to look along a constant of the simulator: not far beyond its calls."""
        if constant not in self._varied:
            return None
        seen = self._levels.values[:, self._varied.index(constant)].tolist()
        low, high, room = min(*seen, value), max(*seen, value), _BEYOND * (max(seen) - min(seen))
        return max(low - room, low / 2) if low > 0 else low - room, high + room

    def composed(self, model: Model, constants: Values) -> Composed:
        space = self.episodes[-1].space
        return Composed.of(model, space, constants, self._varied, self._levels, self._fits)

    @cached_property
    def _sets(self) -> list[tuple[Episode, list[PaidPoint]]]:
        """The latest episode at each set of the simulator's constants, with the calls there."""
        calls: dict[str, list[PaidPoint]] = {}
        for call in self.calls:
            calls.setdefault(call.constants, []).append(call)
        texts = {each: each.simulator_constants for each in self.episodes}
        latest = {text: each for each, text in texts.items() if text in calls}
        # Only numbers can be followed from one value to another.
        lists = _but_for_numbers(texts[self.episodes[-1]])
        return [(x, calls[text]) for text, x in latest.items() if _but_for_numbers(text) == lists]

    @cached_property
    def _varied(self) -> list[str]:
        sets = [json.loads(calls[0].constants) for _, calls in self._sets]
        return [name for name in sets[0] if any(each[name] != sets[0][name] for each in sets)]

    @cached_property
    def _levels(self) -> Levels:
        return Levels(np.array([self._numbers(each.constants) for each, _ in self._sets]))

    @cached_property
    def _fits(self) -> list[OutputFit]:
        fits = []
        for each, calls in self._sets:
            x, outputs = Evaluator(each.model, each.space).unpack(calls)
            chart = each.knowledge.stand_in.chart
            fits.append(OutputFit.of(each.model, each.space, chart, x, outputs))
        return fits

    def _numbers(self, constants: Values) -> Array:
        return np.array([constants[name] for name in self._varied], float)

    def _episodes_at(self, constants: Values) -> Iterator[Episode]:
        for each in reversed(self.episodes):
            if not any(_changed(each.model, each.constants, constants)):
                yield each

    def _checks(self, constants: Values, by_sets: bool) -> Iterator[Episode]:
        """A random set holds every case of the double loop, but not the other way round."""
        episodes = self._episodes_at(constants)
        return (each for each in episodes if each.radius >= 0 and each.by_sets >= by_sets)


def _but_for_numbers(text: str) -> dict[str, object]:
    return {name: isinstance(value, list) and value for name, value in json.loads(text).items()}


def _changed(model: Model, before: Values, now: Values) -> Iterator[str]:
    """The constants that differ at all, of those that g may depend on."""
    formula = formula_of(model)
    for name in dict.fromkeys([*now, *before]):
        matters = model.simulator.reads(name) or (formula and canonical(name) in formula.used)
        if matters and not np.array_equal(before.get(name, np.nan), now.get(name, np.nan)):
            yield name


def _outside(space: InputSpace, epsilon: float, checked: InputSpace, radius: float) -> str:
    """The first input or link that allows what `checked` did not; empty if there is none."""
    if space is checked:
        return "ε" * (epsilon > radius and space.widens)
    linked = {name for ellipsoid in checked.ellipsoids for name in ellipsoid.between}
    for new, old in zip(space.variables, checked.variables, strict=True):
        # An ellipsoid in a smaller box can still poke out of the first.
        moved = not linked.isdisjoint(old.labels) and new.ranges(epsilon) != old.ranges(radius)
        if moved or not _within(new, epsilon, old, radius):
            return new.name
    now, then = (
        {each.between: each.rho for each in inputs.correlations_at(at)}
        for inputs, at in ((space, epsilon), (checked, radius))
    )
    for pair in now.keys() | then.keys():
        (low, high), (least, most) = now.get(pair, (0, 0)), then.get(pair, (0, 0))
        if low < least or high > most:
            return "a correlation"
    return "an ellipsoid" * (space.ellipsoids != checked.ellipsoids)


def _within(new: Variable, epsilon: float, old: Variable, radius: float) -> bool:
    families = [set(getattr(each, "families", ())) for each in (new, old)]
    now, then = new.ranges(epsilon), old.ranges(radius)
    keys = now.keys() - {"dist"}
    if type(new) is not type(old) or families[0] - families[1] or keys != then.keys() - {"dist"}:
        return False
    if any(now[key][0] < then[key][0] or now[key][1] > then[key][1] for key in keys):
        return False
    (low, high), (least, most) = new.focal(_LEVELS, epsilon), old.focal(_LEVELS, radius)
    slack = _SLACK * (most - least) + 1e-12 * np.abs(most)
    return bool((low >= least - slack).all() and (high <= most + slack).all())
