"""How soon the dashboard draws, beside a plain Bokeh page of four plots that computes nothing.

    python -m benchmarks.latency [--cases NAME ...] [--against REVISION_OR_FOLDER ...]

All times are taken in the browser. A redraw runs from a real mouse move on a slider to the
frame in which the plots have been painted with new data. The pages take turns, so that they share
whatever else the machine is doing. With `--against`, other versions of pfbox take their turns too.
"""

import argparse
import io
import os
import subprocess
import tarfile
import tempfile
from collections import defaultdict
from contextlib import ExitStack, nullcontext
from itertools import cycle
from pathlib import Path
from statistics import median
from typing import NamedTuple

from playwright.sync_api import Browser, Page, sync_playwright

from tests.browser.driver import Dashboard, Server, launch, paused, serving

PLAIN = ["plot0", "plot1", "plot2", "plot3"]
OURS = ["lines", "fuzzy", "along", "input", "response"]
HERE = "this one"


class Case(NamedTuple):
    study: str = ""
    slider: str = "epsilon"
    pixels: int = 5  # of each move
    chosen: str = ""  # the input or constant whose controls must be shown
    paused: bool = False  # whether the server's process is stopped during each move


CASES = {
    "epsilon": Case("tie-rod"),
    "epsilon-paused": Case("tie-rod", paused=True),
    "epsilon-grooteman": Case("grooteman-14"),
    "epsilon-building": Case("building-imprecise"),
    "bound": Case("tie-rod", "range0", -5),
    "constant": Case("tie-rod", "value0", chosen="area"),
    "direction": Case("tie-rod", "direction", 2),
}

_VIEW = "name => Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name))"
# For each plot, when it was first painted.
_WATCH_LOAD = """
window.painted = {};
(function poll() {
    for (const name of %s.filter(name => !painted[name])) {
        const model = window.Bokeh?.documents?.[0]?.get_model_by_name(name);
        const view = model && Bokeh.index.find_one(model);
        if (view?._render_count > 0) painted[name] ??= performance.now();
    }
    // The toolbar is the last part of the dashboard to come, and sets this when it is drawn.
    if (window.pfboxServed) window.whole ??= performance.now();
    setTimeout(poll, 10);
})();
"""
# For each plot, the time from the next mouse move to the first frame that shows new curves.
_WATCH_MOVE = f"""names => {{
    if (!window.redrawn) {{
        addEventListener("pointermove", event => window.moved ??= event.timeStamp, true);
        for (const name of names) {{
            const source = Bokeh.documents[0].get_model_by_name(name + ".curve");
            source.properties.data.change.connect(() => changed.add(name));
            ({_VIEW})(name).repainted.connect(() => {{
                if (!changed.has(name)) return;
                setTimeout(() => redrawn[name] ??= performance.now() - moved);
            }});
        }}
    }}
    Object.assign(window, {{redrawn: {{}}, changed: new Set(), moved: undefined}});
}}"""


