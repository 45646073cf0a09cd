"""The basis of the verdict, the enclosure and the paving, under a real mouse."""

import re

from playwright.sync_api import expect

import pfbox

expect.set_options(timeout=60_000)


def test_the_tie_rod_is_proved_and_its_paving_plays(dashboard):
    page, result = dashboard.page, pfbox.analyse(pfbox.load("tie-rod"))
    expect(page.locator(".verdict .basis")).to_have_text("proved")
    page.locator(".verdict .basis").hover()
    expect(page.get_by_role("tooltip")).to_contain_text("Every pF that the inputs allow lies")

    ends = dashboard.shapes("fuzzy", "marks")["enclosure, proved"][0]
    assert ends.tolist() == [result.enclosure.low, result.enclosure.high]
    assert "enclosure" in dashboard.shapes("fuzzy", "area")
    edge, radii = dashboard.shapes("fuzzy", "curve")["edge of the enclosure"]
    page.mouse.move(*dashboard.pixel("fuzzy", edge[1], radii[1]), steps=2)
    expect(page.locator(".bk-tooltip-content").first).to_contain_text("enclosure")

    assert "undecided" not in dashboard.shapes("lines", "area")
    boxes = {"proved safe", "proved failing", "undecided"}
    assert boxes <= dashboard.click("Paving").shapes("lines", "area").keys()
    caption = page.locator(".plot.lines .caption")
    expect(caption).to_contain_text("Round 24 of 24 proves")
    assert page.locator("main").evaluate("e => e.scrollHeight <= e.clientHeight")
    page.get_by_role("button", name="Play", exact=True).click()
    expect(caption).to_contain_text(re.compile(r"Round [3-9] of 24"))
    assert "undecided" not in dashboard.click("Paving").shapes("lines", "area")

    page.locator(".example select").select_option(label=pfbox.examples()["linear-2"])
    expect(page.get_by_role("button", name="Paving")).to_be_hidden()
