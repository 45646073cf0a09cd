"""Engineering problems with imprecise inputs, and small hard ones, with their true bounds.

The bounds come from an independent importance sampler and optimiser, or from closed forms.
"""

import csv
from pathlib import Path
from typing import NamedTuple

import pfbox

_FOLDER = Path(__file__).parent / "reference"


class Row(NamedTuple):
    name: str
    approach: str
    lower: float  # 0 also stands for anything below 1e-14
    upper: float
    error: float  # of the reference, relative

    @property
    def study(self):
        return pfbox.load(_FOLDER / "engineering" / f"{self.name}.toml")

    def __str__(self):
        return f"{self.name}, {self.approach}"


def _row(name, approach, lower, upper, error):
    return Row(name, approach, 0.0 if "<" in lower else float(lower), float(upper), float(error))


with (_FOLDER / "engineering" / "values.csv").open(encoding="utf-8") as file:
    ROWS = [_row(*cells) for cells in list(csv.reader(file))[1:]]

FAULTS = {
    "inflection": (3.865e-4, 3.865e-4),
    "undefined-behind": (5.660e-4, 1.916e-3),
    "undefined-beyond": (0.0, 0.01183),
    "island": (4.884e-4, 4.884e-4),
    "notch": (1.254e-3, 1.254e-3),
    "cannot-fail": (0.0, 0.0),
}


def row(name, approach="double-loop"):
    return next(each for each in ROWS if each[:2] == (name, approach))


def fault(name):
    return pfbox.load(_FOLDER / "faults" / f"{name}.toml")


def black_box(study):
    """The same study with its formula hidden inside a Python function."""
    tables = study.to_dict()
    del tables["model"]
    inputs = tables.pop("inputs")
    return pfbox.Study(lambda **x: study.model(x, study.constants), inputs, **tables)
