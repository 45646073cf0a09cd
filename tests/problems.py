"""The bundled reference problems and their recomputed answers."""

import csv
from pathlib import Path

from pfbox.study.files import example

with (Path(__file__).parent / "reference" / "values.csv").open(encoding="utf-8") as file:
    ROWS = list(csv.DictReader(file))

# The precise problems, from grooteman-01 to noisy.
PRECISE = [row["study"] for row in ROWS[:25]]
PEER_CALLS = {row["study"]: int(row["peer_calls"]) for row in ROWS if row["peer_calls"]}


def reference(name, approach=""):
    """The true lower and upper bound."""
    row = next(row for row in ROWS if (row["study"], row["approach"]) == (name, approach))
    return float(row["lower"]), float(row["upper"])


def limit_state(study):
    """A precise study's g on standard normal space, and its dimension."""
    space, constants = study.space, study.constants
    transform = space.transform(space.box().centre)
    return lambda u: study.model(space.split(transform.to_physical(u)), constants), space.dimension


def precise(name):
    """g on standard normal space, its dimension, and the true failure probability."""
    return *limit_state(example(name)), reference(name)[0]
