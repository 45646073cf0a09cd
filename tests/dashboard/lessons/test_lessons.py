"""What each lesson tells the reader to notice is what happens."""

import re
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from markupsafe import Markup
from scipy import integrate, optimize, stats

import pfbox
from pfbox.diagnostics import Code
from pfbox.geometry.paving import FAILING
from pfbox_dashboard import Editor, State
from pfbox_dashboard.components.strip import written
from pfbox_dashboard.lessons.course import Course, Figures
from pfbox_dashboard.lessons.focus import controls_for
from pfbox_dashboard.lessons.lesson import Lesson, catalogue
from pfbox_dashboard.lessons.quantities import read, source_of, worked_out
from pfbox_dashboard.plots import theme

MARGIN = stats.norm.cdf(-4)
STEP = {"text": "a", "do": "b", "notice": "c", "action": {"epsilon": 0.05}}


# The choice that each step's words take for true; None where it asks for no prediction.
TRUE = {
    1: ["Next to none", "Tens of per cent", "Under a thousand"],
    2: ["A few", "A few times smaller", "Stay the same"],
    3: ["Far too low", "Rise a long way", "Shrink"],
    4: ["Hundreds", "No", "Under 5"],
    5: ["Stay the same", "Rise", None],
    6: ["Over five times", "Yes", "The strength"],
    7: ["Stay the same", "The enclosure", "Over twenty times more"],
    8: ["Over ten times", "Stay the same", "No", "Over two thirds", None],
    9: ["Tens of times fewer", "Higher", "Over a third as many calls"],
    10: ["Fall", "Rise", "Yes", "Rise"],
}


def bundled(number):
    return list(catalogue().values())[number - 1]


@cache
def findings(number):
    """Before and after the action of each step."""

    def found(step, early):
        scene = step.before if early else step.after
        return worked_out(
            scene.checked(), scene.options, {source_of("upper", scene), *step.sources(early)}
        )

    return [(found(step, True), found(step, False)) for step in bundled(number).steps]


def results(number):
    return [[x.get("schedule") or x["bounds"] for x in pair] for pair in findings(number)]


@pytest.mark.parametrize("number", TRUE)
def test_each_prediction_comes_out_as_the_words_say_and_each_number_is_there(number):
    for step, pair, true in zip(bundled(number).steps, findings(number), TRUE[number], strict=True):
        figures, asked = Figures.of(step, *pair), step.prediction
        assert figures.values.keys() == step.quoted
        assert (asked and asked.choices[asked.outcome(figures.values)][0]) == true
        shown = written(step.text + step.notice, figures)
        assert "(none)" not in shown and "…" not in shown
        assert step.show


def test_each_symbol_in_a_step_is_defined_there():
    def symbols(*texts):
        formulas = "".join(x for text in texts for x in text if isinstance(x, Markup))
        return set(re.findall(r"<mi[^>]*>([^<]+)</mi>", formulas)) - {"e"}

    for lesson in catalogue().values():
        for number, step in enumerate(lesson.steps):
            asked = [step.prediction.ask] if step.prediction else []
            used = symbols(step.text, step.do, step.notice, *asked, *(x for _, x in step.terms))
            assert used <= symbols(*(term for term, _ in step.terms)), (lesson.title, number)


