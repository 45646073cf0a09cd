"""The first screen under a real mouse and keyboard, against the library's own numbers."""

import re
from functools import cache

import numpy as np
import pytest
from playwright.sync_api import expect

import pfbox
from pfbox.study.files import example
from tests.browser.driver import serving

RANGE = """name => {
    const range = Bokeh.documents[0].get_model_by_name(name).x_range;
    return [range.start, range.end];
}"""


@cache
def outline(study, **options):
    return pfbox.fuzzy(study, epsilon=0.1, **options)


def check(dashboard, study, **options):
    """The headline and every plot are those of `analyse` for these controls."""
    result = pfbox.analyse(study, **options)
    bounds = [result.lower.pf, result.upper.pf]
    assert list(dashboard.headline()) == bounds
    assert not {"preview", "out of date"} & set(dashboard.page.locator(".badge").all_inner_texts())

    lines = result.upper.estimate.trace.lines
    roots = lines.points(lines.root_line, lines.root)
    assert pytest.approx(roots, rel=1e-9) == np.array(dashboard.shapes("lines", "marks")["roots"]).T
    along = dashboard.shapes("along", "marks")["model calls"][1]
    assert np.isin(along, lines.call_value).all()

    curves = dashboard.shapes("fuzzy", "curve")
    assert [x.tolist() for x in curves["current cut"]] == [bounds, [result.epsilon] * 2]
    fuzzy = outline(study, **{key: x for key, x in options.items() if key != "epsilon"})
    drawn = curves["upper bound"][0].tolist()  # with one more point, at the tolerable ε
    assert [pf for pf in drawn if pf != 1e-3] == [level.upper.pf for level in fuzzy.levels]

    x, level = dashboard.shapes("input", "curve")["at upper bound"]
    median = study.space.transform(result.upper.theta).to_physical(np.zeros((1, 2)))[0, 0]
    assert np.interp(0.5, level, x) == pytest.approx(median, rel=1e-9)
    assert dashboard.shapes("response", "marks")["upper pF"][1].tolist() == bounds[1:]
    return result


def test_the_mouse_moves_epsilon_a_bound_and_the_arrow(dashboard):
    page, study = dashboard.page, example("tie-rod")
    for part in ("aside", "main"):
        assert page.locator(part).evaluate("e => e.scrollHeight <= e.clientHeight"), part
    first = check(dashboard, study)
    expect(page.locator(".verdict")).to_contain_text("Meets the target")

    dashboard.slide("epsilon", 100)
    epsilon = float(dashboard.value("epsilon"))
    assert 0.05 < epsilon < 0.07
    assert check(dashboard, study, epsilon=epsilon).upper.pf > first.upper.pf
    expect(page.locator(".verdict")).to_contain_text("Depends on what is unknown")

    dashboard.slide("range0", -40)
    inputs = study.to_dict()["inputs"]
    low = inputs["strength"]["mean"][0] = float(dashboard.value("low0"))
    assert low < 290
    study = study.replace(inputs=inputs)
    check(dashboard, study, epsilon=epsilon)

    dashboard.hurried.choose("method", "ls").type("lines", 20).click("▸ Advanced")
    page.locator(".plot.lines .badge").wait_for(state="detached")
    tip = np.array(dashboard.shapes("lines", "curve")["direction"])[:, 1]
    dashboard.drag(dashboard.pixel("lines", *tip), dashboard.pixel("lines", 1.0, 2.0))
    direction = tuple(float(part) for part in dashboard.value("components").split(","))
    assert direction == pytest.approx([1 / 5**0.5, 2 / 5**0.5], abs=0.03)
    check(dashboard, study, epsilon=epsilon, method="ls", lines=20, direction=direction)

    page.mouse.click(*dashboard.pixel("lines", -2.0, 0.0))
    dashboard.hurried.settle()
    assert float(dashboard.value("components").split(",")[0]) == pytest.approx(-1, abs=0.01)


