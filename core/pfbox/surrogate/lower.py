"""Learning a lower bound. It is far out, dear, and seldom decides, so the effort is limited."""

import numpy as np

from pfbox.surrogate.band import Correction
from pfbox.surrogate.query import ROUGHEST, ROUND, Solve, in_rounds
from pfbox.surrogate.rivals import Rivals
from pfbox.surrogate.rounds import Rounds

_SLACK = 2.0  # times the target error
_ROUNDS = (5, 3)  # after a rough search, and after the earnest one


def learn_lower(rounds: Rounds, solve: Solve, least: float, covered: bool) -> Correction:
    """It learns nothing below the probability `least`, and little where a check `covered` it."""
    learner, query = rounds.learner, rounds.query
    for earnest in (True,) if covered else (False, True):
        band = rounds.band(solve, earnest)
        if not earnest and band.pf > least and rounds.can_look_aside():
            rounds.look_aside(band)
            rounds.score(band)
        rivals = Rivals(band, query.reach, rounds.rng) if band.pf > least else None
        for left in range(int(covered) or _ROUNDS[earnest], -1, -1):
            known = covered and query.is_known(band, 2 * _SLACK)
            ready = known or query.is_ready(band, _SLACK, 2 * ROUND) or band.pf < least
            wanted = [] if ready else [band.x[band.draw()]]
            if rivals:
                rows = learner.rows(rivals.x, query.constants)
                rivals.update(learner.stand_in, rows, learner.caution)
                wanted += [rivals.doubtful()] * (rivals.doubt > ROUGHEST / 2 and not covered)
            if not (wanted and left) or query.remaining() < ROUND or not rounds.among(wanted):
                break
            rounds.score(band)
    size = in_rounds(min(query.check_size(band, _SLACK), 2 * ROUND))
    if covered or band.doubt > 1.5 * ROUGHEST or query.remaining() < size:
        found = band.unchecked()
    else:
        drawn = band.draw(size)
        found = band.checked(drawn, learner.learn(band.x[drawn], query.constants))
    doubt = rivals.doubt if rivals else 0.0
    return found._replace(
        low=found.low * float(np.exp(-2 * doubt)), error=float(np.hypot(found.error, doubt / 2))
    )
