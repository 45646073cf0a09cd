"""How often the upper bound misses the worst case, and how tight proofs are, as Markdown tables.

python -m benchmarks.worst_cases formulas functions --seeds 20 --processes 2
python -m benchmarks.worst_cases planted-formulas planted-functions --first 1000 --problems 220
python -m benchmarks.worst_cases proofs
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import pfbox
from benchmarks.estimators import print_table
from tests import engineering, problems
from tests.planted import KINDS, planted

ROOT = Path(__file__).parent.parent
RELEASE = "5f43c23"  # 0.1
TIMED_SEEDS = 3  # that the release runs too
UNSAFE = 1.3  # the true upper bound over the allowable probability, so that "meets" is false


def run(study, approach, truth, seed):
    start = time.process_time()
    result = pfbox.analyse(study, approach=approach, seed=seed, allowable=truth / UNSAFE).to_dict()
    return result | {"time": time.process_time() - start}


def runs(number, hidden, seeds):
    row = engineering.ROWS[number]
    study = engineering.black_box(row.study) if hidden else row.study
    pfbox.analyse(pfbox.load("margin"), epsilon=0.01)  # so that no import is timed
    return [run(study, row.approach, row.upper, seed) for seed in range(seeds)]


def beside_the_release(release, hidden, seeds, number):
    call = f"runs({number}, {hidden}, {min(seeds, TIMED_SEEDS)})"
    code = f"import json; from benchmarks.worst_cases import runs; print(json.dumps({call}))"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([f"{release}/core", str(ROOT)])}
    old = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, check=True
    )
    return runs(number, hidden, seeds), json.loads(old.stdout)


def column(results, *keys):
    for key in keys:
        results = [each[key] for each in results]
    return np.array(results)


def count(mask):
    return f"{np.sum(mask)} of {np.size(mask)}"


def lower_is_sound(row, result):
    """Within 25 %, or warned of."""
    warned = any(each["side"] != "upper" for each in result["diagnostics"])
    return row.lower < 1e-12 or abs(result["lower"]["pf"] / row.lower - 1) <= 0.25 or warned


def engineering_problems(hidden, arguments, each):
    chosen = [row for row in engineering.ROWS if row.name in (arguments.only or [row.name])]
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", RELEASE, "core"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
        measure = partial(beside_the_release, release, hidden, arguments.seeds)
        found = list(each(measure, map(engineering.ROWS.index, chosen)))
    rows, totals = [], []
    for row, (new, old) in zip(chosen, found, strict=True):
        ratio = column(new, "upper", "pf") / row.upper
        total = {
            "near": np.abs(ratio - 1) <= 0.15 + row.error,
            "low": ratio < 0.7,
            "meets": column(new, "verdict") == "meets",
            "lower": [lower_is_sound(row, result) for result in new],
            "calls": np.mean(column(new, "evaluations")),
            "old calls": np.mean(column(old, "evaluations")),
            "time": np.median(column(new[: len(old)], "time")),
            "old time": np.median(column(old, "time")),
        }
        cells = [f"`{row.name}`", row.approach, count(total["near"]), f"{ratio.min():.2f}"]
        if not hidden:
            low, high = (column(new, "enclosure", end) for end in ("low", "high"))
            total["holds"] = (low <= row.lower * (1 + row.error) + 1e-14) & (
                high >= row.upper * (1 - row.error)
            )
            total["top"] = high / row.upper
            cells.append(f"{np.median(total['top']):,.2f}")
        cells += [f"{total['calls']:,.0f}", f"{total['time'] / total['old time']:.1f}"]
        rows.append(cells)
        totals.append(total)
    names = ["Problem", "Approach", "Upper within 15 %", "Least / true"]
    print_table([*names, *["Enclosure's top / true"] * (not hidden), "Calls", "Time / 0.1"], rows)
    get = partial(column, totals)
    print(f'- False "meets": {count(get("meets"))}. Over 30 % low: {count(get("low"))}.')
    print(f"- Lower bound within 25 % or warned of: {count(get('lower'))}.")
    if not hidden:
        print(f"- The enclosure holds both bounds: {count(get('holds'))}.")
        runs_, rows_ = count(get("top") <= 1.5), count(np.median(get("top"), axis=1) <= 1.5)
        print(f"- Its top is within 1.5 times in {runs_} runs, and in the median on {rows_} rows.")
    calls = np.exp(np.log(get("calls") / get("old calls")).mean())
    print(f"- Calls / 0.1, geometric mean: {calls:.2f}.")
    print(
        f"- Median time / that of 0.1: {np.median(get('time')) / np.median(get('old time')):.2f}. "
        f"Median of the rows' ratios: {np.median(get('time') / get('old time')):.2f}.\n"
    )


def planted_run(hidden, seed):
    problem = planted(seed)
    study = engineering.black_box(problem.study) if hidden else problem.study
    result = run(study, problem.approach, problem.upper, seed)
    return result | {"kind": problem.kind, "ratio": result["upper"]["pf"] / problem.upper}


def planted_problems(hidden, arguments, each):
    seeds = range(arguments.first, arguments.first + arguments.problems)
    found = list(each(partial(planted_run, hidden), seeds))
    rows = []
    for kind in (*KINDS, "all"):
        results = [result for result in found if kind in (result["kind"], "all")]
        ratio = column(results, "ratio")
        marks = column(results, "verdict") == "meets", ratio < 0.7, np.abs(ratio - 1) <= 0.15
        rows.append([kind, len(results), *(int(mark.sum()) for mark in marks)])
    print_table(["Kind", "Problems", 'False "meets"', "Over 30 % low", "Within 15 %"], rows)
    missed = [result["seed"] for result in found if abs(result["ratio"] - 1) > 0.3]
    print(f"- Seeds that are over 30 % out: {missed}.\n")


def proof_row(row):
    study, start = pfbox.load(row["study"]), time.process_time()
    options = {"epsilon": float(row["epsilon"]), "approach": row["approach"] or None}
    proof = pfbox.prove(study, gap=0.02, **options)
    return [
        ", ".join(filter(None, [f"`{row['study']}`", row["approach"]])),
        len(study.space.labels),
        f"{proof.low / float(row['lower']):.3f}",
        f"{proof.high / float(row['upper']):.3f}",
        f"{proof.boxes:,}",
        f"{time.process_time() - start:.1f}",
    ]


def proofs(arguments, each):
    rows = each(proof_row, [row for row in problems.ROWS if row["study"] != "inspected"])
    print_table(["Study", "Inputs", "Low / true", "High / true", "Boxes", "Seconds"], list(rows))


if __name__ == "__main__":
    parts = {
        "formulas": partial(engineering_problems, False),
        "functions": partial(engineering_problems, True),
        "planted-formulas": partial(planted_problems, False),
        "planted-functions": partial(planted_problems, True),
        "proofs": proofs,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=list(parts))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--only", nargs="+", help="names of engineering problems")
    parser.add_argument("--first", type=int, default=1000, help="seed of the first planted problem")
    parser.add_argument("--problems", type=int, default=220)
    parser.add_argument("--processes", type=int, default=1)
    given = parser.parse_args()
    with ProcessPoolExecutor(given.processes) as pool:
        for part in given.parts:
            parts[part](given, pool.map)