def new_page(browser: Browser, plots: list[str]) -> Page:
    """With an empty cache, as on a first visit."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(60_000)
    page.add_init_script(_WATCH_LOAD % plots)
    return page


def load(browser: Browser, url: str, plots: list[str]) -> tuple[float, ...]:
    """Milliseconds from asking for the page to its first plot, its last, and all its controls."""
    page = new_page(browser, plots)
    page.goto(url)
    page.wait_for_function(f"Object.keys(painted).length == {len(plots)}", polling=200)
    times = page.evaluate("Object.values(painted)")
    if plots is OURS:
        Dashboard(page).settle(polls=2)
    whole = page.evaluate("window.whole ?? 0")
    page.close()
    return min(times), max(times), max(*times, whole)


class Dragged:
    """A page with one of its sliders, named by its CSS class, held by the mouse."""

    def __init__(self, browser: Browser, server: Server, plots: list[str], case: Case) -> None:
        self.page, self.plots = browser.new_page(viewport={"width": 1366, "height": 768}), plots
        self.page.set_default_timeout(60_000)
        self.page.goto(server.url)
        self.process = server.process if case.paused else None
        self.page.locator(".epsilon .noUi-handle").wait_for()
        if case.study:
            dashboard = Dashboard(self.page).settle()
            dashboard.choose("example", case.study).type("epsilon", 0.02)
            if case.chosen:
                dashboard.click(case.chosen)
        handle = self.page.locator(f".{case.slider} .noUi-handle").first
        handle.scroll_into_view_if_needed()
        box = handle.bounding_box()
        self.x, self.y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.steps = cycle([case.pixels] * 10 + [-case.pixels] * 10)  # to and fro
        self.page.mouse.move(self.x, self.y)
        self.page.mouse.down()

    def move(self) -> dict[str, float]:
        self.page.evaluate(_WATCH_MOVE, self.plots)
        self.x += next(self.steps)
        with paused(self.process) if self.process else nullcontext():
            self.page.mouse.move(self.x, self.y)
            self.page.wait_for_timeout(400)  # asking sooner would take time from the page
            self.page.wait_for_function(
                f"Object.keys(redrawn).length == {len(self.plots)}", polling=100
            )
            times = self.page.evaluate("redrawn")
        if self.plots is OURS:
            Dashboard(self.page).settle(polls=2)
        return times


def serve_version(version: str, stack: ExitStack) -> Server:
    """The dashboard of a checkout's folder, or of a git revision of this one."""
    folder = Path(version)
    if not folder.is_dir():
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        command = ["git", "archive", version, "core", "dashboard"]
        archive = subprocess.check_output(command, cwd=Path(__file__).parents[1])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    path = os.pathsep.join(str(folder.resolve() / part) for part in ("core", "dashboard"))
    return stack.enter_context(serving(env={"PYTHONPATH": path}))


def print_table(title: str, columns: tuple[str, ...], plain: float, rows: dict) -> None:
    """`rows` has, by subject and version, a tuple of times for each trial."""
    print(f"{title}; plain Bokeh page {plain:.0f} ms")
    print(" " * 36 + "".join(f"{column:>19}" for column in columns))
    medians = {key: list(map(median, zip(*trials, strict=True))) for key, trials in rows.items()}
    for (subject, version), times in medians.items():
        cells = "".join(f"{time:8.0f} ms  {time / plain:.2f} ×" for time in times)
        ratio = medians[subject, HERE][-1] / times[-1]
        compared = f"   {HERE} takes {ratio:.2f} × as long" * (version != HERE)
        print(f"  {subject:20}{version[-13:]:14}{cells}{compared}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--moves", type=int, default=11)
    parser.add_argument("--loads", type=int, default=3)
    parser.add_argument("--cases", nargs="*", default=list(CASES), choices=CASES)
    parser.add_argument("--against", nargs="*", default=(), metavar="REVISION_OR_FOLDER")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        plain = stack.enter_context(serving(command=("benchmarks.plain_page",)))
        servers = {HERE: stack.enter_context(serving())}
        servers |= {version: serve_version(version, stack) for version in arguments.against}
        browser = launch(stack.enter_context(sync_playwright()))
        stack.callback(browser.close)

        yardstick, rows = [], defaultdict(list)
        for _ in range(arguments.loads):
            yardstick.append(load(browser, plain.url, PLAIN)[1])
            for version, server in servers.items():
                rows["opening example", version].append(load(browser, server.url, OURS))
        if rows:
            title = f"Load, median of {arguments.loads}"
            print_table(
                title, ("first plot", "all five plots", "whole page"), median(yardstick), rows
            )

        if not arguments.cases:
            return
        plain_page = Dragged(browser, plain, PLAIN, Case())
        pages = {
            (name, version): Dragged(browser, server, OURS, CASES[name])
            for name in arguments.cases
            for version, server in servers.items()
            if version == HERE or not CASES[name].paused  # another may need its server
        }
        for page in (plain_page, *pages.values()):
            page.move()  # the first is not typical
        yardstick, rows = [], defaultdict(list)
        for _ in range(arguments.moves):
            yardstick.append(max(plain_page.move().values()))
            for key, page in pages.items():
                times = page.move()
                rows[key].append((min(times.values()), times["lines"], max(times.values())))
    columns = "first plot", "Lines plot", "all five plots"
    print_table(f"Redraw, median of {arguments.moves}", columns, median(yardstick), rows)


if __name__ == "__main__":
    main()
