"""What of a lesson needs a browser. Its numbers are checked in tests/dashboard/lessons."""

import tomli_w

import pfbox
from pfbox_dashboard.plots.theme import scientific
from tests.browser import screens
from tests.browser.driver import Dashboard

POINTED = "[data-lesson~=pointed]"
HOSTILE = '<img src=x onerror="alert(1)"></script>'
# Whether nothing, such as the drawer or the edge of the window, hides the middle of an element.
UNCOVERED = """part => {
    const box = part.getBoundingClientRect(), x = box.x + box.width / 2, y = box.y + box.height / 2;
    return box.top >= 0 && box.bottom <= innerHeight + 1
        && part.contains(part.getRootNode().elementFromPoint(x, y));
}"""


def is_in_view(locator):
    for _ in range(30):
        if locator.evaluate(UNCOVERED):
            return True
        locator.page.wait_for_timeout(100)
    return False


def test_a_lesson_by_hand_and_then_with_no_server(dashboard, page, tmp_path):
    offline, page, dashboard = page, dashboard.page, dashboard.hurried
    page.set_viewport_size({"width": 1280, "height": 720})
    notice, outcome = page.locator(".lesson .notice"), page.locator(".lesson .outcome")
    dashboard.click("Lessons")
    page.get_by_role("button", name="How much imprecision a design").click()
    page.locator(".lesson .read .quote:not(.blank)").first.wait_for()
    assert page.locator(".lesson .read math").first.bounding_box()["height"] > 8
    assert not page.locator(POINTED).count()  # the prediction comes first
    page.get_by_role("button", name="About double").click()
    page.locator(f".epsilon{POINTED}").wait_for()
    assert page.locator("main .plot:visible").count() == page.locator(".fuzzy:visible").count() == 1
    assert page.locator("aside :is(input, select, button):visible").count() == 1
    assert page.locator(".plot.fuzzy").bounding_box()["width"] > 900

    # A hand stops short of 0.06, and the words follow the hand.
    strip = page.locator(".lesson").bounding_box()
    dashboard.slide("epsilon", 0.56 * page.locator(".epsilon .noUi-target").bounding_box()["width"])
    notice.wait_for()
    epsilon, rod = float(dashboard.value("epsilon")), pfbox.load("tie-rod")
    start, now = (pfbox.analyse(rod, epsilon=x).upper.pf for x in (0, epsilon))
    assert 0.05 < epsilon < 0.06
    assert dashboard.headline()[1] == now
    assert f"{epsilon:g} the upper bound is {now / start:.2g} times" in notice.inner_text()
    assert outcome.inner_text() == "Not this time. It came out: Over five times."
    assert page.locator(".lesson .do").is_visible()
    assert page.locator(".lesson").bounding_box() == strip
    assert page.evaluate("document.documentElement.scrollHeight") <= 720

    page.get_by_role("button", name="Next").click()
    for focused in ("Yes", "Do it for me"):
        page.locator("button:focus", has_text=focused).wait_for()
        page.keyboard.press("Enter")
    outcome.filter(has_text="You were right.").wait_for()
    said = notice.inner_text()
    assert scientific(dashboard.headline()[1]) in said
    page.get_by_role("button", name="Show all").click()
    page.locator(".seed input").wait_for()
    page.locator(".plot.along .keys i").first.wait_for()  # it is drawn only now
    dashboard.type("seed", 2)
    notice.filter(has_text=scientific(dashboard.headline()[1])).wait_for()
    assert "may not hold" in notice.inner_text()

    dashboard.click("Export")
    with page.expect_download(timeout=120_000) as download:
        page.get_by_role("button", name="Save lesson").click()
    download.value.save_as(file := tmp_path / download.value.suggested_filename)

    offline.context.set_offline(True)
    offline.goto(file.as_uri())
    slide = offline.locator(".slide[data-ready]:visible")
    slide.get_by_role("button", name="Over five times").click()
    slider = slide.locator("input.epsilon")
    slider.fill(str(round(0.58 * int(slider.get_attribute("max")))))
    slide.locator(".outcome", has_text="You were right.").wait_for()
    assert Dashboard(offline).headline()[1] == pfbox.analyse(rod, epsilon=0.06).upper.pf
    slide.locator("input.epsilon").fill("10")  # a preview, which the numbers do not describe
    slide.locator(".quote.live").first.wait_for(state="hidden")
    slide.get_by_role("button", name="Next").click()
    slide.get_by_role("button", name="Do it for me").click()
    assert slide.locator(".notice").inner_text() == said
    assert slide.locator(".plot.input canvas").first.is_visible()
    slide.get_by_role("button", name="Next").click()
    slide.get_by_role("button", name="Do it for me").click()
    assert slide.get_by_alt_text("What matters most").evaluate("x => x.naturalWidth") > 0
    assert not screens.faults(offline, 390, 844)


def test_each_kind_of_control_is_pointed_at_and_in_view(dashboard, tmp_path):
    page = dashboard.page
    actions = {
        ".low0": {"inputs": {"R": {"mean": [190, 210]}}},
        "label:text('Limit')": {"max_evaluations": 500},
        "button:text('Step')": {"step": 3},
        "label:text('Times')": {"inspection": {"times": [30]}},
    }
    words = {"text": f"{HOSTILE} $\\text{{{HOSTILE}}}$", "do": HOSTILE, "notice": "{upper}"}
    steps = [words | {"show": ["answer", "lines"], "action": action} for action in actions.values()]
    steps[-1] |= {"show": ["damage"], "set": {"example": "inspected", "view": "inspections"}}
    del steps[1]["show"]  # as in a file of the first release, whose steps show everything
    lesson = {"format": 2, "title": HOSTILE, "set": {"example": "margin"}, "step": steps}
    (file := tmp_path / "mine.toml").write_text(tomli_w.dumps(lesson))
    for width, height in ((390, 844), (1280, 720)):
        page.set_viewport_size({"width": width, "height": height})
        page.locator("#toolbar input[type=file]").set_input_files(file)
        for number, inside in enumerate(actions, 1):
            page.get_by_text(f"Step {number} of 4").wait_for()
            page.locator(POINTED).locator(inside).wait_for()
            assert is_in_view(page.locator(POINTED)), (width, inside)
            assert is_in_view(page.locator(".lesson .do")), (width, inside)
            assert page.locator(".lesson img").count() == 0
            if number == 3:
                assert not screens.faults(page, width, height)
            page.locator(".lesson [data-field=next]").click()
        page.locator("[data-lesson]").first.wait_for(state="detached")
