import pytest

import pfbox
from pfbox_dashboard.lessons.lesson import catalogue


def result_of(scene):
    return pfbox.analyse(scene.checked(), **scene.options)


def test_one_step_by_hand_and_every_lesson_from_the_keyboard(dashboard):
    # `wait_for`, since each try of an `expect` that fails takes a snapshot of the whole page.
    page, dashboard = dashboard.page, dashboard.hurried
    do, notice = page.locator(".lesson .do"), page.locator(".lesson .notice")
    lessons = catalogue().values()
    results = [
        [step.after.view == "explore" and result_of(step.after) for step in lesson.steps]
        for lesson in lessons
    ]
    dashboard.click("Lessons")
    page.get_by_role("button", name="A poor direction").click()
    do.wait_for()
    page.mouse.click(*dashboard.settle().pixel("lines", 0, 2))
    notice.wait_for()

    for number, lesson in enumerate(lessons):
        page.locator("#toolbar").get_by_role("button", name="Lessons", exact=True).click()
        page.locator(".menu button").nth(number).press("Enter")
        for step, result in zip(lesson.steps, results[number], strict=True):
            do.filter(has_text=step.do).wait_for()
            notice.wait_for(state="hidden")
            page.locator("button:focus", has_text="Do it for me").wait_for()
            page.keyboard.press("Enter")
            notice.filter(has_text=step.notice).wait_for()
            if result:
                exact = f'.answer[data-status="exact"][data-upper="{result.upper.pf!r}"]'
                page.locator(f"{exact}:visible").wait_for()
                assert dashboard.headline() == pytest.approx(
                    (result.lower.pf, result.upper.pf), rel=1e-9, abs=0
                )
            elif step.after.view == "tolerance":  # the other cards take far longer
                page.locator(".plot.pinching .lead").wait_for()
            else:
                dashboard.settle(polls=2)
            assert page.locator(".error:visible").count() == 0
            assert page.evaluate("document.documentElement.scrollHeight") <= 768
            page.keyboard.press("Enter")
        page.locator(".lesson").wait_for(state="detached")
