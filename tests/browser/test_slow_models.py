import pytest

import pfbox


def bounds(example, **options):
    result = pfbox.analyse(pfbox.load(example), **options)
    return result.lower.pf, result.upper.pf


def previewed(dashboard):
    answer = dashboard.page.locator('.answer[data-status="preview"]').locator("visible=true")
    return tuple(float(answer.get_attribute(f"data-{side}")) for side in ("lower", "upper"))


def test_the_building_and_the_oscillator_open_preview_and_refine(dashboard):
    dashboard.choose("example", "building-imprecise")
    opening = dashboard.headline()
    dashboard.view("Frame")
    dashboard.page.locator(".plot.frame .keys").get_by_text("Monitored column").wait_for()
    assert {"from 1 %", "under 0.001 %"} <= dashboard.shapes("frame", "curve").keys()

    rough = previewed(dashboard.type("epsilon", 0.04))
    assert rough[0] < opening[0] < opening[1] < rough[1]
    dashboard.page.locator(".plot.frame .badge").get_by_text("preview").wait_for()
    dashboard.page.get_by_role("button", name="Refine").locator("visible=true").click()
    exact = bounds("building-imprecise", epsilon=0.04)  # while the server does the same
    assert dashboard.settle().headline() == exact
    assert rough == pytest.approx(exact, rel=0.6, abs=0)

    dashboard.view("Explore").choose("example", "oscillator")
    assert dashboard.headline() == pytest.approx((4.08e-5, 4.08e-5), rel=0.2, abs=0)
    # The corners alone will do here, and take a fraction of the full search's time.
    dashboard.click("▸ Advanced").choose("search", "conjugate")
    rough = previewed(dashboard.type("epsilon", 0.01))
    lower, upper = dashboard.click("Refine").headline()
    assert lower < 4.08e-5 < upper
    assert rough == pytest.approx((lower, upper), rel=0.6, abs=0)
