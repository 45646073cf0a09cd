"""A model joined to its inputs, with a policy for undefined values and a budget of calls."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.options import Options, approach_for
from pfbox.bounds.undefined import Watched, count_undefined
from pfbox.diagnostics import Code
from pfbox.errors import AnalysisError, InputError
from pfbox.estimators import REGISTRY, estimator
from pfbox.estimators.estimate import Estimate, Settings
from pfbox.execution.evaluator import Evaluator
from pfbox.inputs.space import InputSpace
from pfbox.models.model import Values
from pfbox.numerics.counter import LimitState
from pfbox.numerics.gradient import Mode
from pfbox.surrogate.account import Surrogate
from pfbox.surrogate.recalled import Recalled
from pfbox.surrogate.tutor import Tutor

_HUGE = 1e150  # takes the place of an infinite g, and can still be squared
# Model calls for one estimate: a rough one; of a slow model; of a fast one; and by a method that
# only counts failures.
_SCOUT_CALLS, _SLOW_CALLS, _FAST_CALLS, _COUNTING_CALLS = 5_000, 20_000, 500_000, 10_000_000
_MOST_VALUES = 10**8  # of the inputs, in all the calls of one estimate

# Random streams. Every θ gets the same numbers, so results vary smoothly with θ; a search and
# its final estimate get different ones, so the search cannot select its own noise.
FINAL, SEARCH, DESIGN, FURTHER, ENCLOSURE, LEARNING = range(6)


class TooFewCallsError(InputError):
    """The user's limit on model calls leaves no answer."""

    @classmethod
    def under(cls, options: Options) -> Self:
        cause = f"{options.max_evaluations:,} model calls are too few for this analysis"
        return cls("max_evaluations", cause)


class BudgetSpentError(Exception):
    """A search has used its `Budget`, and has to make do with what it has found."""


