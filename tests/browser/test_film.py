"""ε moved with no server: on the live page while that is paused, and in the exported file."""

import re

import numpy as np
import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

import pfbox
from pfbox.cli import main
from tests.browser.driver import Dashboard, paused
from tests.hostile import MARKUP, hostile_study

ERROR = 0.1  # of a preview's pF, as docs/reference/dashboard.md states it
# All in one go, so that the hand cannot be taken to rest, however busy the machine is.
DRAG = """async ([places, y]) => {
    let sent = 0;
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (data) { sent += 1; send.call(this, data); };
    for (const x of places) {
        const move = new MouseEvent("mousemove", {clientX: x, clientY: y, buttons: 1});
        document.documentElement.dispatchEvent(move);
    }
    await new Promise(done => setTimeout(done));
    WebSocket.prototype.send = send;
    return sent;
}"""

# For each plot, whether the lower canvas, which a drag leaves alone, is free of the upper bound.
CLEAN = """() => [...Bokeh.index.query(view => view.model.type == "Plot")].map(view => {
    const {canvas, ctx} = view.canvas_view.primary;
    const {buffer} = ctx.getImageData(0, 0, canvas.width, canvas.height).data;
    return !new Uint32Array(buffer).includes(0xff005ed5);
})"""


def check_preview(dashboard, study, epsilon):
    """The headline and every plot are near those of `analyse`, and are marked."""
    page, exact = dashboard.page, pfbox.analyse(study, epsilon=epsilon)
    bounds = pytest.approx((exact.lower.pf, exact.upper.pf), rel=ERROR, abs=0)
    assert dashboard.headline("preview") == bounds
    assert page.locator(".badge").locator("visible=true").all_inner_texts() == ["preview"] * 6
    expect(page.locator(".verdict .meets, .basis").locator("visible=true")).to_have_count(0)

    ends, radii = dashboard.shapes("fuzzy", "curve")["current cut"]
    assert (tuple(ends), radii[0]) == (bounds, pytest.approx(epsilon))
    dark = dashboard.shapes("fuzzy", "area")["possible up to this ε"][1]
    assert dark.max() == pytest.approx(epsilon, abs=0.003)
    transform = study.space.transform(exact.upper.theta)
    x, level = dashboard.shapes("input", "curve")["at upper bound"]
    median = transform.to_physical(np.zeros((1, 2)))[0, 0]
    assert np.interp(0.5, level, x) == pytest.approx(median, rel=1e-3)
    g, level = dashboard.shapes("response", "curve")["at upper bound"]
    assert np.interp(0, g, level) == pytest.approx(exact.upper.pf, rel=0.3)
    roots = dashboard.shapes("along", "marks")["roots"][0]
    assert np.median(roots) == pytest.approx(exact.upper.beta, abs=0.05)
    edge = np.hypot(*dashboard.shapes("lines", "curve")["g = 0"])
    assert np.nanmin(edge) == pytest.approx(exact.upper.beta, abs=0.05)
    assert page.evaluate(CLEAN) == [True] * 5
    return exact


