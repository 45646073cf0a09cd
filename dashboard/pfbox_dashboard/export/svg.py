"""A plot as SVG, sharp in print and with no script.

Matplotlib draws the layers directly: HoloViews' back end for it takes several times as long.
"""

import io
import textwrap
import threading
import warnings
from typing import Any

import holoviews as hv
import numpy as np

from pfbox_dashboard.plots import reading, theme
from pfbox_dashboard.plots.layers import Limits

_DRAWING = threading.Lock()  # Matplotlib's settings are global
_LETTER, _LINE = 6.6, 17  # in points: the mean width of a character, and the height of a line
_MARKERS = {"circle": "o", "square": "s", "diamond": "d", "triangle": "^", "x": "x"}
_SETTINGS = {
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "pfbox",  # and the same plot gives the same file
    "text.parse_math": False,
    "font.sans-serif": [*theme.FONT.split(", ")[1:-1], "DejaVu Sans"],
    "font.size": 12,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # or Matplotlib lays out every tick to find the title's place
    "axes.titleweight": "bold",
    "axes.edgecolor": theme.FAINT,
    **dict.fromkeys(("axes.spines.top", "axes.spines.right"), False),
    "grid.color": theme.GRID,
    **dict.fromkeys(("text.color", "axes.labelcolor"), theme.INK),
}


def svg(plot: hv.Overlay, width: int = 640, height: int = 320) -> str:
    """In points. `height` is that of the frame; the title, key and caption add to it."""
    import matplotlib.style  # it takes a second, and most visits export nothing

    settings = matplotlib.style.context(["default", _SETTINGS])
    with _DRAWING, settings, warnings.catch_warnings(), io.StringIO() as file:
        warnings.filterwarnings("ignore", "Glyph")  # the reader's fonts will have it
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        _figure(plot, width, height).savefig(file, format="svg", metadata=unsigned)
        return "<svg" + file.getvalue().partition("<svg")[2]


def _figure(plot: hv.Overlay, width: int, height: int) -> Any:
    from matplotlib.figure import Figure  # not from pyplot, which would keep it

    options, (x, y), keys = reading.options_of(plot), reading.axes_of(plot), reading.keys_of(plot)
    left = 34 + _LETTER * max([6, *(len(name) for _, name in y.ticks or ())])
    across, names = width - left - 18, [_plain(key.label) for key in keys]
    columns = max(1, int(across / (36 + _LETTER * max(map(len, names), default=0))))
    caption = textwrap.wrap(_plain(options["caption"]), int(across / _LETTER), max_lines=6)
    under_key = 6 + _LINE * len(caption)
    bottom = under_key + _LINE * -(-len(keys) // columns) + 44
    total = bottom + height + 32
    figure = Figure((width / 72, total / 72), dpi=72)
    frame = figure.add_axes((left / width, bottom / total, across / width, height / total))
    limits = [x.limits, y.limits]
    if options.get("data_aspect"):
        ratio = across / height * abs(np.ptp(y.limits) / np.ptp(x.limits))
        limits = [_widened(x.limits, ratio), _widened(y.limits, 1 / ratio)]
    frame.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
    frame.set(xlim=limits[0], ylim=limits[1])
    for order, element in enumerate(reading.stacked(plot)):
        _draw(frame, element, order)
    frame.set_title(_plain(options["title"], across / 8.5))
    frame.set(xlabel=_plain(x.label, across / _LETTER), ylabel=_plain(y.label, height / 5.6))
    _set_ticks(frame.xaxis, x, int(across // 60))
    _set_ticks(frame.yaxis, y, 6)
    frame.tick_params(which="both", length=0, pad=6, labelcolor=theme.MUTED)
    frame.grid(True)
    tight = {"frameon": False, "borderaxespad": 0, "handlelength": 1.3, "labelspacing": 0.35}
    corner = left / width, under_key / total
    figure.legend(list(map(_swatch, keys)), names, loc=corner, ncols=columns, **tight)
    figure.text(left / width, 6 / total, "\n".join(caption), color=theme.MUTED, va="bottom")
    return figure


def _draw(frame: Any, element: hv.Element, order: int) -> None:
    from matplotlib.collections import PolyCollection

    style, glyph = reading.style_of(element), reading.glyph_of(element)
    x, y = reading.points_of(element)
    look: dict[str, Any] = {key: style.get(key) for key in ("color", "alpha")} | {"zorder": order}
    if glyph == "area":
        pieces = np.split(np.c_[x, y], np.flatnonzero(np.isnan(x + y)))
        rings = [piece[np.isfinite(piece).all(axis=1)] for piece in pieces]
        frame.add_collection(PolyCollection(rings, linewidth=0, **look), autolim=False)
    elif glyph == "curve":
        look |= {"linewidth": style["line_width"], "linestyle": style["line_dash"]}
        if isinstance(element, hv.HLine | hv.HLines):
            frame.hlines(y, 0, 1, transform=frame.get_yaxis_transform(), **look)
        elif isinstance(element, hv.VLine | hv.VLines):
            frame.vlines(x, 0, 1, transform=frame.get_xaxis_transform(), **look)
        else:
            frame.plot(x, y, **look)
    elif glyph == "marks":
        look["linewidth"] = 1.5 if style["marker"] == "x" else 0  # a cross is all edge
        frame.scatter(x, y, s=style["size"] ** 2, marker=_MARKERS[style["marker"]], **look)
    else:
        look |= {"color": style["text_color"], "ha": style["text_align"]}
        look["va"] = style["text_baseline"].replace("middle", "center")
        for *place, words in zip(x, y, reading.words_of(element), strict=True):
            frame.text(*place, f"\xa0{_plain(words)}\xa0", **look)


def _swatch(element: hv.Element) -> Any:
    from matplotlib.lines import Line2D

    style = reading.style_of(element)
    look: Any = {
        "area": {"linewidth": 9, "solid_capstyle": "butt"},
        "curve": {"linewidth": 1.8, "linestyle": style.get("line_dash")},
        "marks": {"linestyle": "", "marker": _MARKERS.get(style.get("marker", ""))},
    }[reading.glyph_of(element)]
    return Line2D([], [], color=style["color"], alpha=theme.swatch_alpha(style["alpha"]), **look)


def _set_ticks(drawn: Any, axis: reading.Axis, most: int) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator

    drawn.minorticks_off()
    drawn.set_zorder(-1)  # the grid goes under the first layer too
    if axis.ticks:
        drawn.set_ticks([place for place, _ in axis.ticks], [_plain(n) for _, n in axis.ticks])
    elif axis.log:  # Matplotlib's own labels need mathtext
        within_decades = np.ptp(np.log10(axis.limits)) < 2
        drawn.set_major_locator(LogLocator(subs=(1, 2, 5) if within_decades else (1,)))
        drawn.set_major_formatter(lambda value, _: theme.brief(value))
    else:
        drawn.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))


def _widened(limits: Limits, factor: float) -> Limits:
    room = (max(factor, 1) - 1) * (limits[1] - limits[0]) / 2
    return limits[0] - room, limits[1] + room


def _plain(text: str, most: float = np.inf) -> str:
    """Cut to length, and without control characters, most of which XML cannot hold."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= most else text[: int(most) - 1] + "…"
