"""The learning of one model, through every question that an analysis asks of it."""

from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.execution.evaluator import Evaluator
from pfbox.models.model import Values
from pfbox.models.with_outputs import formula_of
from pfbox.surrogate.account import Checked, Knowledge, Surrogate, alike
from pfbox.surrogate.band import Correction
from pfbox.surrogate.chart import Chart
from pfbox.surrogate.learner import HandOverError, Learner
from pfbox.surrogate.lower import learn_lower
from pfbox.surrogate.query import (
    MANY_INPUTS,
    NEGLIGIBLE,
    ROUND,
    Query,
    Solve,
    least_calls,
    probe_counts,
)
from pfbox.surrogate.rounds import Rounds
from pfbox.surrogate.upper import UpperBound

_FIRST_BETA = 3.3  # until the stand-in knows better
_FIRST = (0.2, 1.0)  # the shell of the first probes
_FAR_OFF = 0.25  # relative change in a constant beyond which even a guess needs real calls
_MINOR = 1e-2  # of the whole upper bound: a requirement below it needs no precision
_LEAST_LOWER = 1e-5  # of that again: a lower bound below it is worth no learning


class Tutor:
    """`upper` and then `lower` each give the correction to the last bound that they had solved."""

    rounds: Rounds  # once it has `begun`

    def __init__(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._evaluator, self._rng = evaluator, rng
        self.begun, self.handed_over = False, ""
        self.suspects_mode = False  # that the upper bound may lack
        self.unsettled = ""  # why the bound of a single requirement could not be checked
        self._visited: list[Values] = []  # constants at which it can guess
        self._whole: Tutor | None = None  # if this one has a single requirement
        self._least_stake = 0.0  # that a part of this one needs
        self._checked: list[Checked] = []
        self._last_check: tuple[int, float | None] = 0, None

    @property
    def learner(self) -> Learner:
        return self.rounds.learner

    @property
    def alarmed(self) -> bool:
        """Whether a call has failed where the stand-in was sure that it would not."""
        return self.begun and self.learner.alarms > 0

    def account(self) -> Surrogate:
        if not self.begun:
            return Surrogate(handed_over=self.handed_over or None)
        learner, checked = self.learner, tuple(self._checked)
        kept = None if self.handed_over else Knowledge(learner.stand_in, learner.caution, checked)
        counts = len(learner), learner.inherited, *self._last_check
        return Surrogate(*counts, self.handed_over or None, kept)

    def upper(self, query: Query, solve: Solve) -> tuple[Correction, bool]:
        """Also says whether it finished before the calls ran out. May raise HandOverError."""
        start, epsilon, part = self._evaluator.calls, query.reach.epsilon, self._whole is not None
        self._open(replace(query, least_stake=self._whole._least_stake if self._whole else None))
        held = any(each.holds(epsilon, query.constants) for each in self._checked)
        self._covered = held and not query.afresh
        self.rounds.audited *= not query.afresh
        bound = UpperBound(self.rounds, solve, start, self._covered, part)
        try:
            found, finished = bound.learn(earnest=bool(self._checked) or part)
        except HandOverError as error:
            if not part or self._evaluator.undefined:
                raise
            self.unsettled = str(error)  # a detail is not worth thousands of calls
            return self.rounds.band(solve, True).unchecked(), True
        if bound.checks:
            self._checked.append(Checked(epsilon, query.constants))
            self._last_check, self._least_stake = (bound.checks, found.miss), _MINOR * bound.stake
            self.suspects_mode = not part and len(self.learner.dips()) > 0
            self.rounds.sparing = True
        return found, finished

    def lower(self, solve: Solve) -> Correction:
        least = max(_LEAST_LOWER * self._least_stake, NEGLIGIBLE)
        return learn_lower(self.rounds, solve, least, self._covered)

    def guess(self, query: Query, x: Array) -> Array:
        """Unchecked margins, to steer by. Real calls are made only at constants far from any."""
        self._open(query)
        near = any(alike(query.constants, other, _FAR_OFF) for other in self._visited)
        if query.afresh or not near:
            self._visited.append(query.constants)
            probes = query.reach.probes(ROUND, _FIRST_BETA, self._rng, _FIRST)
            if query.remaining() >= least_calls(query.reach):
                self.learner.learn(probes, query.constants)
        return self.learner.stand_in.margins_at(self.learner.rows(x, query.constants))

    def for_part(self, evaluator: Evaluator, margins: slice) -> "Tutor":
        """For one requirement, whose margins have been probed and learnt with the others."""
        part = Tutor(evaluator, self._rng)
        part._whole, part.begun = self, True
        part.rounds = Rounds(self.learner.of(evaluator, margins), self._rng)
        part.rounds.places = list(self.rounds.places)
        return part

    def _open(self, query: Query) -> None:
        if not self.begun:
            self._begin(query)
        self.rounds.query = query
        self.learner.admit(query.constants)

    def _begin(self, query: Query) -> None:
        reach, constants = query.reach, query.constants
        chart = Chart.of(reach.usual(256, self._rng), reach.positive())
        learner = Learner(self._evaluator, tuple(reach.space.columns), constants, chart)
        x = reach.probes(probe_counts(reach)[0], _FIRST_BETA, self._rng, _FIRST)
        # The first design stands for the inputs, the radius, the approach and the seed.
        formula, given = formula_of(self._evaluator.model), [c.tolist() for c in constants.values()]
        asked = formula and formula.fingerprint(), given, query.cov, query.level
        self._evaluator.begin(x.tobytes() + ascii(asked).encode())
        self.rounds, self.begun, known = Rounds(learner, self._rng), True, learner.known()
        self.rounds.query = query
        self._visited.append(constants)
        if len(reach.space.labels) > MANY_INPUTS:
            centre, steps = chart.centre, np.diag(chart.unit / 6)
            values = learner.call(np.vstack([centre, centre + steps]), constants)
            learner.chart = chart.reduced(values[1:] - values[0])
        learner.inherit(*known)
        self.rounds.sparing = had_start = len(learner) > 0
        if len(x := self.rounds.unvisited(x)):
            learner.add(learner.rows(x, constants), learner.call(x, constants))
        # One value is no fault in a margin, if it limits the constants alone and others vary.
        counts = [len(np.unique(g)) for g in learner.values.T]
        if min([n for n in counts if n > 1], default=1) < len(learner) / 2 and not had_start:
            raise HandOverError("g is flat in places, or jumps")
