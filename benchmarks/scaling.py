"""Time and peak memory for each model call as the number of inputs grows.

Growth is linear if the last two columns, which are divided by the number of inputs, stay level
or fall. Time is processor time; memory is traced in a second run, as tracing is slow.
"""

import argparse
import time
import tracemalloc

import numpy as np
from scipy import integrate, stats

from benchmarks.estimators import print_table
from pfbox.arrays import Array
from pfbox.estimators import METHODS, estimator
from pfbox.estimators.estimate import Estimate, Settings


def g(u: Array) -> Array:
    """A paraboloid in which every input matters, and whose pF hardly depends on their number."""
    along = u.sum(axis=1) / np.sqrt(u.shape[1])
    across = np.einsum("ij,ij->i", u, u) - along**2
    return 3.0 - along + 0.2 * (across / u.shape[1] - 1)


def exact(dimension: int) -> float:
    across = stats.chi2(dimension - 1)
    return integrate.quad(lambda p: stats.norm.sf(2.8 + 0.2 * across.ppf(p) / dimension), 0, 1)[0]


def run(method: str, dimension: int) -> Estimate:
    return estimator(method)(g, dimension, np.random.default_rng(0), Settings())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["auto"])
    parser.add_argument("--inputs", nargs="+", type=int, default=[500, 1000, 2000, 5000])
    options = parser.parse_args()
    for method in options.methods:
        run(method, 10)  # imports are not part of a run
        rows, seconds, memory = [], [], []
        for dimension in options.inputs:
            start = time.process_time()
            result = run(method, dimension)
            seconds.append((time.process_time() - start) / result.evaluations)
            tracemalloc.start()
            run(method, dimension)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            memory.append(peak / result.evaluations)
            error = result.pf / exact(dimension) - 1
            totals = [f"{result.evaluations:,}", f"{error:+.1%}", f"{peak / 1e6:.0f}"]
            each = [f"{1e9 * seconds[-1] / dimension:.1f}", f"{memory[-1] / dimension:.2f}"]
            rows.append([f"{dimension:,}", *totals, *each])
        print(f"### `{method}`\n")
        per = "a call and input"
        print_table(["Inputs", "Calls", "Error", "Peak MB", f"ns {per}", f"Bytes {per}"], rows)
        powers = np.polyfit(np.log(options.inputs), np.log([seconds, memory]).T, 1)[0]
        print(f"- For each call, time grows as inputs^{powers[0]:.2f}", end=" ")
        print(f"and memory as inputs^{powers[1]:.2f}.\n")


if __name__ == "__main__":
    main()
