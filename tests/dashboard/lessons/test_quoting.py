"""A lesson's words: their numbers are exact and current, and nothing in them is live markup."""

import base64
import re

import pytest
import tomli_w
from click.testing import CliRunner

import pfbox
from pfbox.cli import main
from pfbox_dashboard import Editor, State
from pfbox_dashboard.components.strip import lesson_html, written
from pfbox_dashboard.lessons.course import Course, Figures
from pfbox_dashboard.lessons.lesson import Lesson, catalogue
from pfbox_dashboard.page.shell import Shell
from pfbox_dashboard.page.toolbar import Toolbar
from pfbox_dashboard.plots.theme import scientific

HOSTILE = '<img src=x onerror="alert(1)"></script>'
ASKED = {"ask": "?", "choices": ["same", "more"], "by": "upper / before.upper", "limits": [2]}
STEP = {"text": "{before.upper}", "do": "b", "notice": "{upper}", "action": {"epsilon": 0.05}}


def tables(step=None, **more):
    return {"format": 2, "title": "T", "set": {"example": "margin"}, **more} | {
        "step": [STEP | (step or {})]
    }


def upper(**options):
    return scientific(pfbox.analyse(pfbox.load("margin"), **options).upper.pf)


def said(course, part="notice"):
    return written(getattr(course.step, part), course.figures).striptags()


@pytest.fixture
def course():
    state = State(pfbox.load("margin"))
    yield Course(Editor.of(state))
    state.close()


def test_a_number_is_blank_until_it_is_exact_and_follows_the_controls(course):
    state, seen = course.state, set()
    course.go(Lesson.read(tables({"predict": ASKED, "pin": True})).check())
    state.jobs.wait()
    assert (said(course, "text"), said(course)) == (upper(), "…")
    course.predict(0)
    state.param.watch(lambda _: seen.add((state.status, said(course))), "answer", precedence=5)
    state.epsilon = 0.045
    assert (course.done, course.outcome, said(course)) == (True, None, "…")
    state.jobs.wait()
    assert seen == {("preview", "…"), ("exact", upper(epsilon=0.045))}
    course.predict(1)  # too late
    assert (course.guess, course.outcome, course.astray) == (0, 1, False)

    state.epsilon = 0.001
    state.jobs.wait()
    assert (said(course), course.outcome, course.astray) == (upper(epsilon=0.001), 1, True)
    assert "may not hold" in lesson_html(course)
    assert said(course, "text") == scientific(state.pinned.result.upper.pf) == upper()


def test_the_opening_numbers_come_back_after_a_reload():
    old, new = (Toolbar(State(pfbox.load("margin")), dict) for _ in range(2))
    kept = {}
    old.sheet.tell = lambda _, **told: kept.update(told)
    file = base64.b64encode(tomli_w.dumps(tables({"predict": ASKED})).encode()).decode()
    old.receive({"action": "arrive"})
    for action, value in (("open", file), ("guess", "1"), ("act", "")):
        old.receive({"action": action, "value": value})
    old.state.close()
    new.receive({"action": "arrive", "kept": kept["kept"]})
    new.state.jobs.wait()
    assert (said(new.course, "text"), said(new.course)) == (upper(), upper(epsilon=0.05))
    assert "You were right" in new.strip.markup


def test_the_views_work_out_what_a_step_shows_and_nothing_else(course):
    shell, state = Shell(course.state), course.state
    course.go(catalogue()["6-tolerance.toml"], 2)
    shell.start()
    course.act()
    state.jobs.wait()
    assert list(shell.pictures()) == ["pinching"]
    share = pfbox.pinch(state.study, epsilon=0.06).sensitivity["strength"]
    assert f"removes {100 * share:.0f} % of the gap" in said(course)


def test_text_stays_text_and_a_released_file_has_no_markup():
    text = f"{HOSTILE} \\$5 \\{{a\\}} $\\href{{javascript:x}}{{y}} \\text{{{HOSTILE}}} x^2$"
    html = written(Lesson.read(tables({"text": text})).steps[0].text, Figures())
    assert set(re.findall(r"<(\w+)", html)) <= {"span", "math", "mrow", "mi", "mn", "mtext", "msup"}
    assert "href" not in html and "$5 {a}" in html and "<msup>" in html
    old = "It costs $5 or $10, {upper} or {x"
    step = Lesson.read(tables({"text": old}, format=1)).check().steps[0]
    assert (written(step.text, Figures()), step.quoted) == (old, set())


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ({"notice": "{uper}"}, r"step\[0\].notice: 'uper' cannot be quoted. Did you mean 'upper'"),
        ({"notice": "{upper.__class__}"}, "cannot be quoted"),
        ({"notice": "{upper * 2}"}, "cannot be quoted"),
        ({"notice": "{upper / verdict}"}, "not one number"),
        ({"notice": "{upper / lower / calls}"}, "only once"),
        ({"notice": "{upper"}, "no partner"),
        ({"text": "{upper}"}, "write {before.upper}"),
        ({"text": "$\\phii$"}, "phii is unknown"),
        ({"text": "$x^$"}, "cannot be typeset"),
        ({"text": "$\\def\\a{\\a}\\a$"}, "macros"),
        ({"notice": "{tolerable}", "show": ["lines"]}, "fuzzy or bounds, which is not shown"),
        ({"notice": "{share.Q}", "set": {"view": "tolerance"}}, "names no input"),
        ({"show": ["line"]}, "Did you mean 'lines'"),
        ({"predict": ASKED | {"limits": [1, 2]}}, "limits: must be 1 rising number"),
        ({"predict": ASKED | {"by": "verdict"}}, "not one number"),
        ({"action": {"inspection": {"times": [1]}}}, r"study's \[inspection\]"),
    ],
)
def test_a_fault_in_the_words_is_refused_when_it_is_read(step, cause):
    with pytest.raises(pfbox.InputError, match=cause):
        Lesson.read(tables(step)).check()


def test_the_command_line_writes_a_lesson(tmp_path):
    file, page = tmp_path / "mine.toml", tmp_path / "mine.html"
    planned = {"example": "inspected", "view": "inspections"}
    given = tables({"do": HOSTILE, "show": ["history"], "set": planned}, title=HOSTILE)
    given["step"][0]["action"] = {"inspection": {"times": [30]}}
    given["step"].append(STEP | {"show": ["input"], "action": {"view": "compare"}})
    file.write_text(tomli_w.dumps(given))

    def report(*flags):
        return CliRunner().invoke(main, ["report", str(file), "-o", str(page), *flags])

    assert "is a lesson, which is written with --interactive" in report().output
    assert "--seed: does not apply" in report("--interactive", "--seed", "2").output
    assert report("--interactive").exit_code == 0
    html, study = page.read_text("utf-8"), Lesson.read(given).steps[0].after.checked()
    assert f'live">{scientific(pfbox.schedule(study).upper.pf)}<' in html
    assert html.count('alt="Failure probability over time"') == 2
    assert "Not all of the Compare view" in html
    assert HOSTILE not in html
