from pathlib import Path

import pytest
from playwright.sync_api import expect

import pfbox
from pfbox.api.data import fit
from pfbox.study.revision import with_input

pytestmark = pytest.mark.browser
TENSILE = Path(__file__).parents[2] / "assets" / "tensile-tests.csv"


def test_measurements_change_the_bounds(dashboard):
    page = dashboard.view("Data").page
    before = dashboard.headline()
    page.locator(".upload input").set_input_files(TENSILE)
    expect(page.get_by_text("Read 40 measurements from 'strength'")).to_be_visible(timeout=60_000)
    assert len(dashboard.settle().shapes("fit", "curve")["measurements"][0]) > 70
    after = dashboard.click("Adopt the fit").headline()
    table = fit(TENSILE, column="strength", dist="lognormal").input
    expected = pfbox.analyse(with_input(pfbox.load("tie-rod"), "strength", table))
    assert after == pytest.approx((expected.lower.pf, expected.upper.pf), rel=1e-9, abs=0)
    assert after[1] < before[1] / 2

    page.locator(".paste textarea").fill("<b>x</b>\n1.5\n2,5\n3.5")
    expect(page.get_by_text("mixes decimal points and commas")).to_be_visible(timeout=60_000)
    expect(page.get_by_role("button", name="Adopt the fit")).to_be_disabled()
    page.locator(".paste textarea").fill("<b>x</b>\n1.5\n2.5\n3.5")
    expect(page.get_by_text("from '<b>x</b>'")).to_be_visible(timeout=60_000)

    page.locator(".paste textarea").fill("hours,status\n110,F\n205,F\n330,F\n390,F\n600,S")
    expect(page.get_by_role("cell", name="survivor")).to_be_visible(timeout=60_000)
    expect(page.get_by_text("'status' gives each row's status")).to_be_visible()
    dashboard.choose("dist", "normal").click("Probability plot")
    assert len(dashboard.shapes("fit", "marks")["measurements"][0]) == 4
    dashboard.choose("status", "none")
    expect(page.get_by_role("cell", name="survivor")).to_be_hidden(timeout=60_000)

    dashboard.click("Update").choose("output", "g").click("Synthetic data").click("Run the update")
    assert {"before", "after"} <= set(dashboard.shapes("observed", "area"))
    assert {"fits the data", "highest pF"} <= set(dashboard.shapes("narrowing", "curve"))
    assert dashboard.click("Adopt the new ranges").click("Fit an input").headline()[1] < after[1]
    assert "lowest mean of g" in dashboard.click("Extreme cases").shapes("cases", "curve")