@dataclass
class Problem:
    """What the bounds and the analyses work on. `dataclasses.replace` makes a variant."""

    space: InputSpace
    constants: Values
    evaluator: Evaluator
    options: Options
    space_at: Callable[[Values], InputSpace] | None = None  # the inputs at other constants
    undefined_fails: bool = True  # how a point without a value counts
    afresh: bool = False  # a stand-in gets new real calls here, even if it is sure
    _typical: float | None = None  # a usual size of g, as the substitute for an undefined value
    # The limit state of each estimate that met no failure, so that it can be sampled further.
    without_failure: dict[Estimate, LimitState] = field(default_factory=dict, repr=False)
    # What has been learnt of each model. Every variant of a problem shares it.
    tutors: dict[Evaluator, Tutor] = field(default_factory=dict, repr=False)

    def but(self, **options: Any) -> Self:
        return replace(self, options=self.options.but(**options))

    def at(self, values: Mapping[str, float]) -> Self:
        """With other values of some constants. Raises InputError if an input is then invalid."""
        constants = {**self.constants, **{name: np.array(float(x)) for name, x in values.items()}}
        space = self.space
        if self.space_at and not space.constants.isdisjoint(values):
            space = self.space_at(constants)
        return replace(self, constants=constants, space=space)

    @property
    def approach(self) -> str:
        approach = approach_for(self.options.approach, self.space)
        if approach == "random-set" and self.options.search != "auto":
            raise InputError(
                "search", "applies to the double loop, which these inputs do not allow"
            )
        return approach

    @property
    def by_sets(self) -> bool:
        """Whether the bounds are those of the random set, and not of the double loop."""
        return self.approach == "random-set"

    @property
    def surrogate(self) -> Surrogate | None:
        """How its stand-in has fared so far, if one was asked for."""
        if isinstance(model := self.evaluator.model, Recalled):
            return model.account(self.constants)
        return tutor.account() if (tutor := self.tutors.get(self.evaluator)) else None

    @property
    def calls(self) -> int:
        return self.evaluator.calls

    @property
    def remaining(self) -> float:
        """Model calls left in the whole analysis; infinite unless the user set a limit."""
        return (self.options.max_evaluations or np.inf) - self.calls

    def rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.options.seed, stream])

    def g(self, x: Array) -> Array:
        """Finite values of g at physical points."""
        if len(x) > self.remaining:
            raise TooFewCallsError.under(self.options)
        g = np.clip(self.evaluator(x, self.constants), -_HUGE, _HUGE)
        missing = np.isnan(g)
        if self._typical is None and not missing.all():
            # One step off, so that a true value of g is not taken for the substitute.
            self._typical = float(np.nextafter(np.abs(g[~missing]).mean() or 1.0, np.inf))
        if missing.any():
            if self._typical is None or self.options.on_undefined == "stop":
                raise AnalysisError(self.undefined_message())
            g[missing] = self._substitute()
        return g

    def _substitute(self) -> float:
        """What `g` gives for an undefined value; NaN until it has met a defined one."""
        typical = self._typical or np.nan
        return -typical if self.undefined_fails else typical

    @contextmanager
    def if_defined(self, may_stop: bool = True) -> Iterator[None]:
        """Leave the block if g is undefined in it, which at one design says nothing of another.

        With `may_stop`, the error stands if the user asked to stop at such a point.
        """
        evaluator = self.evaluator
        evaluator.undefined, evaluator.first_undefined = 0, None
        try:
            yield
        except AnalysisError:
            if not evaluator.undefined or (may_stop and self.options.on_undefined == "stop"):
                raise

    def undefined_message(self) -> str:
        return str(self.evaluator.first_undefined)

    def limit_state(self, theta: Array) -> LimitState:
        """g on standard normal space at one θ, or at one θ for each point."""
        transform = self.space.transform(theta)
        return lambda u: self.g(transform.to_physical(u))

    def grid(self, u: Array, thetas: Array) -> Array:
        """g at every pairing of a θ (rows) with a standard normal point (columns)."""
        rows = max(1, 2**20 // (len(u) * (thetas.shape[1] + u.shape[1])))
        blocks = [
            self.limit_state(np.repeat(block, len(u), axis=0))(np.tile(u, (len(block), 1)))
            for block in (thetas[start : start + rows] for start in range(0, len(thetas), rows))
        ]
        return np.concatenate(blocks).reshape(len(thetas), len(u))

    def estimate(
        self, g: LimitState, budget: float, start: tuple[Mode, ...] = (), explore: bool = True
    ) -> Estimate:
        """Estimate P(g <= 0) with the user's method and options."""
        options = self.options
        direction = None if options.direction is None else np.array(options.direction)
        settings = Settings(
            cov=options.cov,
            max_evaluations=self.allowance(options.method, budget),
            lines=options.lines,
            direction=direction,
            start=start if direction is None else (),
            explore=explore or direction is not None or not start,
            noisy=self.evaluator.model.noisy,
        )
        dimension, rng = self.space.dimension, self.rng(FINAL)
        watched = Watched(g, self._substitute, dimension)
        checked, most = not REGISTRY[options.method].everywhere, settings.max_evaluations
        if checked and self.evaluator.undefined:  # keep calls for measuring that region
            settings = replace(settings, max_evaluations=max(most // 2, 1))
        found = estimator(options.method)(watched, dimension, rng, settings)
        if checked and self.evaluator.undefined:
            # Only a limit that the user set has to cover both runs.
            left = most - found.evaluations if options.max_evaluations else most
            settings = replace(settings, max_evaluations=left)
            found = count_undefined(found, watched, rng, settings)
        if any(warning.code is Code.NO_FAILURE for warning in found.warnings):
            self.without_failure[found] = g
        return found

    def scout(
        self, g: LimitState, budget: float, start: tuple[Mode, ...], cov: float, explore: bool
    ) -> Estimate:
        """A rough estimate to steer a search. It uses `auto`, whose roots show the way."""
        most = _SCOUT_CALLS + 20 * self.space.dimension
        settings = Settings(
            cov=max(cov, self.options.cov),
            max_evaluations=min(self.allowance("auto", budget), most),
            start=start,
            explore=explore or not start,
            noisy=self.evaluator.model.noisy,
        )
        return estimator("auto")(g, self.space.dimension, self.rng(SEARCH), settings)

    def allowance(self, method: str, budget: float) -> int:
        """The most calls that one estimate may make."""
        if np.isfinite(budget):
            return max(1, int(budget))
        if self.evaluator.model.slow:
            return self._least_allowance
        return self.most_calls(method)

    def most_calls(self, method: str) -> int:
        """The usual allowance of a fast model, which bounds time and memory."""
        most = _COUNTING_CALLS if REGISTRY[method].counts else _FAST_CALLS
        return max(self._least_allowance, min(most, _MOST_VALUES // len(self.space.labels)))

    @property
    def _least_allowance(self) -> int:
        """That of a slow model, with room for some gradients however many inputs there are."""
        return _SLOW_CALLS + 10 * self.space.dimension


class Budget:
    """The model calls that one part of an analysis may make, counted from now."""

    def __init__(self, problem: Problem, calls: float) -> None:
        self._problem, self._start, self._limit = problem, problem.calls, problem.calls + calls

    @property
    def spent(self) -> int:
        return self._problem.calls - self._start

    @property
    def left(self) -> float:
        return self._limit - self._problem.calls

    def afford(self, calls: int) -> None:
        if calls > self.left:
            raise BudgetSpentError
