"""The views beside the controls, and both ways to start the server."""

import pytest
from playwright.sync_api import expect

import pfbox
from pfbox.study.files import example


def test_extremes_tolerance_and_compare_show_the_librarys_numbers(dashboard):
    page, study = dashboard.page, example("tie-rod")

    dashboard.view("Extremes")
    uppers = [pfbox.analyse(study, approach=a).upper.pf for a in ("double-loop", "random-set")]
    assert dashboard.shapes("approaches", "marks")["upper bound"][0].tolist() == uppers
    assert len(dashboard.shapes("focal", "area")) == 4
    assert "nearest member" in dashboard.shapes("back", "curve")
    dashboard.choose("parameter", "load.mean")
    sweep = pfbox.sweep(study, parameter="load.mean")
    curve = dashboard.shapes("sweep", "curve")["others as at the upper bound"]
    assert curve[1].tolist() == [bound.pf for bound in sweep.upper]

    dashboard.view("Tolerance")
    tolerable = pfbox.tolerance(study).epsilon
    expect(page.locator(".plot.bounds .lead")).to_contain_text(f"up to ε = {tolerable:.3g}")
    pinching = pfbox.pinch(study)
    shares = [*pinching.scatter.values(), *pinching.sensitivity.values()]
    assert set(dashboard.shapes("pinching", "text")) == {f"{100 * x:.0f} %" for x in shares}
    radii, areas = dashboard.shapes("design", "curve")["upper bound = allowable"]
    assert areas[-1] == pfbox.design(study, constant="area", epsilon=radii[-1]).value

    dashboard.choose("example", "grooteman-04").type("lines", 16)
    expect(page.locator(".plot.design")).to_contain_text("no constant to vary")
    dashboard.view("Compare")
    ratios = dashboard.shapes("scatter", "marks")["CLS"][1]
    first, second = (
        pfbox.analyse(example("grooteman-04"), method="cls", lines=16, seed=seed).upper.pf
        for seed in (1, 2)
    )
    assert ratios[0] / ratios[1] == pytest.approx(first / second, rel=1e-9)
    dashboard.type("seed", 2)
    expect(page.locator(".plot.scatter .badge")).to_have_text("out of date")
