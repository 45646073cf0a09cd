"""Those that run in the browser are tested in tests/browser/test_workarounds.py."""

import asyncio

from bokeh.document import Document
from panel.io import document as panel_document

from pfbox_dashboard.runtime.workarounds import ensure_delivery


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
    monkeypatch.delattr(panel_document, "_WRITE_MSGS")
    faults = []

    async def deliver():
        asyncio.get_running_loop().set_exception_handler(lambda _, fault: faults.append(fault))
        ensure_delivery(Document())
        await asyncio.sleep(0.1)

    asyncio.run(deliver())
    assert not faults
