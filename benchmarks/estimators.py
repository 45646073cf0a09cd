"""Accuracy, interval coverage and model calls of the estimators, as Markdown tables.

python -m benchmarks.estimators accuracy --sets reference harder --seeds 100 --processes 2
python -m benchmarks.estimators papers
python -m benchmarks.estimators compare
"""

import argparse
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache

import numpy as np

from benchmarks.harder import HARDER, Problem
from pfbox.estimators import APPROXIMATIONS, METHODS, estimator
from pfbox.estimators.estimate import Settings
from tests.problems import PEER_CALLS, PRECISE, precise

TARGET = 0.05
SETS = {"reference": PRECISE, "peer": list(PEER_CALLS), "harder": list(HARDER)}
# Grooteman's Table 2. The printed figures of cases 2 and 3 do not follow from their problems.
GROOTEMAN_CALLS = {1: 3520, 4: 1215, 5: 155, 6: 307, 7: 1914, 8: 4867, 9: 67427}
GROOTEMAN_CALLS |= {10: 1096, 11: 4484, 12: 216, 13: 1930, 14: 465}


@dataclass(frozen=True)
class Job:
    name: str
    method: str
    seeds: range
    settings: Settings


@dataclass(frozen=True)
class Score:
    """One method on one problem, over many seeds."""

    name: str
    bias: float
    rmse: float
    coverage: float
    calls: float
    calls_a_line: float
    warned: float
    silently_wrong: float  # off by over four times the target, outside its interval, unwarned

    @property
    def cost(self) -> float:
        return to_target(self.calls, self.rmse)


Runner = Callable[[Iterable[Job]], list[Score]]


@cache
def problem(name: str) -> Problem:
    return HARDER[name]() if name in HARDER else precise(name)


def to_target(effort: float, rmse: float) -> float:
    """The effort that a 5 % error would take, with no credit for doing better."""
    return effort * max(1.0, (rmse / TARGET) ** 2)


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] + ["--:"] * (len(header) - 1), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def score(job: Job) -> Score:
    g, dimension, truth = problem(job.name)
    rows = []
    for seed in job.seeds:
        calls = 0

        def counted(u: np.ndarray) -> np.ndarray:
            nonlocal calls
            calls += len(u)
            return g(u)

        run = estimator(job.method)(counted, dimension, np.random.default_rng(seed), job.settings)
        error = run.pf / truth - 1
        covered = run.ci is not None and run.ci[0] <= truth <= run.ci[1]
        wrong = abs(error) > 4 * job.settings.cov and not covered and not run.warnings
        lines = len(run.trace.lines.feet) if run.trace.lines else np.nan
        rows.append((error, error**2, covered, calls, calls / lines, bool(run.warnings), wrong))
    bias, square, *others = np.mean(rows, axis=0)
    return Score(job.name, bias, square**0.5, *others)


def accuracy(run: Runner, names: list[str], method: str, seeds: range, settings: Settings) -> None:
    """Each problem's bias, coverage and cost, and that against the recorded calls of OpenTURNS."""
    scores = run(Job(name, method, seeds, settings) for name in names)
    ratios = {s.name: s.cost / PEER_CALLS[s.name] for s in scores if s.name in PEER_CALLS}
    header = ["Problem", "Inputs", "pF", "Bias", "RMSE", "Coverage", "Warned", "Calls"]
    rows = [
        [
            f"`{s.name}`",
            problem(s.name)[1],
            f"{problem(s.name)[2]:.2e}",
            f"{s.bias:+.1%}",
            f"{s.rmse:.1%}",
            f"{s.coverage:.0%}",
            f"{s.warned:.0%}",
            f"{s.calls:,.0f}",
            *([f"{ratios[s.name]:.2f}" if s.name in ratios else ""] if ratios else []),
        ]
        for s in scores
    ]
    print_table(header + ["Cost / OpenTURNS"] * bool(ratios), rows)
    biased, uncovered = (
        max(scores, key=lambda s: abs(s.bias)),
        min(scores, key=lambda s: s.coverage),
    )
    print(f"- Largest bias: {biased.bias:+.1%} (`{biased.name}`).")
    print(f"- Coverage: {np.mean([s.coverage for s in scores]):.1%} overall, ", end="")
    print(f"at least {uncovered.coverage:.0%} (`{uncovered.name}`).")
    if ratios:
        mean = geometric_mean(ratios.values())
        print(f"- Cost / OpenTURNS, geometric mean of {len(ratios)}: {mean:.2f}.")
    print()


