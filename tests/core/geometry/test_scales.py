from pathlib import Path

import pytest

import pfbox
from pfbox.geometry.scales import natural_radius

FAULTS = Path(__file__).parents[2] / "reference" / "faults"


@pytest.mark.parametrize(
    ("name", "radius"),
    [("tie-rod", 0.1), ("circle-16", 0.1), ("gearbox", 0.5), (FAULTS / "gearbox.toml", 0.001)],
)
def test_the_radius_scales_with_the_spread(name, radius):
    assert natural_radius(pfbox.load(name)) == radius


@pytest.mark.parametrize(
    ("table", "radius"),
    [
        ({"interval": [0, 1]}, 0.1),
        ({"dist": "normal", "mean": 0, "std": 1}, 0.1),
        ({"dist": "normal", "mean": 500, "std": 0.01, "epsilon_of": "std"}, 0.5),
        ({"dist": "uniform", "lower": 99, "upper": 101}, 0.005),  # the ends meet at 0.01
        ({"nominal": 5, "tolerance": 0.1, "dist": "uniform"}, 1),
    ],
)
def test_every_parameter_stays_valid(table, radius):
    assert natural_radius(pfbox.Study("x", {"x": table})) == radius
