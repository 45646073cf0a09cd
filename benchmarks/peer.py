"""Wall time to a 5 % error: `auto` against OpenTURNS' quickest method.

Both get the same vectorised function on standard normal space. For each problem, trial runs
that know the true answer pick OpenTURNS' two quickest methods; fresh seeds then time those. Time
is scaled by max(1, (RMSE / 0.05)²), and the trials are not charged.

OpenTURNS is set up here for speed, with large blocks and a time limit, which wastes model calls.
So calls are compared by `benchmarks.estimators accuracy` instead.
"""

import argparse
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import openturns as ot
from openturns import experimental

from benchmarks.estimators import SETS, TARGET, geometric_mean, print_table, problem, to_target
from pfbox.estimators import estimator
from pfbox.estimators.estimate import Settings
from pfbox.numerics.counter import LimitState

Method = Callable[[LimitState, int, int], float]  # (g, dimension, seed) -> pF
SECONDS = 0.25  # a run cut short here is charged through its larger error
# Experimental up to OpenTURNS 1.27.
LineSampling = getattr(ot, "LineSampling", None) or experimental.LineSampling


def _event(g: LimitState, dimension: int, seed: int) -> Any:
    ot.RandomGenerator.SetSeed(seed)
    function = ot.PythonFunction(dimension, 1, func_sample=lambda u: g(np.asarray(u))[:, None])
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(dimension)))
    return ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)


def _simulate(algorithm: Any, block: int) -> float:
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(10**8 // block)
    algorithm.setMaximumCoefficientOfVariation(TARGET)
    algorithm.setMaximumTimeDuration(SECONDS)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def _design_point(event: Any, dimension: int) -> Any:
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint([0.0] * dimension)
    solver.setMaximumIterationNumber(30)
    solver.setMaximumConstraintError(1e-3)
    solver.setMaximumAbsoluteError(1e-2)
    solver.setCheckStatus(False)
    # A gradient over 0.01 standard deviations copes with noisy limit states; the default does not.
    function = event.getFunction()
    steps = [0.01] * dimension
    function.setGradient(ot.NonCenteredFiniteDifferenceGradient(steps, function.getEvaluation()))
    solver.setProblem(ot.NearestPointProblem(function, 0.0))
    solver.run()
    return solver.getResult().getOptimalPoint()


def monte_carlo(g: LimitState, dimension: int, seed: int) -> float:
    event = _event(g, dimension, seed)
    return _simulate(ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment()), 2000)


def importance(g: LimitState, dimension: int, seed: int) -> float:
    event = _event(g, dimension, seed)
    density = ot.Normal(_design_point(event, dimension), [1.0] * dimension)
    experiment = ot.ImportanceSamplingExperiment(density)
    return _simulate(ot.ProbabilitySimulationAlgorithm(event, experiment), 200)


def directional(g: LimitState, dimension: int, seed: int) -> float:
    event = _event(g, dimension, seed)
    return _simulate(ot.DirectionalSampling(event, ot.MediumSafe(), ot.RandomDirection()), 10)


def lines(g: LimitState, dimension: int, seed: int, *, adaptive: bool) -> float:
    event = _event(g, dimension, seed)
    algorithm = LineSampling(event, _design_point(event, dimension), ot.RiskyAndFast())
    algorithm.setAdaptiveImportantDirection(adaptive)
    algorithm.setSearchOppositeDirection(adaptive)
    return _simulate(algorithm, 10)


def _in_levels(algorithm: Any, samples: int) -> float:
    algorithm.setBlockSize(samples)
    algorithm.setMaximumOuterSampling(1)
    algorithm.setMaximumTimeDuration(4 * SECONDS)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def subset(g: LimitState, dimension: int, seed: int) -> float:
    return _in_levels(ot.SubsetSampling(_event(g, dimension, seed)), 5000)


def cross_entropy(g: LimitState, dimension: int, seed: int) -> float:
    event = _event(g, dimension, seed)
    return _in_levels(ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.25), 1000)


PEER: dict[str, Method] = {
    "Monte Carlo": monte_carlo,
    "importance": importance,
    "directional": directional,
    "lines": partial(lines, adaptive=False),
    "adaptive lines": partial(lines, adaptive=True),
    "subset": subset,
    "cross-entropy": cross_entropy,
}


def auto(g: LimitState, dimension: int, seed: int) -> float:
    return estimator("auto")(g, dimension, np.random.default_rng(seed), Settings(cov=TARGET)).pf


def measure(method: Method, name: str, seeds: range) -> float:
    """Seconds to a 5 % error. They are infinite for a method that is wrong, not merely rough."""
    g, dimension, truth = problem(name)
    errors = []
    start = time.perf_counter()
    for seed in seeds:
        pf = 0.0
        with suppress(*(() if method is auto else (RuntimeError, TypeError))):
            pf = method(g, dimension, seed)
        errors.append(pf / truth - 1)
    seconds, rmse = time.perf_counter() - start, float(np.sqrt(np.mean(np.square(errors))))
    if method is not auto and not rmse < 0.5:
        return np.inf
    return to_target(seconds / len(seeds), rmse)


def quickest(name: str, seeds: range) -> tuple[float, str]:
    """The time and name of the better of the two methods that led the trials."""
    leaders = sorted(PEER, key=lambda m: measure(PEER[m], name, range(1000, 1003)))[:2]
    return min((measure(PEER[m], name, seeds), m) for m in leaders)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--problems", nargs="+", default=SETS["peer"], metavar="NAME")
    options = parser.parse_args()
    ot.Log.Show(ot.Log.NONE)
    seeds, rows, ratios = range(options.seeds), [], []
    measure(auto, options.problems[0], range(1))  # imports are not part of a run
    for name in options.problems:
        seconds, method = quickest(name, seeds)
        ours = measure(auto, name, seeds)
        if np.isfinite(seconds):
            ratios.append(ours / seconds)
        rows.append([f"`{name}`", f"{1e3 * ours:,.0f}", f"{1e3 * seconds:,.0f} ({method})"])
    print_table(["Problem", "auto, ms", "OpenTURNS, ms"], rows)
    print(f"- Time, auto / OpenTURNS {ot.__version__}, geometric mean of {len(ratios)}: ", end="")
    print(f"{geometric_mean(ratios):.2f}.")


if __name__ == "__main__":
    main()
