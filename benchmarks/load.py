"""Twenty visitors drag the ε slider at once, on a server that this script starts on loopback.

    python -m benchmarks.load

A visitor speaks Bokeh's protocol as a browser does, but paints nothing, since twenty browsers
would measure the machine rather than the server. No two visitors ever ask for the same ε, so
every exact answer can be traced to the visitor who asked for it, and is checked against
`pfbox.analyse`. With `--classes 2` a second class follows, which would show memory that leaks.
"""

import argparse
import asyncio
import html
import json
import random
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cache
from statistics import median, quantiles
from typing import Any

import psutil
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

import pfbox
from tests.browser.driver import serving

_ANSWER = re.compile(r'data-status="(\w+)" data-lower="([^"]+)" data-upper="([^"]+)"')
_PATIENCE = 150  # seconds for any one reply
_MOVES, _MOVE_GAP = 5, 0.1  # of one drag
_EXPIRY = 42  # Bokeh drops a session 15 to 32 s after its visitor left; tidying follows


def models(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        if value.get("type") == "object" and "id" in value:
            yield value
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from models(item)


class Visitor:
    def __init__(self, number: int) -> None:
        self.number = number
        self.asked: set[float] = set()
        self.exact: list[tuple[float, float]] = []  # every exact answer that it was shown
        self.last: dict[float, tuple[float, float]] = {}  # the answer that ended each drag
        self.errors: list[str] = []
        self.times: dict[str, list[float]] = {"page": [], "first redraw": [], "exact answer": []}
        self._ids: dict[str, str] = {}
        self._redraws, self._busy, self._value = 0, True, 0.0
        self._answer: tuple[float, ...] = ()  # on screen, if exact; `_value` is its ε
        self._news = asyncio.Event()

    async def enter(self, url: str) -> None:
        start = time.monotonic()
        page = await AsyncHTTPClient().fetch(
            url, connect_timeout=_PATIENCE, request_timeout=_PATIENCE
        )
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        address = HTTPRequest(
            url.replace("http", "ws") + "ws", connect_timeout=_PATIENCE, request_timeout=_PATIENCE
        )
        self._socket = await websocket_connect(address, subprotocols=["bokeh", token])
        self._reader = asyncio.create_task(self._read())
        await self._until(lambda: "ACK" in self._ids)
        self._send("PULL-DOC-REQ", {})
        await self._until(lambda: "slider" in self._ids)
        self.times["page"].append(time.monotonic() - start)
        self._event("document_ready", {})
        await self._until(lambda: "toolbar" in self._ids and not self._busy)
        arrival = {"type": "map", "entries": [["action", "arrive"]]}
        self._event("data_event", {"model": {"id": self._ids["toolbar"]}, "data": arrival})
        self.exact.clear()  # the opening answer, which is everybody's

    async def drag(self, radii: list[float]) -> None:
        start, redraws = time.monotonic(), self._redraws
        first = asyncio.create_task(self._until(lambda: self._redraws > redraws))
        for radius in radii:
            self.asked.add(radius)
            change = {"model": {"id": self._ids["slider"]}, "attr": "value", "new": radius}
            self._send("PATCH-DOC", {"events": [{"kind": "ModelChanged", **change}]})
            released = time.monotonic()
            await asyncio.sleep(_MOVE_GAP)
        shown = await self._until(lambda: self._value == radii[-1] and bool(self._answer))
        self.last[radii[-1]] = self._answer
        self.times["first redraw"].append(await first - start)
        self.times["exact answer"].append(shown - released)

    async def leave(self) -> None:
        await self._until(lambda: not self._busy)
        self._reader.cancel()
        self._socket.close()

    async def _until(self, condition: Callable[[], bool]) -> float:
        try:
            async with asyncio.timeout(_PATIENCE):
                while not condition():
                    await self._news.wait()
        except TimeoutError:
            if self._reader.done():
                self._reader.result()
            seen = f"busy: {self._busy}, has: {list(self._ids)}, errors: {self.errors}"
            raise TimeoutError(f"Visitor {self.number} got no reply; {seen}") from None
        return time.monotonic()

    def _event(self, name: str, values: dict[str, Any]) -> None:
        event = {
            "type": "event",
            "name": name,
            "values": {"type": "map", "entries": [*values.items()]},
        }
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._send("PATCH-DOC", {"events": [sent]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(time.monotonic_ns()), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _read(self) -> None:
        read = self._socket.read_message
        while (text := await read()) is not None:
            header, _, content = json.loads(text), await read(), json.loads(await read())
            for _ in range(2 * header.get("num_buffers", 0)):
                await read()
            self._ids[header["msgtype"]] = ""
            if header["msgtype"] == "ERROR":
                self.errors.append(content["text"])
            self._take(content)
            self._news.set()
            self._news = asyncio.Event()
        self.errors.append("the server closed the connection")

    def _take(self, content: dict[str, Any]) -> None:
        texts = []
        for model in models(content):
            attributes = model.get("attributes", {})
            texts.append(attributes.get("text"))
            if {"slider", "epsilon"} <= set(attributes.get("css_classes", ())):
                self._ids["slider"] = model["id"]
            elif attributes.get("name") == "lines.curve":
                self._ids["lines"] = model["id"]
            elif attributes.get("class_name") == "Sheet":
                self._ids.setdefault("toolbar", model["id"])
        for event in content.get("events", ()):
            self._redraws += event.get("model", {}).get("id") == self._ids.get("lines", "")
            texts.append(event.get("new"))
        for text in (html.unescape(text) for text in texts if isinstance(text, str)):
            if busy := re.search(r'data-busy="(\w+)"', text):
                self._busy = busy[1] == "true"
            if 'role="alert"' in text:
                self.errors.append(text)
            if found := _ANSWER.search(text):
                self._answer = (float(found[2]), float(found[3])) if found[1] == "exact" else ()
                self.exact += filter(None, [self._answer])
                self._value = 0.0
            if radius := re.search(r" · ε = ([\d.]+)", text):
                self._value = float(radius[1])


async def visit(url: str, visitor: Visitor, drags: int, seated: asyncio.Barrier) -> None:
    rng = random.Random(visitor.number)
    await asyncio.sleep(visitor.number % seated.parties)  # one comes each second
    await visitor.enter(url)
    await seated.wait()
    for _ in range(drags):
        await asyncio.sleep(rng.uniform(0, 3))
        start = rng.randrange(5, 90)
        # The last digits are the visitor's own.
        steps = range(start, start + _MOVES)
        await visitor.drag([round(step / 1000 + (visitor.number + 1) / 1e6, 6) for step in steps])
    await seated.wait()
    await visitor.leave()


async def wave(
    url: str, process: psutil.Process, numbers: range, drags: int
) -> tuple[list[Visitor], float]:
    """The visitors, and the most memory that the server held meanwhile."""
    visitors, seated = [Visitor(number) for number in numbers], asyncio.Barrier(len(numbers))
    work = asyncio.gather(*(visit(url, visitor, drags, seated) for visitor in visitors))
    peak = 0.0
    while not work.done():
        peak = max(peak, megabytes(process))
        await asyncio.wait([work], timeout=0.5)
    await work
    return visitors, peak


def megabytes(process: psutil.Process) -> float:
    return process.memory_info().rss / 1e6


def wrong_answers(visitors: list[Visitor]) -> int:
    """Exact answers that are not those of an ε which that very visitor asked for."""
    study = pfbox.load("tie-rod")

    @cache
    def bounds(radius: float) -> tuple[float, float]:
        result = pfbox.analyse(study, epsilon=radius)
        return result.lower.pf, result.upper.pf

    wrong = 0
    for visitor in visitors:
        wrong += sum(answer != bounds(radius) for radius, answer in visitor.last.items())
        others = set(visitor.exact) - set(visitor.last.values())
        wrong += sum(answer not in map(bounds, visitor.asked) for answer in others)
    return wrong


def show_times(label: str, visitors: list[Visitor]) -> None:
    print(f"{label}; median and 95th percentile")
    for name in visitors[0].times:
        times = [1000 * t for visitor in visitors for t in visitor.times[name]]
        high = quantiles(times, n=20, method="inclusive")[-1] if len(times) > 1 else times[0]
        print(f"  {name:14}{median(times):7.0f} ms{high:7.0f} ms", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--visitors", type=int, choices=range(1, 51), default=20, metavar="N")
    parser.add_argument("--drags", type=int, choices=range(1, 21), default=2, metavar="N")
    parser.add_argument("--classes", type=int, choices=range(1, 6), default=1, metavar="N")
    arguments = parser.parse_args()
    count = arguments.visitors
    with serving() as server, ExitStack() as stack:
        stack.callback(lambda: print(server.log().partition("\n")[2][-3000:], end=""))
        process = psutil.Process(server.process.pid)
        everyone, _ = asyncio.run(wave(server.url, process, range(1), 3))
        show_times("One visitor alone", everyone)
        print(f"Memory at the start {(start := megabytes(process)):.0f} MB")
        for first in range(1, 1 + count * arguments.classes, count):
            spent = sum(process.cpu_times()[:2])
            numbers = range(first, first + count)
            visitors, peak = asyncio.run(wave(server.url, process, numbers, arguments.drags))
            left = time.monotonic()
            show_times(f"{count} visitors", visitors)
            print(f"  server's CPU time {sum(process.cpu_times()[:2]) - spent:.0f} s")
            everyone += visitors
            wrong = wrong_answers(visitors)
            time.sleep(max(0, left + _EXPIRY - time.monotonic()))
            after = megabytes(process)
            print(f"  memory up to {peak:.0f} MB, then {after:.0f} MB: {after / start:.2f} × start")
            print(
                f"  {sum(len(v.last) for v in visitors)} drags, {wrong} wrong answers", flush=True
            )
            if wrong:
                raise SystemExit(1)
        errors = [error for visitor in everyone for error in visitor.errors]
        errors += re.findall(r".*(?:Traceback|ERROR).*", server.log())
    print(f"{len(errors)} errors", *errors[:10], sep="\n  ")
    raise SystemExit(bool(errors))


if __name__ == "__main__":
    main()
