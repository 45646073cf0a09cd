"""Line sampling along one direction at a time: the common body of LS, ALS and CLS.

A direction changes only between batches, and feet are never reordered, so each line is an
unbiased estimate whatever came before it.
"""

from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.counter import Counter, batch_limit, budget_warning, closing_warnings
from pfbox.estimators.estimate import Estimate, LimitState, Lines, Mode, Settings, Trace
from pfbox.estimators.lines.aim import Aim, fails_aside, first_aim, is_wary
from pfbox.estimators.lines.distant_feet import spread_needed
from pfbox.estimators.lines.noisy import line_search
from pfbox.estimators.lines.search import LineSearch, tail
from pfbox.estimators.lines.tools import join, root_tolerance, scan, unsettled_warning, widen
from pfbox.numerics.confidence import UNKNOWN, Summary, from_contributions, next_batch, upper_limit
from pfbox.numerics.design_point import FARTHEST

_BATCH = 8
_LEAST_LINES = 16
_MOST_EMPTY_LINES = 2000  # with no failure on so many, more would only lower the upper limit
_UNKNOWN_DISTANCE = 5.5  # stands in for the distance of a ray that misses the limit state
_MEMORY = 64  # finished lines consulted for a warm start
# Distant feet may hold this share of the interval's upper arm. A probe sees only a part of what
# they hold, often less than half.
_UNSEEN_SHARE = 0.25
_LEAST_ARM = 0.1  # times the target error: a narrower interval is not worth more lines
_DISTANT_FEET = Diagnostic(
    Code.UNRELIABLE_ERROR,
    "The limit state comes nearer beyond the lines that were drawn, so the failure probability "
    "may be higher than stated. Allow more lines, or use the method 'auto'.",
)


def sample_lines(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings, method: str
) -> Estimate:
    """Run `method`, which is "ls", "als" or "cls"."""
    model = Counter(g, settings.max_evaluations)
    # Feet have a stream of their own, so that they stay the same when g changes a little.
    feet_rng = np.random.default_rng(rng.integers(2**63))
    run = _Run(model, dimension, rng, settings, method)
    summary, history, done = UNKNOWN, [], False
    while not done and (size := run.next_size(summary)):
        run.add_batch(feet_rng.standard_normal((size, dimension)))
        done = len(run.masses) == settings.lines
        summary = run.summary(exact=done or settings.lines is None)
        history.append((model.used, summary.pf))
        if settings.lines is None:
            done = run.has_converged(summary) and not run.restart_wider(summary)
    if not run.parts:
        warning = budget_warning(model.budget, None, settings.cov)
        return Estimate(*UNKNOWN, model.used, method, (warning,))
    summary = run.summary()
    weights = run.weights() * run.ratios
    lines = replace(join(run.parts), weights=weights, group=np.arange(len(weights)))
    warnings = run.doubts(lines, summary)
    warnings += closing_warnings(model, summary, settings.cov, done)
    trace = Trace(modes=run.modes(), lines=lines, history=tuple(history))
    return Estimate(*summary, model.used, method, tuple(warnings), trace)


