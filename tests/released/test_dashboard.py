"""The links and lessons of release 0.1 open, and the names that it documented work."""

import holoviews as hv
import panel as pn
import pytest

import pfbox
import pfbox_dashboard
from pfbox.validation import plain
from pfbox_dashboard import Editor, LivePlot, State, pictures, report
from pfbox_dashboard.export import link
from pfbox_dashboard.lessons.lesson import catalogue
from tests.released.files import STORED, stored

LINKS, LESSONS = stored("links"), stored("lessons")


@pytest.fixture
def state():
    state = State(pfbox.load("margin"))
    yield state
    state.close()


def assert_shows(scene, state, expected):
    scene.show(state)
    tables = state.study.to_dict()
    shown = {key: tables[key] if key in tables else getattr(state, key) for key in expected}
    assert plain(shown) == expected


@pytest.mark.parametrize("name", LINKS)
def test_a_link_opens(name, state):
    assert_shows(link.decode(LINKS[name]["link"]), state, LINKS[name]["shows"])


@pytest.mark.parametrize("name", LESSONS)
def test_a_lecturer_s_lesson_opens(name, state, tmp_path, monkeypatch):
    (tmp_path / "mine.toml").write_bytes((STORED / "lessons" / name).read_bytes())
    monkeypatch.setenv("PFBOX_LESSONS", str(tmp_path))
    for step, (before, after) in zip(catalogue()["mine.toml"].steps, LESSONS[name], strict=True):
        assert_shows(step.before, state, before)
        assert_shows(step.after, state, after)


def test_an_unfinished_study_opens_in_the_editor(state):
    editor = Editor.of(state)
    editor.open((STORED / "unfinished.toml").read_bytes())
    assert list(editor.draft["inputs"]) == ["strength", "load", "x1"]
    assert editor.faults


def test_the_five_names_and_the_two_submodules():
    from pfbox_dashboard.plots.gallery import pictures as from_the_gallery
    from pfbox_dashboard.state import State as FromItsModule

    assert {"Editor", "LivePlot", "State", "pictures", "report"} <= set(pfbox_dashboard.__all__)
    assert (from_the_gallery, FromItsModule) == (pictures, State)


def test_state(state):
    state.change(epsilon=0.05, method="cls")
    state.edit_input("R", std=15)
    state.jobs.wait()
    assert (state.status, state.options) == ("exact", {"epsilon": 0.05, "method": "cls"})
    assert state.study.to_dict()["inputs"]["R"]["std"] == 15
    assert state.result.to_dict() == pfbox.analyse(state.study, **state.options).to_dict()
    assert (state.answer.study, state.answer.result) == (state.study, state.result)
    state.load("linear-2")
    assert (state.study, state.options) == (pfbox.load("linear-2"), {})


def test_editor(state):
    editor = Editor.of(state)
    editor.edit("inputs.R.mean", "210")
    editor.rename("R", "strength")
    assert state.study.to_dict()["inputs"]["strength"]["mean"] == 210
    field = editor.add("input")
    assert editor.faults
    editor.retype(name := field.removeprefix("inputs."), "interval")
    assert "interval" in editor.draft["inputs"][name]
    editor.remove(field)
    assert not editor.faults and editor.draft == state.study.to_dict()
    editor.undo()
    assert name in editor.draft["inputs"]


def test_pictures_and_live_plot():
    hv.extension("bokeh")
    study = pfbox.load("margin")
    plots = pictures(study, pfbox.analyse(study, epsilon=0.05))
    assert {"lines", "along", "response", "input:R", "input:S"} <= set(plots)
    assert all(isinstance(plot.element(), hv.core.Dimensioned) for plot in plots.values())
    assert isinstance(plots["lines"].element(), hv.Overlay)
    assert plots["lines"]._repr_mimebundle_()
    plot = LivePlot("lines")
    plot.show(plots["lines"])
    assert pn.Column(plot.pane).get_root().children


def test_report():
    html = report(pfbox.load("margin"), method="form", seed=3)
    assert "<html" in html and "3.167e-5" in html
