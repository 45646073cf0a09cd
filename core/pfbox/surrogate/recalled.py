"""A slow model as it is known. It makes no real call, so any analysis may run on it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pfbox.arrays import Array
from pfbox.inputs.variables import Variable
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Model, Values
from pfbox.models.requirements import Requirement
from pfbox.models.with_outputs import OutputModel, formula_of, requirements_of
from pfbox.surrogate.account import Knowledge, Surrogate
from pfbox.surrogate.known import Known
from pfbox.surrogate.stand_in import StandIn

_UNTRIED = 2.0  # the least caution with a fit that has predicted no unseen call


def margins_of(model: Model, requirement: Requirement) -> slice:
    """Which of a model's margins are those of this requirement."""
    every = requirements_of(model)
    first = sum(len(each.margins) for each in every[: every.index(requirement)])
    return slice(first, first + len(requirement.margins))


@dataclass(frozen=True, eq=False)
class Recalled(Model):
    """Ask `known.serves` first. With one margin, g is in real units; with several, it is scaled.

    One that is `smooth` has a single fit for all constants, as a search along them needs.
    """

    real: Model
    known: Known
    smooth: bool = False
    part: slice | None = None  # the margins of one requirement

    @property
    def auxiliary(self) -> tuple[Variable, ...]:  # type: ignore[override]
        return self.real.auxiliary

    @property
    def slips(self) -> tuple[str, ...]:
        return self.real.slips

    @property
    def formula(self) -> FormulaModel | None:
        return formula_of(self.real)

    def __call__(self, inputs: Values, constants: Values) -> Array:
        return Unwarped(self.knowledge(constants).stand_in)(inputs, constants)

    def fingerprint(self) -> str:
        return self.known.episodes[-1].knowledge.stand_in.fingerprint()

    def only(self, requirement: Requirement) -> Self:
        assert isinstance(self.real, OutputModel)
        margins = margins_of(self.real, requirement)
        return replace(self, real=self.real.only(requirement), part=margins)

    def of(self, text: str) -> Self:
        assert isinstance(self.real, OutputModel)
        return replace(self, real=self.real.of(text), smooth=True)

    def account(self, constants: Values) -> Surrogate:
        """How it predicted unseen calls is what the nearest check found."""
        knowledge, known = self.knowledge(constants), self.known
        own = (known.episode_at(constants) or known.episodes[-1]).account
        return Surrogate(len(knowledge.stand_in.x), 0, own.checks, own.miss, knowledge=knowledge)

    def knowledge(self, constants: Values) -> Knowledge:
        key = tuple((name, value.tobytes()) for name, value in constants.items())
        if (found := self._latest.get(key)) is None:
            found = self._knowledge(constants)
            self._latest.clear()
            self._latest[key] = found
        return found

    @cached_property
    def _latest(self) -> dict[tuple, Knowledge]:
        return {}

    def _knowledge(self, constants: Values) -> Knowledge:
        known = self.known
        if not self.smooth and (episode := known.episode_at(constants)):
            own = episode.knowledge
            return own._replace(stand_in=own.stand_in.part(self.part)) if self.part else own
        caution = max(known.episodes[-1].knowledge.caution, _UNTRIED)
        return Knowledge(known.composed(self.real, constants), caution, ())


@dataclass(frozen=True, eq=False)
class Unwarped(Model):
    """A stand-in whose g is in real units, if it has just one margin."""

    stand_in: StandIn

    def __call__(self, inputs: Values, constants: Values) -> Array:
        own = self.stand_in
        if own.values.shape[1] > 1:
            return own(inputs, constants)
        x = np.column_stack([inputs[name] for name in own.names])
        return own.margins_at(own.rows(x, constants))[:, 0]

    def fingerprint(self) -> str:
        return self.stand_in.fingerprint()
