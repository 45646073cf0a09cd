import numpy as np
from scipy.special import ndtri

from pfbox.geometry.design_map import design_map
from pfbox.geometry.map_ranges import default_ranges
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


def test_a_resonance_between_the_nodes_is_not_mapped_as_met():
    inputs = {"K": {"nominal": "k", "tolerance": "0.03 * k"}, "F": normal(64, 7)}
    require = {"apart": "abs(sqrt(K / 1000) - 1) >= 0.05", "strong": "1000 * F / A <= 235"}
    mount = study({"require": require}, inputs, {"k": 500, "A": 450}, "A", {"A": [300, 600]})
    found = design_map(mount, {"k": (200, 10_000), "A": (300, 600)})
    assert not found.met[:, (found.x > 903) & (found.x < 1102)].any()
    assert "missed_extreme" in [warning.code for warning in found.warnings]


def test_a_stack_of_uniform_parts_is_not_mapped_as_met_where_it_is_not():
    inputs = {x: {"nominal": 10, "tolerance": t, "dist": "uniform"} for x, t in ("xa", "yb")}
    model = {"require": {"fit": "19.8 <= x + y <= 20.2"}}
    stack = study(model, inputs, {"a": 0.05, "b": 0.05}, "1 / a", {"a": [0.05, 0.16]})
    found = design_map(stack, {"a": (0.05, 0.16), "b": (0.05, 0.16)}, allowable=1e-3)
    a, b = np.meshgrid(found.x, found.y)
    assert not (found.met & (np.maximum(a + b - 0.2, 0) ** 2 / (4 * a * b) > 1e-3)).any()
