"""Starts servers and Chromium, and works the dashboard as a user would."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pfbox.study.files import examples
from pfbox_dashboard.components import glossary

_SOURCE = """name => {
    const source = Bokeh.documents.map(x => x.get_model_by_name(name)).findLast(Boolean);
    const plain = x => typeof x == "object" && x !== null ? Array.from(x, plain) : x;
    return Object.fromEntries([...source.columns()].map(c => [c, plain(source.get_column(c))]));
}"""
# Each poll ends only when both the server's event loop and the browser's have had a turn. It runs
# in the page, because a locator walks every shadow root, and would take time from the server.
_SETTLE = """async ([polls, seconds, hurried]) => {
    const has = (root, wanted) => [...root.querySelectorAll("*")]
        .some(part => wanted(part) || (part.shadowRoot && has(part.shadowRoot, wanted)));
    const exact = part => part.matches(".answer[data-status=exact]") && part.checkVisibility();
    const idle = () => (document.body.dataset.film !== "up"
        && has(document.getElementById("activity"), x => x.dataset.busy === "false"))
        || (hurried && has(document.querySelector("main"), exact));
    const deadline = performance.now() + 1000 * seconds;
    let quiet = 0;
    while (quiet < polls && performance.now() < deadline) {
        await new Promise(done => setTimeout(done, 60));
        if (idle()) {
            const file = "/static/extensions/panel/css/loading.css";
            await fetch(file, {method: "HEAD", cache: "no-store"});
            await new Promise(requestAnimationFrame);
        }
        quiet = idle() ? quiet + 1 : 0;
    }
    return quiet == polls;
}"""
_PIXEL = """([name, x, y]) => {
    const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name));
    const box = view.canvas_view.el.getBoundingClientRect();
    return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)];
}"""
# The address bar's menus are web pages, which Chromium would load unseen for every visitor.
_UNUSED = "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,InitialWebUI,"
_UNUSED += "WebUIReloadButton,PreloadTopChromeWebUI,SpareRendererForSitePerProcess,"
# The flag replaces Playwright's own, so those of its features that bear on these tests follow.
_UNUSED += "AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,HttpsUpgrades,"
_UNUSED += "PaintHolding,ThirdPartyStoragePartitioning,LensOverlay,MediaRouter,OptimizationHints,"
_UNUSED += "NetworkTimeServiceQuerying,AimEnabled,PreconnectToSearch"


def launch(playwright):
    """Chromium from PFBOX_CHROMIUM, from the PATH, or Playwright's own."""
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    path = os.environ.get("PFBOX_CHROMIUM") or next(found, None)
    # No name resolves, so a stray request is seen by the tests but never leaves the machine.
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    flags = [offline, "--disable-gpu", f"--disable-features={_UNUSED}"]
    return playwright.chromium.launch(executable_path=path, args=flags)


@dataclass
class Server:
    process: subprocess.Popen
    file: Path
    url: str = ""

    def log(self):
        return self.file.read_text(errors="replace")


@contextmanager
def serving(*arguments, command=("pfbox", "serve", "--port", "0", "--no-browser"), env=None):
    """Run `python -m COMMAND ARGUMENTS` until the block ends; it must print its address."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-u", "-m", *command, *map(str, arguments)],
            stdout=log,
            stderr=subprocess.STDOUT,
            env=os.environ | (env or {}),
        )
        server = Server(process, Path(log.name))
        try:
            deadline = time.monotonic() + 180
            while not (found := re.search(r"http://127\.0\.0\.1:\d+/\w*", server.log())):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The server did not start:\n{server.log()}")
                time.sleep(0.1)
            server.url = found[0]
            yield server
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


@contextmanager
def paused(process):
    """Stop a server's process until the block ends, so that it can answer nothing."""
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


class Dashboard:
    """Playwright's locators see through shadow roots, so `css_classes` make good handles."""

    def __init__(self, page, hurried=False):
        self.page, self._hurried = page, hurried

    @property
    def hurried(self):
        """The same page, for a user who goes on once the answer is exact, whatever else runs."""
        return Dashboard(self.page, hurried=True)

    def open(self, url):
        self.page.goto(url)
        return self.settle()

    def settle(self, polls=5, timeout=120):
        """Wait until the server is idle at several polls in a row, however busy the machine is."""
        settled = self.page.evaluate(_SETTLE, [polls, timeout, self._hurried])
        assert settled, "the dashboard never settled"
        return self

    def tab(self, title):
        return self.page.locator("nav").get_by_role("button", name=title, exact=True)

    def view(self, title):
        self.tab(title).click()
        return self.settle()

    def click(self, label):
        self.page.get_by_role("button", name=label, exact=True).locator("visible=true").click()
        return self.settle()

    def choose(self, control, value):
        """Pick from the list with this CSS class, such as `choose("example", "margin")`."""
        labels = examples() | glossary.METHODS | glossary.APPROACHES | glossary.SEARCHES
        self.page.locator(f".{control} select").select_option(label=labels.get(value, value))
        return self.settle()

    def type(self, control, text):
        field = self.page.locator(f".{control} input").first
        field.fill(str(text))
        field.press("Enter")
        return self.settle()

    def value(self, control):
        return self.page.locator(f".{control} input").first.input_value()

    def drag(self, start, end, steps=6):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.wait_for_timeout(350)  # as a hand does, and longer than Bokeh's long press
        self.page.mouse.move(*end, steps=steps)
        self.page.mouse.up()
        return self.settle()

    def slide(self, control, pixels, handle=0):
        box = self.page.locator(f".{control} .noUi-handle").nth(handle).bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        return self.drag((x, y), (x + pixels, y))

    def pixel(self, plot, x, y):
        """Where a point of a plot is on the screen."""
        return self.page.evaluate(_PIXEL, [plot, x, y])

    def headline(self, status="exact"):
        """The lower and the upper bound, unrounded, once they have this status."""
        answer = self.page.locator(f'.answer[data-status="{status}"]').locator("visible=true")
        return tuple(float(answer.get_attribute(f"data-{side}")) for side in ("lower", "upper"))

    def shapes(self, plot, layer):
        """What the browser holds for one layer of a `LivePlot`: (x, y) arrays by name.

        The layers are area, curve, marks and text.
        """
        data = self.page.evaluate(_SOURCE, f"{plot}.{layer}")
        keys = ("xs", "ys") if "xs" in data else ("x", "y")
        names = data["name"]
        return {
            name: tuple(
                np.hstack([v for n, v in zip(names, data[key], strict=True) if n == name])
                for key in keys
            )
            for name in dict.fromkeys(names)
        }
