"""Measures a page as a user meets it on some screen, and touches it as a finger does."""

_EVERYTHING = """const all = (root) => [...root.querySelectorAll("*")]
    .flatMap(part => part.shadowRoot ? [part, ...all(part.shadowRoot)] : [part]);
const parts = all(document.body).filter(part => part.checkVisibility({visibilityProperty: true}));
"""
_FAULTS = (
    "([least_width, least_height]) => {"
    + _EVERYTHING
    + """
    const faults = [], width = document.documentElement.clientWidth;
    const name = part => `${part.localName}.${part.className} ${part.textContent.slice(0, 30)}`;
    if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
    for (const part of parts) {
        const box = part.getBoundingClientRect();
        if (part.matches("button, input, select, td, strong, .badge, .card")
            && box.width && (box.left < -1 || box.right > width + 1))
            faults.push(`off the screen: ${name(part)}`);
        if (part.scrollWidth > part.clientWidth + 1 && part.clientWidth && !part.matches("input")
            && (part.matches(".card") || /auto|scroll/.test(getComputedStyle(part).overflowX)))
            faults.push(`too wide for its box: ${name(part)}`);
    }
    for (const view of Bokeh.index.all_views()) {
        if (!view.frame || !view.el.checkVisibility()) continue;
        const frame = view.frame.bbox, drawn = view.canvas_view.bbox;
        if (frame.width < least_width || frame.height < least_height)
            faults.push(`squashed: ${view.model.name}, ${frame.width} × ${frame.height}`);
        if (Math.abs(drawn.width - view.el.clientWidth) > 2
            || Math.abs(drawn.height - view.el.clientHeight) > 2)
            faults.push(`not drawn at the size of its box: ${view.model.name}`);
    }
    return faults;
}"""
)
_LEAST_FRAME = 120, 60  # pixels inside the axes of the smallest plot, which holds two or three bars
_FRAMES = """async () => {
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
}"""


def faults(page, width, height):
    """What sticks out or is squashed, once the page has had time to follow the new size."""
    page.set_viewport_size({"width": width, "height": height})
    for _ in range(20):
        page.evaluate(_FRAMES)
        if not (found := page.evaluate(_FAULTS, _LEAST_FRAME)):
            break
    return [f"{width}×{height}: {fault}" for fault in found]


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


class Finger:
    """Gives a page a touch screen. Playwright itself can only tap."""

    def __init__(self, page):
        self._page, self._session = page, page.context.new_cdp_session(page)
        self.enable(True)

    def enable(self, enabled):
        self._session.send("Emulation.setTouchEmulationEnabled", {"enabled": enabled})

    def tap(self, locator):
        locator.scroll_into_view_if_needed()
        self._touch("Start", middle(locator))
        self._touch("End")

    def swipe(self, start, right=0, down=0, steps=12):
        x, y = start
        self._touch("Start", start)
        for step in range(1, steps + 1):
            self._touch("Move", (x + right * step / steps, y + down * step / steps))
        self._page.wait_for_timeout(150)  # or the page would fly on
        self._touch("End")

    def _touch(self, phase, *points):
        event = {"type": f"touch{phase}", "touchPoints": [{"x": x, "y": y} for x, y in points]}
        self._session.send("Input.dispatchTouchEvent", event)
