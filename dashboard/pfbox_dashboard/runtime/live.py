"""Streams the data of a HoloViews overlay into a Bokeh figure that stays on the page.

`DynamicMap` does the same, but spends ten times as long on the server, and sends a data source
for each element. Here all the elements that one glyph draws share a source, in which each row
carries its own style. So a redraw assigns four sources, whichever elements come and go.
"""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh import models
from bokeh.core.properties import field, validate
from bokeh.core.serialization import Serializable, Serializer

from pfbox.arrays import Array
from pfbox_dashboard.plots import reading, theme
from pfbox_dashboard.plots.reading import Axis
from pfbox_dashboard.plots.rows import STYLES, rows_of
from pfbox_dashboard.plots.style import finish, set_ticks, verbatim
from pfbox_dashboard.runtime import batch, repaint, workarounds

Gestures = Mapping[str, Callable[[Any], None]]

_SHORT = 20  # values; a shorter array goes faster as a list
_LEAST_FILL = 0.6  # axes close in once a plot needs less of them than this
_MOST_SPILL = 0.03  # and open once it runs past them by more than this
# A hover has four digits, and more where the axis spans little of its values.
_DIGITS = """
const more = Math.ceil(Math.log10(Math.abs(value / (range.end - range.start)))) || 0;
const rounded = +value.toPrecision(Math.min(Math.max(4, 3 + more), 15));
return rounded && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
"""


class LivePlot:
    """A Panel pane in which plots are redrawn quickly, keeping the user's zoom.

    Parameters
    ----------
    name : str
        The name of the Bokeh figure.
    gestures : mapping of str to callable, optional
        Callbacks by the names of Bokeh's events, such as "tap" and "pan". With any, a drag does
        not pan the plot.

    Attributes
    ----------
    pane : panel.pane.Bokeh
        What goes on the page. It fills its container.
    """

    def __init__(self, name: str, *, gestures: Gestures | None = None) -> None:
        self.name, self._gestures = name, gestures or {}
        self.pane = pn.pane.Bokeh(sizing_mode="stretch_both", margin=0)
        self._scales: tuple = ()
        self._axes: tuple[Axis, ...] = ()

    def show(self, plot: hv.Overlay, steady: bool = False) -> None:
        """Draw a plot in place of the last. The axes move only if they no longer suit it.

        Parameters
        ----------
        plot : holoviews.Overlay
            One of `pictures`, or any overlay of curves, paths, points, areas, polygons,
            rectangles, rules and text, each in one colour.
        steady : bool, default False
            Hold the axes as they are, as during a drag.
        """
        x, y = reading.axes_of(plot)
        scales = x.log, y.log, bool(reading.options_of(plot).get("data_aspect"))
        is_new, self._scales = scales != self._scales, scales
        figure = _figure(self.name, *scales, self._gestures) if is_new else self.pane.object
        old = () if is_new else self._axes
        if [axis.label for axis in old] != [x.label, y.label]:
            figure.xaxis.axis_label, figure.yaxis.axis_label = verbatim(x.label), verbatim(y.label)
            figure.tags = [x.label, y.label]  # other axes: the zoom is undone
        else:
            x, y = _kept(old[0], x, steady), _kept(old[1], y, steady)
        if [axis.ticks for axis in old] != [x.ticks, y.ticks]:
            # Or Bokeh walks the whole page for each new ticker and formatter.
            with figure.document.models.freeze() if figure.document else nullcontext():
                set_ticks(figure, x.ticks, y.ticks)
        self._axes = x, y
        figure.x_scale.name = reading.meaning_of(self._axes)  # for film.js to check its frames by
        data = [_columns(glyph, rows) for glyph, rows in rows_of(plot, x, y).items()]
        if [axis.limits for axis in old] != [x.limits, y.limits]:
            figure.x_range.flipped = bool(x.limits[0] > x.limits[1])
            figure.y_range.flipped = bool(y.limits[0] > y.limits[1])
            data.append({"x": list(x.limits), "y": list(y.limits)})
        if is_new:
            _assign(figure, data)
            self.pane.object = figure
        else:
            batch.last(partial(_assign, figure, data))
            pn.io.push_notebook(self.pane)


