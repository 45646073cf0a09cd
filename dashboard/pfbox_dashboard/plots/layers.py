"""Makes HoloViews elements and overlays fast enough for a drag, in any thread.

    layer(hv.Curve, (x, y), "upper bound", color="red")

gives what `hv.Curve((x, y), label="upper bound").opts(color="red")` gives. Either form works in a
plot, but the second takes some 3 ms, of which a redraw needs fifty, and it writes to HoloViews'
global store of options without a lock. Options have the names of HoloViews' Bokeh back end.
"""

import threading
import zlib
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
import pandas  # noqa: F401  HoloViews fails if it finds this half imported by another thread
from numpy.typing import ArrayLike

from pfbox.arrays import Array
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.style import finish, verbatim

Limits = tuple[float, float]

STORE_LOCK = threading.RLock()  # held by whatever touches the store of options
GROUPS: dict[str, dict[str, Any]] = {}  # the options of each style that has been registered
CAPTION = hv.Dimension("caption")

_LINE = {"color": theme.INK, "alpha": 1.0, "line_width": 2.0, "line_dash": "solid"}
_RULE = _LINE | {"color": theme.MUTED, "line_width": 1.5, "line_dash": "dashed"}
_AREA = {"color": theme.BAND, "alpha": 0.2, "line_alpha": 0}
_MARKS = {"color": theme.INK, "alpha": 1.0, "size": 7.0, "marker": "circle"}
_TEXT = {"text_color": theme.INK, "text_align": "left", "text_baseline": "bottom"}
# Every plot calls its dimensions x and y, for which HoloViews and Panel would link their axes.
_UNLINKED = {"shared_axes": False}
RULES = (hv.HLine, hv.HLines, hv.VLine, hv.VLines)
_HOVERED = (hv.Curve, hv.Path, hv.Scatter)
# The elements that a plot may hold: the glyph that draws each, and its default options.
ELEMENTS: dict[type, tuple[str, dict[str, Any]]] = {
    **dict.fromkeys((hv.Area, hv.Polygons, hv.Rectangles), ("area", _AREA)),
    **dict.fromkeys((hv.Curve, hv.Path), ("curve", _LINE)),
    **dict.fromkeys(RULES, ("curve", _RULE)),
    **dict.fromkeys((hv.Points, hv.Scatter), ("marks", _MARKS)),
    **dict.fromkeys((hv.Labels, hv.Text), ("text", _TEXT | {"text_font_size": "12px"})),
}


def layer(kind: type, columns: Iterable[ArrayLike], label: str = "", **options: Any) -> hv.Element:
    """An element of this `kind`, such as `hv.Curve`, with one of `columns` for each dimension.

    Columns are broadcast. In a `Path` or `Polygons`, each row of 2-D columns is a piece of its
    own. The `label` shows on hover, and in the key unless `show_legend` is False. Options are
    kept for good, so they must come from a fixed set of values, and not from the data.
    """
    element: Any = object.__new__(kind)  # a shallow copy, without the detour through pickling
    vars(element).update(vars(_blank(kind, label, **options)))
    in_pieces = issubclass(kind, hv.Path)
    arrays = np.broadcast_arrays(*columns)
    names = (dimension.name for dimension in element.kdims + element.vdims)
    data = dict(zip(names, map(joined if in_pieces else np.ravel, arrays), strict=True))
    element.data = [data] if in_pieces else data
    return element


@lru_cache(maxsize=2000)
def _blank(kind: type, label: str, **options: Any) -> hv.Element:
    """An element to copy. Its group carries its style, which is registered only once."""
    options = ELEMENTS[kind][1] | {"show_legend": bool(label)} | options
    group = f"Style{zlib.crc32(repr((kind, sorted(options.items()))).encode()):08x}"
    with STORE_LOCK:
        if group not in GROUPS:
            style, shared = dict(options), _UNLINKED | {"tools": ["hover"] * (kind in _HOVERED)}
            plot = hv.Options("plot", show_legend=style.pop("show_legend"), **shared)
            groups = {"plot": plot, "style": hv.Options("style", **style)}
            hv.Store.options(backend="bokeh")[kind.__name__, group] = groups
            GROUPS[group] = options
    if issubclass(kind, hv.Path):
        return kind([{"x": [0.0], "y": [0.0]}], group=group, label=label)
    vdims = ["y", "y2"] if kind is hv.Area else None
    return kind([], vdims=vdims, group=group, label=label, datatype=["dictionary"])


def overlay(layers: Iterable[hv.Element] = (), caption: Any = "", **options: Any) -> hv.Overlay:
    """`hv.Overlay(layers).opts(**options)` in the dashboard's look, less the empty layers.

    The title, the axis labels and the `caption` are plain text, whoever wrote them. The caption
    is kept as a constant dimension.
    """
    for key in ("title", "xlabel", "ylabel"):
        options[key] = verbatim(options.get(key, ""))
    options["title"] = options["title"].replace("{", "{{").replace("}", "}}")  # or they are fields
    # A plot to scale is sized by its frame, of which the key then takes no part.
    size = ("frame_width", "frame_height") if options.get("data_aspect") else ("width", "height")
    look = {size[0]: 560, size[1]: 380, "legend_position": "right", "show_grid": True}
    options = look | _UNLINKED | {"hooks": [_finish]} | options
    # Filled afterwards and by explicit paths, or HoloViews would match the options against every
    # layer, and build a further overlay for each group of them.
    with STORE_LOCK:
        plot = hv.Overlay([], cdims={CAPTION: str(caption)}).opts(backend="bokeh", **options)
    # Rules go last: HoloViews takes the axes from the first layer, and a rule has only one.
    for number, element in enumerate(sorted(layers, key=lambda each: isinstance(each, RULES))):
        if len(columns_of(element)[0]):
            plot.set_path((f"Layer{number}",), element)
    return plot


def _finish(plot: Any, _: hv.Overlay) -> None:
    finish(plot.state, plot.xticks, plot.yticks)


def columns_of(element: hv.Element) -> list[Array]:
    """The values along each dimension. Those of a `layer` are at hand without asking HoloViews."""
    data, dimensions = element.data, element.kdims + element.vdims
    data = data[0] if isinstance(data, list) and len(data) == 1 else data
    if isinstance(data, dict) and element.group in GROUPS:
        return [data[dimension.name] for dimension in dimensions]
    return [element.dimension_values(dimension) for dimension in dimensions]


def joined(rows: ArrayLike) -> Array:
    """The rows end to end, with NaN between them, which lifts the pen."""
    rows = np.atleast_2d(rows)
    return np.concatenate([rows, np.full((len(rows), 1), np.nan)], axis=1).ravel()[:-1]


def between(first: Sequence[ArrayLike], second: Sequence[ArrayLike]) -> list[Array]:
    """The polygon that two curves (x, y) enclose."""
    return [np.concatenate([out, np.flip(back)]) for out, back in zip(first, second, strict=True)]


def fit(values: ArrayLike, log: bool = False, margin: float = 0.06) -> Limits:
    """Limits that hold the finite values, with a margin."""
    values = np.ravel(values).astype(float)
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    if not len(values):
        return (1e-6, 1.0) if log else (0.0, 1.0)
    low, high = np.log10([values.min(), values.max()]) if log else (values.min(), values.max())
    room = max(margin * (high - low), 0.2 * log) or 0.1 * abs(high) or 1.0
    low, high = float(low - room), float(high + room)
    return (10**low, 10**high) if log else (low, high)
