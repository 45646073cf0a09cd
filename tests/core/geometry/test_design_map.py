import numpy as np
from scipy.special import ndtri

from pfbox.geometry.design_map import default_ranges, design_map
from tests.design_problems import normal, study, window


def test_a_narrow_window_is_seen_and_mapped_within_the_stated_error():
    inputs = {"a": {"nominal": "size", "tolerance": "t", "drift": 0.1}}
    model = {"require": {"fit": "4.98 <= a <= 5.04"}}
    part = study(model, inputs, {"size": 5, "t": 0.015}, "1 / t", {"t": [0.005, 0.04]})
    ranges = default_ranges(part, ("size", "t"))
    assert 4.9 < ranges["size"][0] < 4.995 < 5.025 < ranges["size"][1] < 5.1
    found = design_map(part, ranges)
    true = -ndtri([[window(x, 0.1 * t, t / 3, 4.98, 5.04) for x in found.x] for t in found.y])
    near = np.abs(true - found.target) < 1
    assert np.abs(found.upper_beta - true)[near].max() <= found.error < 0.1
    assert found.met.mean() > 0.05
    assert (found.lower_beta >= found.upper_beta).all()
    np.testing.assert_allclose(found.cost[:, 0], 1 / found.y)


def test_nothing_is_met_where_an_input_is_invalid_or_g_undefined():
    bar = study("sqrt(a - 2) + 9 - x", {"x": normal(0, "s")}, {"a": 3, "s": 1}, "a", {"a": [0, 9]})
    found = design_map(bar, {"a": (0, 9), "s": (-1, 2)})
    assert found.met.any()
    assert not found.met[:, found.x < 2].any()
    assert not found.met[found.y <= 0].any()
    assert "undefined" in [warning.code for warning in found.warnings]