class _Run:
    """The lines so far, and the directions that they took."""

    def __init__(
        self,
        model: Counter,
        dimension: int,
        rng: np.random.Generator,
        settings: Settings,
        method: str,
    ) -> None:
        self.model, self.dimension, self.rng = model, dimension, rng
        self.settings, self.method = settings, method
        self.parts: list[Lines] = []
        self.masses, self.errors = np.empty(0), np.empty(0)
        self.ratios = np.empty(0)  # of the standard normal density to that of the feet
        self.spreads = np.empty(0)
        self.squares = np.empty(0)  # of the feet's distances from the origin
        self.unsettled = 0
        self.least_spread = 1.0  # raised when distant feet prove to matter
        self.discarded = 0  # lines drawn before that
        self.too_narrow = False  # they matter, but cannot be drawn
        self.crossings, self.slopes = np.empty((0, dimension)), np.empty(0)
        self.origin = model.at(np.zeros(dimension)) if model.remaining > 3 else np.nan
        self.aims = [first_aim(model, self.origin, dimension, rng, settings, method != "ls")]
        self.scanning = self.aims[0].several_roots
        self.overhead = model.used

    def next_size(self, summary: Summary) -> int:
        count, settings = len(self.masses), self.settings
        # Small batches give the direction more chances to turn, which two inputs hardly need.
        size = max(_BATCH, count // (2 if self.dimension < 3 else 6))
        if self.method == "ls":
            size = max(count, _LEAST_LINES)
        if settings.lines is None:
            size = min(size, next_batch(count, summary.cov, settings.cov, _BATCH))
        size = min(-(-size // _BATCH) * _BATCH, batch_limit(self.dimension), 4096)
        if settings.direction is not None and self.method != "ls" and self.dimension > 2:
            size = 2 if count < 4 else 4 if count < 16 else size  # it may be far off
        if settings.lines is not None:
            left = settings.lines - count
            size = left if left < size + min(size, _BATCH) / 2 or self.dimension == 1 else size
        elif self.dimension == 1 and not settings.noisy:
            size = 1
        cost = (self.model.used - self.overhead) / count if count else 3 + 12 * self.scanning
        affordable = int(self.model.remaining / (1.3 * cost + 1))
        return min(size, affordable if count else max(affordable, min(self.model.remaining, 1)))

    def add_batch(self, normals: Array) -> None:
        aim = self.aims[-1]
        feet = normals - np.outer(normals @ aim.direction, aim.direction)
        spread, squares = self._spread(), np.einsum("ij,ij->i", feet, feet)
        feet *= spread
        ratios = np.exp((self.dimension - 1) * np.log(spread) + squares * (1 - spread**2) / 2)
        guess, slope = self._warm_start(feet)
        typical = tail(aim.distance if np.isfinite(aim.distance) else _UNKNOWN_DISTANCE)
        if self.masses.any():
            typical = min(typical, float(np.mean(self.ratios * self.masses)))
        if self.dimension == 1:
            typical = min(typical, 1e-6)
        search = self._search(feet, np.array([a.direction for a in self.aims]), slope, typical)
        search.call(guess + 0.004)  # an exact hit could not be told from a plateau
        if self.dimension == 1 and not self.settings.noisy:
            scan(search, self.rng, fineness=4 if is_wary(self.settings) else 1)
        elif self.scanning:
            scan(search, self.rng)
        search.solve()
        lines = search.lines()
        self.parts.append(lines)
        self.spreads = np.concatenate([self.spreads, np.full(len(feet), spread)])
        self.ratios = np.concatenate([self.ratios, ratios])
        self.squares = np.concatenate([self.squares, squares * spread**2])
        self.masses = np.concatenate([self.masses, lines.masses()])
        self.errors = np.concatenate([self.errors, search.errors()])
        self.unsettled += int(search.unsettled.sum())
        self._learn(search, lines)

    def weights(self) -> Array:
        """Equal, or for CLS in proportion to Φ(−distance) of each line's direction."""
        merit = np.array([tail(a.distance) if np.isfinite(a.distance) else 0.0 for a in self.aims])
        weights = merit[np.concatenate([part.direction for part in self.parts])]
        if self.method != "cls" or not weights[self.discarded :].any():
            weights = np.ones(len(weights))
        if self.discarded < len(weights):
            weights[: self.discarded] = 0.0
        if self._is_wide(self.spreads.max()):  # the lines drawn before that are the skewed ones
            weights = np.where(self.spreads > 1, weights, weights / 4)
        return weights / weights.sum()

    def summary(self, exact: bool = True) -> Summary:
        weights, parts = self.weights(), self.ratios * self.masses
        error = float(weights @ (self.ratios * self.errors))
        pf = min(float(weights @ parts), 1.0)
        if pf == 0:
            limit = upper_limit(len(weights) - self.unsettled)
            if self.dimension == 1 and not self.unsettled:
                limit = tail(float(self.parts[-1].call_distance.max()))
            return Summary(0.0, None, (0.0, limit))
        if not exact:
            return Summary(pf, None, (0.0, 1.0))
        if self.dimension == 1 and not self.settings.noisy and not self.unsettled:
            return widen(Summary(pf, 0.0, (pf, pf)), error)
        # The terms of the weighted mean, linearised, have its mean and its variance.
        used = weights > 1e-3 * weights.max()
        terms = pf + used.sum() * (weights * (parts - pf))[used]
        found = from_contributions(terms - terms.mean() + pf)
        return widen(found._replace(pf=pf), error)

    def has_converged(self, summary: Summary) -> bool:
        if self.dimension == 1 and not self.settings.noisy:
            return not self.unsettled
        if summary.pf == 0:
            return len(self.masses) >= _MOST_EMPTY_LINES
        weights = self.weights()
        effective = 1 / float(weights @ weights)
        # Lines that scatter widely are skewed, and few of them understate their own variance.
        scatter = (summary.cov or 0.0) * effective**0.5
        least = _LEAST_LINES - 1 if scatter < 0.3 else min(70 * scatter, 200)
        if self._is_wide(self._spread()):
            least = max(least, self._least_wide_lines())
        return summary.meets(self.settings.cov) and effective >= least

    def restart_wider(self, summary: Summary) -> bool:
        """Start afresh with wider feet if the run is about to stop short of some that matter.

        The old lines no longer count: they let the run stop because they lack those feet.
        """
        spread = min(self._spread_needed(summary, _UNSEEN_SHARE), self._widest())
        if spread <= self.least_spread:
            return False
        cost = (self.model.used - self.overhead) / len(self.masses)
        if self.model.remaining < 2 * cost * self._least_wide_lines():
            self.too_narrow = True
            return False
        self.least_spread, self.discarded = spread, len(self.masses)
        return True

    def modes(self) -> tuple[Mode, ...]:
        aim = self.aims[-1]
        if not np.isfinite(aim.distance):
            return ()
        return (Mode(aim.direction, aim.distance, aim.slope if aim.slope > 0 else None),)

    def doubts(self, lines: Lines, summary: Summary) -> list[Diagnostic]:
        """Warnings for signs of a poor direction or of another failure mode."""
        doubts = []
        if self.unsettled:
            doubts.append(unsettled_warning(self.unsettled, len(self.masses)))
        if self.dimension == 1:
            return doubts
        shares = lines.weights * self.masses
        aim = self.aims[-1]
        nearest = np.linalg.norm(self.crossings, axis=1).min(initial=np.inf)
        dominated = len(shares) >= _LEAST_LINES and shares.max() > 0.3 * summary.pf
        missed = not np.isfinite(aim.distance) and self.model.failures
        worse = np.array([abs(a.distance) > abs(aim.distance) + 0.7 for a in self.aims])
        slow = self.weights()[worse[lines.direction]].sum() > 0.15
        astray = nearest < abs(aim.distance) - 0.5 < np.inf or (missed and summary.pf < 1)
        if dominated or slow or astray:
            doubts.append(
                Diagnostic(
                    Code.UNRELIABLE_ERROR,
                    "The direction seems poor for some or all of the lines, so the error may be "
                    "larger than stated. Aim at the failure region, or use the method 'auto'.",
                )
            )
        aside = not astray and (
            self._sees_another_mode(lines, shares)
            or (is_wary(self.settings) and fails_aside(self.model, aim, self.rng))
        )
        if self.settings.lines is not None and not doubts and not aside:
            self.too_narrow = self._spread_needed(summary, 1.0) > 1
        if self.too_narrow:
            doubts.append(_DISTANT_FEET)
        if aside or self.aims[0].two_sided:
            doubts.append(
                Diagnostic(
                    Code.MISSED_MODE,
                    "Failure also lies well away from the direction. Either that is poorly aimed "
                    "or there is more than one failure mode, and the lines may miss part of the "
                    "probability. Use the method 'auto'.",
                )
            )
        return doubts

    def _is_wide(self, spread: float) -> bool:
        return (spread**2 - 1) * (self.dimension - 1) ** 0.5 > 0.2

    def _least_wide_lines(self) -> float:
        """Enough for a few feet in the widened tail: 62 at the default target."""
        return min(3.1 / self.settings.cov, 200)

    def _widest(self) -> float:
        """The largest spread at which the weights of the feet still scatter moderately."""
        return float((1 + 2.5 / max(self.dimension - 1, 1) ** 0.5) ** 0.5)

    def _spread_needed(self, summary: Summary, share: float) -> float:
        """Above 1 if feet too rare to have been drawn hold this share of the stated error."""
        # Each probe is one call, which noise could put on either side of the limit state.
        if self.dimension == 1 or summary.pf == 0 or self.settings.noisy:
            return 1.0
        arm = max(summary.ci[1] - summary.pf, _LEAST_ARM * self.settings.cov * summary.pf)
        counted = slice(self.discarded, None)
        return spread_needed(
            self.model,
            self.aims[-1].direction,
            np.concatenate([part.feet for part in self.parts])[counted],
            self.masses[counted],
            self.spreads[counted],
            pf=summary.pf,
            stake=share * arm,
        )

    def _spread(self) -> float:
        """The standard deviation of the next feet: above 1 where the limit state is concave.

        There the rare, distant feet carry much of the probability, and a run that stopped on its
        error would tend to stop before meeting them. If a line's probability grows as
        exp(b |foot|²), the best variance is 1 / (1 − 2b).
        """
        used = (self.masses > 0) & (self.weights() > 0) if self.parts else np.empty(0, bool)
        if self.settings.lines is not None or used.sum() < _BATCH or self.dimension == 1:
            return self.least_spread
        x, y = self.squares[used] - self.squares[used].mean(), np.log(self.masses[used])
        growth = float(x @ y / (x @ x))
        doubt = float(np.std(y - growth * x) / np.sqrt(x @ x))
        if growth < 2 * doubt + 0.02 / self.dimension**0.5 or self.masses.mean() > 0.3:
            return self.least_spread
        best = (1 / max(1 - 2.2 * growth, 0.1)) ** 0.5
        return max(min(best, self._widest()), self.least_spread)

    def _sees_another_mode(self, lines: Lines, shares: Array) -> bool:
        """Whether a line fails at the hyperplane itself, although its ray is safe far beyond."""
        aim = self.aims[-1]
        if not 2 < aim.distance < np.inf or self.dimension > 20:
            return False
        current = lines.direction == len(self.aims) - 1
        return bool((current & (self.masses > 0.5) & (shares > 0.1 * shares.sum())).any())

    def _search(
        self, feet: Array, directions: Array, slope: Array | float, typical: float
    ) -> LineSearch:
        tolerance = 1e-5 if self.dimension == 1 else root_tolerance(self.settings.cov)
        direction = np.full(len(feet), len(directions) - 1)
        return line_search(self.settings.noisy)(
            self.model,
            feet,
            directions,
            direction,
            slope=slope,
            typical=typical,
            tolerance=tolerance,
        )

    def _warm_start(self, feet: Array) -> tuple[Array, Array]:
        """The distance and slope at the nearest finished line, where that is near enough."""
        aim = self.aims[-1]
        distance = aim.distance if np.isfinite(aim.distance) else np.copysign(3.0, self.origin)
        guess, slope = np.full(len(feet), distance), np.full(len(feet), aim.slope)
        points, slopes = self.crossings[-_MEMORY:], self.slopes[-_MEMORY:]
        if not len(points):
            return guess, slope
        along = points @ aim.direction
        # Squared distances between feet, less that to the ray, which is a finished line too.
        apart = np.einsum("ij,ij->i", points, points) - along**2 - 2 * feet @ points.T
        nearest = apart.argmin(axis=1)
        use = (apart.min(axis=1) < 0) | np.isnan(slope)
        default = np.median(along) if self.dimension > 6 else distance
        return np.where(use, along[nearest], default), np.where(use, slopes[nearest], slope)

    def _learn(self, search: LineSearch, lines: Lines) -> None:
        """Keep the roots as warm starts, and turn to one that is nearer than the ray's."""
        roots, aim = search.roots(), self.aims[-1]
        self.scanning |= not roots.entering.all()
        points = lines.points(roots.line, roots.distance)
        slopes = np.where(roots.smooth, -roots.slope, np.nan)
        radii = np.linalg.norm(points, axis=1)
        kept = roots.entering & (radii < FARTHEST + self.dimension)
        self.crossings = np.concatenate([self.crossings[-_MEMORY:], points[kept]])
        self.slopes = np.concatenate([self.slopes[-_MEMORY:], slopes[kept]])
        if self.method == "ls" or not len(points) or np.isnan(self.origin):
            return
        best = int(np.argmin(radii + 2 * roots.error))
        if 0 < radii[best] < min(abs(aim.distance) - 2 * roots.error[best] - 2e-3, FARTHEST):
            distance = float(radii[best] if self.origin > 0 else -radii[best])
            direction = points[best] / distance
            # g falls faster along the better direction, by about one over their cosine.
            slope = abs(slopes[best]) / max(abs(float(direction @ aim.direction)), 0.5)
            self.aims.append(Aim(direction, distance, slope))
