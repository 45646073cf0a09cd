"""How often updates keep the truth, and how they narrow: python -m benchmarks.updating [WAY]

With --censored, the observations are censored or grouped, and each update is a smaller one.
"""

import sys

import numpy as np

from pfbox.analyses.updating.narrowing import WAYS
from tests import samples
from tests.samples import margin_trial

TRIALS = 100
CENSORED = {"Half suspended": samples.suspended(0.5), "5 classes": samples.binned(5)}


def trials(by, **options):
    """The share of trials that keep the truth, then the mean share left of each range."""
    kept, left = zip(*(margin_trial(by, seed, **options) for seed in range(TRIALS)), strict=True)
    return [f"{100 * x:.0f} %" for x in (np.mean(kept), *np.mean(left, axis=0))]


def main(ways):
    print("| By | Truth kept | R.mean left | R.std left | S.std left |\n|---|---|---|---|---|")
    for by in ways:
        print(f"| `{by}` | {' | '.join(trials(by))} |", flush=True)


def censored(ways):
    print("| By | Sample | Truth kept | R.mean left | R.std left |\n|---|---|---|---|---|")
    for by in (by for by in ways if by != "ks-kernel"):  # which is ks for such data
        for name, observe in CENSORED.items():
            shares = trials(by, observe=observe, samples=128, realisations=64)[:3]
            print(f"| `{by}` | {name} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    named = [word for word in sys.argv[1:] if word != "--censored"]
    (censored if "--censored" in sys.argv else main)(named or WAYS)
