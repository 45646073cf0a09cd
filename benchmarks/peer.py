"""Wall time and model calls to a 5 % error: `auto` against OpenTURNS' best method.

Both get the same vectorised function on standard normal space. For each problem, trial runs
that know the true answer pick OpenTURNS' quickest method and its most frugal one; fresh seeds
then measure those. Effort is scaled by max(1, (RMSE / 0.05)²), and the trials are not charged.
"""

import argparse
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import openturns as ot
from openturns.experimental import LineSampling

from benchmarks.estimators import SETS, TARGET, geometric_mean, print_table, problem, to_target
from pfbox.estimators import estimator
from pfbox.estimators.estimate import Settings
from pfbox.numerics.counter import LimitState

Method = Callable[[LimitState, int, int], float]  # (g, dimension, seed) -> pF
SECONDS = 0.25  # a run cut short here is charged through its larger error


class Effort(NamedTuple):
    seconds: float
    calls: float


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


def measure(method: Method, name: str, seeds: range) -> Effort:
    """Effort to a 5 % error. It is infinite for a method that is wrong, not merely rough."""
    g, dimension, truth = problem(name)
    calls, errors = 0, []

    def counted(u: np.ndarray) -> np.ndarray:
        nonlocal calls
        calls += len(u)
        return g(u)

    start = time.perf_counter()
    for seed in seeds:
        pf = 0.0
        with suppress(*(() if method is auto else (RuntimeError, TypeError))):
            pf = method(counted, dimension, seed)
        errors.append(pf / truth - 1)
    seconds, rmse = time.perf_counter() - start, float(np.sqrt(np.mean(np.square(errors))))
    if method is not auto and not rmse < 0.5:
        return Effort(np.inf, np.inf)
    return Effort(to_target(seconds / len(seeds), rmse), to_target(calls / len(seeds), rmse))


def best(name: str, trials: dict[str, Effort], seeds: range) -> list[tuple[float, str]]:
    """The least time and the fewest calls, each of the two methods that led the trials."""
    leaders = [sorted(trials, key=lambda m: trials[m][kind])[:2] for kind in range(2)]
    efforts = {m: measure(PEER[m], name, seeds) for m in {*leaders[0], *leaders[1]}}
    return [min((effort[kind], m) for m, effort in efforts.items()) for kind in range(2)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--problems", nargs="+", default=SETS["peer"], metavar="NAME")
    options = parser.parse_args()
    ot.Log.Show(ot.Log.NONE)
    seeds, rows, ratios = range(options.seeds), [], []
    measure(auto, options.problems[0], range(1))  # imports are not part of a run
    for name in options.problems:
        trials = {m: measure(method, name, range(1000, 1003)) for m, method in PEER.items()}
        (seconds, quickest), (calls, most_frugal) = best(name, trials, seeds)
        ours = measure(auto, name, seeds)
        if np.isfinite(seconds):
            ratios.append((ours.seconds / seconds, ours.calls / calls))
        times = [f"{1e3 * ours.seconds:,.0f}", f"{1e3 * seconds:,.0f} ({quickest})"]
        counts = [f"{ours.calls:,.0f}", f"{calls:,.0f} ({most_frugal})"]
        rows.append([f"`{name}`", *times, *counts])
    print_table(["Problem", "auto, ms", "OpenTURNS, ms", "auto, calls", "OpenTURNS, calls"], rows)
    time_ratio, call_ratio = map(geometric_mean, zip(*ratios, strict=True))
    print(f"- auto / OpenTURNS {ot.__version__}, geometric mean of {len(ratios)}: ", end="")
    print(f"{time_ratio:.2f} in time, {call_ratio:.2f} in model calls.")


if __name__ == "__main__":
    main()
