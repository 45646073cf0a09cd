"""How often fits hold the truth: python -m benchmarks.fitting [TABLE ...]"""

import sys

import numpy as np

from pfbox.analyses.fitting.candidates import CANDIDATES
from pfbox.analyses.fitting.likelihood import FEWEST_FOR_THREE
from tests import samples
from tests.samples import FAMILIES, IRREGULAR, band_coverage, coverage, fits

TRIALS = 500
SCHEMES = {  # the way of observing, and the size of a sample
    "Type I, 20 units, half fail": (samples.type_one(0.5), 20),
    "Type I, 30 units, 15 % fail": (samples.type_one(0.15), 30),
    "Type I, 100 units, 2 % fail": (samples.type_one(0.02), 100),
    "Type I, a million units, 10 fail": (samples.type_one(1e-5), 10**6),
    "Type II, 3 of 10 fail": (samples.type_two(3), 10),
    "Type II, 10 of 100 fail": (samples.type_two(10), 100),
    "Random suspensions, 15 units, a third fail": (samples.suspended(1 / 3), 15),
    "Random suspensions, 200 units, 10 % fail": (samples.suspended(0.1), 200),
    "One detection limit, 20 values, 60 % below": (samples.detected(0.6), 20),
    "Three detection limits, 40 values": (samples.detected(0.2, 0.5, 0.8), 40),
    "4 classes, 2 of them open, 20 values": (samples.binned(4), 20),
    "8 classes, 2 of them open, a million values": (samples.binned(8), 10**6),
    "Middles of classes, 30 values": (samples.middles, 30),
    "Middles of classes, ten million values": (samples.middles, 10**7),
    "Random inspections, 30 units": (samples.inspected, 30),
    "Biased error bounds, with survivors, 50 units": (samples.biased, 50),
}
CENSORED = ("weibull", "lognormal", "normal", "exponential")
SLOW = ("Random inspections", "Biased")  # five boxes a fit, so the first family only


def cell(held):
    refused = f" ({TRIALS - len(held)})" * (len(held) < TRIALS)
    return f"{100 * np.mean(held):.1f}{refused}" if held else "all refused"


def table(header, rows):
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def censored():
    def row(name, observe, n):
        families = CENSORED[: 1 if name.startswith(SLOW) else None]
        cells = [cell(coverage(family, n, TRIALS, observe)) for family in families]
        band = cell(band_coverage("weibull", n, TRIALS, observe))
        return [name, *cells, *[""] * (len(CENSORED) - len(cells)), band]

    table(["Sample", *CENSORED, "free"], (row(name, *how) for name, how in SCHEMES.items()))


def families():
    schemes = (samples.complete, 10), (samples.complete, 50), (samples.suspended(0.5), 60)
    header = ["Family", "n = 10", "n = 50", "n = 60, half suspended"]
    rows = (
        [case, *(cell(coverage(case, n, TRIALS, observe)) for observe, n in schemes)]
        for case in FAMILIES | IRREGULAR
    )
    table(header, rows)


def fewest():
    """The smallest sample that may bound a third parameter which can run off."""
    cases = [name for name, each in CANDIDATES.items() if each.has_simpler_limit]
    rows = ([case, cell(coverage(case, FEWEST_FOR_THREE, TRIALS))] for case in cases)
    table(["Family", f"n = {FEWEST_FOR_THREE}"], rows)


def warnings():
    def warned(true, fitted, observe, n):
        found = [each.warnings for each in fits(true, n, TRIALS // 5, observe, dist=fitted)]
        doubts = ("do not look", "clearly favour")
        return f"{100 * np.mean([any(d in w for d in doubts for w in each) for each in found]):.0f}"

    schemes = (samples.complete, 200), (samples.suspended(0.5), 200), (samples.binned(8), 200)
    pairs = ("weibull", "weibull"), ("lognormal", "weibull")
    rows = ([*pair, *(warned(*pair, *scheme) for scheme in schemes)] for pair in pairs)
    table(["True", "Fitted", "Complete", "Half suspended", "8 classes"], rows)


if __name__ == "__main__":
    tables = {each.__name__: each for each in (censored, families, fewest, warnings)}
    for name in sys.argv[1:] or tables:
        tables[name]()
