"""Accuracy and model calls of the bounds, as Markdown tables.

python -m benchmarks.bounds [reference] [interior] [reuse] [--seeds 20]
"""

import argparse

import numpy as np

import pfbox
from benchmarks.estimators import print_table
from pfbox.api.prepare import prepare
from tests.imprecise import NOT_MONOTONE
from tests.problems import ROWS, reference

COLUMNS = ["Both within 15 %", "Lower, mean error", "Upper, mean error", "Calls", "Most calls"]


def row(results, truth):
    errors = np.array([(r.lower.pf, r.upper.pf) for r in results]) / truth - 1
    calls = [result.evaluations for result in results]
    return [
        f"{(np.abs(errors) <= 0.15).all(axis=1).sum()} of {len(results)}",
        *(f"{100 * mean:+.1f} %" for mean in errors.mean(axis=0)),
        f"{np.mean(calls):,.0f}",
        f"{max(calls):,}",
    ]


def runs(study, seeds, **options):
    return [pfbox.analyse(study, seed=seed, **options) for seed in range(seeds)]


def reference_rows(seeds):
    rows = []
    for name, approach, epsilon in ((r["study"], r["approach"], r["epsilon"]) for r in ROWS):
        if approach:
            results = runs(pfbox.load(name), seeds, approach=approach, epsilon=float(epsilon))
            rows.append([f"`{name}`, {approach}", *row(results, reference(name, approach))])
    results = runs(pfbox.load("harbitz-a"), seeds, method="als", search="conjugate", cov=0.1)
    truth = reference("harbitz-a", "double-loop")
    rows.append(["`harbitz-a`, `als`, conjugate, cov 0.1", *row(results, truth)])
    print_table(["Study", *COLUMNS], rows)

    results = runs(pfbox.load("interior-narrow"), seeds, approach="random-set", cov=0.1)
    elements = [result.focal_elements for result in results]
    print(f"Focal elements at cov 0.1: {np.mean(elements):.0f}, at most {max(elements)}\n")


def interior(seeds):
    rows = [
        [name, *row(runs(study, seeds), truth)] for name, (study, truth) in NOT_MONOTONE.items()
    ]
    print_table(["Problem", *COLUMNS], rows)


def reuse(seeds):
    """A six-level fuzzy probability against its analyses run one by one."""
    study = pfbox.load("noisy")
    levels = pfbox.fuzzy(study, epsilon=0.05).levels
    cases = [levels[0].lower, *(b for level in levels[1:] for b in (level.lower, level.upper))]

    def precise(bound, seed, cov=0.05):
        with prepare(study, {"seed": seed, "cov": cov}) as problem:
            return problem.estimate(problem.limit_state(bound.theta), np.inf)

    truth = [precise(bound, seeds, cov=0.003).pf for bound in cases]

    def eleven(results):
        return [results[0].lower.pf, *(b.pf for r in results[1:] for b in (r.lower, r.upper))]

    def together(seed):
        result = pfbox.fuzzy(study, epsilon=0.05, seed=seed)
        return result.evaluations, eleven(result.levels)

    def apart(seed):
        results = [pfbox.analyse(study, epsilon=level.epsilon, seed=seed) for level in levels]
        return sum(result.evaluations for result in results), eleven(results)

    def told(seed):
        results = [precise(bound, seed) for bound in cases]
        return sum(result.evaluations for result in results), [r.pf for r in results]

    ways = {
        "`fuzzy`": together,
        "`run` at each radius": apart,
        "Eleven precise runs, told each extreme case": told,
    }
    rows = []
    for name, way in ways.items():
        calls, found = zip(*map(way, range(seeds)), strict=True)
        error = np.sqrt(np.mean((np.array(found) / truth - 1) ** 2))
        rows.append([name, f"{np.mean(calls):,.0f}", f"{100 * error:.1f} %"])
    print_table(["`noisy` to ε = 0.05", "Calls", "RMSE"], rows)


if __name__ == "__main__":
    parts = {"reference": reference_rows, "interior": interior, "reuse": reuse}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments.seeds)
