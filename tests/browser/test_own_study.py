"""A study of one's own: typed, saved, reloaded, linked and exported, in a real browser."""

import json
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect
from scipy.special import ndtr

import pfbox
from tests.browser.driver import Dashboard
from tests.hostile import MARKUP, hostile_study

expect.set_options(timeout=60_000)
# Lets a test cut the page's connection, as a failing network would.
_KEEP_SOCKET = """window.WebSocket = class extends WebSocket {
    constructor(...given) { super(...given); window.socket = this; }
}"""


def field(page, label):
    return page.get_by_label(label, exact=True)


def download(page, label, folder):
    with page.expect_download() as saving:
        page.get_by_role("button", name=label, exact=True).click()
    saving.value.save_as(path := folder / saving.value.suggested_filename)
    return path


def upload(dashboard, path):
    with dashboard.page.expect_file_chooser() as chooser:
        dashboard.settle(polls=1)  # or the key may come before Playwright listens for the chooser
        dashboard.page.keyboard.press("Control+o")
    chooser.value.set_files(path)
    expect(dashboard.page.locator(".toast")).to_contain_text(path.name)
    dashboard.settle()


def arrived(dashboard):
    expect(dashboard.page.locator("[data-toolbar]")).to_be_visible()
    expect(dashboard.page.locator("body.restoring")).to_have_count(0)
    return dashboard.settle()


def test_from_blank_to_file_report_and_command_line(dashboard, visit, tmp_path):
    page, keys = dashboard.page, dashboard.page.keyboard
    dashboard.click("New")
    expect(field(page, "g")).to_be_focused()
    keys.type("R - S\n")
    field(page, "R mean").focus()
    for text in ("200 ± 5 %", "20", "", "kN"):
        keys.type(text)
        keys.press("Tab")
    field(page, "Kind of S").focus()
    keys.type("Int")
    field(page, "S from").fill("90 to 1,1")
    keys.press("Enter")
    expect(page.locator(".fault")).to_contain_text("decimals with a point")
    field(page, "S from").fill("90 to 110")
    field(page, "Name of R").fill("strength")
    keys.press("Tab")
    expect(field(page, "g")).to_have_value("strength - S")
    expect(field(page, "Kind of strength")).to_be_focused()
    field(page, "Title").fill("My bar")
    keys.press("Enter")
    assert dashboard.settle().headline() == pytest.approx((ndtr(-6), ndtr(-4)), rel=0.01, abs=0)

    bounds = dashboard.hurried.view("Explore").type("epsilon", 0.01).headline()
    exact = ndtr(-(212.1 - 90) / 19.8), ndtr(-(188.1 - 110) / 20.2)
    assert bounds == pytest.approx(exact, rel=0.01, abs=0)
    page.locator(".low0 input").press("Enter")  # with nothing typed, this changes nothing
    assert (dashboard.hurried.settle().headline(), dashboard.value("low0")) == (bounds, "190")
    assert page.locator(".error:visible").count() == 0
    saved = download(page, "Save", tmp_path)
    assert saved.name == "my-bar.toml"

    page.reload()
    assert arrived(dashboard.hurried).headline() == bounds
    assert (
        dashboard.hurried.type("epsilon", 0.03).choose("example", "margin").value("epsilon") == "0"
    )
    upload(dashboard.hurried, saved)
    assert (dashboard.headline(), dashboard.value("epsilon")) == (bounds, "0.01")
    assert download(page, "Save", tmp_path / "again").read_bytes() == saved.read_bytes()
    keys.press("Control+z")
    expect(page.locator(".headline:visible")).to_contain_text("Resistance minus load")
    keys.press("Control+y")
    expect(page.locator(".headline:visible")).to_contain_text("My bar")

    dashboard.settle().click("Link")
    address = page.locator("dialog input").input_value()
    keys.press("Escape")
    assert arrived(visit(url=address, hurried=True)).headline() == bounds

    dashboard.click("Export")
    assert download(page, "Plot Lines as PNG", tmp_path).read_bytes().startswith(b"\x89PNG")
    assert repr(bounds[1]) in download(page, "Bounds as CSV", tmp_path).read_text("utf-8")
    page.goto(download(page, "Save report", tmp_path).as_uri())
    assert page.locator(".answer").get_attribute("data-upper") == repr(bounds[1])
    assert page.locator("figure").count() >= 4
    assert page.pdf().startswith(b"%PDF")

    command = [sys.executable, "-m", "pfbox", "run", saved, "--json"]
    printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (printed["lower"]["pf"], printed["upper"]["pf"]) == bounds


