"""Cost and safety of `optimise` on problems with known optima, as a Markdown table.

python -m benchmarks.optimise [PATTERN] [--seeds 10]
"""

import argparse
import re
import time

import numpy as np

import pfbox
from pfbox.study.revision import with_constants
from tests.design_problems import CASES

COLUMNS = ["Problem", "Meets", "Cost above the best, mean", "most", "True bound / allowable, most"]
COLUMNS += ["Another seed says meets", "Calls", "Seconds"]


def row(case, seeds):
    best, runs = case.best(), []
    for seed in range(1, seeds + 1):
        start = time.process_time()
        found = pfbox.optimise(case.study, seed=seed)
        seconds = time.process_time() - start
        again = pfbox.analyse(with_constants(case.study, found.values), seed=100 + seed)
        ratio = case.upper(np.array(list(found.values.values()))) / case.allowable
        verdicts = found.verdict == "meets", again.verdict == "meets"
        runs.append((*verdicts, found.objective / best - 1, ratio, found.evaluations, seconds))
    met, again, excess, ratio, calls, seconds = np.array(runs).T
    return [
        f"{met.sum():.0f} of {seeds}",
        f"{100 * excess.mean():.2f} %",
        f"{100 * excess.max():.2f} %",
        f"{ratio.max():.3f}",
        f"{again.sum():.0f} of {seeds}",
        f"{calls.mean():,.0f}",
        f"{seconds.mean():.1f}",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for name, make in CASES.items():
        if re.search(arguments.pattern, name):
            print(f"| {' | '.join([name, *row(make(), arguments.seeds)])} |", flush=True)
