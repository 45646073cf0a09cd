"""The Study form's layout, drawn from its markup and styles alone."""

from importlib.resources import files

import pytest

import pfbox
from pfbox_dashboard import Editor, State
from pfbox_dashboard.components.study_form import StudyForm

_FILL_AND_FIND_CUT = """() => {
    const cells = [...document.querySelectorAll("input:not([type], .heading), textarea")];
    for (const cell of cells) cell.value = cell.dataset.value;
    const isCut = x => x.scrollWidth > x.clientWidth + 1 || x.scrollHeight > x.clientHeight + 2;
    return cells.filter(isCut).map(cell => cell.dataset.field);
}"""
_ALL_IN_THEIR_COLUMN = """[...document.querySelectorAll(".values > *")].every(
    x => x.getBoundingClientRect().right <= x.parentNode.getBoundingClientRect().right + 1
)"""


@pytest.mark.parametrize("width", [380, 930])  # on a phone, and beside the answer on a laptop
def test_no_cell_is_cut_off_unless_it_is_wider_than_the_form(page, width, monkeypatch):
    monkeypatch.setattr("pfbox_dashboard.model.jobs.Job.run", lambda *_, **__: None)
    static = files("pfbox_dashboard") / "static"
    css = "".join(
        (static / f"{n}.css").read_text("utf-8") for n in ("colours", "components", "sheet")
    )
    page.set_viewport_size({"width": width, "height": 768})

    def cut(editor):
        style = f"<style>{css} body {{ margin: 0; font: 13px var(--font); }}</style>"
        page.set_content(style + StudyForm(editor).html())
        found = page.evaluate(_FILL_AND_FIND_CUT)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return found

    for name in ("girder", "nasa", "dike", "press-fit"):
        editor = Editor.of(State(pfbox.load(name)))
        assert cut(editor) == [], name
    editor.edit("inputs.friction.cov", "0.12" + " * 1" * 100)
    editor.edit("constants.torque", "1, " * 100 + "1")
    assert cut(editor) == ["inputs.friction.cov", "constants.torque"]
    assert page.evaluate(_ALL_IN_THEIR_COLUMN)
