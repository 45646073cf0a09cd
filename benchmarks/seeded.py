"""Seeded results of every example, method and analysis, to show what a change of code moves.

python -m benchmarks.seeded record before.json [PATTERN]
python -m benchmarks.seeded compare before.json [PATTERN]

PATTERN is a regular expression that picks cases by name, such as "^method/als/".
"""

import json
import re
import sys
import time
from functools import partial
from pathlib import Path

import pfbox
from tests.engineering import FAULTS, ROWS, black_box, fault
from tests.problems import PRECISE

ASSETS = Path(__file__).parent.parent / "assets"
METHODS = ("auto", "ls", "als", "cls", "arbis", "rbis", "mc", "is", "subset", "directional")
METHODS += ("form", "sorm")
# Capped, since only their sameness matters here.
COSTLY = {"building-imprecise": 1500, "building-intervals": 1500, "nasa": 100_000}


def on(name, function, *arguments, **options):
    return lambda: function(pfbox.load(name), *arguments, **options)


def cases():
    for name in pfbox.examples():
        if name not in PRECISE and name != "calculix-cantilever":
            yield f"example/{name}", on(name, pfbox.analyse, max_evaluations=COSTLY.get(name))
    for method in METHODS:
        for name in PRECISE:
            options = {"method": method, "max_evaluations": 20_000}
            yield f"method/{method}/{name}", on(name, pfbox.analyse, **options)
        for name in FAULTS:
            study = black_box(fault(name))
            yield f"method/{method}/{name}", partial(pfbox.analyse, study, **options)
        yield f"method/{method}/margin", on("margin", pfbox.analyse, epsilon=0.05, **options)
    for method in ("auto", "ls", "als", "cls"):
        fixed = {"method": method, "lines": 30, "direction": [-1, 0.5]}
        yield f"method/{method}/aimed", on("tie-rod", pfbox.analyse, **fixed)
    for row in ROWS:
        name, options = f"{row.name}/{row.approach}", {"approach": row.approach}
        yield f"formula/{name}", partial(pfbox.analyse, row.study, **options)
        yield f"function/{name}", partial(pfbox.analyse, black_box(row.study), **options)
    for search in ("conjugate", "local", "global", "lhs"):
        for name in ("interior-narrow", "linear-2", "tie-rod"):
            yield f"search/{search}/{name}", on(name, pfbox.analyse, search=search)
    yield from questions()
    for name in ("inspected", "girder"):
        yield f"schedule/{name}", on(name, pfbox.schedule)
    yield "schedule/mc", on("inspected", pfbox.schedule, method="mc")
    yield "schedule/optimise", on("inspected", pfbox.schedule, optimise=True, inspections=2)
    yield "schedule/fuzzy", on("inspected", pfbox.fuzzy, epsilon=0.02, levels=3)
    for dist in ("normal", "lognormal", "weibull", "gumbel", "gamma", "free"):
        file = ASSETS / "tensile-tests.csv"
        yield f"data/fit/{dist}", partial(pfbox.fit, file, column="strength", dist=dist)
    yield "data/update", on("margin", pfbox.update, ASSETS / "margins.csv", epsilon=0.05)


def questions():
    rod = pfbox.load("tie-rod")
    constant = next(iter(rod.constants))
    for kind, study in (("formula", rod), ("function", black_box(rod))):
        asked = {
            "fuzzy": partial(pfbox.fuzzy, study, epsilon=0.05),
            "tolerance": partial(pfbox.tolerance, study),
            "pinch": partial(pfbox.pinch, study, epsilon=0.05),
            "response": partial(pfbox.response, study, epsilon=0.05),
            "random-set": partial(pfbox.response, study, epsilon=0.05, approach="random-set"),
            "extremes": partial(pfbox.extremes, study, epsilon=0.05),
        }
        yield from ((f"question/{name}/{kind}", ask) for name, ask in asked.items())
    yield "question/design", partial(pfbox.design, rod, constant=constant)
    yield "question/prove", partial(pfbox.prove, rod)
    yield "question/sweep", on("margin", pfbox.sweep, parameter="R.mean", epsilon=0.05)


def outcome(case):
    try:
        found = case().to_dict()
    except (pfbox.InputError, pfbox.AnalysisError) as error:
        found = {"error": str(error)}
    found.pop("seconds", None)
    return json.loads(json.dumps(found))


def differences(old, new, path=""):
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from differences(old.get(key), new.get(key), f"{path}.{key}")
    elif json.dumps(old) != json.dumps(new):
        yield f"{path[1:]}: {str(old)[:40]} -> {str(new)[:40]}"


def main(action, file, pattern=""):
    before = json.loads(Path(file).read_text()) if action == "compare" else {}
    results, moved = {}, 0
    for name, case in cases():
        if not re.search(pattern, name):
            continue
        start = time.process_time()
        results[name] = outcome(case)
        if action == "record":
            print(f"{name} {time.process_time() - start:.1f} s", flush=True)
        elif changes := list(differences(before[name], results[name])):
            moved += 1
            print(name, "; ".join(changes[:3]), flush=True)
    if action == "record":
        Path(file).write_text(json.dumps(results))
    print(f"{len(results)} cases, {moved} moved")
    return moved > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
