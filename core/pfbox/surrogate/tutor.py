"""Which real calls to make for one question, when to stop, and when to give up.

The bounds are solved on the stand-in. Rounds of calls then go where they are most in doubt, and
where some other θ or mode threatens to pass the upper one. When nothing does, fresh calls check and
correct each bound. A round's size never depends on the number of workers.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.execution.evaluator import Evaluator
from pfbox.models.model import Values
from pfbox.numerics.normal import ORDINARY
from pfbox.sides import Side
from pfbox.surrogate.account import Surrogate
from pfbox.surrogate.band import Band, Case, Correction
from pfbox.surrogate.chart import Chart
from pfbox.surrogate.learner import HandOverError, Learner
from pfbox.surrogate.reach import Reach
from pfbox.surrogate.stand_in import StandIn
import os
DEBUG = os.environ.get("DEBUG")

ROUND = 8
MANY_INPUTS = 24  # beyond which the dimension is reduced
_MOST_CALLS = {False: 400, True: 800}  # for one question, by whether it is imprecise
_MOST_POINTS = 1500  # in a stand-in, whose fit takes their cube
_FIRST_BETA = 3.3  # until the stand-in knows better
_SHARE = 0.7  # of the target error that is left to the stand-in; the rest is sampling on it
_RESOLVE = 1.5  # growth in the calls after which the bounds are solved again
_THREAT = 0.05  # the least that is worth a call
_ROUGHEST = 0.4  # the doubt up to which a correction to first order serves
_LOWER_SLACK, _LOWER_CALLS = 2.0, 48  # a lower bound is far out, dear, and seldom decides
_NEARBY = 0.05  # relative change in a constant within which a check still stands
_NEGLIGIBLE = 1e-15  # a probability that is not worth a call


class Draft(NamedTuple):
    """The bounds on a stand-in."""

    cases: Mapping[Side, Case]
    calls: int  # that the solver made, which is about what the real model would cost


@dataclass(frozen=True)
class Query:
    reach: Reach
    constants: Values
    solve: Callable[[StandIn, bool], Draft]  # roughly, or if true in earnest
    cov: float
    remaining: Callable[[], float]  # real calls
    level: float | None = None  # if only the upper bound's place beside this probability matters


class Lesson(NamedTuple):
    """How the last draft is to be corrected."""

    corrections: dict[Side, Correction]
    checks: int  # fresh calls behind the corrections; 0 if earlier checks covered the question
    finished: bool  # false if the calls ran out


def least_calls(reach: Reach) -> int:
    """Below this many, learning cannot end."""
    columns = len(reach.space.labels)
    return sum(_probe_counts(reach)) + 2 * ROUND + (columns + 1) * (columns > MANY_INPUTS)


class Tutor:
    """One serves every question that an analysis asks of a model."""

    learner: Learner

    def __init__(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._evaluator, self._rng = evaluator, rng
        self.begun, self.handed_over = False, ""
        self._checked: list[Query] = []
        self._last_check: tuple[int, float | None] = 0, None

    def account(self) -> Surrogate:
        counts = (len(self.learner), self.learner.inherited) if self.begun else (0, 0)
        return Surrogate(*counts, *self._last_check, self.handed_over or None, self)

    def covers(self, epsilon: float, constants: Values) -> bool:
        """Whether real calls have probed and checked a question that holds this one."""
        return any(
            epsilon <= query.reach.epsilon
            and all(np.allclose(constants[k], x, _NEARBY, 0) for k, x in query.constants.items())
            for query in self._checked
        )

    def teach(self, query: Query) -> Lesson:
        """Raises HandOverError if the real model had better be used."""
        self._query, self._lower_calls, self._start = query, 0, self._evaluator.calls
        try:
            if not self.begun:
                self._begin()
            self.learner.admit(query.constants)
            return self._teach(query)
        except HandOverError as error:
            self.handed_over = str(error)
            raise

    def _teach(self, query: Query) -> Lesson:
        learner, reach = self.learner, query.reach
        covered = probed = self.covers(reach.epsilon, query.constants)
        earnest = bool(self._checked)
        while True:
            earnest |= query.remaining() < ROUND
            draft, before = query.solve(learner.stand_in, earnest), len(learner)
            cases = draft.cases
            bands = {side: Band(case, _beta(case.pf), self._rng) for side, case in cases.items()}
            rounds = 0
            while (wanted := self._wanted(bands, covered)) or not probed:
                if query.remaining() < ROUND or len(learner) >= max(_RESOLVE * before, before + 1):
                    break
                if wanted:
                    self._persevere(bands["upper"], draft, rounds)
                    self._call_among(wanted)
                else:
                    probed = True
                    if not self._probe(bands["upper"]):
                        continue
                rounds += 1
            if rounds or not earnest:
                earnest = not wanted and probed
            elif query.remaining() < ROUND or (covered and all(map(self._known, bands.items()))):
                unchecked = {side: band.unchecked() for side, band in bands.items()}
                return Lesson(unchecked, 0, covered and not wanted)
            elif lesson := self._check(bands):
                self._checked.append(query)
                return lesson
            else:
                self._persevere(bands["upper"], draft, 0)
                earnest = False

    def _begin(self) -> None:
        reach, constants = self._query.reach, self._query.constants
        chart = Chart.of(reach.usual(256, self._rng), reach.positive())
        learner = Learner(self._evaluator, tuple(reach.space.columns), constants, chart)
        self.learner, self.begun, known = learner, True, learner.known()
        if len(reach.space.labels) > MANY_INPUTS:
            centre, steps = learner.chart.centre, np.diag(learner.chart.unit / 6)
            values = learner.call(np.vstack([centre, centre + steps]), constants)
            learner.chart = learner.chart.reduced(values[1:] - values[0])
        learner.inherit(*known)
        self._had_start = len(learner) > 0
        x = self._unvisited(reach.probes(_probe_counts(reach)[0], _FIRST_BETA, self._rng, 0.2))
        if len(x):
            learner.add(learner.rows(x, constants), learner.call(x, constants))
        g = learner.values.min(axis=1)
        if len(np.unique(g)) < 0.75 * len(g):
            raise HandOverError("g is flat in places, or jumps")

    def _probe(self, upper: Band) -> bool:
        """Calls that owe nothing to the stand-in's own doubt, where it expects no failure."""
        query, stand_in = self._query, self.learner.stand_in
        count = ROUND if self._checked else _probe_counts(query.reach)[1]
        x = query.reach.probes(count, _beta(self._stake(upper)), self._rng, 0.8)
        if self._checked or self._had_start:
            x = self._unvisited(x)
        if len(x):
            self.learner.learn(x[: int(min(len(x), query.remaining()))], query.constants)
        return self.learner.stand_in is not stand_in

    def _unvisited(self, x: Array) -> Array:
        """Without the points that are nearer to an earlier call than to each other."""
        learner = self.learner
        if not len(learner):
            return x
        z = learner.chart(learner.rows(x, self._query.constants)).curved
        apart = np.sort(cdist(z, z), axis=1)[:, 1]
        return x[cdist(z, learner.chart(learner.x).curved).min(axis=1) > apart]

    def _wanted(self, bands: Mapping[Side, Band], covered: bool) -> dict[str, Array]:
        """Candidates for the next round, by what they are for."""
        learner, query, wanted = self.learner, self._query, {}
        stand_in, caution = learner.stand_in, learner.caution
        for side, band in bands.items():
            band.update(stand_in, learner.rows(band.x, query.constants), caution)
            spent = side == "lower" and self._lower_calls >= _LOWER_CALLS
            if spent or (covered and self._known((side, band))):
                continue
            if self._check_size(side, band) > max(ROUND, len(learner) / 3) or (
                self._doubt(side, band) > _ROUGHEST * self._slack(side, band) ** 0.5
            ):
                wanted[str(side)] = band.x[band.draw()]
        slack = (0.1 + len(learner) / 2000) * self._slack("upper", bands["upper"])
        beta = _beta(self._stake(bands["upper"]))
        x, threat = query.reach.threats(stand_in, query.constants, beta, caution, slack, self._rng)
        if threat[0] > _THREAT:
            wanted["threats"] = x[threat > min(threat[0] / 4, _THREAT)]
        if DEBUG: print(len(learner), f"caution {caution:.1f} threat {threat[0]:.2f}", {s: f"{b.pf:.2e} ({b.case.pf:.2e}) {b.doubt:.2f}" for s, b in bands.items()}, list(wanted), stand_in.processes[0].tuning.settings.round(1) if DEBUG == "2" else "")
        return wanted

    def _call_among(self, wanted: Mapping[str, Array]) -> None:
        learner, query = self.learner, self._query
        size = int(min(ROUND * (1 + len(learner) // 128), query.remaining()))
        chosen: list[Array] = []
        for done, (purpose, x) in enumerate(sorted(wanted.items(), key=lambda pair: len(pair[1]))):
            count = (size - sum(map(len, chosen))) // (len(wanted) - done)
            chosen.append(x[learner.stand_in.most_telling(learner.rows(x, query.constants), count)])
            self._lower_calls += count * (purpose == "lower")
        before = len(learner)
        learner.learn(np.vstack(chosen), query.constants)
        if len(learner) == before:
            raise HandOverError("further calls taught it nothing")

    def _persevere(self, upper: Band, draft: Draft, rounds: int) -> None:
        spent = self._evaluator.calls - self._start
        if spent >= _MOST_CALLS[self._query.reach.imprecise] or len(self.learner) >= _MOST_POINTS:
            raise HandOverError(f"it still predicted g too poorly after {spent:,} calls")

    def _check(self, bands: Mapping[Side, Band]) -> Lesson | None:
        """Correct each bound with fresh calls. None if the upper one proves too uncertain."""
        learner, query = self.learner, self._query
        if not bands["upper"].pf and (learner.values > 0).all():
            raise HandOverError("no call failed, and a stand-in cannot show that none would")
        corrections = {side: band.unchecked() for side, band in bands.items()}
        drawn, left = {}, query.remaining()
        for side, band in bands.items():
            size = _rounded(self._check_size(side, band))
            size = int(min(size, left, 2 * ROUND if side == "lower" else size))
            if size >= ROUND and (side == "upper" or band.doubt < 2 * _ROUGHEST):
                drawn[side], left = band.x[band.draw(size)], left - size
        surprises = learner.learn(np.vstack(list(drawn.values())), query.constants)
        checks = len(surprises)
        for side, x in drawn.items():
            own, surprises = np.split(surprises, [len(x)])
            if bands[side].doubt < 2 * _ROUGHEST:
                corrections[side] = bands[side].checked(own)
        upper, self._last_check = bands["upper"], (len(drawn["upper"]), corrections["upper"].miss)
        if DEBUG: print("check", checks, corrections)
        share = upper.pf / self._stake(upper)
        good = corrections["upper"].error * share <= 1.25 * query.cov * self._slack("upper", upper)
        return Lesson(corrections, checks, True) if good else None

    def _known(self, pair: tuple[Side, Band]) -> bool:
        """Whether the stand-in's own account of a bound is narrow enough to need no check."""
        side, band = pair
        if side == "lower" and self._lower_calls >= _LOWER_CALLS:
            return True
        error = band.unchecked().error * self._doubt(side, band) / band.doubt if band.pf else 0.0
        narrow = error <= 1.5 * self._query.cov * self._slack(side, band)
        return narrow and self._doubt(side, band) <= 1

    def _check_size(self, side: Side, band: Band) -> float:
        allowed = _SHARE * self._query.cov * self._slack(side, band)
        return (self._doubt(side, band) / allowed) ** 2

    def _doubt(self, side: Side, band: Band) -> float:
        return min(band.at_stake / self._stake(band), 1e6)

    def _stake(self, band: Band) -> float:
        """The probability beside which an error is judged."""
        return max(band.pf, (self._query.level or 0.0) / 30, _NEGLIGIBLE)

    def _slack(self, side: Side, band: Band) -> float:
        """How many times the target error will do."""
        if side == "lower":
            return _LOWER_SLACK
        level = self._query.level
        return 1.0 if level is None else 1 + min(abs(np.log(self._stake(band) / level)), 3)


def _beta(pf: float) -> float:
    return float(np.clip(-ndtri(pf), 0, ORDINARY))


def _rounded(calls: float) -> int:
    return ROUND * max(int(np.ceil(calls / ROUND)), 1)


def _probe_counts(reach: Reach) -> tuple[int, int]:
    """Before anything is known, and once the upper bound is. A resonance hides in an interval."""
    columns = min(len(reach.space.labels), MANY_INPUTS)
    more = ROUND * reach.imprecise + 3 * ROUND * (reach.intervals > 0)
    return _rounded(7 + 3 * columns) + more, _rounded(2 * columns) + more
