"""Real calls and errors of the learnt stand-in, beside the active learning of Pystra 2.

python -m benchmarks.active_learning --seeds 1 --rows runs.json

With `--rows`, Pystra's runs are kept in that file and only the missing ones are made. pfbox is
always run afresh. Pystra needs Python 3.12.
"""

import argparse
import json
import math
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pfbox
from benchmarks.estimators import TARGET, geometric_mean, print_table, problem, to_target
from benchmarks.worst_cases import count
from tests.problems import PRECISE

MOST_INPUTS = 10  # beyond which Pystra's refit after every call takes minutes a run
FAILING = 100  # expected among the default's candidates
MOST_CANDIDATES = 50_000  # each is predicted after every call; rarer failures are left to `subset`
MOST_ADDED = 100  # calls after the first design: half its default, since late ones are slowest
WRONG = 0.2


class Run(NamedTuple):
    problem: str
    tool: str  # "pfbox", or Pystra's setup
    seed: int
    pf: float
    calls: int
    trusted: bool  # Pystra said "converged", or pfbox gave no warning that doubts pF
    status: str
    seconds: float

    @property
    def error(self) -> float:
        return self.pf / problem(self.problem)[2] - 1


def ours(name: str, seed: int) -> Run:
    study, calls, start = pfbox.load(name), 0, time.process_time()

    def counted(**x: np.ndarray) -> np.ndarray:
        nonlocal calls
        g = study.model(x, study.constants)
        calls += len(g)
        return g

    tables = {key: table for key, table in study.to_dict().items() if key != "model"}
    result = pfbox.analyse(pfbox.Study(counted, **tables), surrogate="on", seed=seed)
    trusted = not any(warning.doubts("upper") for warning in result.diagnostics)
    status = "handed over" if result.surrogate.handed_over else "learnt"
    seconds = time.process_time() - start
    return Run(name, "pfbox", seed, result.upper.pf, calls, trusted, status, seconds)


def setup_for(name: str) -> str:
    return "default" if FAILING / problem(name)[2] <= MOST_CANDIDATES else "subset"


def settings(setup: str, pf: float) -> dict[str, object]:
    """Its defaults with populations that fit pF, or what its manual advises for rare failures."""
    from pystra import active_learning as al

    if setup == "default":
        return {
            "n_candidates": max(10_000, math.ceil(FAILING / pf)),
            "n_estimation": max(100_000, math.ceil(4 / TARGET**2 / pf)),
        }

    class Subset(al.SubsetSimulationEstimator):
        def estimate(self, *arguments, **keywords):
            """The last estimate costs no call, so it gets the samples to keep its own error low."""
            return al.SubsetSimulationEstimator(n_samples=20_000).estimate(*arguments, **keywords)

    rules = al.BetaBounds(consecutive=2), al.BetaStability(consecutive=2)
    return {"estimator": Subset(), "stopping_criterion": al.AllCriteria(criteria=rules)}


def peer(setup: str, name: str, seed: int) -> Run:
    """Pystra learns in standard normal space whatever the inputs, so it is given g there."""
    import pystra
    from pystra.active_learning import ActiveLearning

    (g, dimension, truth), calls, start = problem(name), 0, time.process_time()
    model, names = pystra.StochasticModel(), [f"u{i}" for i in range(dimension)]
    for each in names:
        model.add_variable(pystra.Normal(each, 0, 1))

    def counted(**u: np.ndarray) -> np.ndarray:
        nonlocal calls
        points = np.column_stack([u[each] for each in names])
        calls += len(points)
        return g(points)

    chosen = settings(setup, truth) | {"max_iterations": MOST_ADDED, "rng": seed}
    analysis = ActiveLearning(model, pystra.LimitState(counted), **chosen)
    with warnings.catch_warnings(action="ignore"):  # its status says the same
        found = analysis.run()
    pf, seconds = found.failure_probability, time.process_time() - start
    return Run(name, setup, seed, pf, calls, found.converged, found.status, seconds)


def peer_runs(names: list[str], seeds: range, file: Path | None) -> list[Run]:
    rows = json.loads(file.read_text()) if file and file.exists() else []
    kept = {(row["tool"], row["problem"], row["seed"]): Run(**row) for row in rows}
    wanted = [(setup_for(name), name, seed) for seed in seeds for name in names]
    for key in wanted:
        if key not in kept:
            kept[key] = peer(*key)
            if file:
                file.write_text(json.dumps([run._asdict() for run in kept.values()], indent=1))
    return [kept[key] for key in wanted]


class Score(NamedTuple):
    calls: float
    rmse: float
    marks: str

    @classmethod
    def of(cls, runs: list[Run]) -> "Score":
        marks = "‡" * any(not run.trusted for run in runs)
        marks += "†" * any(run.status == "handed over" for run in runs)
        rmse = float(np.mean([run.error**2 for run in runs])) ** 0.5
        return cls(float(np.mean([run.calls for run in runs])), rmse, marks)

    @property
    def cost(self) -> float:
        return to_target(self.calls, self.rmse)

    def cells(self) -> list[str]:
        return [f"{self.calls:,.0f}{self.marks}", f"{self.rmse:.1%}"]


def report(own: list[Run], theirs: list[Run]) -> None:
    pairs = {
        name: [Score.of([run for run in runs if run.problem == name]) for runs in (own, theirs)]
        for name in dict.fromkeys(run.problem for run in own)
    }
    rows = ([f"`{n}`", *a.cells(), *b.cells(), setup_for(n)] for n, (a, b) in pairs.items())
    print_table(["Problem", "pfbox, calls", "RMSE", "Pystra, calls", "RMSE", "Its setup"], rows)
    print("† Handed over to the real model. ‡ Not converged, or doubted by a warning.\n")
    rows = []
    for side, (tool, runs) in enumerate({"pfbox": own, "Pystra": theirs}.items()):
        scores, trusted = [pair[side] for pair in pairs.values()], [r for r in runs if r.trusted]
        calls, costs = zip(*((score.calls, score.cost) for score in scores), strict=True)
        means = (f"{geometric_mean(each):,.0f}" for each in (calls, costs))
        rmse = f"{Score.of(trusted).rmse:.1%}" if trusted else ""
        wrong = sum(abs(run.error) > WRONG for run in trusted)
        rows.append([tool, *means, count([run.trusted for run in runs]), rmse, wrong])
    print_table(["", "Calls", "Cost", "Trusted", "RMSE of those", "Over 20 % out"], rows)
    for kind in ("calls", "cost", "rmse"):
        lost = [f"`{n}`" for n, (a, b) in pairs.items() if getattr(a, kind) > getattr(b, kind)]
        print(f"- pfbox loses on {kind} in {len(lost)} of {len(pairs)}: {', '.join(lost)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=PRECISE, metavar="NAME")
    parser.add_argument("--rows", type=Path, help="a JSON file that keeps Pystra's runs")
    given = parser.parse_args()
    names = given.only or [name for name in PRECISE if problem(name)[1] <= MOST_INPUTS]
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    theirs = peer_runs(names, seeds, given.rows)
    report([ours(name, seed) for seed in seeds for name in names], theirs)


if __name__ == "__main__":
    main()
