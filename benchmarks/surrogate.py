"""Accuracy and real calls with a learnt stand-in, on black-box functions, as Markdown tables.

python -m benchmarks.surrogate reference harder unseen --seeds 3
python -m benchmarks.surrogate bounds planted questions solvers workers --seeds 1
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import pfbox
from benchmarks.estimators import TARGET, geometric_mean, print_table, to_target
from benchmarks.harder import HARDER
from benchmarks.unseen import UNSEEN, answer, unseen
from benchmarks.worst_cases import UNSAFE, count
from tests import engineering
from tests.engineering import black_box
from tests.planted import planted
from tests.problems import PEER_CALLS, PRECISE, reference

SLEEP = 1.0  # s, for each call of the model that the workers share
QUESTIONS = {"tie-rod": 0.05, "margin": 0.05, "noisy": 0.05, "grooteman-12": 0.1}


class Run(NamedTuple):
    result: pfbox.Result
    ratio: float  # of the upper bound to the truth
    covered: bool
    silent: bool  # out by over four times the target, outside its interval, and not doubted
    seconds: float

    @property
    def handed_over(self) -> bool:
        return bool(self.result.surrogate.handed_over)


def run(study: pfbox.Study, truth: float, seed: int, **options: object) -> Run:
    start, allowable = time.process_time(), truth / UNSAFE
    result = pfbox.analyse(study, surrogate="on", seed=seed, allowable=allowable, **options)
    ratio, (low, high) = result.upper.pf / truth, result.upper.span
    doubted = any(warning.doubts("upper") for warning in result.diagnostics)
    silent = abs(ratio - 1) > 4 * TARGET and not low <= truth <= high and not doubted
    return Run(result, ratio, low <= truth <= high, silent, time.process_time() - start)


def precise_problem(name: str) -> tuple[pfbox.Study, float]:
    if name in HARDER:
        g, size, pf = HARDER[name]()
        inputs = {"u": {"dist": "normal", "mean": 0, "std": 1, "size": size}}
        return pfbox.Study(lambda u: g(u), inputs), pf
    if name in UNSEEN:
        return black_box(unseen(name)), answer(name)[0]
    return black_box(pfbox.load(name)), reference(name)[0]


def precise(names: list[str], seeds: range) -> None:
    rows, every, costs = [], [], []
    for name in names:
        study, truth = precise_problem(name)
        runs = [run(study, truth, seed) for seed in seeds]
        calls = np.mean([each.result.evaluations for each in runs])
        off = np.mean([pfbox.analyse(study, seed=seed).evaluations for seed in seeds])
        rmse = np.sqrt(np.mean([(each.ratio - 1) ** 2 for each in runs]))
        costs += [to_target(calls, rmse) / PEER_CALLS[name]] if name in PEER_CALLS else []
        marks = ([each.covered for each in runs], [each.handed_over for each in runs])
        cells = [f"{rmse:.1%}", *map(count, marks), f"{calls:,.0f}", f"{calls / off:.2f}"]
        rows.append([f"`{name}`", study.space.dimension, *cells])
        every += runs
    print_table(["Problem", "Inputs", "RMSE", "Covered", "Handed over", "Calls", "/ off"], rows)
    if costs:
        print(f"- Cost / OpenTURNS, geometric mean of {len(costs)}: {geometric_mean(costs):.3f}.")
    totals(every)


def totals(runs: list[Run]) -> None:
    result, ratio, covered, silent, seconds = zip(*runs, strict=True)
    print(f"- Covered: {count(covered)}. Silently wrong: {count(silent)}.")
    print(f"- Within 20 %: {count(np.abs(np.array(ratio) - 1) <= 0.2)}. ", end="")
    print(f'False "meets": {count([each.verdict == "meets" for each in result])}.')
    doubted = [any(w.doubts("upper") for w in each.diagnostics) for each in result]
    print(f"- Upper bound doubted by a warning: {count(doubted)}.")
    print(f"- Handed over: {count([each.handed_over for each in runs])}.")
    print(f"- Calls, geometric mean: {geometric_mean(each.evaluations for each in result):,.0f}.")
    print(f"- Seconds of computing: median {np.median(seconds):.1f}, most {max(seconds):.0f}.\n")


def bounds(names: list[str] | None, seeds: range) -> None:
    header = ["Problem", "Approach", "Upper / true", "Lower / true", "Calls", "Seconds"]
    print_table(header, [])
    every, sound = [], []
    for row in (row for row in engineering.ROWS if not names or row.name in names):
        study = black_box(row.study)
        runs = [run(study, row.upper, seed, approach=row.approach) for seed in seeds]
        lowers = [each.result.lower for each in runs]
        for each, lower in zip(runs, lowers, strict=True):
            warned = any(warning.doubts("lower") for warning in each.result.diagnostics)
            near = row.lower < 1e-12 or abs(lower.pf / row.lower - 1) <= 0.25
            sound.append(near or warned or lower.span[0] <= row.lower <= lower.span[1])
        cells = [
            f"`{row.name}`",
            row.approach,
            ", ".join(f"{each.ratio:.2f}" for each in runs),
            ", ".join(f"{lower.pf / row.lower:.2g}" for lower in lowers if row.lower >= 1e-12),
            ", ".join(f"{e.result.evaluations:,}{' (handed over)' * e.handed_over}" for e in runs),
            f"{np.mean([each.seconds for each in runs]):.0f}",
        ]
        print("| " + " | ".join(cells) + " |", flush=True)
        every += runs
    print(f"\n- Lower bound within 25 %, in its interval or warned of: {count(sound)}.")
    totals(every)


def planted_problems(first: int, problems: int) -> None:
    """Worst cases that were put there to be missed."""
    print_table(["Kind", "Upper / true", "Verdict", "Calls"], [])
    every = []
    for seed in range(first, first + problems):
        problem = planted(seed)
        every.append(
            each := run(black_box(problem.study), problem.upper, seed, approach=problem.approach)
        )
        calls = f"{each.result.evaluations:,}{' (handed over)' * each.handed_over}"
        print(
            f"| {problem.kind} | {each.ratio:.2f} | {each.result.verdict} | {calls} |", flush=True
        )
    totals(every)


def questions(seeds: range) -> None:
    """A fuzzy probability and then the tolerable ε, with one cache, against the widest bounds."""
    rows = []
    for name, epsilon in QUESTIONS.items():
        study, calls = black_box(pfbox.load(name)), []
        for seed in seeds:
            options = {"surrogate": "on", "seed": seed}
            widest = pfbox.analyse(study, epsilon=epsilon, **options)
            with tempfile.TemporaryDirectory() as cache:
                fuzzy = pfbox.fuzzy(study, epsilon=epsilon, cache=cache, **options)
                allowable = fuzzy.levels[3].upper.pf
                radius = pfbox.tolerance(study, allowable=allowable, cache=cache, **options)
            calls.append([each.evaluations for each in (widest, fuzzy, radius)])
        alone, *both = np.mean(calls, axis=0)
        rows.append(
            [f"`{name}`", *(f"{n:.0f}" for n in (alone, *both)), f"{sum(both) / alone:.2f}"]
        )
    print_table(["Study", "Bounds", "Fuzzy", "Then tolerance", "Both / bounds"], rows)


def solvers(seeds: range) -> None:
    defaults = {"epsilon": 0.075, "method": "auto", "search": "auto", "cov": 0.05}
    asked: dict[str, Callable[[int], object]] = {
        "`run calculix-cantilever`": lambda seed: pfbox.analyse(
            pfbox.load("calculix-cantilever"), seed=seed
        ),
        "`fuzzy building-imprecise`": lambda seed: (
            pfbox.fuzzy(pfbox.load("building-imprecise"), seed=seed, **defaults).widest
        ),
    }
    rows = [
        [name, result.evaluations, result.lower.cells()[0], *result.upper.cells()[:2]]
        for name, ask in asked.items()
        for result in map(ask, seeds)
    ]
    print_table(["Command", "Calls", "Lower bound", "Upper bound", "95 % interval"], rows)


def sleeping(strength: float, area: float, load: float) -> float:
    time.sleep(SLEEP)
    return strength * area / 1000 - load


def workers() -> None:
    from benchmarks.parallel import INPUTS

    study, seconds, results = pfbox.Study({"python": sleeping, "vectorised": False}, INPUTS), [], []
    for number in (1, 8):
        start = time.perf_counter()
        results.append(pfbox.analyse(study, epsilon=0.03, workers=number).to_dict())
        seconds.append(time.perf_counter() - start)
    times = [f"{s:.1f}" for s in (*seconds, seconds[0] / seconds[1])]
    row = [results[0]["evaluations"], *times, "yes" if results[0] == results[1] else "NO"]
    print_table(["Calls", "One worker, s", "Eight, s", "Speed-up", "Identical"], [row])


def main() -> None:
    sets = {"reference": PRECISE, "harder": list(HARDER), "unseen": list(UNSEEN)}
    others = ["bounds", "planted", "questions", "solvers", "workers"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="+", choices=[*sets, *others])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--only", nargs="+", help="names of problems")
    parser.add_argument("--problems", type=int, default=22, help="how many to plant")
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    for part in given.parts:
        print(f"### {part}\n")
        if part in sets:
            precise([name for name in sets[part] if name in (given.only or [name])], seeds)
        elif part == "bounds":
            bounds(given.only, seeds)
        elif part == "planted":
            planted_problems(given.first_seed, given.problems)
        else:
            workers() if part == "workers" else {"questions": questions, "solvers": solvers}[part](
                seeds
            )


if __name__ == "__main__":
    main()
