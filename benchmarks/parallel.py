"""Eight workers against one, on a model that sleeps 0.2 s a call. Start-up is in the times."""

import argparse
import time

import pfbox
from benchmarks.estimators import print_table

INPUTS = {
    "strength": {"dist": "lognormal", "mean": 300, "std": 24},
    "area": {"dist": "normal", "mean": 450, "std": 10},
    "load": {"dist": "gumbel", "mean": 64, "std": 7},
}


def g(strength: float, area: float, load: float) -> float:
    time.sleep(0.2)
    return strength * area / 1000 - load


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=["auto", "cls"])
    study, rows = pfbox.Study({"python": g, "vectorised": False}, INPUTS), []
    for method in parser.parse_args().methods:
        seconds, results = [], []
        for workers in (1, 8):
            start = time.perf_counter()
            results.append(pfbox.analyse(study, method=method, workers=workers).to_dict())
            seconds.append(time.perf_counter() - start)
        same = "yes" if results[0] == results[1] else "NO"
        times = [f"{s:.1f}" for s in (*seconds, seconds[0] / seconds[1])]
        rows.append([f"`{method}`", str(results[0]["evaluations"]), *times, same])
    print_table(["Method", "Calls", "One worker, s", "Eight, s", "Speed-up", "Identical"], rows)


if __name__ == "__main__":
    main()
