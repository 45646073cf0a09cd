"""The six-storey building: its pF against importance sampling, and the cost of its bounds.

`fuzzy` uses one gradient and warm starts; `defaults` takes minutes, and is run only if named.
"""

import argparse
import time

import numpy as np

import pfbox
from benchmarks.estimators import print_table
from tests.real_models import importance_sampling

CHEAP = {"method": "als", "search": "conjugate", "cov": 0.1}
DEFAULTS = {"method": "auto", "search": "auto", "cov": 0.05}


def precise() -> None:
    study = pfbox.load("building")
    pf, error = importance_sampling(study, 20_000)
    rows = [["Importance sampling, 20,000 points", f"{pf:.3e}", f"{error / pf:.1%}", "–"]]
    for method in ("auto", "als"):
        runs = [pfbox.analyse(study, method=method, seed=seed) for seed in range(8)]
        values = np.array([run.upper.pf for run in runs])
        scatter = values.std(ddof=1) / np.sqrt(len(runs)) / values.mean()
        calls = np.mean([run.evaluations for run in runs])
        name = f"`{method}`, mean of 8 seeds"
        rows.append([name, f"{values.mean():.3e}", f"{scatter:.1%}", f"{calls:,.0f}"])
    print_table(["Method", "pF", "Standard error", "Calls a run"], rows)


def fuzzy(options: dict = CHEAP, seeds: int = 10) -> None:
    study = pfbox.load("building-imprecise")
    runs = [pfbox.fuzzy(study, epsilon=0.075, seed=1 + i, **options) for i in range(seeds)]
    print(runs[0], "\n\nCalls by seed:", [run.evaluations for run in runs], "\n")


def preview() -> None:
    """From a move of ε to a previewed result. benchmarks.latency adds the plots and the browser."""
    from pfbox_dashboard.model.answers import Answer, quick

    rows, medians = [], []
    for name in ("tie-rod", "building-imprecise"):
        study = pfbox.load(name)
        paid = Answer(study, {}, pfbox.analyse(study), True)
        seconds = []
        for epsilon in np.linspace(0.005, 0.06, 30):
            start = time.process_time()
            assert quick(study, {"epsilon": epsilon}, paid)
            seconds.append(time.process_time() - start)
        medians.append(np.median(seconds))
        rows.append([name, f"{1e3 * medians[-1]:.1f}", f"{medians[-1] / medians[0]:.2f}"])
    print_table(["Study", "Processor ms", "Ratio"], rows)


PARTS = {
    "precise": precise,
    "fuzzy": fuzzy,
    "preview": preview,
    "defaults": lambda: fuzzy(DEFAULTS, 1),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS)[:3])
    for part in parser.parse_args().parts:
        PARTS[part]()


if __name__ == "__main__":
    main()
