"""How many lines to draw next, and when there are enough."""

from pfbox.estimators.lines.aim import Aim
from pfbox.estimators.lines.solver import LineSolver
from pfbox.estimators.lines.widening import Widening
from pfbox.numerics.confidence import Probability, next_batch
from pfbox.numerics.counter import batch_limit

LEAST_LINES = 16
_BATCH = 8  # batches are multiples of this, which keeps as many workers busy
_LARGEST_BATCH = 4096
_MOST_EMPTY_LINES = 2000  # with no failure on so many, more would only lower the upper limit
# Lines whose coefficient of variation passes _SKEWED are skewed, and a few of them understate
# their own variance. They need _LINES_BY_SCATTER times that coefficient, up to _SURE_LINES.
_SKEWED, _LINES_BY_SCATTER, _SURE_LINES = 0.3, 70, 200
_FIRST_CALLS, _SCAN_CALLS = 3, 12  # expected of a line, before any has been solved
_RESERVE = 1.3  # times the calls that a batch should take, so that the budget leaves no line open


def batch_size(solver: LineSolver, found: Probability, turns: bool) -> int:
    """The lines to draw next, or 0 if the budget allows none."""
    sample = solver.sample
    count, dimension, settings, model = len(sample), sample.dimension, sample.settings, sample.model
    # Small batches give the direction more chances to turn, which two inputs hardly need.
    size = max(_BATCH, count // (2 if dimension < 3 else 6)) if turns else max(count, LEAST_LINES)
    if settings.lines is None:
        size = min(size, next_batch(count, found.cov, settings.cov, _BATCH))
    size = min(-(-size // _BATCH) * _BATCH, batch_limit(dimension), _LARGEST_BATCH)
    if settings.direction is not None and turns and dimension > 2:
        size = 2 if count < 4 else 4 if count < 16 else size  # the user's aim may be far off
    if settings.lines is not None:
        left = settings.lines - count
        size = left if left < size + min(size, _BATCH) / 2 or dimension == 1 else size
    elif sample.one_line:
        size = 1
    cost = sample.calls_a_line() if count else _FIRST_CALLS + _SCAN_CALLS * solver.scanning
    affordable = int(model.remaining / (_RESERVE * cost + 1))
    return min(size, affordable if count else max(affordable, min(model.remaining, 1)))


def has_enough(widening: Widening, found: Probability, aim: Aim) -> bool:
    """Whether the run may stop. Before it does on its error, it looks for feet that it lacks."""
    sample = widening.sample
    if sample.settings.lines is not None:
        return len(sample) == sample.settings.lines
    return _has_converged(widening, found) and not widening.restart(found, aim)


def _has_converged(widening: Widening, found: Probability) -> bool:
    sample = widening.sample
    if sample.one_line:
        return not sample.unsettled
    if found.pf == 0:
        return len(sample) >= _MOST_EMPTY_LINES
    weights = sample.weights()
    effective = 1 / float(weights @ weights)  # the number of equal lines that they are worth
    scatter = (found.cov or 0.0) * effective**0.5
    least = LEAST_LINES - 1 if scatter < _SKEWED else min(_LINES_BY_SCATTER * scatter, _SURE_LINES)
    if sample.is_wide(widening.spread()):
        least = max(least, widening.least_lines())
    return found.meets(sample.settings.cov) and effective >= least
