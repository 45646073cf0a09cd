"""Everything that reaches for a private name of Panel or Bokeh, each with the fault that it meets.

Where the name is gone, a workaround does nothing, and the page goes on without it.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel as pn
from bokeh.model import Model
from bokeh.model import util as bokeh_walk
from panel.io import document as panel_document
from panel.io.resources import get_dist_path

_RETRY = 0.05  # seconds
_bokehs_visit = getattr(bokeh_walk, "visit_immediate_value_references", None)

# Bokeh misses a change of size that comes with new data, as when a caption gains a line.
FOLLOW_SIZE = """
const view = cb_context.index.find_one(cb_obj);
const check = () => {
  const drawn = view.canvas_view?.bbox, box = view.el;
  const off = Math.abs(box.clientWidth - drawn?.width) + Math.abs(box.clientHeight - drawn?.height);
  if (box.clientHeight && off > 2) view.invalidate_layout?.();
};
if (view && !view.follower) {
  view.follower = new ResizeObserver(() => setTimeout(check, 50));
  view.follower.observe(view.el);
}
"""
# Bokeh asks the style sheets about every colour and font it paints, which slows each redraw.
# No plot here is styled by CSS variables, so the answer is always empty, and the font size holds.
NO_CSS_LOOKUP = """
const plot = cb_context.index.find_one(cb_obj), size = plot?.base_font_size;
if (size) Object.defineProperty(plot, "base_font_size", {value: size, configurable: true});
let owner = plot?.visuals?.background_fill;
while (owner && !Object.hasOwn(owner, "_get_css_value")) owner = Object.getPrototypeOf(owner);
if (owner) owner._get_css_value = () => "";
"""
# Bokeh takes a button held still for 0.3 s for a press, and would ignore the drag that follows.
NO_LONG_PRESS = """
const gestures = cb_context.index.find_one(cb_obj.origin)?.canvas_view?.ui_event_bus?.ui_gestures;
if (gestures) gestures.constructor.press_threshold = 1e9;
"""


class Html(pn.pane.HTML):
    """Panel works out every property again for new text, style sheets and all. This sets the text.

    With `NO_CSS_LOOKUP` it saves about a fifth of a redraw.
    """

    def _update(self, ref: str, model: Any) -> None:
        try:
            model.text = self._transform_object(self.object)["object"]
        except (AttributeError, KeyError):
            super()._update(ref, model)


def ensure_delivery(document: Any) -> None:
    """Panel 1.9 strands a message that is queued while a long one is being written.

    The page would then keep showing the old numbers until its next change.
    """
    queued = getattr(panel_document, "_WRITE_MSGS", ())
    send = getattr(panel_document, "schedule_write_events", None)

    def wake() -> None:
        if send and document in queued:
            send(document, [], [])
            loop.call_later(_RETRY, wake)

    with suppress(RuntimeError):  # no loop runs, so nothing is being written
        loop = asyncio.get_running_loop()
        loop.call_later(_RETRY, wake)


def keep_styles_local(document: Any) -> None:
    """Panel learns where its styles are as it writes a page, and until then names a CDN.

    With `--num-procs` the WebSocket may reach another process, which never writes the page. The
    address is relative, so it holds under any prefix.
    """
    document.template_variables.setdefault("dist_url", get_dist_path(cdn=False))


def undelayed(widget: Any) -> Any:
    """Panel holds each change back for 50 ms, a third of the time to redraw, and has no option."""
    widget._debounce = 1
    return widget


def _visit_held(model: Any, visitor: Callable[[Any], None]) -> None:
    """Bokeh walks the whole page for each new part, and works out every default that it meets.

    A default that can hold a part is stored with its owner, so only stored values need be read.
    """
    try:
        held = model._unstable_default_values | model._unstable_themed_values
        held |= model._property_values
        visit = bokeh_walk.visit_value_and_its_immediate_references
    except AttributeError:
        if _bokehs_visit:
            _bokehs_visit(model, visitor)
        return
    for name in model.properties_with_refs():
        value = held.get(name)
        if isinstance(value, Model):
            visitor(value)
        elif value is not None and not (isinstance(value, (list, dict)) and not value):
            visit(value, visitor)


if _bokehs_visit:
    bokeh_walk.visit_immediate_value_references = _visit_held