def test_keyboard_mistakes_pins_steps_and_zoom(dashboard):
    page, study = dashboard.page, example("tie-rod")
    before = dashboard.headline()

    # A mistake is named beside its control, which springs back to what the answer belongs to.
    for control, text, words, restored in [
        ("epsilon", "much", "is not a number", "0.02"),
        ("low1", "-3", "must be above zero", "24"),
    ]:
        dashboard.type(control, text)
        expect(page.locator("aside .error").last).to_contain_text(words)
        assert (dashboard.value(control), dashboard.headline()) == (restored, before)

    page.mouse.move(*dashboard.pixel("fuzzy", before[1], 0.02), steps=2)
    expect(page.locator(".bk-tooltip-content").first).to_contain_text("upper bound")

    page.mouse.move(*dashboard.pixel("lines", 0, 2))
    whole = page.evaluate(RANGE, "lines")
    page.mouse.wheel(0, -300)
    zoomed = dashboard.click("Pin").page.evaluate(RANGE, "lines")
    assert np.ptp(zoomed) < 0.9 * np.ptp(whole)

    page.locator(".epsilon input").first.focus()
    page.keyboard.press("Tab")
    expect(page.get_by_role("tooltip")).to_contain_text("Doubt beyond what the inputs state")
    page.keyboard.press("ArrowRight")
    result = pfbox.analyse(study, epsilon=0.021)
    assert dashboard.settle().headline() == (result.lower.pf, result.upper.pf)
    assert tuple(dashboard.shapes("fuzzy", "marks")["pinned"][0]) == before
    assert "pinned" in dashboard.shapes("lines", "curve")
    assert page.evaluate(RANGE, "lines") == pytest.approx(zoomed, rel=0.1)

    dashboard.click("Step").click("Step")
    expect(page.locator(".plot.lines .caption")).to_contain_text("Line 2 of")
    assert len(dashboard.shapes("lines", "marks")["roots"][0]) == 2
    page.get_by_role("button", name="Play", exact=True).click()
    further = re.compile(r"Line ([4-9]|\d\d) of")
    expect(page.locator(".plot.lines .caption")).to_contain_text(further, timeout=60_000)


def test_a_slow_model_previews_refines_and_cancels(visit, tmp_path):
    (tmp_path / "model.py").write_text(
        "import pathlib, time\n"
        "def g(x, y):\n"
        f"    time.sleep(0.1 * pathlib.Path({str(tmp_path / 'crawl')!r}).exists())\n"
        "    return 7 - x - y\n"
    )
    hostile = "<img src=x onerror=console.error(1)> $$a$$"
    normal = f'dist = "normal"\nmean = 1\nstd = 1\nunit = "{hostile}"\ndescription = "{hostile}"'
    file = tmp_path / "slow.toml"
    file.write_text(
        f'title = "{hostile}"\ndescription = "{hostile}"\n'
        '[model]\npython = "model.py:g"\nvectorised = false\n'
        f"[inputs.x]\n{normal}\n[inputs.y]\n{normal}\n"
        '[analysis]\nmethod = "als"\nlines = 10\n'
    )
    with serving(file) as server:
        dashboard = visit(url=server.url)
        page = dashboard.page
        expect(page.locator(".title.study")).to_have_text(hostile)
        dashboard.type("epsilon", 0.05)
        expect(page.locator(".title.study .badge")).to_have_text("preview")
        expect(page.locator(".plot.fuzzy .badge")).to_have_text("preview")
        expect(page.get_by_role("button", name="Paving")).to_be_hidden()

        (tmp_path / "crawl").touch()
        page.get_by_role("button", name="Refine").click()
        expect(page.locator(".headline .working")).to_contain_text("model calls", timeout=60_000)
        dashboard.click("Cancel")
        expect(page.locator(".title.study .badge")).to_have_text("preview")

        (tmp_path / "crawl").unlink()
        result = pfbox.analyse(pfbox.load(file), epsilon=0.05)
        assert dashboard.click("Refine").headline() == (result.lower.pf, result.upper.pf)
        assert "Traceback" not in server.log()