def test_a_drag_needs_no_server_until_another_control_moves(dashboard, server):
    page, study = dashboard.page, pfbox.load("tie-rod")
    opening, drawn = dashboard.headline(), dashboard.shapes("lines", "marks")["roots"][0]
    handle, body = page.get_by_role("slider", name="Imprecision ε"), page.locator("body")
    spoken = page.locator("#announcer[aria-live=polite]")

    def drag(*pixels):
        box = handle.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.move(x, y)
        page.mouse.down()
        return page.evaluate(DRAG, [[x + each for each in pixels], y])

    # Back where it began, the server has nothing new to send.
    expect(body).to_have_attribute("data-film", "ready")
    assert drag(40, 0) == 0
    page.mouse.up()
    assert dashboard.settle().headline() == opening
    assert dashboard.shapes("lines", "marks")["roots"][0].tolist() == drawn.tolist()

    with paused(server.process):
        assert drag(10, 90, 27) == 0
        page.mouse.up()
        epsilon = float(page.get_by_role("textbox", name="Imprecision ε").input_value())
        assert 0.025 < epsilon < 0.035
        exact = check_preview(dashboard, study, epsilon)
        expect(page.locator(".verdict").locator("visible=true")).to_contain_text("May meet")
        expect(spoken).not_to_contain_text(f"ε = {epsilon}")
    assert dashboard.settle().headline() == (exact.lower.pf, exact.upper.pf)
    expect(page.locator(".badge")).to_have_count(0)
    expect(spoken).to_contain_text(f"At ε = {epsilon}, the failure probability is")
    expect(spoken).to_contain_text("Meets the target")

    # The film is wrong as soon as the target is typed, before the server can say so.
    with paused(server.process):
        page.locator(".allowable input").fill("1e-4")
        page.keyboard.press("Enter")
        assert drag(20) > 0
        page.mouse.up()
        expect(body).to_have_attribute("data-film", "none")
        expect(page.locator(".answer")).to_have_css("opacity", "0.35")
        expect(body).to_have_class(re.compile("waiting"))
    expect(body).not_to_have_class(re.compile("waiting"))
    expect(page.locator(".answer[data-status=exact]")).to_have_css("opacity", "1")
    dashboard.settle().click("Log")  # which takes a new figure
    with paused(server.process):
        handle.press("ArrowLeft")
        expect(body).to_have_attribute("data-film", "up")
        assert page.locator(".badge").locator("visible=true").all_inner_texts() == ["preview"] * 6
        expect(page.locator(".verdict").locator("visible=true")).to_contain_text("10−4 is between")
    epsilon = float(dashboard.settle().value("epsilon"))
    exact = pfbox.analyse(study, epsilon=epsilon, allowable=1e-4)
    assert dashboard.headline() == (exact.lower.pf, exact.upper.pf)

    # A typed value and a drag cross on the way, and the handle still ends at the answer.
    with paused(server.process):
        page.get_by_role("textbox", name="Imprecision ε").fill("0.09")
        page.keyboard.press("Enter")
        drag(-15)
        page.mouse.up()
    epsilon = float(dashboard.settle().value("epsilon"))
    assert float(handle.get_attribute("aria-valuetext")) == epsilon < 0.04


def opened(page, path):
    page.context.set_offline(True)
    page.goto(path.as_uri())
    page.locator("[data-ready]").wait_for()
    return Dashboard(page)


def test_the_exported_page_moves_epsilon_and_steps_offline(dashboard, page, tmp_path):
    study, exact = pfbox.load("tie-rod"), dashboard.headline()
    with dashboard.click("Export").page.expect_download() as download:
        dashboard.page.get_by_role("button", name="Save interactive page").click()
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    asked = []
    page.on("request", lambda request: asked.append(request.url))

    offline = opened(page, path)
    assert offline.headline() == exact
    expect(page.locator(".verdict")).to_contain_text("Meets the target")
    for stop in (4, 75):
        page.get_by_role("slider", name="Imprecision ε").fill(str(stop))
        check_preview(offline, study, stop / 1000)

    for _ in range(3):
        page.get_by_role("button", name="Step").click()
    assert offline.headline() == exact
    expect(page.locator(".lines .caption").locator("visible=true")).to_contain_text("Line 3 of")
    lines = pfbox.analyse(study).upper.estimate.trace.lines
    roots = lines.points(lines.root_line, lines.root)[lines.root_line < 3]
    assert np.transpose(offline.shapes("lines", "marks")["roots"]) == pytest.approx(roots, abs=1e-4)
    page.get_by_role("button", name="Play").click()
    page.locator(".lines .caption").get_by_text(re.compile(r"Line ([5-9]|\d\d) of")).wait_for()
    assert [url for url in asked if not url.startswith(("blob:", "data:"))] == [path.as_uri()]


def test_hostile_text_stays_text_in_the_exported_page(page, tmp_path):
    (file := tmp_path / "study.toml").write_text(hostile_study().to_toml(), encoding="utf-8")
    path = tmp_path / "page.html"
    flags = ["--interactive", "--method", "ls", "--lines", "4", "-o", str(path)]
    assert CliRunner().invoke(main, ["report", str(file), *flags]).exit_code == 0
    offline = opened(page, path)
    page.get_by_role("slider", name="Imprecision ε").fill("50")
    assert offline.headline("preview")
    expect(page.locator(".title.study > :first-child").locator("visible=true")).to_have_text(MARKUP)
    expect(page.locator("summary").first).to_contain_text(MARKUP)
    page.get_by_role("button", name="Step").click()
    assert page.title() == MARKUP
    assert page.locator("img, a").count() == 0
    assert page.evaluate("[window.ran, document.scripts.length]") == [None, 2]
