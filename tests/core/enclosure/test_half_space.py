import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

import pfbox
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.half_space import box_mass, masses
from pfbox.enclosure.relaxed import Planes
from pfbox.enclosure.sampled import CoverSampler


def limits(slopes, offset, low, high):
    planes = Planes(np.array(slopes, float)[None, :, None], np.array([[offset]], float))
    ends = np.array([low, high], float)[..., None]
    return [masses(planes, *ends, at_most).total.item() for at_most in (False, True)]


@pytest.mark.parametrize("seed", range(30))
def test_two_axes_against_quadrature(seed):
    rng = np.random.default_rng(seed)
    low = rng.uniform(-9, 8, 2)
    high, (a, b) = low + 10 ** rng.uniform(-2, 0.6, 2), rng.normal(size=2)
    offset = -np.dot([a, b], rng.uniform(low, high))

    def strip(x):
        edge = np.clip(-(offset + a * x) / b, low[1], high[1])
        start, end = (low[1], edge) if b > 0 else (edge, high[1])
        return stats.norm.pdf(x) * box_mass(np.array([start]), np.array([end]))

    kinks = np.clip([-(offset + b * y) / a for y in (low[1], high[1])], low[0], high[0])
    truth = integrate.quad(strip, low[0], high[0], points=kinks, epsabs=0, epsrel=1e-10)[0]
    least, most = limits([a, b], offset, low, high)
    assert least <= truth <= most <= 1.05 * least + 1e-10 * box_mass(low, high)


@pytest.mark.parametrize("axes", [1, 3, 6, 12])
@pytest.mark.parametrize("seed", range(4))
def test_many_axes_against_monte_carlo(axes, seed):
    rng = np.random.default_rng(seed)
    low = rng.uniform(-3, 2, axes)
    high, slopes = low + rng.uniform(0.2, 3, axes), rng.normal(size=axes)
    slopes[1::4] = 0
    heights = stats.truncnorm.rvs(low, high, size=(20_000, axes), random_state=rng) @ slopes
    least, most = limits(slopes, -np.quantile(heights, 0.3), low, high) / box_mass(low, high)
    assert 0.28 < least <= most < 0.32
    assert least < 0.31 and most > 0.29


def test_a_plane_in_a_whole_cube_has_its_closed_form():
    least, most = limits(np.ones(50), 3 * 50**0.5, np.full(50, -8), np.full(50, 8))
    assert least <= ndtr(-3) <= most <= least * (1 + 1e-6)


@pytest.mark.parametrize(
    ("g", "truth"),
    [
        ("7 - sum(x)/2", ndtr(-7)),
        ("min(3 - x[0], 3 - x[0] - 0.01*x[1], 3.5 - x[2])", 1.6e-3),
        ("20 - sum(x^2)", stats.chi2.sf(20, 4)),
    ],
)
def test_a_cover_is_sampled_without_bias_and_its_limits_hold(g, truth):
    study = pfbox.Study(g, {"x": {"dist": "normal", "mean": 0, "std": 1, "size": 4}})
    glass, found = GlassBox(study.model, {}, study.space, 0.0, False), []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        finding = CoverSampler(glass, "upper", glass.low, truth, 1000, 1e6, rng).at_one(glass.low)
        assert finding.end.inner <= truth <= finding.end.outer
        found.append(finding.sample.probability(finding.inner))
    assert np.mean(found) == pytest.approx(truth, rel=0.025)
