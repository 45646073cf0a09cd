import pytest
from playwright.sync_api import expect

import pfbox
from pfbox_dashboard.lessons.lesson import catalogue

expect.set_options(timeout=60_000)


def test_one_step_by_hand_and_every_lesson_from_the_keyboard(dashboard):
    page = dashboard.page
    dashboard.click("Lessons")
    page.get_by_role("button", name="A poor direction").click()
    expect(page.locator(".lesson .do")).to_be_visible()
    dashboard.settle()
    page.mouse.click(*dashboard.pixel("lines", 0, 2))
    expect(page.locator(".lesson .notice")).to_be_visible()

    for number, lesson in enumerate(catalogue().values()):
        dashboard.click("Lessons")
        page.locator(".menu button").nth(number).press("Enter")
        for step in lesson.steps:
            expect(page.locator(".lesson .do")).to_contain_text(step.do)
            expect(page.locator(".lesson .notice")).to_be_hidden()
            expect(page.get_by_role("button", name="Do it for me")).to_be_focused()
            page.keyboard.press("Enter")
            expect(page.get_by_text(step.notice)).to_be_visible()
            # The library's own answer is worked out while the server is busy with the plots.
            explored = step.after.view == "explore"
            result = explored and pfbox.analyse(step.after.checked(), **step.after.options)
            if result and step is not lesson.steps[-1]:  # other radii need not be waited for
                exact = f'.answer[data-status="exact"][data-upper="{result.upper.pf!r}"]'
                page.locator(f"{exact}:visible").wait_for()
            else:
                dashboard.settle(polls=2)
            assert page.locator(".error:visible").count() == 0
            assert page.evaluate("document.documentElement.scrollHeight") <= 768
            if explored:
                assert dashboard.headline() == pytest.approx(
                    (result.lower.pf, result.upper.pf), rel=1e-9, abs=0
                )
            page.keyboard.press("Enter")
        expect(page.locator(".lesson")).to_have_count(0)
