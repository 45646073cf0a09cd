"""A file's comments survive whatever is done to its study on the page."""

import base64
import random

import pytest

import pfbox
from pfbox_dashboard.export import link
from pfbox_dashboard.export.files import study_text
from pfbox_dashboard.model.store import key_of
from tests.core.study.test_saving import STUDY, TEXT, between, with_changes
from tests.dashboard.page.test_toolbar import Tab


@pytest.fixture
def tab(monkeypatch):
    monkeypatch.setattr("pfbox_dashboard.model.jobs.Job.run", lambda *_, **__: None)
    (tab := Tab()).upload(TEXT)
    return tab


def test_sliders_the_form_a_reload_and_a_link(tab):
    assert study_text(tab.editor) == TEXT
    tab.state.edit_input("S", std=16)
    tab.state.change(epsilon=0.03)
    tab.editor.edit("correlation[0].pearson", "0.25")
    expected = with_changes("std = 15", "std = 16", "0.02", "0.03", "0.30", "0.25")
    for each in (tab, Tab(kept=tab.kept), Tab(link=link.encode(tab.state))):
        assert study_text(each.editor) == expected


def test_a_drag_writes_no_text(tab, monkeypatch):
    monkeypatch.setattr("pfbox.study.saving.split", None)
    tab.state.edit_input("S", std=16)
    assert "std = 16" in tab.kept["scene"]


def test_a_link_holds_nothing_that_was_deleted(tab):
    tab.state.edit_input("S", std=16)
    assert "std = 15" not in link.decode(link.encode(tab.state)).source


def test_a_link_leaves_out_comments_that_would_make_it_too_long(tab):
    tab.upload(TEXT + "# " + base64.b64encode(random.Random(1).randbytes(30_000)).decode())
    assert link.decode(link.encode(tab.state)).checked() == STUDY


def test_a_link_to_an_example_takes_the_comments_from_the_example(tab):
    tab.state.load("press-fit")
    tab.state.edit_constants(torque=900)
    scene = link.decode(link.encode(tab.state))
    assert scene.source is None and "# Tresca" in scene.checked().to_toml()


def test_an_input_that_is_edited_renamed_and_edited_keeps_its_comments(tab):
    tab.editor.edit("inputs.S.std", "16")
    tab.editor.rename("S", "load")
    tab.editor.edit("inputs.load.std", "17")
    renamed = with_changes("- S", "- load", ".S]", ".load]", '"S"', '"load"', "= 15", "= 17")
    assert study_text(tab.editor) == renamed
    for _ in range(3):
        tab.editor.undo()
    assert study_text(tab.editor) == TEXT


def test_a_name_that_is_used_again_has_none_of_the_old_comments(tab):
    tab.editor.remove("inputs.d")
    assert study_text(tab.editor) == with_changes(between("[inputs.d]", "[inputs.e]"), "")
    tab.editor.rename(tab.editor.add("input").removeprefix("inputs."), "d")
    assert "Ann" not in study_text(tab.editor)


def test_a_change_of_kind_and_back_loses_nothing(tab):
    tab.editor.retype("d", "constant")
    assert "# Ann" in study_text(tab.editor)
    tab.editor.retype("d", "focal")
    assert "    [0, 1, 0.50],  # Ann" in study_text(tab.editor).splitlines()


def test_an_unfinished_study_keeps_them_and_its_quoted_numbers_are_no_faults(tab):
    tab.upload(faulty := with_changes("std = 15", "std = -15", "0.02", '"0.02"'))
    for each in (tab, Tab(kept=tab.kept)):
        assert (list(each.editor.faults), study_text(each.editor)) == (["inputs.S.std"], faulty)
        each.editor.edit("inputs.S.std", "15")
        assert study_text(each.editor) == faulty.replace("-15", "15")


def test_the_same_study_with_other_comments_brings_them_and_shares_its_answers(tab):
    tab.upload(other := TEXT.replace("Ann", "Di"))
    assert study_text(tab.editor) == other
    assert key_of(tab.state.study) == key_of(STUDY)
    tab.editor.undo()
    assert study_text(tab.editor) == TEXT


def test_a_new_study_has_none_of_the_last_one_s(tab):
    tab = Tab(pfbox.loads(TEXT))
    tab.editor.new()
    tab.editor.edit("model.g", "R")
    tab.editor.edit("inputs.R.mean", "1")
    tab.editor.edit("inputs.R.std", "1")
    assert "#" not in study_text(tab.editor) + study_text(Tab(kept=tab.kept).editor)
