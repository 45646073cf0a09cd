"""How often updates keep the truth, and how they narrow: python -m benchmarks.updating [WAY]"""

import sys

import numpy as np

from pfbox.analyses.updating.narrowing import WAYS
from tests.samples import margin_trial

TRIALS = 100


def main(ways):
    print("| By | Truth kept | R.mean left | R.std left | S.std left |\n|---|---|---|---|---|")
    for by in ways:
        kept, left = zip(*(margin_trial(by, seed) for seed in range(TRIALS)), strict=True)
        shares = " | ".join(f"{100 * x:.0f} %" for x in (np.mean(kept), *np.mean(left, axis=0)))
        print(f"| `{by}` | {shares} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or WAYS)
