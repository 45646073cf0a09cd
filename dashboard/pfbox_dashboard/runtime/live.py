"""A HoloViews plot that is built once, and redrawn by assigning its data sources."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh import models
from bokeh.core.properties import field, validate

from pfbox.arrays import Array
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.picture import Limits, Picture, Shape
from pfbox_dashboard.plots.style import finish, set_ticks, verbatim
from pfbox_dashboard.runtime import batch

# Every picture fits these layers, because each row of a source carries its own style.
_LAYERS = ("area", "curve", "marks", "text", "frame")
_DASHES = {"solid": [], "dashed": [6, 4], "dotted": [2, 3]}
# Bokeh misses a change of size that comes with new data, as when a caption gains a line.
_FOLLOW_SIZE = """
const view = cb_context.index.find_one(cb_obj);
const check = () => {
  const {width, height} = view.canvas_view.bbox, box = view.el;
  const off = Math.abs(box.clientWidth - width) + Math.abs(box.clientHeight - height);
  if (box.clientHeight && off > 2) view.invalidate_layout();
};
if (view && !view.follower) {
  view.follower = new ResizeObserver(() => setTimeout(check, 50));
  view.follower.observe(view.el);
}
"""
# Bokeh asks the style sheets about every colour and font it paints, which slows each redraw.
# No plot here is styled by CSS variables, so the answer is always empty.
_NO_CSS_LOOKUP = """
let owner = cb_context.index.find_one(cb_obj)?.visuals.background_fill;
while (owner && !Object.hasOwn(owner, "_get_css_value")) owner = Object.getPrototypeOf(owner);
if (owner) owner._get_css_value = () => "";
"""
# Bokeh takes a button held still for 0.3 s for a press, and would ignore the drag that follows.
_NO_PRESS = """
const gestures = cb_context.index.find_one(cb_obj.origin)?.canvas_view.ui_event_bus?.ui_gestures;
if (gestures) gestures.constructor.press_threshold = 1e9;
"""
_SHORT = 250  # values
_LEAST_FILL = 0.6  # axes close in once a picture needs less of them than this


class LivePlot:
    """`pane` goes on the page, and `show` draws a picture in it.

    The user's zoom survives `show`. The axes move only when the picture no longer suits them.
    With `on_point`, a click or a drag reports its position instead of panning.
    """

    def __init__(self, name: str, on_point: Callable[[float, float], None] | None = None) -> None:
        self.name = name
        self.picture: Picture | None = None
        self.figure: Any = None
        self.pane = pn.pane.Bokeh(sizing_mode="stretch_both", margin=0)
        self._on_point = on_point
        self._limits: tuple[Limits, Limits] = ((0, 1), (0, 1))
        self._sources: dict[str, Any] = {}

    def show(self, picture: Picture, steady: bool = False) -> None:
        """Draw `picture`. While `steady`, as during a drag, the axes stay as they are."""
        old, self.picture = self.picture, picture
        build = old is None or _scales(old) != _scales(picture)
        if build:
            self._build(picture)
        figure, limits = self.figure, picture.limits()
        if old is None or build or (old.xlabel, old.ylabel) != (picture.xlabel, picture.ylabel):
            figure.xaxis[0].axis_label = verbatim(picture.xlabel)
            figure.yaxis[0].axis_label = verbatim(picture.ylabel)
            figure.tags = [picture.xlabel, picture.ylabel]  # other axes: the zoom is undone
        elif steady:
            limits = self._limits
        else:
            limits = (
                _kept(self._limits[0], limits[0], picture.logx),
                _kept(self._limits[1], limits[1], picture.logy),
            )
        if old is None or build or (old.xticks, old.yticks) != (picture.xticks, picture.yticks):
            set_ticks(figure, picture.xticks, picture.yticks)
        shapes = picture.drawn()
        data = {layer: _columns(layer, shapes) for layer in _LAYERS[:-1]}
        if build or limits != self._limits:
            self._limits = limits
            figure.x_range.flipped = bool(limits[0][0] > limits[0][1])
            figure.y_range.flipped = bool(limits[1][0] > limits[1][1])
            data["frame"] = {"x": list(limits[0]), "y": list(limits[1])}
        if build:
            _assign(self._sources, data)
            self.pane.object = figure
        else:
            batch.last(partial(_assign, self._sources, data))
            if self.pane._comms:
                pn.io.push_notebook(self.pane)

    def _build(self, picture: Picture) -> None:
        figure = self.figure = _copy(_prototype(picture.logx, picture.logy), {})
        figure.update(name=self.name, match_aspect=picture.equal)
        sources = (renderer.data_source for renderer in figure.renderers)
        self._sources = dict(zip(_LAYERS, sources, strict=True))
        for layer, source in self._sources.items():
            source.name = f"{self.name}.{layer}"
        if self._on_point is None:
            figure.toolbar.tools.append(models.PanTool(visible=False))
        else:
            figure.js_on_event("mouseenter", models.CustomJS(code=_NO_PRESS))
            for event in ("tap", "pan"):
                figure.on_event(event, self._point)

    def _point(self, event: Any) -> None:
        if self._on_point and event.x is not None and event.y is not None:
            self._on_point(event.x, event.y)


@cache
def _prototype(logx: bool, logy: bool) -> Any:
    """HoloViews takes ten times as long to render a figure as Bokeh to copy it, so it does one."""
    x = np.array([1.0, 2.0, 2.0])
    points = (x, x)
    elements = hv.Polygons([points]), hv.Path([points]), hv.Points(points), hv.Text(1, 1, "")
    bare = {"default_tools": [], "show_legend": False, "backend": "bokeh"}
    overlay = hv.Overlay([each.opts(**bare) for each in (*elements, hv.Points(points))])
    overlay.opts(logx=logx, logy=logy, responsive=True, show_grid=True, shared_axes=False, **bare)
    figure = hv.render(overlay, backend="bokeh")
    layers = dict(zip(_LAYERS, figure.renderers, strict=True))
    _bind_styles(layers)
    # A data range keeps the user's zoom by itself; it follows the unseen frame alone.
    figure.x_range, figure.y_range = (
        models.DataRange1d(renderers=[layers["frame"]], range_padding=0) for _ in "xy"
    )
    hover = models.HoverTool(
        renderers=[layers["curve"], layers["marks"]],
        tooltips="<b>@name</b><br>$snap_x{%.4g}, $snap_y{%.4g}",
        formatters={"$snap_x": "printf", "$snap_y": "printf"},
        line_policy="interp",
        limit=1,
        visible=False,
    )
    zoom = models.WheelZoomTool(visible=False)
    tools = [hover, zoom, models.ResetTool(description="Undo the zoom")]
    figure.toolbar = models.Toolbar(tools=tools, active_scroll=zoom, autohide=True)
    figure.toolbar.stylesheets = [":host { background: none !important; }"]
    figure.update(title=None, toolbar_location="right", toolbar_inner=True, margin=0)
    figure.update(
        min_border_top=6, min_border_bottom=2, min_border_left=2, sizing_mode="stretch_both"
    )
    figure.js_on_change("tags", models.CustomJS(code="cb_obj.reset.emit()"))
    figure.js_on_change("outer_height", models.CustomJS(code=_FOLLOW_SIZE + _NO_CSS_LOOKUP))
    finish(figure)
    return figure


def _bind_styles(layers: dict[str, Any]) -> None:
    for renderer in layers.values():
        renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
    colour, alpha, size = field("colour"), field("alpha"), field("size")
    fill = {"fill_color": colour, "fill_alpha": alpha}
    line = {"line_color": colour, "line_alpha": alpha}
    # Patches take flat arrays with NaN between rings, which travel faster than nested lists.
    layers["area"].glyph = models.Patches(line_color=None, **fill)
    layers["curve"].glyph.update(line_width=size, line_dash=field("style"), **line)
    layers["marks"].glyph.update(size=size, marker=field("style"), **fill, **line)
    layers["text"].glyph.update(
        text=field("name"),
        text_color=colour,
        text_align=field("align"),
        text_baseline=field("baseline"),
        text_font={"value": theme.FONT},
        text_font_size="12px",
        padding=3,
    )
    layers["frame"].glyph.update(fill_color=None, line_color=None)


def _copy(value: Any, copies: dict[int, Any]) -> Any:
    """A deep copy of Bokeh models, in which each has an identity of its own."""
    if isinstance(value, list):
        return [_copy(item, copies) for item in value]
    if isinstance(value, dict):
        return {key: _copy(item, copies) for key, item in value.items()}
    if not isinstance(value, models.Model):
        return value
    if id(value) not in copies:
        kind = models.Plot if isinstance(value, models.Plot) else type(value)
        copies[id(value)] = kind(**_copy(_settings(value), copies))
    return copies[id(value)]


@cache
def _settings(model: Any) -> dict[str, Any]:
    return {
        key: getattr(model, key) for key in model.properties_with_values(include_defaults=False)
    }


def _assign(sources: dict[str, Any], data: dict[str, dict[str, Any]]) -> None:
    with validate(False):
        for layer, columns in data.items():
            if columns.get("name") != [] or sources[layer].data.get("name") != []:
                sources[layer].data = columns


def _scales(picture: Picture) -> tuple[bool, bool, bool]:
    return picture.logx, picture.logy, picture.equal


def _kept(old: Limits, new: Limits, log: bool) -> Limits:
    """The old limits, as long as the new ones lie inside them and fill most of them."""
    (a, b), (c, d) = np.log10([old, new]) if log else (old, new)
    start, end = (c - a) / (b - a), (d - a) / (b - a)
    return old if start > -0.03 and end < 1.03 and end - start > _LEAST_FILL else new


def _packed(values: Array) -> Any:
    """Each array travels as two messages of its own, so a short one goes faster as a list."""
    return values.tolist() if len(values) < _SHORT else values


def _columns(layer: str, shapes: list[Shape]) -> dict[str, Any]:
    shapes = [shape for shape in shapes if shape.kind == layer]
    columns: dict[str, Any] = {
        key: [getattr(shape, key) for shape in shapes]
        for key in ("name", "colour", "alpha", "size", "style")
    }
    if layer in ("area", "curve"):
        if layer == "curve":
            columns["style"] = [_DASHES[dash] for dash in columns["style"]]
        return columns | {
            "xs": [_packed(s.x) for s in shapes],
            "ys": [_packed(s.y) for s in shapes],
        }
    counts = [len(shape.x) for shape in shapes]
    for key, values in columns.items():
        repeated = np.repeat(values, counts)
        columns[key] = (
            _packed(repeated.astype(float)) if key in ("alpha", "size") else repeated.tolist()
        )
    if layer == "text":
        columns["align"] = [shape.style.split()[0] for shape in shapes]
        columns["baseline"] = [shape.style.split()[1] for shape in shapes]
    return columns | {
        axis: _packed(np.concatenate([[], *(getattr(shape, axis) for shape in shapes)]))
        for axis in "xy"
    }
