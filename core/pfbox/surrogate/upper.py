"""Learning an upper bound: which round comes next, when to stop, and when to give up.

The bound is solved on the stand-in. Rounds of calls go where it is most in doubt, and where some
other θ or mode threatens to pass it. When nothing does, fresh calls check and correct it.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from pfbox.arrays import Array
from pfbox.surrogate.band import Correction, DoubtBand
from pfbox.surrogate.learner import HandOverError
from pfbox.surrogate.query import NEGLIGIBLE, ROUND, Solve, beta_of, in_rounds
from pfbox.surrogate.rounds import BRACKET, MOST_PLACES, Rounds

_MOST_CALLS = {False: 264, True: 720}  # by whether the inputs are imprecise
_MOST_POINTS = 1500  # in a stand-in, whose fit takes their cube
_RESOLVE = 1.6  # growth in the calls after which the bound is solved again
_THREAT = 0.05  # the least that is worth a call
_PATIENCE = 2.0  # failures that threats promised in vain, after which twice the threat is needed
_ADVERSE, _CHALLENGES = 2.0, 8  # deviations by which another θ may pass the bound; rounds for those
_MOST_SETBACKS = 9  # a failed audit counts one, and a failed check two
_HARD = 6  # rounds in the band and among threats, which a smooth g does not need
_SIGNS, _UNSEEN = 16, 0.1  # calls on each side of the limit state; the share of pF that they miss
_LEEWAY = 0.25  # of the bound: by which learning the calls that checked it may move it
_MISRANKED = 0.12  # the most by which another θ is taken to pass the bound unnoticed
_BLUNTED = 0.06  # of the bound: what a fit may still take off a sharp peak


class UpperBound:
    """An earlier check may have `covered` it. That of a `part` of a system has been probed."""

    def __init__(self, rounds: Rounds, solve: Solve, start: int, covered: bool, part: bool) -> None:
        self._rounds, self._solve, self._start = rounds, solve, start
        self._learner, self._query = rounds.learner, rounds.query
        self._covered, self._part, self._probed = covered, part, covered or part
        self._learning_rounds = self._challenges = self._setbacks = 0
        self._peaks: list[Array] = []
        self._summit: int | None = None  # the lowest real call across the latest peak
        self.checks, self.stake = 0, 0.0  # of the check that it passed, if it did

    def learn(self, earnest: bool) -> tuple[Correction, bool]:
        """Also says whether it finished before the calls ran out. May raise HandOverError."""
        learner, query = self._learner, self._query
        while True:
            earnest |= query.remaining() < ROUND
            band, before = self._rounds.band(self._solve, earnest), len(learner)
            settled = self._refine(band)
            if len(learner) > before or not earnest:
                earnest = settled
            elif self._covered and query.is_known(band, query.slack(band)):
                return band.unchecked(), settled
            elif query.remaining() < ROUND:
                return band.unchecked(), False
            elif self._sharpened(band):
                continue
            elif not (found := self._tested(band)):
                earnest = False
                self._set_back(2)
            elif found := self._upheld(band, found):
                return found, True
            else:
                earnest, self.checks = False, 0

    def _refine(self, band: DoubtBand) -> bool:
        """False if the rounds stopped before all was in order."""
        most = _RESOLVE * len(self._learner)
        while step := self._next_step(band):
            if self._query.remaining() < ROUND or len(self._learner) >= most:
                return False
            step(band)
            self._rounds.score(band)
        return True

    def _next_step(self, band: DoubtBand) -> Callable[[DoubtBand], None] | None:
        rounds = self._rounds
        if not self._part and rounds.can_pursue():
            return rounds.pursue
        if wanted := self._wanted(band):
            return lambda _: self._learn_round(wanted)
        if not self._probed:
            return self._probe
        if rounds.is_new_place(band):
            return rounds.look_aside
        due = band.pf > max(2 * rounds.audited, self._query.stake(band) / 2) and not self._covered
        return self._audit if due and len(band.presumed()) else None

    def _wanted(self, band: DoubtBand) -> list[Array]:
        """Candidates for the next round: in the band, and among the threats."""
        learner, query, slack = self._learner, self._query, self._query.slack(band)
        known = self._covered and query.is_known(band, slack)
        ready = known or query.is_ready(band, slack, len(learner) / 3)
        x, threat = query.reach.threats(
            learner.stand_in,
            query.constants,
            beta_of(query.stake(band)),
            learner.caution,
            (0.1 + len(learner) / 2000) * (slack + self._covered),
            self._rounds.rng,
        )
        # A corner of a focal element may have been called already, and lie on the limit state.
        threat[cdist(learner.rows(x, query.constants), learner.x).min(axis=1) == 0] = 0
        worst, least = threat.max(), _THREAT * (1 + self._rounds.false_alarms / _PATIENCE)
        real = threat > min(worst / 4, least)
        self._expected = float(threat[real].mean()) if worst > least else 0.0
        return [x[real]] * bool(worst > least) + ([] if ready else [band.x[band.draw()]])

    def _learn_round(self, wanted: list[Array]) -> None:
        rounds, learner, finds = self._rounds, self._learner, self._learner.finds
        self._afford(size := ROUND * (1 + len(learner) // 128))
        self._learning_rounds += 1
        if not rounds.among(wanted, size):
            raise HandOverError("further calls taught it nothing")
        if len(wanted) == 1:
            in_vain = self._expected * size - (learner.finds - finds)
            rounds.false_alarms = max(rounds.false_alarms + in_vain, 0.0)

    def _probe(self, band: DoubtBand) -> None:
        self._probed = True
        self._rounds.probe(band)

    def _audit(self, band: DoubtBand) -> None:
        """Calls deep in the failure region, which may be safe again behind a resonance."""
        before = len(self._learner)
        self._afford(ROUND)
        self._rounds.among([band.x[band.presumed()]])
        if (self._learner.values[before:].min(axis=1) <= 0).all():
            self._rounds.audited = band.pf
        else:
            self._set_back(1)

    def _set_back(self, weight: int) -> None:
        """Tests that are repeated without end pass by luck."""
        self._setbacks, self.checks = self._setbacks + weight, 0
        if self._setbacks >= _MOST_SETBACKS:
            raise HandOverError("fresh calls kept contradicting it")

    def _sharpened(self, band: DoubtBand) -> bool:
        """Whether it made calls across a new peak, which a smooth fit would blunt."""
        minor, columns = band.pf < self._query.stake(band) / 2, self._query.reach.intervals
        if minor or not self._rounds.can_look_aside() or len(self._peaks) >= MOST_PLACES:
            return False
        x = band.x[band.draw()]
        z = x[:, columns] / self._learner.chart.unit[columns]
        central = np.abs(z - np.median(z, axis=0)).max(axis=1).argmin()
        if any(np.abs(z[central] - there).max() < BRACKET[-1] for there in self._peaks):
            return False
        self._peaks.append(z[central])
        self._summit = self._rounds.sharpen(x[central])
        return self._summit is not None

    def _climb(self, band: DoubtBand) -> None:
        """Move the band to the real peak, if that is higher than the stand-in's."""
        if self._summit is None or self._query.reach.by_sets:
            return
        learner, call, columns = self._learner, [self._summit], self._query.reach.intervals
        before, pf = band.x.copy(), band.pf
        band.x[:, columns] = learner.x[self._summit, columns]
        self._rounds.score(band)
        [surprise] = learner.stand_in.surprises(learner.x[call], learner.values[call])
        if band.at_most(-surprise / learner.caution) <= pf:
            band.x = before
            self._rounds.score(band)

    def _tested(self, band: DoubtBand) -> Correction | None:
        """None too if the calls of the test, once learnt, put the bound somewhere else."""
        found, stake = self._verified(band, self._confirmed(band)), self._query.stake(band)
        if found is None or self._query.is_minor(band):
            return found
        before, doubt = band.pf, band.doubt
        self._rounds.score(band)
        leeway = 1 + _LEEWAY * self._query.slack(band) * stake / before + doubt
        return found if 1 / leeway < band.pf / before < leeway else None

    def _confirmed(self, band: DoubtBand) -> Correction | None:
        """Check the bound with fresh calls. None if they leave it too uncertain."""
        learner, query = self._learner, self._query
        self._climb(band)
        slack, stake = query.slack(band), query.stake(band)
        if not band.pf and stake <= NEGLIGIBLE:
            raise HandOverError("it finds no failure, and cannot show that there is none")
        size = int(min(in_rounds(query.check_size(band, slack)), query.remaining()))
        if self._setbacks > 1:  # a first check seldom fails, so it may overdraw
            self._afford(size // 4)
        before = len(learner)
        surprises = learner.learn(band.x[drawn := band.draw(size)], query.constants)
        learner.refuse_plateau(before)
        if band.pf and (band.is_refuted(drawn, surprises) or learner.is_on_one_step(before)):
            return None
        found = band.checked(drawn, surprises) if band.doubt < 1 else band.unchecked()
        if not query.is_minor(band) and found.error * band.pf > 1.25 * query.cov * slack * stake:
            return None
        if query.reach.imprecise:  # errors of this size may have put the wrong θ first
            miss = min((found.miss or 0.0) + _BLUNTED * (self._summit is not None), _MISRANKED)
            found = found._replace(high=found.high * (1 + miss))
        self.checks, self.stake = size, stake
        return found

    def _verified(self, band: DoubtBand, found: Correction | None) -> Correction | None:
        """One that was hard to learn, or was caught out, is tested by signs alone."""
        learner, query = self._learner, self._query
        suspect = self._setbacks >= 2 or self._learning_rounds >= _HARD
        if not (found and suspect) or query.is_minor(band):
            return found
        if query.remaining() < 2 * _SIGNS:
            return found._replace(low=found.low / 2, high=found.high * 2, error=0.5)
        (failing, inside), (safe, outside) = band.beside(_SIGNS)
        x = band.x[np.r_[failing, safe]]
        learner.learn(x, query.constants)
        called = cdist(learner.rows(x, query.constants), learner.x).argmin(axis=1)
        failed = learner.values[called].min(axis=1) <= 0
        less = inside * np.sum(~failed[: len(failing)]) / max(len(failing), 1)
        more = outside * np.sum(failed[len(failing) :]) / max(len(safe), 1)
        if (less + more) * band.pf > 1.5 * query.cov * query.slack(band) * query.stake(band):
            return None
        low, high = found.low / (1 + _UNSEEN + less), found.high * (1 + _UNSEEN + more)
        return found._replace(low=low, high=high, error=float(np.hypot(found.error, _UNSEEN / 3)))

    def _upheld(self, band: DoubtBand, found: Correction) -> Correction | None:
        """Calls at the θ that could best pass a checked bound. None if one does."""
        rounds, query, stake = self._rounds, self._query, self._query.stake(band)
        if not query.reach.imprecise or query.is_minor(band) or not band.case.pf:
            return found
        enough = max(band.case.pf * found.factor, stake) * (1 + 2 * query.cov * query.slack(band))
        while True:
            rival = rounds.band(self._solve, False, _ADVERSE * self._learner.caution)
            before = len(self._learner)
            while rival.at_most(_ADVERSE) > enough and rival.at_stake > 1.5 * band.at_stake:
                if self._challenges >= _CHALLENGES or query.remaining() < ROUND:
                    return found._replace(high=max(found.high, rival.at_most(1) / band.case.pf))
                self._challenges += 1
                rounds.among([rival.x[rival.draw()]])
                rounds.score(rival)
                if rival.pf > enough:
                    return None
            if len(self._learner) == before:
                return found
            rounds.score(band)

    def _afford(self, calls: int) -> None:
        spent = self._learner.evaluator.calls - self._start
        most = _MOST_CALLS[self._query.reach.imprecise]
        if spent + calls > most or len(self._learner) >= _MOST_POINTS:
            raise HandOverError(f"it still predicted g too poorly after {spent:,} calls")
