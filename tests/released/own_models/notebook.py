"""Models given in code, as in a notebook. Most reach pfbox, or a library that counts by version."""

import numpy as np

import pfbox
from pfbox import InputError, analyse, load


def scaled(factor):
    return lambda x: factor - np.sqrt(np.abs(x))


def by_the_package(x):
    if not len(x):
        raise pfbox.InputError("x", "is empty")
    return 3 - x


def by_a_class(x):
    if not len(x):
        raise InputError("x", "is empty")
    return 4 - x


def by_functions(x):
    return 5 - x if len(x) else analyse(load("margin")).upper.pf


NORMAL = {"x": {"dist": "normal", "mean": 0, "std": 1}}
STUDIES = {
    "closure": pfbox.Study(scaled(2.0), NORMAL),
    "one point": pfbox.Study({"python": lambda x: 6 - x, "vectorised": False}, NORMAL),
    "reaches the package": pfbox.Study(by_the_package, NORMAL),
    "reaches a class": pfbox.Study(by_a_class, NORMAL),
    "reaches functions": pfbox.Study(by_functions, NORMAL),
    "damage function": pfbox.Study(
        {"damage": lambda x, t: np.exp(x) * t, "threshold": 90},
        NORMAL,
        inspection={"mission_time": 10},
    ),
    "file": pfbox.load("python-file.toml"),
}
