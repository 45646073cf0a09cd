"""The NASA example from end to end: python -m benchmarks.nasa [double-loop | random-set]

The response is a stand-in, so only the model calls can be set beside the published ones.
"""

import sys

import pfbox
from benchmarks.sample_data import ASSETS, NASA_TRUTH
from pfbox.api.update import update
from pfbox.cli.progress import progress_bar
from tests.samples import holds

PUBLISHED = {"double-loop": 5e7, "random-set": 5e6}


def double_loop(study, progress):
    pf = pfbox.analyse(study, search="auto", progress=progress)
    response = pfbox.response(study, quantiles=(), search="auto", progress=progress)
    for warning in pf.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    bounds = [(bound.pf, bound.span) for bound in (pf.lower, pf.upper)]
    return response, bounds, pf.evaluations + response.evaluations


def random_set(study, progress):
    """As in the thesis, one sample of focal elements gives the mean and pF together."""
    from scipy.stats import binomtest

    response = pfbox.response(
        study, approach="random-set", samples=300, quantiles=(), progress=progress
    )
    failed = [binomtest(int((g <= 0).sum()), len(g)) for g in (response.greatest, response.least)]
    return response, [(t.statistic, t.proportion_ci()) for t in failed], response.evaluations


def main(approach):
    studies = {"none": pfbox.load("nasa")}
    for count in (25, 50):
        with progress_bar() as progress:
            data = ASSETS / f"nasa-x1-{count}.csv"
            found = update(studies["none"], data, by="tmcmc", bounds=False, progress=progress)
        studies[count] = found.study
        kept = "kept" if holds(found.intervals, NASA_TRUTH) else "lost"
        print(f"{found.tables()[0].text()}\n  {found.evaluations:,} calls of x1; truth {kept}\n")
    print(f"{approach}; the thesis spent {PUBLISHED[approach]:.0e} model calls on one row\n")
    print("| Observations | Mean of w | Lower pF | Upper pF | Model calls |\n|---|---|---|---|---|")
    for count, study in studies.items():
        with progress_bar() as progress:
            solve = double_loop if approach == "double-loop" else random_set
            response, bounds, calls = solve(study, progress)
        mean = f"{-response.mean[1].value:.3f} to {-response.mean[0].value:.3f}"
        pf = " | ".join(f"{p:.3g} ({low:.3g} to {high:.3g})" for p, (low, high) in bounds)
        print(f"| {count} | {mean} | {pf} | {calls:,} |", flush=True)
        for warning in response.warnings:
            print(f"Warning: {warning}", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "double-loop")