def test_hostile_text_stays_text_in_every_view_and_export(dashboard, tmp_path):
    page = dashboard.page

    def check():
        assert page.evaluate("window.ran") is None
        assert page.locator("img[src=x], a[href^=javascript]").count() == 0

    for name, text, cause in [
        ("code.toml", 'model.python = "a.py:g"\ninputs.x.interval = [0, 1]', "may not run"),
        ("large.toml", "#" * 3_000_000, "1 MB"),
        ("<img src=x>.toml", MARKUP, "not valid TOML"),
    ]:
        (tmp_path / name).write_text(text)
        upload(dashboard, tmp_path / name)
        expect(page.locator(".toast[role=alert]")).to_contain_text(cause)
    (path := tmp_path / "hostile.toml").write_text(hostile_study().to_toml(), "utf-8")
    upload(dashboard, path)
    for title in page.locator("header nav button").all_inner_texts():
        if title == "Compare":  # its first method shows all that the others would
            dashboard.tab(title).click()
            page.locator(".plot.scatter .keys").wait_for()
            page.get_by_role("button", name="Cancel").locator("visible=true").click()
        dashboard.view(title)
        check()

    dashboard.view("Study")
    for label in ("Title", "Description", "script unit", "script description"):
        expect(field(page, label)).to_have_value(MARKUP)
    assert pfbox.load(download(page, "Save", tmp_path)) == hostile_study()
    field(page, "g").fill("9^9^9^9 - script")
    expect(page.locator(".fault")).to_contain_text("too large")
    field(page, "g").fill(MARKUP)
    field(page, "Name of script").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator(".fault")).to_have_count(2)
    dashboard.view("Explore").click("Discard them").click("Export")
    check()
    picture = ElementTree.parse(download(page, "Plot P-box of script as SVG", tmp_path))
    assert "</textarea>" in "".join(picture.getroot().itertext())
    page.goto(download(page, "Save report", tmp_path).as_uri())
    assert page.locator("h1").text_content() == MARKUP
    check()


def test_no_edit_is_lost_to_a_reload_or_a_dropped_connection(page, server):
    page.add_init_script(_KEEP_SOCKET)
    dashboard = Dashboard(page).open(server.url).view("Study")
    field(page, "load std").fill("9 or so")
    page.keyboard.press("Enter")
    expect(page.locator(".fault")).to_be_visible()
    field(page, "Title").fill("Still being typed")
    page.reload()
    expect(field(page, "Title")).to_have_value("Still being typed")
    expect(field(page, "load std")).to_have_value("9 or so")

    # The network goes quiet first, so that this edit never reaches the server.
    page.evaluate("socket.send = () => {}")
    field(page, "load std").fill("9")
    page.keyboard.press("Enter")
    with page.expect_event("load"):
        page.evaluate("socket.close()")
        expect(page.get_by_role("dialog")).to_contain_text("connection to the server is lost")
    expect(field(page, "load std")).to_have_value("9")
    study = pfbox.load("tie-rod")
    inputs = study.to_dict()["inputs"]
    inputs["load"]["std"] = 9
    assert (
        arrived(dashboard.hurried).headline()[1]
        == pfbox.analyse(study.replace(inputs=inputs)).upper.pf
    )