def papers(run: Runner, seeds: range) -> None:
    """ALS's calls a line, and ARBIS's calls against those its paper prints."""
    circles = [name for name in PRECISE if name.startswith("circle")]
    scores = run(Job(name, "als", seeds, Settings()) for name in circles)
    print_table(
        ["ALS", "Calls a line, set-up included", "Bias", "Coverage"],
        [
            [f"`{s.name}`", f"{s.calls_a_line:.2f}", f"{s.bias:+.1%}", f"{s.coverage:.0%}"]
            for s in scores
        ],
    )
    settings = Settings(cov=0.1)
    scores = run(Job(f"grooteman-{case:02}", "arbis", seeds, settings) for case in GROOTEMAN_CALLS)
    pairs = list(zip(scores, GROOTEMAN_CALLS.values(), strict=True))
    print_table(
        ["ARBIS", "Calls", "Paper", "Ratio", "Bias", "Coverage"],
        [
            [
                f"`{s.name}`",
                f"{s.calls:,.0f}",
                f"{paper:,}",
                f"{s.calls / paper:.2f}",
                f"{s.bias:+.1%}",
                f"{s.coverage:.0%}",
            ]
            for s, paper in pairs
        ],
    )
    print(
        f"- Ratio, geometric mean: {geometric_mean(s.calls / paper for s, paper in pairs):.2f}.\n"
    )


def compare(
    run: Runner, names: list[str], methods: list[str], seeds: range, settings: Settings
) -> None:
    """One row a method, over a whole set of problems."""
    rows = []
    for method in methods:
        scores = run(Job(name, method, seeds, settings) for name in names)
        sampled = method not in APPROXIMATIONS
        rows.append(
            [
                f"`{method}`",
                f"{sum(s.rmse <= 2 * settings.cov for s in scores)} of {len(scores)}",
                f"{geometric_mean(s.calls for s in scores):,.0f}",
                f"{np.mean([s.coverage for s in scores]):.0%}" if sampled else "",
                f"{np.mean([s.warned for s in scores]):.0%}",
                f"{np.mean([s.silently_wrong for s in scores]):.1%}",
            ]
        )
    within = f"RMSE within {2 * settings.cov:.0%}"
    print_table(["Method", within, "Calls", "Coverage", "Warned", "Silently wrong"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=["accuracy", "papers", "compare"])
    parser.add_argument("--sets", nargs="+", choices=SETS, default=["reference"])
    parser.add_argument("--problems", nargs="+", choices=[*PRECISE, *HARDER], metavar="NAME")
    parser.add_argument("--methods", nargs="+", choices=METHODS)
    parser.add_argument("--seeds", type=int, help="default: 100, or 10 for compare")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--cov", type=float, default=TARGET)
    parser.add_argument("--max-evaluations", type=int, default=Settings.max_evaluations)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    count = options.seeds or (10 if options.table == "compare" else 100)
    seeds = range(options.first_seed, options.first_seed + count)
    settings = Settings(cov=options.cov, max_evaluations=options.max_evaluations)
    sets = {"chosen": options.problems} if options.problems else {s: SETS[s] for s in options.sets}
    with ProcessPoolExecutor(options.processes) as pool:

        def run(jobs: Iterable[Job]) -> list[Score]:
            return list((pool.map if options.processes > 1 else map)(score, jobs))

        if options.table == "papers":
            papers(run, seeds)
            return
        for title, names in sets.items():
            if options.table == "compare":
                print(f"### The {title} problems, {count} seeds\n")
                compare(run, names, options.methods or list(METHODS), seeds, settings)
                continue
            for method in options.methods or ["auto"]:
                print(f"### `{method}` on the {title} problems, {count} seeds\n")
                accuracy(run, names, method, seeds, settings)


if __name__ == "__main__":
    main()
