from dataclasses import replace

import pytest
from scipy.special import ndtr

import pfbox
from pfbox.geometry.between import between

RADII = (0.0, 0.02, 0.04, 0.06, 0.08, 0.1)


def cuts(lower, upper, spread=1.0):
    base = pfbox.analyse(pfbox.load("margin"), method="form")

    def bound(pf):
        return replace(base.upper, pf=pf, ci=(pf / spread, pf * spread or 1e-9))

    return [replace(base, epsilon=x, lower=bound(lower(x)), upper=bound(upper(x))) for x in RADII]


def test_a_curved_index_is_followed_within_its_widened_interval():
    def upper(epsilon):
        return ndtr(-(4 - 20 * epsilon) / (1 + 5 * epsilon))

    known = cuts(lambda epsilon: ndtr(-4 - 30 * epsilon), upper)
    radii = [0.005, 0.03, 0.071, 0.095]
    for radius, found in zip(radii, between(known, radii), strict=True):
        assert found.lower.pf == pytest.approx(ndtr(-4 - 30 * radius), rel=1e-9, abs=0)
        assert found.upper.pf == pytest.approx(upper(radius), rel=0.01)
        assert found.upper.span[0] < upper(radius) < found.upper.span[1]
        assert (found.epsilon, found.enclosure) == (radius, None)
    assert [cut.upper for cut in between(known, RADII)] == [cut.upper for cut in known]


def test_beside_a_bound_of_zero_only_the_two_ends_are_claimed():
    known = cuts(lambda _: 0.0, lambda epsilon: max(epsilon - 0.04, 0.0), spread=1.1)
    safe, edge = between(known, [0.01, 0.045])
    assert (safe.lower.pf, safe.upper.pf, safe.upper.span) == (0, 0, (0, 1e-9))
    assert (edge.upper.pf, *edge.upper.span) == pytest.approx((0.005, 0, 0.022))
