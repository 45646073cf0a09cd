"""Which real calls to make for one bound, when to stop, and when to give up.

The bound is solved on the stand-in. Rounds of calls then go where it is most in doubt, and for the
upper bound also where some other θ or mode threatens to pass it. When nothing does, fresh calls
check and correct it. A round's size never depends on the number of workers.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.execution.evaluator import Evaluator
from pfbox.models.model import Values
from pfbox.numerics.normal import ORDINARY
from pfbox.surrogate.account import Checked, Knowledge, Surrogate, alike
from pfbox.surrogate.band import Case, Correction, DoubtBand
from pfbox.surrogate.branches import SHOCK
from pfbox.surrogate.chart import Chart
from pfbox.surrogate.learner import HandOverError, Learner
from pfbox.surrogate.reach import Reach
from pfbox.surrogate.rivals import Rivals
from pfbox.surrogate.stand_in import StandIn

ROUND = 8
MANY_INPUTS = 24  # beyond which the dimension is reduced
_FEW_INPUTS = 3  # among which one round of probes points every way
_MOST_CALLS = {False: 264, True: 720}  # for one bound, by whether the inputs are imprecise
_MOST_POINTS = 1500  # in a stand-in, whose fit takes their cube
_FIRST_BETA = 3.3  # until the stand-in knows better
_FIRST, _NEAR, _FAR = (0.2, 1.0), (0.8, 1.0), (1.1, 1.5)  # shells of probes; see `Reach.probes`
_SHARE = 0.7  # of the target error that is left to the stand-in; the rest is sampling on it
_RESOLVE = 1.6  # growth in the calls after which the bound is solved again
_THREAT = 0.05  # the least that is worth a call
_PATIENCE = 2.0  # failures that threats promised in vain, after which twice the threat is needed
_ROUGHEST = 0.4  # the doubt up to which a correction to first order serves
# A lower bound is far out, dear, and seldom decides. It gets so many times the target error, and
# so many rounds after a rough search and after the earnest one.
_LOWER_SLACK, _LOWER_ROUNDS = 2.0, (5, 3)
_PURSUITS = 4  # rounds of calls round dips
_ELSEWHERE, _MOST_PLACES = 0.25, 4  # a move of an interval on the chart, and how many to follow
_FAR_OFF = 0.25  # relative change in a constant beyond which even a guess needs real calls
_MISRANKED = 0.12  # the most by which another θ is taken to pass the upper bound unnoticed
_WARY, _CHALLENGES = 2.0, 8  # deviations by which another θ may pass the bound; rounds for those
_BRACKET = np.array([-5, -3.6, -2.2, -1, 1, 2.2, 3.6, 5]) / 100  # of an interval, round a peak
_BLUNTED = 0.06  # of the upper bound: what a fit may still take off a sharp peak
_MINOR = 1e-2  # of the whole upper bound: a requirement below it needs no precision
_FAR_BELOW = 1e-5  # of that again: a lower bound below it is worth no learning
_NEGLIGIBLE = 1e-15  # a probability that is not worth a call

Solve = Callable[[StandIn, bool], Case]  # a bound on a stand-in: roughly, or if true in earnest


@dataclass(frozen=True)
class Query:
    reach: Reach
    constants: Values
    cov: float
    remaining: Callable[[], float]  # real calls
    level: float | None = None  # if only the upper bound's place beside this probability matters
    afresh: bool = False  # no earlier check stands for this question


def least_calls(reach: Reach) -> int:
    """Below this many, learning cannot end."""
    columns = len(reach.space.labels)
    return sum(_probe_counts(reach)) + 2 * ROUND + (columns + 1) * (columns > MANY_INPUTS)


class Tutor:
    """One serves every question that an analysis asks of a model.

    `upper` and then `lower` each give the correction to the last bound that they had solved.
    """

    learner: Learner

    def __init__(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._evaluator, self._rng = evaluator, rng
        self.begun, self.handed_over = False, ""
        self.rounds = 0  # of learning, as opposed to checking
        self._false_alarms = 0.0
        self._probes = 0, 0  # near and far, so far
        self._places: list[Array] = []  # values of the intervals that have been varied
        self._visited: list[Values] = []  # constants at which it can guess
        self._whole: Tutor | None = None  # if this one has a single requirement
        self._least_stake = 0.0  # that a part of this one needs
        self._pursuits = 0
        self.suspects_mode = False  # that the upper bound may lack
        self._checked: list[Checked] = []
        self._last_check: tuple[int, float | None] = 0, None

    def account(self) -> Surrogate:
        if not self.begun:
            return Surrogate(handed_over=self.handed_over or None)
        learner, checked = self.learner, tuple(self._checked)
        kept = None if self.handed_over else Knowledge(learner.stand_in, learner.caution, checked)
        counts = len(learner), learner.inherited, *self._last_check
        return Surrogate(*counts, self.handed_over or None, kept)

    @property
    def alarmed(self) -> bool:
        """Whether a call has failed where the stand-in was sure that it would not."""
        return self.begun and self.learner.alarms > 0

    def upper(self, query: Query, solve: Solve) -> tuple[Correction, bool]:
        """Also says whether it finished before the calls ran out. May raise HandOverError."""
        self._open(query)
        learner, epsilon = self.learner, query.reach.epsilon
        self._covered = any(each.holds(epsilon, query.constants) for each in self._checked)
        self._covered &= not query.afresh
        self._probed = self._covered or self._whole is not None
        self._audited = np.inf if self._covered else 0.0  # the pF at which that was last done
        self._challenges, self._peaks, self._on_peak = 0, list[Array](), False
        earnest = bool(self._checked or self._whole)
        while True:
            earnest |= query.remaining() < ROUND
            band, before = self._band(solve, earnest), len(learner)
            settled = self._refine(band)
            if len(learner) > before or not earnest:
                earnest = settled
            elif self._covered and self._is_known(band, self._slack(band)):
                return band.unchecked(), settled
            elif query.remaining() < ROUND:
                return band.unchecked(), False
            elif self._sharpened(band):
                continue
            elif (found := self._confirmed(band)) and (found := self._upheld(band, found, solve)):
                return found, True
            else:
                earnest = False

    def lower(self, solve: Solve) -> Correction:
        """Its effort is limited, and the interval says what that leaves."""
        learner, query = self.learner, self._query
        least = max(_FAR_BELOW * self._least_stake, _NEGLIGIBLE)
        for earnest in (True,) if self._covered else (False, True):
            band = self._band(solve, earnest)
            if not earnest and band.pf > least and self._can_look_aside():
                self._look_aside(band)
                self._score(band)
            rivals = Rivals(band, query.reach, self._rng) if band.pf > least else None
            for left in range(int(self._covered) or _LOWER_ROUNDS[earnest], -1, -1):
                known = self._covered and self._is_known(band, 2 * _LOWER_SLACK)
                ready = known or self._is_ready(band, _LOWER_SLACK, 2 * ROUND) or band.pf < least
                wanted = [] if ready else [band.x[band.draw()]]
                if rivals:
                    rows = learner.rows(rivals.x, query.constants)
                    rivals.update(learner.stand_in, rows, learner.caution)
                    worrying = rivals.doubt > _ROUGHEST / 2 and not self._covered
                    wanted += [rivals.doubtful()] * worrying
                if not (wanted and left) or query.remaining() < ROUND:
                    break
                if not self._call_among(wanted, ROUND):
                    break
                self._score(band)
        size = _rounded(min(self._check_size(band, _LOWER_SLACK), 2 * ROUND))
        if self._covered or band.doubt > 1.5 * _ROUGHEST or query.remaining() < size:
            found = band.unchecked()
        else:
            drawn = band.draw(size)
            found = band.checked(drawn, learner.learn(band.x[drawn], query.constants))
        doubt = rivals.doubt if rivals else 0.0
        return found._replace(
            low=found.low * float(np.exp(-2 * doubt)), error=float(np.hypot(found.error, doubt / 2))
        )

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
        part.learner, part._places = self.learner.of(evaluator, margins), list(self._places)
        return part

    def _open(self, query: Query) -> None:
        self._query, self._start = query, self._evaluator.calls
        if not self.begun:
            self._begin()
        self.learner.admit(query.constants)

    def _begin(self) -> None:
        reach, constants = self._query.reach, self._query.constants
        chart = Chart.of(reach.usual(256, self._rng), reach.positive())
        learner = Learner(self._evaluator, tuple(reach.space.columns), constants, chart)
        x = reach.probes(_probe_counts(reach)[0], _FIRST_BETA, self._rng, _FIRST)
        earlier = set(map(bytes, self._evaluator.known(constants, "earlier")[0].copy(order="C")))
        learner.replaying = earlier.issuperset(map(bytes, np.ascontiguousarray(x)))
        self.learner, self.begun, known = learner, True, learner.known()
        self._visited.append(constants)
        if len(reach.space.labels) > MANY_INPUTS:
            centre, steps = chart.centre, np.diag(chart.unit / 6)
            values = learner.call(np.vstack([centre, centre + steps]), constants)
            learner.chart = chart.reduced(values[1:] - values[0])
        learner.inherit(*known)
        self._had_start = len(learner) > 0
        x = self._unvisited(x)
        if len(x):
            learner.add(learner.rows(x, constants), learner.call(x, constants))
        # One value is no fault in a margin, if it limits the constants alone and others vary.
        counts = [len(np.unique(g)) for g in learner.values.T]
        if min([n for n in counts if n > 1], default=1) < len(learner) / 2 and not self._had_start:
            raise HandOverError("g is flat in places, or jumps")

    def _band(self, solve: Solve, earnest: bool) -> DoubtBand:
        case = solve(self.learner.stand_in, earnest)
        band = DoubtBand(case, _beta(case.pf), self._rng)
        self._score(band)
        return band

    def _score(self, band: DoubtBand) -> None:
        learner = self.learner
        band.update(learner.stand_in, learner.rows(band.x, self._query.constants), learner.caution)

    def _refine(self, band: DoubtBand) -> bool:
        """Rounds for the upper bound. False if they stopped before all was in order."""
        learner, query = self.learner, self._query
        most = _RESOLVE * len(learner)
        while step := self._next_step(band):
            if query.remaining() < ROUND or len(learner) >= most:
                return False
            step(band)
            self._score(band)
        return True

    def _next_step(self, band: DoubtBand) -> Callable[[DoubtBand], None] | None:
        if self._is_pursuing():
            return self._pursue
        if wanted := self._wanted(band):
            return lambda _: self._learn_round(wanted)
        if not self._probed:
            return self._probe
        if self._is_new_place(band):
            return self._look_aside
        due = band.pf > max(1.25 * self._audited, self._stake(band) / 2)
        return self._audit if due and len(band.presumed()) else None

    def _audit(self, band: DoubtBand) -> None:
        """Calls deep in the failure region, which may be safe again behind a resonance."""
        learner, before = self.learner, len(self.learner)
        self._afford(ROUND)
        self._call_among([band.x[band.presumed()]], ROUND)
        if (learner.values[before:].min(axis=1) <= 0).all():
            self._audited = band.pf

    def _sharpened(self, band: DoubtBand) -> bool:
        """Calls across a worst value that lies inside an interval, since a fit blunts a peak."""
        learner, query, reach = self.learner, self._query, self._query.reach
        minor = band.pf < self._stake(band) / 2
        if minor or not self._can_look_aside() or len(self._peaks) >= _MOST_PLACES:
            return False
        x = band.x[band.draw()]
        z = x[:, reach.intervals] / learner.chart.unit[reach.intervals]
        central = np.abs(z - np.median(z, axis=0)).max(axis=1).argmin()
        if any(np.abs(z[central] - there).max() < _BRACKET[-1] for there in self._peaks):
            return False
        self._peaks.append(z[central])
        best, rounds = x[central], self.rounds
        for column, steps in product(reach.inside(best)[:3], (_BRACKET, _BRACKET / 6)):
            if query.remaining() >= 2 * ROUND:
                self.rounds += 1
                learner.learn(moved := reach.along(best, column, steps), query.constants)
                rows = learner.rows(moved := np.vstack([best, moved]), query.constants)
                best = moved[learner.stand_in.means(rows).min(axis=1).argmin()]
        self._on_peak = self.rounds > rounds
        return self._on_peak

    def _upheld(self, band: DoubtBand, found: Correction, solve: Solve) -> Correction | None:
        """Calls at the θ that could best pass a checked bound. None if one does."""
        learner, query = self.learner, self._query
        if not query.reach.imprecise or band.pf < self._stake(band) / 10 or not band.case.pf:
            return found
        pf, slack = band.case.pf * found.factor, self._slack(band)
        enough = max(pf, self._stake(band)) * (1 + 2 * query.cov * slack)
        while True:
            self._score(band)
            wary = replace(learner.stand_in, wariness=_WARY * learner.caution)
            rival = DoubtBand(case := solve(wary, False), _beta(case.pf), self._rng)
            self._score(rival)
            before = len(learner)
            while rival.at_most(_WARY) > enough and rival.at_stake > 1.5 * band.at_stake:
                if self._challenges >= _CHALLENGES or query.remaining() < ROUND:
                    return found._replace(high=max(found.high, rival.at_most(1) / band.case.pf))
                self._challenges += 1
                self._call_among([rival.x[rival.draw()]], ROUND)
                self._score(rival)
                if rival.pf > enough:
                    return None
            if len(learner) == before:
                return found

    def _learn_round(self, wanted: list[Array]) -> None:
        learner, finds = self.learner, self.learner.finds
        self._afford(size := ROUND * (1 + len(learner) // 128))
        if not self._call_among(wanted, size):
            raise HandOverError("further calls taught it nothing")
        if len(wanted) == 1:
            in_vain = self._expected * size - (learner.finds - finds)
            self._false_alarms = max(self._false_alarms + in_vain, 0.0)

    def _wanted(self, band: DoubtBand) -> list[Array]:
        """Candidates for the next round: in the band, and among the threats."""
        learner, query, slack = self.learner, self._query, self._slack(band)
        known = self._covered and self._is_known(band, slack)
        ready = known or self._is_ready(band, slack, len(learner) / 3)
        x, threat = query.reach.threats(
            learner.stand_in,
            query.constants,
            _beta(self._stake(band)),
            learner.caution,
            (0.1 + len(learner) / 2000) * (slack + self._covered),
            self._rng,
        )
        # A corner of a focal element may have been called already, and lie on the limit state.
        threat[cdist(learner.rows(x, query.constants), learner.x).min(axis=1) == 0] = 0
        worst, least = threat.max(), _THREAT * (1 + self._false_alarms / _PATIENCE)
        threats = [x[threat > min(worst / 4, least)]] if worst > least else []
        self._expected = float(np.mean(threat[threat > min(worst / 4, least)])) if threats else 0.0
        return threats + ([] if ready else [band.x[band.draw()]])

    def _call_among(self, wanted: list[Array], size: int) -> bool:
        """One round. False if every point was known, as happens among a few focal elements."""
        learner, query = self.learner, self._query
        size, chosen = int(min(size, query.remaining())), list[Array]()
        for done, x in enumerate(wanted):
            count = (size - sum(map(len, chosen))) // (len(wanted) - done)
            chosen.append(x[learner.stand_in.most_telling(learner.rows(x, query.constants), count)])
        before, self.rounds = len(learner), self.rounds + 1
        learner.learn(np.vstack(chosen), query.constants)
        learner.refuse_plateau(before)
        return len(learner) > before

    def _probe(self, band: DoubtBand) -> None:
        """Calls that owe nothing to the stand-in's own doubt, out to where a mode would matter.

        A margin in larger units shows only where it fails, so more calls go farther out. Those
        would blur the fit, and are kept only if they are worse than was predicted.
        """
        query, learner, beta = self._query, self.learner, _beta(self._stake(band))
        _, near, far = _probe_counts(query.reach)
        x = [query.reach.probes(max(near - self._probes[0], ROUND), beta, self._rng, _NEAR)]
        if far > self._probes[1]:
            x.append(query.reach.probes(far - self._probes[1], beta, self._rng, _FAR))
        self._probed, self._probes = True, (max(near, self._probes[0]), max(far, self._probes[1]))
        if self._checked or self._had_start:
            x = [self._unvisited(each) for each in x]
        points = np.vstack(x)[: int(min(query.remaining(), sum(map(len, x))))]
        if len(points):
            self.rounds += 1
            learner.learn(points, query.constants, sure=len(x[0]))

    def _is_pursuing(self) -> bool:
        return self._pursuits < _PURSUITS and not self._whole and len(self.learner.dips()) > 0

    def _pursue(self, band: DoubtBand) -> None:
        """Calls round the dips: a short way off, or with some random inputs drawn anew.

        A fit takes a dip to depend on the same inputs as the rest of g. A resonance does not.
        """
        query, rng, dips = self._query, self._rng, self.learner.dips()
        count = int(min(2 * ROUND, query.remaining()))
        others = query.reach.probes(count, _beta(self._stake(band)), rng, _NEAR)
        x = np.resize(rng.permutation(dips), others.shape)
        random = np.isin(np.arange(x.shape[1]), query.reach.space.random)
        share = np.where(rng.random((count, 1)) < 0.5, 0.3 * rng.random((count, 1)), 0.0)
        swapped = (share == 0) & random & (rng.random(x.shape) < 0.35)
        share = np.where(swapped, 1.0, np.where(share == 0, 0.02, share))
        self._pursuits, self.rounds = self._pursuits + 1, self.rounds + 1
        self.learner.learn(x + share * (others - x), query.constants, retune=True)

    def _can_look_aside(self) -> bool:
        reach, reduced = self._query.reach, self.learner.chart.mixing is not None
        spare = self._query.remaining() >= ROUND
        return spare and len(reach.intervals) > 0 and not (reduced or reach.linked)

    def _is_new_place(self, band: DoubtBand) -> bool:
        """Whether the bound has moved to values of the intervals that have not been varied."""
        if not self._can_look_aside():
            return False
        columns = self._query.reach.intervals
        here = np.median(band.x[band.draw()][:, columns], axis=0)
        unit = self.learner.chart.unit[columns]
        return all((np.abs(here - there) > _ELSEWHERE * unit).any() for there in self._places) and (
            len(self._places) < _MOST_PLACES
        )

    def _look_aside(self, band: DoubtBand) -> None:
        """Calls in the band all share their intervals' values, and so say nothing of others."""
        query = self._query
        columns, x = query.reach.intervals, band.x[band.draw()]
        self._places.append(np.median(x[:, columns], axis=0))
        count = int(min(_rounded(min(4 * len(columns), 32 + len(columns))), query.remaining()))
        self.rounds += 1
        x = np.resize(x, (count, x.shape[1]))
        self.learner.learn(query.reach.neighbours(x, self._rng), query.constants)

    def _unvisited(self, x: Array) -> Array:
        """Without the points that are nearer to an earlier call than to each other."""
        learner = self.learner
        if not len(learner) or len(x) < 2:
            return x
        z = learner.chart(learner.rows(x, self._query.constants)).curved
        apart = np.sort(cdist(z, z), axis=1)[:, 1]
        return x[cdist(z, learner.chart(learner.x).curved).min(axis=1) > apart]

    def _afford(self, calls: int) -> None:
        spent, most = self._evaluator.calls - self._start, _MOST_CALLS[self._query.reach.imprecise]
        if spent + calls > most or len(self.learner) >= _MOST_POINTS:
            raise HandOverError(f"it still predicted g too poorly after {spent:,} calls")

    def _confirmed(self, band: DoubtBand) -> Correction | None:
        """Check the upper bound with fresh calls. None if they leave it too uncertain."""
        learner, query, slack = self.learner, self._query, self._slack(band)
        if not band.pf and (learner.values > 0).all() and self._stake(band) <= _NEGLIGIBLE:
            raise HandOverError("no call failed, and a stand-in cannot show that none would")
        size = int(min(_rounded(self._check_size(band, slack)), query.remaining()))
        self._afford(size // 4)  # a check seldom fails, so it may overdraw
        before, caution = len(learner), learner.caution
        surprises = learner.learn(band.x[drawn := band.draw(size)], query.constants)
        learner.refuse_plateau(before)
        if band.pf and np.median(np.abs(surprises)) > SHOCK * caution:
            return None  # the band was far too narrow to hold the real limit state
        found = band.checked(drawn, surprises) if band.doubt < 1 else band.unchecked()
        # With no failure predicted, or too little to matter, the interval is all there is to say.
        minor = band.pf < self._stake(band) / 10
        if not minor and found.error * band.pf > 1.25 * query.cov * slack * self._stake(band):
            return None
        if query.reach.imprecise:  # errors of this size may have put the wrong θ first
            miss = min((found.miss or 0.0) + _BLUNTED * self._on_peak, _MISRANKED)
            found = found._replace(high=found.high * (1 + miss))
        self.suspects_mode = not self._whole and len(learner.dips()) > 0
        self._checked.append(Checked(query.reach.epsilon, query.constants))
        self._last_check, self._least_stake = (size, found.miss), _MINOR * self._stake(band)
        return found

    def _is_known(self, band: DoubtBand, slack: float) -> bool:
        """Whether the stand-in's own account of a bound is narrow enough to need no check."""
        error = band.coherence() * band.at_stake / self._stake(band)
        return error <= 1.5 * self._query.cov * slack

    def _is_ready(self, band: DoubtBand, slack: float, calls: float) -> bool:
        """Whether a check of so many calls would bring a bound within its target."""
        smooth = band.at_stake <= _ROUGHEST * slack**0.5 * self._stake(band)
        return smooth and self._check_size(band, slack) <= max(calls, ROUND)

    def _check_size(self, band: DoubtBand, slack: float) -> float:
        return (band.at_stake / self._stake(band) / (_SHARE * self._query.cov * slack)) ** 2

    def _stake(self, band: DoubtBand) -> float:
        """The probability beside which an error is judged."""
        least = self._whole._least_stake if self._whole else (self._query.level or 0.0) / 30
        return max(band.pf, least, _NEGLIGIBLE)

    def _slack(self, band: DoubtBand) -> float:
        """How many times the target error will do for the upper bound."""
        level = self._query.level
        return 1.0 if level is None else 1 + min(abs(np.log(self._stake(band) / level)), 3)


def _beta(pf: float) -> float:
    return float(np.clip(-ndtri(pf), 0, ORDINARY))


def _rounded(calls: float) -> int:
    return ROUND * max(int(np.ceil(calls / ROUND)), 1)


def _probe_counts(reach: Reach) -> tuple[int, int, int]:
    """Before anything is known; then near and far. A resonance hides in an interval."""
    columns = min(len(reach.space.labels), MANY_INPUTS)
    more = ROUND * reach.imprecise + 3 * ROUND * (len(reach.intervals) > 0)
    far = ROUND if columns <= _FEW_INPUTS else 4 * ROUND
    return (
        _rounded(7 + 3 * columns) + more,
        _rounded(2 * columns) + more,
        max(far, ROUND + 5 * more),
    )