def _figure(name: str, logx: bool, logy: bool, to_scale: bool, gestures: Gestures) -> models.Plot:
    fill = {"fill_color": field("color"), "fill_alpha": field("alpha")}
    line = {"line_color": field("color"), "line_alpha": field("alpha")}
    font = {"text_font": {"value": theme.FONT}, "text_font_size": "12px", "padding": 3}
    glyphs = {
        "area": models.Patches(line_color=None, **fill),
        "curve": models.MultiLine(**line, **{key: field(key) for key in STYLES["curve"][2:]}),
        "marks": models.Scatter(size=field("size"), marker=field("marker"), **fill, **line),
        "text": models.Text(text="name", **font, **{key: field(key) for key in STYLES["text"]}),
        "frame": models.Scatter(fill_color=None, line_color=None),
    }
    figure = models.Plot(name=name, match_aspect=to_scale, title=None, sizing_mode="stretch_both")
    figure.update(margin=0, min_border=2, min_border_top=6, min_border_right=10, lod_threshold=None)
    plain = dict.fromkeys(("selection_glyph", "nonselection_glyph", "muted_glyph"))
    _, curves, marks, _, frame = (
        figure.add_glyph(models.ColumnDataSource(name=f"{name}.{kind}"), glyph, **plain)
        for kind, glyph in glyphs.items()
    )
    for dimension, (axis, side, log) in enumerate((("x", "below", logx), ("y", "left", logy))):
        # A data range keeps the user's zoom by itself; it follows the unseen frame alone.
        setattr(figure, f"{axis}_range", models.DataRange1d(renderers=[frame], range_padding=0))
        setattr(figure, f"{axis}_scale", models.LogScale() if log else models.LinearScale())
        figure.add_layout(models.LogAxis() if log else models.LinearAxis(), side)
        figure.add_layout(models.Grid(dimension=dimension))
    hover = models.HoverTool(
        renderers=[curves, marks],
        tooltips="<b>@name</b><br>$snap_x{custom}, $snap_y{custom}",
        formatters={
            f"$snap_{axis}": models.CustomJSHover(args={"range": shown}, code=_DIGITS)
            for axis, shown in (("x", figure.x_range), ("y", figure.y_range))
        },
        line_policy="interp",
        limit=1,
        visible=False,
    )
    zoom, reset = models.WheelZoomTool(visible=False), models.ResetTool(description="Undo the zoom")
    tools = [hover, zoom, reset] + ([] if gestures else [models.PanTool(visible=False)])
    clear = [":host { background: none !important; }"]
    figure.toolbar.update(tools=tools, active_scroll=zoom, autohide=True, stylesheets=clear)
    figure.toolbar_inner = True
    figure.js_on_change("tags", models.CustomJS(code="cb_obj.reset.emit()"))
    mending = workarounds.FOLLOW_SIZE + workarounds.NO_CSS_LOOKUP + repaint.QUICKER
    figure.js_on_change("outer_height", models.CustomJS(code=mending))
    for event, callback in gestures.items():
        figure.on_event(event, callback)
    if gestures:
        figure.js_on_event("mouseenter", models.CustomJS(code=workarounds.NO_LONG_PRESS))
        # The hover's box would cover what is being dragged.
        code = "hover.active = cb_obj.event_name == 'panend'"
        for event in ("panstart", "panend"):
            figure.js_on_event(event, models.CustomJS(args={"hover": hover}, code=code))
    finish(figure)
    return figure


def _kept(old: Axis, new: Axis, steady: bool) -> Axis:
    """With the old limits, as long as the new ones lie inside them and fill most of them."""
    (a, b), (c, d) = np.log10([old.limits, new.limits]) if new.log else (old.limits, new.limits)
    start, end = (c - a) / (b - a), (d - a) / (b - a)
    suits = start > -_MOST_SPILL and end < 1 + _MOST_SPILL and end - start > _LEAST_FILL
    return new._replace(limits=old.limits) if steady or suits else new


def _columns(glyph: str, rows: list[dict[str, Any]]) -> dict[str, Any]:
    keys = ("name", *STYLES[glyph])
    if glyph in ("area", "curve"):
        points = {f"{axis}s": [_packed(row[axis]) for row in rows] for axis in "xy"}
        return points | {key: [row[key] for row in rows] for key in keys}
    return {
        key: _packed(np.hstack([np.full(len(row["x"]), row[key]) for row in rows])) if rows else []
        for key in ("x", "y", *keys)
    }


class _Inline(np.ndarray, Serializable):
    """An array that travels within its message. Bokeh would send two more messages for each."""

    def to_serializable(self, serializer: Serializer) -> Any:
        return Serializer(deferred=False).encode(np.asarray(self))


def _packed(values: Array) -> Any:
    is_long = len(values) >= _SHORT and values.dtype == float
    return values.view(_Inline) if is_long else values.tolist()


def _assign(figure: models.Plot, data: list[dict[str, Any]]) -> None:
    with validate(False):
        for renderer, columns in zip(figure.renderers, data, strict=False):
            if columns.get("name") != [] or renderer.data_source.data.get("name") != []:
                renderer.data_source.data = columns
