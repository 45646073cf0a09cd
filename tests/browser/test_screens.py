"""Every view and a lesson on a phone, a tablet and a projector, in light and in dark."""

import io

import numpy as np
import pytest
from matplotlib.colors import rgb_to_hsv, to_rgb
from matplotlib.image import imread

import pfbox
from pfbox_dashboard.plots import theme
from tests.browser import axe, screens
from tests.browser.screens import Finger, middle

PHONE, TABLET, PROJECTOR = (390, 844), (820, 1180), (1280, 720)
ZOOMED = (683, 384)  # 1366×768 at 200 %


def is_in_view(locator, bottom=PHONE[1]):
    box = locator.bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= bottom + 1


def colour_at(page, x, y):
    shot = page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})
    return imread(io.BytesIO(shot))[0, 0, :3]


def test_every_view_and_a_lesson_on_every_screen(request, visit):
    script = axe.source(request.config.cache.mkdir("axe"))
    dashboard = visit()
    page, faults = dashboard.page, []
    page.evaluate(script)
    finger = Finger(page)

    def press(name):
        finger.tap(page.get_by_role("button", name=name).locator("visible=true").first)
        dashboard.settle(polls=3)

    def check(what, part, also=()):
        """One page is resized, so nothing is computed twice. It is left on the phone."""
        found = []
        for size in (*also, PROJECTOR, TABLET, PHONE):
            finger.enable(size in (PHONE, TABLET))
            found += screens.faults(page, *size)
            if scheme := {PROJECTOR: "dark", PHONE: "light"}.get(size):
                found += axe.faults(page, scheme, part)
        faults.extend(f"{what}, {fault}" for fault in found)

    assert page.evaluate("document.querySelector('main').scrollHeight") == 768 - 44
    check("Explore", "html", also=[(1920, 1080), ZOOMED])

    # The answer, ε and a plot are in view together, and a finger moves ε.
    handle = page.get_by_role("slider", name="Imprecision ε")
    drawer = page.locator("aside").bounding_box()["y"]
    assert is_in_view(handle)
    assert is_in_view(page.locator(".headline"), drawer)
    assert is_in_view(page.get_by_role("figure", name="Fuzzy failure probability"), drawer)
    finger.swipe(middle(handle), right=40)
    epsilon = float(dashboard.settle().value("epsilon"))
    result = pfbox.analyse(pfbox.load("tie-rod"), epsilon=epsilon)
    assert epsilon > 0.025
    assert float(handle.get_attribute("aria-valuetext")) == epsilon
    assert dashboard.headline() == (result.lower.pf, result.upper.pf)

    # In the dark a plot takes the ground of its card, and each bound keeps its hue.
    page.emulate_media(color_scheme="dark")
    assert max(colour_at(page, *dashboard.pixel("fuzzy", 3e-7, 0.007))) < 0.25
    for side, colour in theme.SIDE.items():
        at = dashboard.pixel("fuzzy", getattr(result, side).pf, epsilon)
        hue, _, value = rgb_to_hsv(colour_at(page, *at))
        assert hue == pytest.approx(rgb_to_hsv(np.array(to_rgb(colour)))[0], abs=0.03)
        assert value > 0.9

    # A finger scrolls past the lines without aiming them, and aims them when it moves sideways.
    direction = page.get_by_text("found by the method")
    x, y = dashboard.pixel("lines", 0, 4)
    finger.swipe((x, y), right=14, down=-300)
    dashboard.settle(polls=3)
    assert page.evaluate("scrollY") > 200
    assert direction.count() == 1
    finger.swipe(dashboard.pixel("lines", 0, 3), right=-40)
    direction.wait_for(state="detached")

    # The drawer holds the other controls, and opens by itself to show a refusal.
    assert not is_in_view(page.locator(".allowable"))
    dashboard.type("epsilon", "much")
    assert is_in_view(page.get_by_role("alert"))
    assert page.get_by_role("slider", name="mean, upper end").count() == 1
    faults += axe.faults(page, "dark", "html")
    dashboard.choose("example", "linear-2")
    press("Controls")

    press("Export")
    check("Export", "#toolbar")
    press("Close")
    for title in ("Study", "Extremes", "Tolerance", "Compare", "Data", "Inspections"):
        press(title)
        if first := {"Data": "Synthetic data", "Inspections": "Open the simple example"}.get(title):
            press(first)
        assert dashboard.tab(title).get_attribute("aria-pressed") == "true"
        check(title, f"#view-{title.lower()}")

    press("Explore")
    dashboard.hurried.choose("example", "building")
    press("Frame")
    check("Frame", "#view-frame")

    press("Lessons")
    press("A p-box is not a distribution")
    press("Hundreds")
    press("Do it for me")
    page.locator(".lesson .notice").wait_for()
    check("Lesson", "#strip", also=[ZOOMED])
    assert not faults, "\n".join(faults)
