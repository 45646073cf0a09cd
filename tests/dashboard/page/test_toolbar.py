"""The toolbar, spoken to as the browser speaks to it."""

import base64

import pytest

import pfbox
from pfbox_dashboard import State
from pfbox_dashboard.export import link
from pfbox_dashboard.page.toolbar import Toolbar

INPUT = "\n[inputs.x]\ninterval = [0, 1]\n"


@pytest.fixture(autouse=True)
def no_analysis(monkeypatch):
    monkeypatch.setattr("pfbox_dashboard.model.jobs.Job.run", lambda *_, **__: None)


class Tab:
    def __init__(self, study=None, **arrival):
        self.state, self.told = State(study), {}
        self.toolbar = Toolbar(self.state, dict)
        self.toolbar.sheet.tell = lambda command, **given: self.told.update({command: given})
        self.editor = self.toolbar.editor
        self.send("arrive", **arrival)

    def send(self, action, **given):
        self.toolbar.receive({"action": action, **given})

    def upload(self, content):
        content = content.encode() if isinstance(content, str) else content
        self.send("open", field="<b>.toml", value=base64.b64encode(content).decode())

    @property
    def kept(self):
        return self.told["keep"]["kept"]


def test_a_reload_brings_back_study_controls_draft_and_unconfirmed_edits():
    old = Tab()
    assert old.kept is None
    old.state.change(method="als", direction=(1, 2))
    old.editor.edit("title", "Mine")
    old.editor.edit("inputs.load.std", "oops")
    new = Tab(kept=old.kept)
    assert (new.state.study, new.editor.draft) == (old.state.study, old.editor.draft)
    assert (new.state.settings, new.editor.faults) == (old.state.settings, old.editor.faults)

    edit = {"action": "edit", "field": "inputs.load.std", "value": "9", "number": 4}
    newer = Tab(kept=new.kept, edits=[{"action": "?"}, edit])
    assert newer.state.study.to_dict()["inputs"]["load"]["std"] == 9
    assert newer.told["keep"]["received"] == 4


def test_a_reload_keeps_the_place_in_a_lesson():
    old = Tab()
    old.send("lesson", value="2-lines.toml")
    old.send("step", value="1")
    old.send("act")
    course = Tab(kept=old.kept).toolbar.course
    assert (course.lesson.title, course.number, course.done) == ("How lines work", 1, True)


def test_a_link_wins_and_undo_leads_back_to_the_tabs_own_work():
    mine, theirs = Tab(), Tab()
    mine.editor.edit("title", "Mine")
    theirs.state.load("margin", {"epsilon": 0.05})
    tab = Tab(kept=mine.kept, link=link.encode(theirs.state))
    assert (tab.state.example, tab.state.options) == ("margin", {"epsilon": 0.05})
    tab.send("undo")
    assert tab.state.study.title == "Mine"


def test_only_the_study_on_the_command_line_runs_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text("def g(x):\n    return x\n")
    (tmp_path / "other.py").write_text("open('ran', 'w').close()\ndef g(x):\n    return x\n")
    (tmp_path / "own.toml").write_text(f'model.python = "own.py:g"{INPUT}')
    opening = pfbox.load("own.toml")
    old = Tab(opening)
    old.editor.edit("inputs.x.interval", "1 to 2")
    assert Tab(opening, kept=old.kept).state.study == old.state.study != opening

    other = f'model.python = "other.py:g"{INPUT}'
    scene = 'study = { model.python = "other.py:g", inputs.x.interval = [0, 1] }'
    uploaded = Tab(opening)
    uploaded.upload(other)
    for tab in (uploaded, Tab(opening, kept={"scene": scene}), Tab(opening, kept={"draft": other})):
        assert tab.toolbar.notice.is_error
        assert (tab.state.study, tab.editor.draft) == (opening, opening.to_dict())
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"#" * 1_000_001, "1 MB"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "study file"),
        ("title = <b>", "line 1"),
        (f'model.command = ["solver"]{INPUT}', "may not run"),
        (f'format = 2\nmodel.g = "x"{INPUT}', "format 1"),
        ('model.g = "x"\ninputs."<b>".interval = [0, 1]', "a name is"),
        ("", "is empty"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_upload_is_explained_and_changes_nothing(content, cause):
    tab = Tab()
    tab.upload(content)
    assert cause in tab.toolbar.notice.text
    assert "<b>" not in tab.toolbar.sheet.markup
    assert not tab.editor.can_undo


@pytest.mark.parametrize(
    ("text", "field"),
    [
        (f'model.g = "9^9^9^9 - x"{INPUT}', "model.g"),
        (f'model.g = "{"(" * 101}x{")" * 101}"{INPUT}', "model.g"),
        (f'model.g = "x"{INPUT}size = 1000000000', "inputs.x.size"),
        (f'model.g = "x"{INPUT}[analysis]\nworkers = 2', "analysis.workers"),
    ],
    ids=["tower", "brackets", "size", "workers"],
)
def test_an_upload_with_a_fault_in_one_field_opens_there(text, field):
    tab = Tab()
    study = tab.state.study
    tab.upload(text)
    assert (list(tab.editor.faults), tab.state.view, tab.state.study) == ([field], "study", study)


def test_a_file_from_another_editor_opens_and_saves_as_the_same_study():
    text = f'title = "Träger"\nmodel.g = "x"{INPUT}'
    tab = Tab()
    tab.upload(text.replace("\n", "\r\n").encode("utf-16"))
    tab.send("save")
    assert tab.told["save"]["name"] == "träger.toml"
    assert pfbox.loads(tab.told["save"]["text"]) == pfbox.loads(text)


def test_a_message_that_no_page_sends_is_harmless():
    tab = Tab()
    for data in (None, [], {"action": 1}, {"action": "arrive", "kept": {"scene": 1}}):
        tab.toolbar.receive(data)
        assert tab.toolbar.notice.is_error
    for action in ("open", "table", "plot", "report", "lesson", "step", "act", "?"):
        tab.send(action, field="../x", value="../x")
    assert not tab.editor.can_undo
