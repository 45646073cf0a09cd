import os
import shlex
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect

import pfbox
from tests.browser.driver import Dashboard, serving


def bounds(example, **options):
    result = pfbox.analyse(pfbox.load(example), **options)
    return result.lower.pf, result.upper.pf


def deflects_too_far(epsilon):
    """The upper bound by beam theory, for inputs that are all lognormal."""
    deflection = "4 * load * length**3 / (E * width * depth**3)"
    study = pfbox.load("calculix-cantilever").replace(model={"g": f"allowed - {deflection}"})
    return pfbox.analyse(study, epsilon=epsilon, method="form", search="conjugate").upper.pf


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_calculix_is_learnt_in_sight_and_a_drag_calls_it_no_more(page, tmp_path):
    log, gate, wrapper = tmp_path / "calls", tmp_path / "gate", tmp_path / "ccx"
    quoted = [shlex.quote(str(path)) for path in (log, gate, shutil.which("ccx"))]
    # It counts the calls, and holds back the 20th for as long as the gate is there.
    script = """#!/bin/sh
        echo >> {0}
        while [ -e {1} ] && [ $(wc -l < {0}) -ge 20 ]; do sleep 0.1; done
        exec {2} "$@"
    """
    wrapper.write_text(script.format(*quoted))
    wrapper.chmod(0o755)
    gate.touch()
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"

    def marked():
        marks = dashboard.shapes("lines", "marks")
        return sum(len(marks[name][0]) for name in ("safe call", "failed call") if name in marks)

    with serving("calculix-cantilever", env={"PATH": path}) as server:
        dashboard, headline = Dashboard(page), page.locator(".headline")
        page.goto(server.url)
        page.locator(".plot.lines .keys").get_by_text("band of doubt").wait_for()
        expect(headline).to_contain_text("learning")
        expect(headline).not_to_contain_text("Meets")
        early = marked()
        gate.unlink()

        pf = dashboard.settle().headline()[1]
        calls = len(log.read_text())
        assert pf == pytest.approx(deflects_too_far(0), rel=0.2, abs=0)
        assert 0 < early < marked() <= calls <= 50
        expect(headline).to_contain_text("Meets the target")
        expect(headline).to_contain_text(f"{calls} model calls")
        before = np.nanmedian(dashboard.shapes("lines", "curve")["g = 0"][0])

        page.locator("body[data-film=ready]").wait_for()
        lower, upper = dashboard.slide("epsilon", 70).headline("stand-in")
        epsilon = float(dashboard.value("epsilon"))
        assert lower < pf / 2
        assert upper == pytest.approx(deflects_too_far(epsilon), rel=0.2, abs=0)
        assert np.nanmedian(dashboard.shapes("lines", "curve")["g = 0"][0]) < before - 0.2
        assert "upper bound" in dashboard.shapes("fuzzy", "curve")
        expect(headline).to_contain_text("Not checked: ε is above 0. Refine: about")
        expect(headline).not_to_contain_text("Meets")
        assert len(log.read_text()) == calls
        assert "Traceback" not in server.log()


def test_the_building_and_the_oscillator_open_preview_and_refine(dashboard):
    dashboard.choose("example", "building-imprecise")
    opening = dashboard.headline()
    dashboard.view("Frame")
    dashboard.page.locator(".plot.frame .keys").get_by_text("Monitored column").wait_for()
    assert {"from 1 %", "under 0.001 %"} <= dashboard.shapes("frame", "curve").keys()

    rough = dashboard.type("epsilon", 0.04).headline("preview")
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
    rough = dashboard.type("epsilon", 0.01).headline("preview")
    lower, upper = dashboard.click("Refine").headline()
    assert lower < 4.08e-5 < upper
    assert rough == pytest.approx((lower, upper), rel=0.6, abs=0)
