"""Everything that reaches for a private name of Panel or Bokeh, each with the fault that it meets.

Where the name is gone, a workaround does nothing, and the page goes on without it.
"""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import panel as pn
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.serialization import Serializer
from bokeh.model import Model
from bokeh.model import util as bokeh_walk
from bokeh.server.views.ws import WSHandler
from bokeh.settings import settings
from bokeh.util import callback_manager
from panel.io import document as panel_document
from panel.io.resources import get_dist_path
from panel.reactive import Syncable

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
# For the page, before anything is drawn:
# - Bokeh 3.10 clamps a slider's value when only one of its new ends has arrived, and sends that
#   back as the user's doing, which would change the study.
# - A control throws if it changes before it is first drawn, and the rest of that message is lost.
#   Drawing it reads the new value anyway.
# - The style sheets are not asked, from the first paint on.
# - Panel would compile each component's script as if it were TypeScript.
BEFORE_DRAWING = """
for (const name of ["Slider", "RangeSlider"]) {
  Bokeh.Models[name].prototype._enforce_bounds = () => {};
}
try {
  const controls = Bokeh.require("models/widgets/control").ControlView.prototype;
  const connect = controls.connect;
  controls.connect = function (signal, slot) {
    const onceDrawn = (...news) => this.shadow_el.firstChild && slot.apply(this, news);
    return connect.call(this, signal, onceDrawn);
  };
} catch {}
try {
  Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => "";
  Bokeh.Models["panel.models.esm.ReactiveESM"].prototype.compile = function () { return this.esm; };
} catch {}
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
    folder = get_dist_path(cdn=False)
    # Under a prefix, Panel's own address for the icon leads nowhere.
    document.template_variables.update(dist_url=folder, app_favicon=f"{folder}images/favicon.ico")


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


def _stored_values(theirs: Callable[..., Any]) -> Callable[..., Any]:
    """To send a part, Bokeh works out every default, and then drops all but the stored ones."""

    def values(self: Any, *, include_defaults: bool = True, **more: Any) -> Any:
        own = vars(self)
        stored = own.get("_property_values"), own.get("_unstable_default_values")
        if include_defaults or None in stored or self.themed_values():
            return theirs(self, include_defaults=include_defaults, **more)
        names = set().union(*stored)
        return self.query_properties_with_values(
            lambda each: each.name in names and each.serialized, include_defaults=False, **more
        )

    return values


def _once_a_class(theirs: Callable[..., Any]) -> Callable[..., Any]:
    """Bokeh asks of every property of every new part what only its class decides."""
    known: dict[tuple, bool] = {}

    def has_unstable_default(self: Any, part: Any) -> bool:
        if (found := known.get(key := (self, type(part)))) is None:
            found = known[key] = theirs(self, part)
        return found

    return has_unstable_default


def _plain_lists(theirs: Callable[..., Any]) -> Callable[..., Any]:
    """Bokeh takes a dozen steps for each item of a column, to leave words and numbers alone."""

    def encode(self: Any, items: list) -> Any:
        kinds = set(map(type, items))
        plain = kinds <= {str} or (kinds == {float} and math.isfinite(sum(items)))
        return list(items) if plain else theirs(self, items)

    return encode


def _own_theme(_: Callable[..., Any]) -> Callable[..., Any]:
    """With no theme, Bokeh raises and catches an error for every default that it reads."""
    return lambda self: vars(self).get("__themed_values__")


def _plain_name(_: Callable[..., Any]) -> Callable[..., Any]:
    """Panel describes the whole page, for a notebook, each time that a part is added to it."""
    return object.__repr__


def _no_spinner(theirs: Callable[..., Any]) -> Callable[..., Any]:
    """Panel gives every part two style sheets for a spinner, and the browser loads each anew."""

    def properties(self: Any, *arguments: Any) -> Any:
        found = theirs(self, *arguments)
        if sheets := found.get("stylesheets"):
            found["stylesheets"] = [sheet for sheet in sheets if not _is_spinner(sheet)]
        return found

    return properties


def _is_spinner(sheet: Any) -> bool:
    return ".pn-loading" in sheet if isinstance(sheet, str) else "/loading.css" in sheet.url


def _defaults_once_a_class(theirs: Any) -> Any:
    """Bokeh gathers a class's defaults from all its ancestors for every property that it reads."""
    remembered: Any = cache(theirs.__func__)
    return classmethod(remembered)


def _skipped(_: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *_, **__: None


def _sent_at_once(theirs: Callable[..., Any]) -> Callable[..., Any]:
    """A message is several writes, and by default TCP holds the second back for some 40 ms."""

    def open(self: Any, *arguments: Any, **keywords: Any) -> Any:
        self.set_nodelay(True)
        return theirs(self, *arguments, **keywords)

    return open


SHORT_CUTS: list[tuple[Any, str, Callable[..., Any]]] = [
    (HasProps, "properties_with_values", _stored_values),
    (HasProps, "themed_values", _own_theme),
    (PropertyDescriptor, "has_unstable_default", _once_a_class),
    (HasProps, "_overridden_defaults", _defaults_once_a_class),
    (Syncable, "_process_param_change", _no_spinner),
    (Serializer, "_encode_list", _plain_lists),
    # Bokeh reads the signature of each of Panel's thousands of callbacks, which never vary.
    (callback_manager, "_check_callback", _skipped),
    # Panel counts the events under way for a spinner that this page does not have.
    (type(pn.state), "_add_busy_event", _skipped),
    (type(pn.state), "_remove_busy_event", _skipped),
    (pn.Template, "__repr__", _plain_name),
    (WSHandler, "open", _sent_at_once),
]


@cache
def take_short_cuts() -> None:
    """The same page for less work. Only a server takes them, so a notebook's Bokeh is left be."""
    settings.perform_document_validation = False
    settings.compression_level = 0  # coordinates hardly shrink
    for owner, name, short_cut in SHORT_CUTS:
        if theirs := getattr(owner, name, None):
            setattr(owner, name, short_cut(theirs))


if _bokehs_visit:
    bokeh_walk.visit_immediate_value_references = _visit_held
