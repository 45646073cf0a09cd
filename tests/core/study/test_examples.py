"""The engineer's examples, against closed forms and quadrature at the corners of their boxes."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import pfbox
from pfbox.study.files import example_groups

Z = np.linspace(-8, 8, 1601)
WEIGHTS = stats.norm.pdf(Z) * (Z[1] - Z[0])


def lognormal(mean, cov):
    return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.sqrt(1 + cov**2))


def gumbel(location, scale):
    return location - scale * np.log(-stats.norm.logcdf(Z))


def either(a, b):
    return WEIGHTS @ (a + b - a * b)


def gearbox():
    half = np.array([0.1, 0.08, 0.05, 0.05, 0.03])
    std = np.linalg.norm(half) / 3
    return [ndtr((d - 0.2) / std) + ndtr((-d - 0.2) / std) for d in (0, 0.2 * half.sum())]


def clutch():
    """Each limit on the angle is a plane: hub + (1 + c) roller = c ring, with c its cosine."""
    half, c = np.array([0.1, 0.02, 0.1]), np.cos(np.radians([5, 9]))
    normals = np.array([[-1, -1 - c[0], c[0]], [1, 1 + c[1], -c[1]]])
    shifts = np.array(list(product(np.linspace(-0.2, 0.2, 21), repeat=3)))
    means = np.array([46, 12, 70.44]) + shifts * half
    return ndtr(-means @ normals.T / np.linalg.norm(normals * half / 3, axis=1)).sum(axis=1)


def press_fit():
    for shift, friction in product(np.linspace(-0.004, 0.004, 41), (0.11, 0.13)):
        stress = 210_000 / 40 * (0.06 + shift + np.hypot(0.008, 0.012) / 3 * Z)
        needed = 850e3 / (0.375 * stress * np.pi * 40 * 50 * 20)
        yield either(lognormal(friction, 0.12).cdf(needed), lognormal(480, 0.06).cdf(stress))


def beam_modes(width, depth, strength=23.52, modulus=10_290, load=4.08, widening=1.02):
    """Each mode's probability, given the load. The defaults are the worst corner."""
    scale = load * 0.2 * widening * np.sqrt(6) / np.pi
    q = gumbel(load - np.euler_gamma * scale, scale)
    stress = q * 5000**2 / 8 / (width * depth**2 / 6)
    needed = 5 * q * 5000**4 / (384 * width * depth**3 / 12) / (5000 / 150)
    breaks = lognormal(strength, 0.25 * widening).cdf(stress)
    return breaks, lognormal(modulus, 0.13 * widening).cdf(needed)


def beam():
    best = beam_modes(120, 300, 28.56, 11_730, 3.528, 0.98)
    return either(*best), either(*beam_modes(120, 300))


def slope():
    tilt, s = np.radians(26), np.sqrt(np.log1p(0.25**2))
    for water, rho in product((0.5, 1.5), (-0.5, -0.2)):
        friction = (57 - 9.81 * water) * np.cos(tilt) ** 2 * np.tan(np.radians(32 + 2.5 * Z))
        needed = np.maximum(57 * np.sin(tilt) * np.cos(tilt) - friction, 1e-300)
        yield WEIGHTS @ ndtr((np.log(needed / 10) / s + s / 2 - rho * Z) / np.sqrt(1 - rho**2))


def dike():
    for location, creep in ((3.0, 14), (3.2, 16)):
        water = gumbel(location, 0.25)
        yield either(ndtr((water + 0.6 - 6) / 0.15), lognormal(creep, 0.15).sf(74 / (water - 1.5)))


REFERENCES = {
    "gearbox": gearbox,
    "clutch": clutch,
    "press-fit": press_fit,
    "beam": beam,
    "slope": slope,
    "dike": dike,
}


def test_every_example_is_in_one_group():
    groups = list(example_groups().values())
    listed = [pair for members in groups for pair in members.items()]
    assert sorted(listed) == sorted(pfbox.examples().items())
    assert list(groups[0]) == list(REFERENCES)


@pytest.mark.parametrize("name", REFERENCES)
def test_an_example_gives_its_reference_bounds(name):
    values, result = list(REFERENCES[name]()), pfbox.analyse(pfbox.load(name))
    assert result.lower.pf == pytest.approx(min(values), rel=0.2)
    assert result.upper.pf == pytest.approx(max(values), rel=0.15)
    assert result.verdict == "meets"
    # Where the least pF lies inside the box, the enclosure may stay open on that side alone.
    assert all("could not close on the lower bound" in text for text in result.warnings)


def test_both_modes_shape_the_cheapest_beam():
    depth, narrow, wide = np.arange(200.0, 401, 10)[:, None], 30.0, 600.0
    for _ in range(14):
        width = (narrow + wide) / 2 + 0 * depth
        breaks, sags = beam_modes(width, depth)
        meets = ((breaks + sags - breaks * sags) @ WEIGHTS <= ndtr(-3))[:, None]
        narrow, wide = np.where(meets, narrow, width), np.where(meets, width, wide)
    ratio = (breaks @ WEIGHTS) / (sags @ WEIGHTS)
    assert ratio[0] < 0.1 and ratio[-1] > 10
    assert 1 / 3 < ratio[np.argmin(depth * (width + 170))] < 3
