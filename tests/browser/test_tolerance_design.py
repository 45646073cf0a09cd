"""A stack from its drawing to its cheapest tolerances, against closed forms."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr

from tests.browser.stack import build_stack

TARGET = 1e-3


def rejects(t_a=0.08, t_b=0.05, s=5.0, epsilon=0.0, drift=0.2):
    """With every mean as far from the middle as it may be."""
    halves = np.array([0.1, t_a, t_b, 0.05, 0.03])
    shift = abs(s - 5) + drift * (0.1 + t_a) + epsilon * halves.sum()
    std = (1 + epsilon) * np.linalg.norm(halves) / 3
    return ndtr(-(0.2 - shift) / std) + ndtr(-(0.2 + shift) / std)


def widest(name, low, high, **others):
    return brentq(lambda x: rejects(**others, **{name: x}) - TARGET, low, high)


def numbers(page, card, pattern):
    text = page.locator(f".plot.{card} .lead").inner_text()
    found = re.search(pattern.replace("#", r"(\d+\.?\d*)"), text)
    assert found, text
    return [float(x) for x in found.groups()]


def test_a_stack_from_blank_to_its_cheapest_tolerances(dashboard):
    page = dashboard.page
    build_stack(dashboard)
    lower, upper = dashboard.headline()
    assert lower == pytest.approx(rejects(drift=0), rel=0.08)
    assert upper == pytest.approx(rejects(), rel=0.08)

    dashboard.hurried.view("Explore").type("allowable", "1000 ppm")
    expect(page.locator(".headline:visible")).to_contain_text(f"{1e6 * upper:.0f} ppm")

    dashboard.view("Tolerance")
    drift = (0.2 + widest("epsilon", 0, 0.5)) * 0.1
    assert numbers(page, "bounds", "housing ± # mm") == pytest.approx([drift], rel=0.02)
    expect(page.locator(".plot.pinching .lead")).to_contain_text("tightening housing lowers")

    least = minimize_scalar(
        lambda t_b: 1 / widest("t_a", 0.01, 0.3, t_b=t_b) + 0.5 / t_b, bounds=(0.03, 0.09)
    ).fun
    t_a, t_b, cost = numbers(page, "cheapest", "t_a = # mm, t_b = # mm costs #")
    assert cost == pytest.approx(least, rel=0.02) and rejects(t_a, t_b) <= 1.03 * TARGET
    radii, costs = dashboard.shapes("cheapest", "marks")["least cost found"]
    assert radii[0] == 0 and len(costs) > 1 and (np.diff(costs) > 0).all()

    regions = dashboard.shapes("design", "area")
    assert {"met", "depends", "fails"} <= set(regions)
    assert all(rejects(y, x) <= TARGET for x, y in np.transpose(regions["met"]) if x > 0)

    page.locator(".against select").select_option(label="radius ε")
    dashboard.choose("design .constant", "s")
    reach = widest("s", 5, 5.1) - 5
    window = numbers(page, "design", "between # and #")
    assert window == pytest.approx([5 - reach, 5 + reach], abs=0.001)

    page.locator(".design .constant select").select_option(label="t_a")
    dashboard.choose("against", "t_b")
    lead = page.locator(".plot.design .lead")
    start, end = dashboard.pixel("design", 0.05, 0.08), dashboard.pixel("design", 0.2, 0.25)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()
    expect(lead).to_contain_text("fails", timeout=120_000)
    moved = dashboard.shapes("design", "marks")["present design"]
    assert np.ravel(moved) == pytest.approx([0.2, 0.25], abs=0.005)

    page.get_by_role("button", name="Apply").click()
    expect(page.locator(".plot.cheapest .lead")).to_contain_text("It is the present design")
    expect(lead).to_contain_text("meets", timeout=120_000)
