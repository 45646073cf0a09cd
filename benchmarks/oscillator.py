"""ALS against CLS on the oscillator, from the paper's first direction and from pfbox's own."""

import argparse
from functools import cache

import numpy as np

import pfbox
from benchmarks.estimators import print_table

REFERENCE = 4.08e-5
# The paper's noisy gradient at the origin, in which the damping has the wrong sign.
DIRECTION = [-0.573, 0.397, -0.717]
CASES = [("paper", DIRECTION, 20), ("paper", DIRECTION, 50), ("gradient", None, 20)]


def remembering(study: pfbox.Study) -> pfbox.Study:
    """The same problem at half the cost, since ALS and CLS make the very same calls."""

    @cache
    def g(frequency: float, damping: float, z: float) -> float:
        point = np.array([[frequency, damping, z]])
        return study.model(study.space.split(point), study.constants)[0]

    inputs = study.to_dict()["inputs"] | {"z": {"dist": "normal", "mean": 0, "std": 1}}
    return pfbox.Study({"python": g, "vectorised": False, "noisy": True}, inputs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    options = parser.parse_args()
    study, rows = remembering(pfbox.load("oscillator")), []
    for start, direction, lines in CASES:
        for method in ("als", "cls"):
            keywords = {"method": method, "lines": lines, "direction": direction}
            runs = [pfbox.analyse(study, seed=seed, **keywords) for seed in range(options.seeds)]
            pf = np.array([run.upper.pf for run in runs])
            low, high = 1e5 * np.quantile(pf, [0.1, 0.9])
            mean = [f"{pf.mean():.2e}", f"{pf.mean() / REFERENCE - 1:+.1%}"]
            scatter = [f"{pf.std(ddof=1) / pf.mean():.1%}", f"{low:.2f} to {high:.2f}"]
            calls = np.mean([run.evaluations for run in runs])
            rows.append([start, str(lines), f"`{method}`", *mean, *scatter, f"{calls:.0f}"])
    header = [
        "Start",
        "Lines",
        "Method",
        "Mean",
        "Against 4.08e-5",
        "Scatter",
        "10 to 90 %, in 1e-5",
    ]
    print_table([*header, "Calls"], rows)


if __name__ == "__main__":
    main()
