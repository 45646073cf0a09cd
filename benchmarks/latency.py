"""How soon the dashboard draws, beside a plain Bokeh page of four plots that computes nothing.

    python -m benchmarks.latency

All times are taken in the browser. A redraw runs from a real mouse move on the ε slider to the
frame in which the plots have been painted with new data. The pages take turns, so that they share
whatever else the machine is doing.
"""

import argparse
from collections import defaultdict
from contextlib import ExitStack
from itertools import cycle
from statistics import median

from playwright.sync_api import Browser, Page, sync_playwright

from tests.browser.driver import Dashboard, launch, serving

PLAIN = ["plot0", "plot1", "plot2", "plot3"]
OURS = ["lines", "fuzzy", "along", "input", "response"]
STUDIES = ("tie-rod", "grooteman-14", "building-imprecise")

_VIEW = "name => Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name))"
# For each plot, when it was first painted.
_WATCH_LOAD = """
window.painted = {};
(function poll() {
    for (const name of %s) {
        const model = window.Bokeh?.documents?.[0]?.get_model_by_name(name);
        const view = model && Bokeh.index.find_one(model);
        if (view?._render_count > 0) painted[name] ??= performance.now();
    }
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


def load(browser: Browser, url: str, plots: list[str]) -> tuple[float, float]:
    """Milliseconds from asking for the page to its first plot, and to its last."""
    page = new_page(browser, plots)
    page.goto(url)
    page.wait_for_function(f"Object.keys(painted).length == {len(plots)}", polling=200)
    times = page.evaluate("Object.values(painted)")
    if plots is OURS:
        Dashboard(page).settle(polls=2)
    page.close()
    return min(times), max(times)


class Dragged:
    """A page whose ε slider is held by the mouse."""

    def __init__(self, browser: Browser, url: str, plots: list[str], study: str = "") -> None:
        self.page, self.plots = browser.new_page(viewport={"width": 1366, "height": 768}), plots
        self.page.set_default_timeout(60_000)
        self.page.goto(url)
        handle = self.page.locator(".epsilon .noUi-handle")
        handle.wait_for()
        if study:
            Dashboard(self.page).settle().choose("example", study).type("epsilon", 0.02)
        box = handle.bounding_box()
        self.x, self.y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.steps = cycle([5] * 10 + [-5] * 10)  # pixels, to and fro
        self.page.mouse.move(self.x, self.y)
        self.page.mouse.down()

    def move(self) -> dict[str, float]:
        self.page.evaluate(_WATCH_MOVE, self.plots)
        self.x += next(self.steps)
        self.page.mouse.move(self.x, self.y)
        self.page.wait_for_timeout(400)  # asking sooner would take time from the page
        self.page.wait_for_function(
            f"Object.keys(redrawn).length == {len(self.plots)}", polling=100
        )
        times = self.page.evaluate("redrawn")
        if self.plots is OURS:
            Dashboard(self.page).settle(polls=2)
        return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--moves", type=int, default=11)
    parser.add_argument("--loads", type=int, default=3)
    parser.add_argument("--studies", nargs="*", default=STUDIES)
    arguments = parser.parse_args()
    with ExitStack() as stack:
        plain = stack.enter_context(serving(command=("benchmarks.plain_page",)))
        ours = stack.enter_context(serving())
        browser = launch(stack.enter_context(sync_playwright()))
        stack.callback(browser.close)

        loads = defaultdict(list)
        for _ in range(arguments.loads):
            loads["plain"].append(load(browser, plain.url, PLAIN))
            loads["pfbox"].append(load(browser, ours.url, OURS))
        if loads:
            yardstick = median(last for _, last in loads["plain"])
            print(f"Load, median of {arguments.loads}; plain Bokeh page {yardstick:.0f} ms")
            for index, words in enumerate(("first plot", "all five plots")):
                time = median(times[index] for times in loads["pfbox"])
                print(f"  {words:16}{time:6.0f} ms  {time / yardstick:.2f} ×", flush=True)

        pages = {"plain": Dragged(browser, plain.url, PLAIN)}
        pages |= {name: Dragged(browser, ours.url, OURS, name) for name in arguments.studies}
        moves = defaultdict(list)
        for _ in range(arguments.moves + 1):
            for name, page in pages.items():
                moves[name].append(page.move())
    yardstick = median(max(times.values()) for times in moves.pop("plain")[1:])
    print(f"Redraw, median of {arguments.moves}; plain Bokeh page {yardstick:.0f} ms")
    print(f"  {'':20}{'first plot':>19}{'Lines plot':>19}{'all five plots':>19}")
    for name, (_, *timed) in moves.items():
        ends = [(min(times.values()), times["lines"], max(times.values())) for times in timed]
        cells = (
            f"{t:8.0f} ms  {t / yardstick:.2f} ×" for t in map(median, zip(*ends, strict=True))
        )
        print(f"  {name:20}{''.join(cells)}")


if __name__ == "__main__":
    main()
