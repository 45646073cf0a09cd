"""Inspection scheduling: its accuracy, its cost beside direct Monte Carlo, and a drag's latency.

python -m benchmarks.inspections {accuracy,pricing,optimiser,drag}
"""

import argparse
import itertools
import time
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace
from itertools import cycle
from statistics import median

import numpy as np

import pfbox
from pfbox.inspection.optimiser import Goal, judge, optimise
from tests.exponential_damage import exact, lognormal, variant

PLANS = ([25], [20, 35], [6, 12, 18, 24, 30, 36, 42])
PLOTS = ["damage", "history", "repair", "costs"]


def precise_girder() -> pfbox.Study:
    """The girder with every range at its upper end."""
    study = pfbox.load("girder")
    tables = study.to_dict()
    for table in [*tables["inputs"].values(), *tables["correlation"]]:
        for key in table.keys() & {"mean", "rho"}:
            table[key] = np.max(table[key])
    return study.replace(inputs=tables["inputs"], correlation=tables["correlation"])


def accuracy() -> None:
    """Against quadrature over many seeds, and against direct Monte Carlo on the girder."""
    print(
        f"{'against quadrature':32}{'seeds':>6}{'mean ratio':>12}{'worst error':>13}{'covered':>9}"
    )
    box = {"a0": lognormal([0.8, 1.2], 0.3), "k": lognormal([0.035, 0.045], 0.008)}
    most = max(exact([20, 35], a0=a0, k=0.045)[0] for a0 in np.linspace(0.8, 1.2, 21))
    for name, study, truth, seeds in (
        ("inspected", variant(), exact([20, 35])[0], 60),
        ("seven inspections", variant(times=PLANS[2]), exact(PLANS[2])[0], 30),
        ("imprecise means, upper bound", variant(box), most, 15),
    ):
        bounds = [pfbox.schedule(study, seed=seed).upper for seed in range(seeds)]
        ratios = np.array([bound.pf / truth for bound in bounds])
        covered = np.mean([bound.span[0] <= truth <= bound.span[1] for bound in bounds])
        worst = abs(ratios - 1).max()
        print(f"{name:32}{seeds:6}{ratios.mean():12.4f}{worst:13.1%}{covered:9.0%}", flush=True)
    print(f"\n{'girder, inspections':20}{'forced':>24}{'direct':>24}")
    for times in PLANS:
        runs = (
            pfbox.schedule(precise_girder(), times=times, quality=10, method=method).upper
            for method in ("auto", "mc")
        )
        cells = (f"{run.pf:.3e} ± {run.span[1] / run.pf - 1:5.1%}".rjust(24) for run in runs)
        print(f"{len(times):<20}{''.join(cells)}", flush=True)


def pricing() -> None:
    """CPU time for a plan that the paths were not fitted to, at the error that they give it.

    Direct Monte Carlo is timed on 200,000 components and scaled to that error by its binomial law.
    """
    print(f"{'':12}{'inspections':>12}{'CoV':>8}{'first run':>11}{'a new plan':>12}", end="")
    print(f"{'direct':>10}{'ratio':>12}")
    for name, study in (("inspected", variant()), ("girder", precise_girder())):
        pfbox.schedule(study, seed=0)  # imports
        start = time.process_time()
        paths = pfbox.schedule(study).archive
        first = time.process_time() - start
        for times in ([25], [28, 38], PLANS[2]):
            plan = replace(study.model.plan, times=tuple(times))
            start = time.process_time()
            bound, *_ = [paths.price(plan).upper for _ in range(20)]
            forced = (time.process_time() - start) / 20
            start = time.process_time()
            run = pfbox.schedule(study, times=times, method="mc", cov=1e-4, max_evaluations=200_000)
            each = (time.process_time() - start) / run.evaluations
            direct = each * (1 - bound.pf) / (bound.pf * bound.cov**2)
            print(
                f"{name:12}{len(times):12}{bound.cov:8.1%}{first:9.2f} s{1e3 * forced:9.1f} ms"
                f"{direct:8.1f} s{direct / forced:10,.0f} ×",
                flush=True,
            )


def optimiser() -> None:
    """On the imprecise girder, with one set of paths for the optimiser and for its rivals."""
    study = pfbox.load("girder")
    plan, limit = study.model.plan, study.analysis["allowable"]
    states = pfbox.schedule(study, times=[22, 30, 38]).archive.states
    print(f"{'inspections':12}{'limit':>7}{'optimiser':>11}{'rival':>9}")
    for count, allowable in ((1, None), (2, None), (2, limit), (9, limit)):
        goal = Goal([count], allowable, (1.0, plan.max_quality))
        best = optimise(states, plan, goal)
        grids = {
            1: ([(time,) for time in np.arange(1.0, 50)], 30),
            2: (list(itertools.combinations(np.arange(20.0, 43), 2)), 16),
            9: ([tuple(np.arange(5.0, 50, 5))], 100),
        }
        times, levels = grids[count]
        qualities = np.geomspace(1 if count == 9 else 20, plan.max_quality, levels)
        rivals = [
            judge(states, replace(plan, times=each, quality=quality))
            for each, quality in itertools.product(times, qualities)
        ]
        rival = min(rival.cost for rival in rivals if rival.meets(goal))
        kind = "even spacing" if count == 9 else f"grid of {len(rivals):,}"
        assert best.meets(goal)
        print(
            f"{count:<12}{allowable or '–':>7}{best.cost:11,.0f}{rival:9,.0f}  {kind}", flush=True
        )


def drag() -> None:
    """From a real mouse move to the frame in which all four plots show new data."""
    from playwright.sync_api import sync_playwright

    from benchmarks.latency import PLAIN, Dragged
    from tests.browser.driver import Dashboard, launch, serving

    class Held(Dragged):
        """The girder's first inspection, held by the mouse."""

        def __init__(self, url: str) -> None:
            self.page, self.plots = browser.new_page(viewport={"width": 1366, "height": 768}), PLOTS
            self.page.set_default_timeout(60_000)
            dashboard = Dashboard(self.page).open(url).view("Inspections")
            self.x, self.y = dashboard.click("Open the bridge girder").pixel("damage", 15, 0.05)
            self.steps = cycle([10, -10])
            self.page.mouse.move(self.x, self.y)
            self.page.mouse.down()

    with ExitStack() as stack:
        plain = stack.enter_context(serving(command=("benchmarks.plain_page",)))
        ours = stack.enter_context(serving())
        browser = launch(stack.enter_context(sync_playwright()))
        stack.callback(browser.close)
        pages = {"plain": Dragged(browser, plain.url, PLAIN), "pfbox": Held(ours.url)}
        moves = defaultdict(list)
        for _ in range(21):
            for name, page in pages.items():
                moves[name].append(max(page.move().values()))
    yardstick, redraw = (median(times[1:]) for times in moves.values())
    print(f"Median of 20 moves: plain Bokeh page {yardstick:.0f} ms; ", end="")
    print(f"Inspections view {redraw:.0f} ms, {redraw / yardstick:.2f} ×")


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, pricing, optimiser, drag)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()


if __name__ == "__main__":
    main()
