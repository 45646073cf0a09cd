"""Those that run in the browser are tested in tests/browser/test_workarounds.py."""

import asyncio

import panel as pn
import pytest
from bokeh import models, plotting
from bokeh.document import Document
from panel.io import document as panel_document

from pfbox_dashboard.runtime import workarounds
from pfbox_dashboard.runtime.workarounds import Html, ensure_delivery


@pytest.mark.parametrize("has_private_name", [True, False])
def test_new_text_arrives_as_it_does_in_panels_own_pane(has_private_name, monkeypatch):
    panes = Html("a"), pn.pane.HTML("a")
    ours, theirs = (pane.get_root(Document()) for pane in panes)
    if not has_private_name:  # as if Panel's own code had come to use another key
        own = Html._transform_object
        monkeypatch.setattr(Html, "_transform_object", lambda *a: {"text": own(*a)["object"]})
    for pane in panes:
        pane.object = "<b>&amp;</b>"
    assert ours.text == theirs.text != "a"


@pytest.mark.skipif(not hasattr(panel_document, "_WRITE_MSGS"), reason="this Panel has no queue")
def test_a_stranded_message_is_sent():
    document = Document()

    async def strand():
        panel_document._WRITE_MSGS[document] = {}
        ensure_delivery(document)
        while document in panel_document._WRITE_MSGS:
            await asyncio.sleep(0.01)

    asyncio.run(asyncio.wait_for(strand(), 60))
    assert document not in panel_document._WRITE_MSGS


def test_nothing_fails_once_panel_has_no_such_queue(monkeypatch):
    monkeypatch.delattr(panel_document, "_WRITE_MSGS", raising=False)
    faults = []

    async def deliver():
        asyncio.get_running_loop().set_exception_handler(lambda _, fault: faults.append(fault))
        ensure_delivery(Document())
        await asyncio.sleep(0.1)

    asyncio.run(deliver())
    assert not faults


def test_the_quick_walk_finds_the_parts_that_bokehs_own_does(monkeypatch):
    figure = plotting.figure(title="a", tools="hover,pan")
    figure.scatter([1], [2], legend_label="b")
    figure.js_on_change("tags", models.CustomJS(code="", args={"deep": [{"part": models.Div()}]}))
    page = pn.Column(figure, pn.widgets.Select(options=[1, 2]), "text").get_root(Document())
    found = page.references()
    monkeypatch.setattr(
        "bokeh.model.util.visit_immediate_value_references", workarounds._bokehs_visit
    )
    assert found == page.references()
    assert {models.Div, models.Legend, models.Selection} <= set(map(type, found))


def test_the_short_cuts_send_the_page_that_bokeh_would(monkeypatch):
    def sent():
        monkeypatch.setattr("bokeh.util.serialization._simple_id", 10**9)
        figure = plotting.figure(title="a", tools="hover,pan", x_axis_type="log")
        columns = {"x": [1.0, float("nan")], "y": [1e308, 1e308], "z": ["a", "b"], "n": [1, 2.0]}
        figure.scatter("x", "y", source=models.ColumnDataSource(columns), legend_label="b")
        figure.tags.append("changed in place")
        (document := Document()).add_root(models.Column(figure, models.Select(options=["a"])))
        return repr(document.to_json())

    expected = sent()
    for owner, name, short_cut in workarounds.SHORT_CUTS:
        monkeypatch.setattr(owner, name, short_cut(getattr(owner, name)))
    assert sent() == expected
