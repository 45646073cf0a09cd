"""A class on plain `pfbox serve`, which this script starts on loopback.

    python -m benchmarks.load

A visitor speaks to the server as the page does, but paints nothing, since twenty browsers would
measure the machine rather than the server. Every exact answer that a visitor is shown is checked
against `pfbox.analyse`. In the drags no two ever ask for the same ε, so no answer can be shared.
"""

import argparse
import asyncio
import random
import re
import time
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from functools import partial
from statistics import median, quantiles

import psutil

import pfbox
from pfbox_dashboard.lessons.lesson import catalogue
from pfbox_dashboard.model.scene import Scene
from tests.browser.driver import serving
from tests.visitor import Bounds, Visitor

_DRAG = 0.5  # seconds with the hand on the slider, in which the server hears nothing
_PAUSE = 3  # seconds between drags, at most
_READING = 20  # seconds before each press in a lesson, at most
_EXPIRY = 48  # Bokeh drops a session 15 to 32 s after its visitor left; tidying follows
_LONE_DRAGS = 9

Activity = Callable[[Visitor, asyncio.Barrier], Awaitable[None]]


class Bench:
    def __init__(self, url: str, pid: int) -> None:
        self._url, self._server = url, psutil.Process(pid)
        self._visitors = 0
        self._asked: list[tuple[float, set[Bounds]]] = []  # each ε, and what was shown as exact
        self.wrong = self.checked = self.killed = 0
        self.peak = 0.0

    def megabytes(self) -> float:
        """Of the server and its compute processes."""
        total = 0
        for process in [self._server, *self._server.children(recursive=True)]:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total / 1e6

    def seconds(self) -> tuple[float, float]:
        """The CPU time so far of the web process, and of its compute processes."""
        own = self._server.cpu_times()
        living = sum(sum(child.cpu_times()[:2]) for child in self._server.children())
        return own.user + own.system, own.children_user + own.children_system + living

    def run(self, label: str, count: int, activity: Activity, gap: float = 1.0) -> float:
        """`count` visitors come `gap` seconds apart, then act. Gives the median answer's time."""
        visitors = [Visitor(self._visitors + number) for number in range(count)]
        self._visitors += count
        spent = [self.seconds()]

        async def visit(place: int, visitor: Visitor, seated: asyncio.Barrier) -> None:
            await asyncio.sleep(place * gap)
            await visitor.enter(self._url)
            if await seated.wait() == 0:
                spent.append(self.seconds())
            await activity(visitor, seated)
            await seated.wait()
            await visitor.leave()

        async def everyone() -> None:
            seated = asyncio.Barrier(count)
            work = asyncio.gather(*(visit(*each, seated) for each in enumerate(visitors)))
            while not work.done():
                self.peak = max(self.peak, self.megabytes())
                await asyncio.wait([work], timeout=1)
            await work

        asyncio.run(everyone())
        start, seated, end = *spent, self.seconds()
        print(f"{label}; median and 95th percentile")
        for name in visitors[0].times:
            times = [1000 * t for visitor in visitors for t in visitor.times[name]]
            high = quantiles(times, n=20, method="inclusive")[-1] if len(times) > 1 else times[0]
            print(f"  {name:14}{median(times):7.0f} ms{high:7.0f} ms")
        print(
            f"  CPU time for each: {(seated[0] - start[0]) / count:.2f} s to open the page; then "
            f"{(end[0] - seated[0]) / count:.2f} s in the web process and "
            f"{(end[1] - seated[1]) / count:.2f} s in compute processes",
            flush=True,
        )
        return median(t for visitor in visitors for t in visitor.times["exact answer"])

    async def drag(self, drags: int, visitor: Visitor, _: asyncio.Barrier) -> None:
        rng = random.Random(visitor.number)
        for stop in rng.sample(range(5, 95), drags):
            await asyncio.sleep(rng.uniform(0, _PAUSE) + _DRAG)
            await self._release(visitor, stop)

    async def survive(self, visitor: Visitor, seated: asyncio.Barrier) -> None:
        """All let go at once, and every compute process is killed while it works for them."""
        is_first = await seated.wait() == 0
        release = asyncio.create_task(self._release(visitor, 50))
        if is_first:
            await visitor.until(lambda: visitor.busy)
            for process in self._server.children():
                process.kill()
                self.killed += 1
        await release

    async def follow(self, presses: list, visitor: Visitor, _: asyncio.Barrier) -> None:
        rng, before = random.Random(visitor.number), visitor.answer
        for action, value, expected in presses:
            await asyncio.sleep(rng.uniform(0, _READING))
            start = time.monotonic()
            visitor.press(action, value=value)
            shown = await visitor.until(lambda x=expected: visitor.answer == x)
            if expected != before:
                visitor.note("exact answer", shown - start)
            self.checked += len(visitor.exact)
            self.wrong += sum(answer not in (before, expected) for answer in visitor.exact)
            visitor.exact.clear()
            before = expected

    async def _release(self, visitor: Visitor, stop: int) -> None:
        epsilon = round(stop / 1000 + (visitor.number + 1) / 1e6, 6)  # the last digits are its own
        before = visitor.answer
        visitor.exact.clear()
        answer = await visitor.release(epsilon)
        self._asked.append((epsilon, {answer} | set(visitor.exact) - {before}))

    def check_drags(self) -> None:
        study = pfbox.load("tie-rod")
        while self._asked:
            epsilon, shown = self._asked.pop()
            self.checked += len(shown)
            self.wrong += len(shown - {bounds(study, epsilon=epsilon)})


