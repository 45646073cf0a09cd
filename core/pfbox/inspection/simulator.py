"""The one place that simulates damage paths: it counts them and deals with undefined ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.bounds.problem import Problem, TooFewCallsError
from pfbox.bounds.remarks import study_remarks
from pfbox.diagnostics import Code, Diagnostic
from pfbox.errors import AnalysisError, InputError
from pfbox.execution.evaluator import Progress
from pfbox.inputs.space import InputSpace
from pfbox.inspection.damage import LUCK, DamageModel, Histories
from pfbox.inspection.forced import Growth, Pair, join_pairs
from pfbox.inspection.plan import Plan
from pfbox.inspection.result import Provenance

MAX_COORDINATES = 60  # of the epistemic box; the search's cost grows with their square
_MAX_FOCAL = 20  # imprecise inputs of a random set
_VAST = 1e30  # a damage that single precision can hold
_BATCH = 2048
_ALL_UNDEFINED = 100  # paths, with no other among them, after which the law is given up
_UNRESOLVED = Diagnostic(
    Code.UNRELIABLE_ERROR,
    "The damage swings so fast that peaks may lie between the time steps, which would make the "
    "failure probability too low. Raise model.steps.",
)
_HUMPED = Diagnostic(
    Code.MISSED_EXTREME,
    "The damage is not monotone in an imprecise input, so the extremes of a focal element may lie "
    "inside it and the bounds may be too narrow. Check them with pfbox run.",
)


class Simulator:
    """Damage paths at standard normal points, for the double loop or the random-set approach."""

    def __init__(self, problem: Problem, model: DamageModel, progress: Progress | None) -> None:
        self.options = options = problem.options
        given = problem.space
        variables = [variable for variable in given.variables if variable.name != LUCK]
        self.space = InputSpace(variables, given.correlations, given.ellipsoids)
        self.calls = 0
        self._law, self._constants, self._progress = model.law, problem.constants, progress
        self._mission_time = model.plan.mission_time
        self._undefined, self._first_undefined = 0, ""
        self._unresolved = self._humped = False
        self._remarks = tuple(study_remarks(problem, options.epsilon))

        self.approach = problem.approach
        self.box = self.space.box(options.epsilon)
        self.cost = 1  # model calls for each point
        self._loose: Indices | None = None  # the columns of x in which focal elements have width
        if self.approach == "random-set":
            self._use_focal_elements()
        elif not given.parametric:
            cause = "the double loop needs distributions and intervals; use random-set"
            raise InputError("approach", cause)
        if self.box.dimension > MAX_COORDINATES:
            most = f"scheduling takes at most {MAX_COORDINATES}"
            raise InputError("inputs", f"{self.box.dimension} parameters are imprecise; {most}")

    def _use_focal_elements(self) -> None:
        """Leave only the correlations in the box: focal elements carry the rest."""
        centre, rho = self.box.centre, self.space.rho
        lower, upper = centre.copy(), centre.copy()
        lower[rho], upper[rho] = self.box.lower[rho], self.box.upper[rho]
        self.box = replace(self.box, lower=lower, upper=upper, ellipsoids=())
        u = np.linspace(-4, 4, 65)[:, None] * np.ones(self.space.dimension)
        low, high = self.space.focal(u, self.options.epsilon, 0 * centre[rho])
        loose = np.flatnonzero((high > low).any(axis=0))
        if len(loose) > _MAX_FOCAL:
            most = f"scheduling with random sets takes at most {_MAX_FOCAL}"
            raise InputError("inputs", f"{len(loose)} inputs are imprecise; {most}")
        self._loose, self.cost = loose, 2 * len(loose) + 3 if len(loose) else 1

    @property
    def encloses(self) -> bool:
        """Whether the bounds enclose focal elements, and so err on the safe side."""
        return self.cost > 1

    @property
    def room(self) -> float:
        """How many more points the user's budget allows."""
        return ((self.options.max_evaluations or np.inf) - self.calls) / self.cost

    def rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.options.seed, *stream])

    def report(self) -> None:
        """Give the caller the chance to cancel."""
        if self._progress:
            self._progress(self.calls)

    def __call__(self, u: Array, theta: Array, plan: Plan, steps: int = 1) -> Pair:
        """Paths at `steps` even steps and the plan's times. `theta` may have a row for each `u`."""
        if len(u) > self.room:
            raise TooFewCallsError.under(self.options)
        times = np.union1d(np.linspace(0, self._mission_time, steps + 1), plan.times)
        batches = (slice(start, start + _BATCH) for start in range(0, len(u), _BATCH))
        return join_pairs(
            [self._pair(u[b], theta if theta.ndim == 1 else theta[b], times) for b in batches]
        )

    def _pair(self, u: Array, theta: Array, times: Array) -> Pair:
        if self._loose is None:
            return self._at(self.space.transform(theta).to_physical(u), times)
        low, high = self.space.focal(u, self.options.epsilon, theta[..., self.space.rho])
        middle = (low + high) / 2
        whole = centre = self._at(middle, times)
        fast, slow = middle.copy(), middle.copy()
        for column in self._loose:
            ends = []
            for end in (low, high):
                x = middle.copy()
                x[:, column] = end[:, column]
                ends.append(self._at(x, times))
                whole = _enclose(whole, ends[-1])
            below, above = (end.worst.margin - centre.worst.margin for end in ends)
            # Both ends on one side of the middle, by about 1 % each, in over 1 % of the paths.
            self._humped |= bool(np.mean(below * above > 1e-4) > 0.01)
            fast[:, column] = np.where(below < above, low[:, column], high[:, column])
            slow[:, column] = np.where(below < above, high[:, column], low[:, column])
        for corner in (fast, slow) if len(self._loose) else ():
            whole = _enclose(whole, self._at(corner, times))
        return whole

    def _at(self, x: Array, times: Array) -> Pair:
        found = self._histories(x, times)
        self.calls += len(x)
        self.report()
        self._unresolved |= bool(found.unresolved.any())
        damage = np.where(times[:, None] < found.failure_time, found.damage.T, found.threshold)
        stored = damage.clip(-_VAST, _VAST).astype(np.float32, order="C")
        growth = Growth(times, stored, found.failure_time, found.margin)
        missing = np.isnan(found.margin)
        if not missing.any():
            return Pair(growth, growth)
        self._note_undefined(x[missing])

        def filled(sign: int, failure_time: float) -> Growth:
            return Growth(
                times,
                np.where(missing, np.float32(sign * _VAST), stored),
                np.where(missing, failure_time, growth.failure_time),
                np.where(missing, sign, growth.margin),
            )

        return Pair(filled(1, np.inf), filled(-1, 0.0))

    def _histories(self, x: Array, times: Array) -> Histories:
        inputs = self.space.split(x)
        try:
            return self._law.histories(inputs, self._constants, self._mission_time, times)
        except InputError:
            raise
        except Exception as error:
            raise AnalysisError(f"The damage law raised {type(error).__name__}: {error}") from error

    def _note_undefined(self, x: Array) -> None:
        self._undefined += len(x)
        if not self._first_undefined:
            named = zip(self.space.labels[:12], x[0], strict=False)
            point = ", ".join(f"{label} = {value:.6g}" for label, value in named)
            self._first_undefined = f"The damage is undefined at {point}."
        if self.options.on_undefined == "stop" or self._undefined == self.calls > _ALL_UNDEFINED:
            raise AnalysisError(self._first_undefined)

    def provenance(
        self, method: str, thetas: Sequence[Array], unseen: float, *warnings: Diagnostic
    ) -> Provenance:
        """Of a sample at these θ, with the doubts that all the paths so far have raised."""
        places = tuple(self.space.describe(theta, self.box.imprecise) for theta in thetas)
        undefined = Diagnostic(
            Code.UNDEFINED,
            f"{self._first_undefined} Such paths ({self._undefined:,} of {self.calls:,}) "
            "count as failed from the start in the upper bound, and as safe in the lower.",
        )
        raised = {undefined: self._undefined, _UNRESOLVED: self._unresolved, _HUMPED: self._humped}
        warnings = (*(warning for warning in raised if raised[warning]), *warnings, *self._remarks)
        return Provenance(
            self.options, method, self.approach, self.calls, places, unseen, self.encloses, warnings
        )


def _enclose(one: Pair, other: Pair) -> Pair:
    def extreme(a: Growth, b: Growth, damage: np.ufunc, life: np.ufunc) -> Growth:
        return Growth(
            a.times,
            damage(a.damage, b.damage),
            life(a.failure_time, b.failure_time),
            life(a.margin, b.margin),
        )

    return Pair(
        extreme(one.best, other.best, np.maximum, np.maximum),
        extreme(one.worst, other.worst, np.minimum, np.minimum),
    )