def near(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


def test_monte_carlo():
    (heavy, light), (_, million), (_, lines) = results(1)
    assert heavy.upper.pf == near(stats.norm.cdf(-35 / 25), 0.15)
    assert read("failures", heavy) / heavy.evaluations == heavy.upper.pf
    assert not heavy.warnings
    assert light.upper.pf == 0
    assert 30 <= million.upper.pf * 1e6 < 40
    assert lines.evaluations < 200
    assert lines.upper.pf == near(MARGIN, 1e-3)


def test_lines():
    (first, _), (few, many), _ = results(2)
    exact = integrate.quad(lambda x: stats.norm.pdf(x) * stats.norm.sf(3 + 0.1 * x**2), -9, 9)[0]
    assert exact == near(1.04e-3, 0.005)
    assert first.evaluations < 5 * 12
    assert many.upper.pf == near(exact, 0.05)
    assert many.upper.cov < few.upper.cov / 2
    assert 1 / (exact * many.upper.cov**2) > 1e6


def test_direction():
    (aimed, ls), (_, als), (_, cls) = results(3)
    assert aimed.upper.pf == near(MARGIN, 1e-3)
    assert ls.upper.ci[1] < MARGIN
    assert als.upper.pf == near(MARGIN, 0.5)
    assert cls.upper.pf == near(MARGIN, 0.1)
    assert cls.upper.cov < als.upper.cov < ls.upper.cov
    same, other = (result.upper.estimate.trace.lines for result in (cls, als))
    assert (same.feet == other.feet).all()


def test_p_box():
    (_, wide), (averaged, bounded), (_, narrow) = results(4)
    assert 700 < wide.upper.pf / wide.lower.pf < 1000
    assert (averaged.verdict, bounded.verdict) == ("meets", "depends")
    assert bounded.upper.pf / averaged.upper.pf == near(5.8, 0.12)
    assert narrow.upper.pf < 2.5 * narrow.lower.pf


def test_two_approaches():
    (loop, sets), (shaft_loop, shaft_sets), _ = results(5)
    assert (sets.lower.pf, sets.upper.pf) == near((loop.lower.pf, loop.upper.pf), 0.01)
    assert shaft_sets.upper.pf / shaft_loop.upper.pf == near(2, 0.1)
    assert 70 < shaft_loop.lower.pf / shaft_sets.lower.pf < 85


def test_tolerance():
    (stated, doubted), (_, tested), _ = results(6)
    assert [r.verdict for r in (stated, doubted, tested)] == ["meets", "depends", "meets"]
    assert doubted.upper.pf / stated.upper.pf == near(11, 0.1)
    assert tested.upper.pf / doubted.upper.pf == near(0.25, 0.15)
    assert 0.04 < findings(6)[0][1]["tolerance"].epsilon < 0.047
    shares = findings(6)[2][1]["pinch"].sensitivity
    assert shares["load"] < shares["strength"] < 1.4 * shares["load"]


def test_proof():
    (slow, ends), (_, steered), (lines, _) = results(7)
    assert (slow.verdict, ends.verdict, steered.verdict) == ("meets", "unclear", "depends")
    assert {theme.scientific(r.upper.pf) for r in (slow, ends)} == {"3.17 × 10⁻⁵"}
    assert ends.enclosure.high > 0.01
    assert Code.ENCLOSURE_CONFLICT in {warning.code for warning in ends.warnings}
    assert steered.upper.at["speed"] == near(1, 0.03)
    assert f"{steered.upper.pf:.2g}" == "0.012"
    assert 360 < steered.upper.pf / ends.upper.pf < 400
    assert steered.verdict_basis != "searched"

    assert theme.scientific(lines.upper.pf) == "3.40 × 10⁻⁶"
    assert lines.upper.estimate.trace.lines.directions[:, 0] == near(1, 1e-6)
    paved = findings(7)[2][1]["paving"]
    assert steered.upper.ci[0] < ends.enclosure.high
    assert paved.limits == near((5e-4, 5e-4), 0.07)
    assert paved.limits[0] > 100 * lines.upper.pf
    x, y = paved.low[:, paved.outcome == FAILING]
    assert ((x < 0) & (y > 0)).any()


def ppm(tolerances, mean=0.3, off=0.0, spread=1.0):
    """The gearbox's rejects in closed form, with the gap's mean moved by `off`."""
    gap = stats.norm(mean + off, spread * np.linalg.norm(tolerances) / 3)
    return 1e6 * (gap.cdf(0.1) + gap.sf(0.5))


def drawing(scene):
    """The half widths, the nominal gap, and how far drift can move that."""
    parts = scene.checked().space.variables
    gap = parts[0].nominal - sum(part.nominal for part in parts[1:])
    halves = np.array([part.half_width for part in parts])
    return halves, gap, -halves @ [part.drift for part in parts]


def test_allocation():
    steps = catalogue()["8-allocation.toml"].steps
    quoted = [ppm(*drawing(scene)) for step in steps[:4] for scene in (step.before, step.after)]
    assert quoted == near([59, 1300, 59, 650, 2800, 24_000, 2800, 500], 0.025)
    assert quoted[1] > 20 * quoted[0]
    drawn, moved = results(8)[2]
    assert (drawn.verdict, moved.verdict) == ("meets", "depends")
    assert (1e6 * drawn.upper.pf, 1e6 * moved.upper.pf) == near((2800, 24_000), 0.04)
    assert [round(100 * drawn.upper.scatter[name]) for name in ("housing", "spacer")] == [45, 4]

    (halves, gap, _), (_, narrower, _) = drawing(steps[2].before), drawing(steps[2].after)
    worst, rss = np.outer([halves.sum(), np.linalg.norm(halves)], [-1, 1])
    limits = np.round([gap + worst, gap + rss, narrower + rss], 2)
    assert limits.tolist() == [[-0.01, 0.61], [0.15, 0.45], [0.11, 0.41]]
    assert read("rss", findings(8)[2][1]["stack"]) == near(tuple(narrower + rss), 1e-6)


def test_the_price_of_ignorance_in_the_lesson_on_allocation():
    study = catalogue()["8-allocation.toml"].steps[-1].after.checked()
    present = [float(study.constants[name]) for name in study.goal.vary]

    def cost(chosen):
        return study.goal.cost(dict(zip(study.goal.vary, chosen, strict=True)))

    def cheapest(epsilon):
        def room(chosen):
            halves = np.array([*chosen, 0.05, 0.05])
            return 4 - np.log10(ppm(halves, off=(0.2 + epsilon) * halves.sum(), spread=1 + epsilon))

        limits = {"bounds": study.goal.vary.values(), "constraints": {"type": "ineq", "fun": room}}
        return optimize.minimize(cost, present, **limits)

    known, doubted = cheapest(0), cheapest(0.25)
    assert (known.success, doubted.success, round(cost(present), 1)) == (True, True, 11.4)
    assert (known.x > present).all()
    assert findings(8)[-1][1]["optimise"].objective == near(known.fun, 0.03)
    assert doubted.fun / known.fun == near(2, 0.1)


def test_sphere():
    (sampled, few), (lines, all_round), (plain, many) = results(9)
    assert (few.upper.pf, few.upper.cov) == near((1.04e-3, sampled.upper.cov), 0.1)
    assert read("first_radius", few) > 3 > read("radius", few) > 2.9
    safe = np.diff(stats.norm.cdf([[-3.1, 3], [-3.2, 3.2]])).prod()
    assert lines.upper.ci[1] < 1 - safe == near(all_round.upper.pf, 0.1)
    assert lines.warnings
    assert plain.upper.ci[0] < many.upper.ci[1] and many.upper.ci[0] < plain.upper.ci[1]
    assert stats.chi2.sf(read("radius", many) ** 2, 12) > 0.6


def test_inspections():
    _, (_, late), (fair, good), (three, eight) = results(10)
    assert late.history[47.5].upper > late.upper.pf / 2
    assert (fair.verdict, good.verdict, three.verdict) == ("fails", "meets", "meets")
    assert eight.upper.pf < three.upper.pf
    assert three.cost["failure"].upper < 0.1 * three.cost["total"].upper
    assert three.cost["total"].upper < fair.cost["total"].upper


def test_a_lesson_changes_a_constant_and_keeps_its_unit():
    steps = [STEP | {"action": {"constants": {"t_gear": 0.05}}}]
    shared = {"example": "gearbox", "constants": {"t_spacer": 0.02}}
    study = Lesson.read({"title": "T", "set": shared, "step": steps}).steps[0].after.checked()
    assert (study.constants["t_gear"], study.constants["t_spacer"]) == (0.05, 0.02)
    assert study.units["t_gear"] == "mm"


def test_a_step_is_done_by_its_action_and_not_before(monkeypatch):
    monkeypatch.setattr("pfbox_dashboard.model.jobs.Job.run", lambda *_, **__: None)
    state = State()
    course = Course(Editor.of(state))
    for lesson in catalogue().values():
        for number, step in enumerate(lesson.steps):
            course.go(lesson, number)
            assert not {"chooser", "tab:study"} & set(controls_for(step.action, state))
            state.change(seed=9)
            assert not course.done
            step.after.show(state)
            assert (course.done, course.astray) == (True, False), (lesson.title, number)
    course.go(catalogue()["6-tolerance.toml"], 0)
    state.change(epsilon=0.02)
    assert not course.done
    state.change(epsilon=0.055)
    assert (course.done, course.astray) == (True, False)
    state.change(epsilon=0.01)
    assert (course.done, course.astray) == (True, True)
    course.go(catalogue()["4-p-box.toml"], 1)
    Editor.of(state).retype("shift", "interval")
    Editor.of(state).edit("inputs.shift.interval", "-20 to 20")
    assert (course.done, course.astray) == (True, False)


def test_one_undo_leads_from_a_finished_lesson_back_to_ones_own_work(monkeypatch):
    monkeypatch.setattr("pfbox_dashboard.model.jobs.Job.run", lambda *_, **__: None)
    editor = Editor.of(State())
    editor.edit("inputs.load.std", "unfinished")
    draft, course = editor.draft, Course(editor)
    for number in range(4):
        course.go(catalogue()["4-p-box.toml"], number)
    assert course.lesson is None
    editor.undo()
    assert editor.draft == draft


def test_the_lesson_in_the_manual():
    manual = (Path(__file__).parents[3] / "docs/how-to/lessons.md").read_text("utf-8")
    lesson = Lesson.read(tomllib.loads(manual.split("```toml")[1].split("```")[0])).check()
    wide, narrow = (pfbox.analyse(s.after.checked(), **s.after.options) for s in lesson.steps)
    assert wide.upper.pf / wide.lower.pf == near(1000, 0.1)
    assert (narrow.upper.pf / narrow.lower.pf) ** 2 < wide.upper.pf / wide.lower.pf


def test_a_lecturers_folder(tmp_path, monkeypatch):
    step = '[[step]]\ntext = "a"\ndo = "b"\nnotice = "c"\naction.epsilon = '
    (tmp_path / "good.toml").write_text(f'title = "Mine"\nset.example = "margin"\n{step}0.1')
    (tmp_path / "wrong.toml").write_text(f'title = "Mine"\nset.example = "margin"\n{step}2')
    monkeypatch.setenv("PFBOX_LESSONS", str(tmp_path))
    *ours, good, wrong = catalogue().values()
    assert (len(ours), good.title) == (10, "Mine")
    assert "step[0]: inputs.R.std" in str(wrong)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"set": {"example": "margin", "workers": 2}}, "unknown key"),
        ({"set": {"example": "margin", "metod": "mc"}}, "Did you mean 'method'"),
        ({"set": {"example": "margin", "epsilon": 0.05}}, "changes nothing"),
        ({"set": {"example": "margin", "inputs": {"Q": {"mean": 1}}}}, "study's inputs"),
        ({"set": {"example": "tie-rod", "constants": {"aera": 1}}}, "study's constants"),
        ({"set": {"example": "margin", "constants": 1}}, "study's constants"),
        ({"set": {"example": "gearbox", "constants": {"t_gear": "wide"}}}, "constants.t_gear"),
        ({}, "give a study"),
        (
            {"study": {"model": {"python": "a.py:g"}, "inputs": {"x": {"interval": [0, 1]}}}},
            "not run",
        ),
    ],
)
def test_a_faulty_lesson_is_refused_when_it_is_read(tables, cause):
    with pytest.raises(pfbox.InputError, match=cause):
        Lesson.read({"title": "T", "step": [STEP], **tables}).check()