def bounds(study: pfbox.Study, **options: object) -> Bounds:
    result = pfbox.analyse(study, **options)
    return result.lower.pf, result.upper.pf


def presses_of(name: str) -> list[tuple[str, str, Bounds]]:
    """The buttons that take a visitor through a lesson, each with the answer that is then due."""

    def due(scene: Scene) -> Bounds:
        return bounds(scene.checked(), **scene.options)

    presses = []
    for number, step in enumerate(catalogue()[name].steps):
        presses.append((*(("step", str(number)) if number else ("lesson", name)), due(step.before)))
        presses.append(("act", "", due(step.after)))
    return presses


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--visitors", type=int, default=20, metavar="N", help="who drag")
    parser.add_argument("--drags", type=int, choices=range(1, 21), default=2, metavar="N")
    parser.add_argument("--students", type=int, default=100, metavar="N", help="0 for no lesson")
    parser.add_argument("--lesson", default="4-p-box.toml", help="one that shows every answer")
    arguments = parser.parse_args()
    count, presses = arguments.visitors, presses_of(arguments.lesson)
    with serving() as server, ExitStack() as stack:
        stack.callback(lambda: print(server.log().partition("\n")[2][-3000:], end=""))
        bench = Bench(server.url, server.process.pid)
        alone = bench.run("One visitor alone", 1, partial(bench.drag, _LONE_DRAGS))
        print(f"Memory at the start {(start := bench.megabytes()):.0f} MB")
        if count:
            drag = partial(bench.drag, arguments.drags)
            together = bench.run(f"{count} visitors, each with an ε of their own", count, drag)
            print(f"  the exact answer takes {together / alone:.1f} × a lone visitor's time")
            bench.run("4 visitors while every compute process is killed", 4, bench.survive)
            print(f"  {bench.killed} killed")
        if students := arguments.students:
            label = f"{students} visitors in the lesson {arguments.lesson}"
            bench.run(label, students, partial(bench.follow, presses), gap=0.5)
        left = time.monotonic()
        bench.check_drags()
        time.sleep(max(0, left + _EXPIRY - time.monotonic()))
        after = bench.megabytes()
        print(f"Memory up to {bench.peak:.0f} MB, then {after:.0f} MB: {after / start:.2f} × start")
        errors = re.findall(r".*(?:Traceback|ERROR).*", server.log())
    print(f"{bench.checked} exact answers, {bench.wrong} wrong; {len(errors)} errors")
    raise SystemExit(bool(errors or bench.wrong))


if __name__ == "__main__":
    main()
