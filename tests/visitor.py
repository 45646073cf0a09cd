"""A visitor who speaks Bokeh's protocol as the page does, but paints nothing."""

import asyncio
import html
import json
import re
import time
from collections.abc import Callable, Iterator
from typing import Any

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

Bounds = tuple[float, float]

_ANSWER = re.compile(r'data-status="([\w-]+)" data-lower="([^"]+)" data-upper="([^"]+)"')
_PATIENCE = 150  # seconds for any one reply
_WAITS: dict[str, Any] = {"connect_timeout": _PATIENCE, "request_timeout": _PATIENCE}


def models(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        if value.get("type") == "object" and "id" in value:
            yield value
        value = value.values()
    for item in value:
        if isinstance(item, dict | list):
            yield from models(item)


async def fetch(url: str) -> str:
    client = AsyncHTTPClient(force_instance=True)  # the shared one takes ten requests at a time
    try:
        return (await client.fetch(url, **_WAITS)).body.decode()
    finally:
        client.close()


class Visitor:
    def __init__(self, number: int = 0) -> None:
        self.number = number
        self.answer: Bounds | None = None  # on screen, if it is exact
        self.exact: list[Bounds] = []  # every exact answer that it was shown
        self.errors: list[str] = []
        self.busy, self.received = True, 0
        self.times: dict[str, list[float]] = {}
        self._ids: dict[str, str] = {}
        self._epsilon = 0.0  # that of `answer`
        self._released = self._drawn = 0
        self._news = asyncio.Event()

    async def enter(self, url: str) -> None:
        start = time.monotonic()
        token = re.search(r'"token":\s*"([^"]+)"', await fetch(url))[1]
        address = url.replace("http", "ws", 1).rstrip("/") + "/ws"
        self._socket = await websocket_connect(
            HTTPRequest(address, **_WAITS), subprotocols=["bokeh", token]
        )
        self._reader = asyncio.create_task(self._read())
        await self.until(lambda: "ACK" in self._ids)
        self._send("PULL-DOC-REQ", {})
        await self.until(lambda: "PULL-DOC-REPLY" in self._ids)
        self._event("document_ready", {})
        self.note("whole page", await self.until(lambda: "Sheet" in self._ids) - start)
        self.press("arrive")
        await self.until(lambda: not self.busy)
        self.exact.clear()  # the opening answer, which is everybody's

    def press(self, action: str, **more: str) -> None:
        """A button of the toolbar or of a lesson."""
        self._tell("Sheet", {"action": action, **more})

    async def release(self, epsilon: float) -> Bounds:
        """Let go of the slider. The browser drew the drag by itself, and tells only of its end."""
        start, self._released = time.monotonic(), self._released + 1
        self._tell("Projector", {"epsilon": epsilon, "released": self._released})
        change = {"model": {"id": self._ids["slider"]}, "attr": "value", "new": epsilon}
        self._send("PATCH-DOC", {"events": [{"kind": "ModelChanged", **change}]})
        shown = await self.until(lambda: self._epsilon == epsilon and self.answer is not None)
        answer = self.answer
        self.note("exact answer", shown - start)
        self.note("exact plots", await self.until(lambda: self._drawn == self._released) - start)
        return answer

    async def leave(self) -> None:
        await self.until(lambda: not self.busy)
        self._reader.cancel()
        self._socket.close()

    def note(self, name: str, seconds: float) -> None:
        self.times.setdefault(name, []).append(seconds)

    async def until(self, condition: Callable[[], bool]) -> float:
        """The time at which it came true."""
        try:
            async with asyncio.timeout(_PATIENCE):
                while not condition():
                    if self.errors:
                        raise RuntimeError(f"Visitor {self.number} met an error: {self.errors}")
                    await self._news.wait()
        except TimeoutError:
            if self._reader.done():
                self._reader.result()
            seen = f"busy: {self.busy}, answer: {self.answer}, has: {list(self._ids)}"
            raise TimeoutError(f"Visitor {self.number} got no reply; {seen}") from None
        return time.monotonic()

    def _tell(self, component: str, message: dict[str, Any]) -> None:
        data = {"type": "map", "entries": [*message.items()]}
        self._event("data_event", {"model": {"id": self._ids[component]}, "data": data})

    def _event(self, name: str, values: dict[str, Any]) -> None:
        entries = {"type": "map", "entries": [*values.items()]}
        event = {"type": "event", "name": name, "values": entries}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._send("PATCH-DOC", {"events": [sent]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(time.monotonic_ns()), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _read(self) -> None:
        read = self._socket.read_message
        while (text := await read()) is not None:
            header, _, body = json.loads(text), await read(), await read()
            self.received += len(body)
            for _ in range(2 * header.get("num_buffers", 0)):
                self.received += len(await read())
            self._ids[header["msgtype"]] = ""
            content = json.loads(body)
            if header["msgtype"] == "ERROR":
                self.errors.append(content["text"])
            self._take(content, '"object"' in body)
            self._news.set()
            self._news = asyncio.Event()
        self.errors.append("the server closed the connection")
        self._news.set()

    def _take(self, content: dict[str, Any], has_models: bool) -> None:
        texts = []
        for model in models(content) if has_models else ():
            attributes = model.get("attributes", {})
            texts.append(attributes.get("text"))
            if {"slider", "epsilon"} <= set(attributes.get("css_classes", ())):
                self._ids["slider"] = model["id"]
            elif "class_name" in attributes:
                self._ids.setdefault(attributes["class_name"], model["id"])
        for event in content.get("events", ()):
            if event.get("attr") == "drawn":
                self._drawn = event["new"]
            elif event.get("attr") == "text":
                texts.append(event["new"])
        for text in (html.unescape(text) for text in texts if isinstance(text, str)):
            if busy := re.search(r'data-busy="(\w+)"', text):
                self.busy = busy[1] == "true"
            if 'role="alert"' in text:
                self.errors.append(text)
            if found := _ANSWER.search(text):
                self.answer = (float(found[2]), float(found[3])) if found[1] == "exact" else None
                self.exact += filter(None, [self.answer])
                self._epsilon = 0.0
            if radius := re.search(r" · ε = ([\d.]+)", text):
                self._epsilon = float(radius[1])
