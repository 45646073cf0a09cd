"""A plot as SVG, through HoloViews' Matplotlib back end: sharp in print, and with no script."""

import io
import textwrap
import threading
import warnings
from typing import Any

import holoviews as hv
import numpy as np

from pfbox_dashboard.plots import reading, theme
from pfbox_dashboard.plots.layers import STORE_LOCK, Limits

_DRAWING = threading.Lock()  # Matplotlib's settings are global
_LETTER, _LINE = 6.6, 17  # in points: the mean width of a character, and the height of a line
_MARKERS = {"circle": "o", "square": "s", "diamond": "d", "triangle": "^", "x": "x"}
# What HoloViews is spared, since `_figure` sets it afterwards.
_BARE = dict.fromkeys(("apply_ticks", "show_legend", "show_title"), False)
_SETTINGS = {
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "pfbox",  # and the same plot gives the same file
    "text.parse_math": False,
    "font.sans-serif": [*theme.FONT.split(", ")[1:-1], "DejaVu Sans"],
    "font.size": 12,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.edgecolor": theme.FAINT,
    "grid.color": theme.GRID,
    **dict.fromkeys(("text.color", "axes.labelcolor"), theme.INK),
}


def svg(plot: hv.Overlay, width: int = 640, height: int = 320) -> str:
    """In points. `height` is that of the frame; the title, key and caption add to it."""
    import matplotlib.style  # it takes a second, and most visits export nothing

    with STORE_LOCK:
        renderer = hv.renderer("matplotlib")
    settings = matplotlib.style.context(["default", _SETTINGS])
    with _DRAWING, settings, warnings.catch_warnings(), io.StringIO() as file:
        warnings.filterwarnings("ignore", "Glyph")  # the reader's fonts will have it
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        _figure(plot, renderer, width, height).savefig(file, format="svg", metadata=unsigned)
        return "<svg" + file.getvalue().partition("<svg")[2]


def _figure(plot: hv.Overlay, renderer: Any, width: int, height: int) -> Any:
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
    layers = [_for_matplotlib(element) for element in reading.stacked(plot)] or [hv.Curve([])]
    scales = {"logx": x.log, "logy": y.log, "xlim": x.limits, "ylim": y.limits}
    renderer.get_plot(hv.Overlay(layers), fig=figure, axis=frame, **scales, **_BARE)

    limits = [x.limits, y.limits]
    if options.get("data_aspect"):
        ratio = across / height * abs(np.ptp(y.limits) / np.ptp(x.limits))
        limits = [_widened(x.limits, ratio), _widened(y.limits, 1 / ratio)]
    frame.set_title(_plain(options["title"], across / 8.5))
    frame.set(xlabel=_plain(x.label, across / _LETTER), ylabel=_plain(y.label, height / 5.6))
    _set_ticks(frame.xaxis, x, int(across // 60))
    _set_ticks(frame.yaxis, y, 6)
    frame.set(xlim=limits[0], ylim=limits[1], aspect="auto")
    frame.tick_params(which="both", length=0, pad=6, labelcolor=theme.MUTED)
    frame.grid(True)
    tight = {"frameon": False, "borderaxespad": 0, "handlelength": 1.3, "labelspacing": 0.35}
    corner = left / width, under_key / total
    figure.legend(list(map(_swatch, keys)), names, loc=corner, ncols=columns, **tight)
    figure.text(left / width, 6 / total, "\n".join(caption), color=theme.MUTED, va="bottom")
    return figure


def _for_matplotlib(element: hv.Element) -> hv.Element:
    """A copy with its options under Matplotlib's names."""
    style, glyph = reading.style_of(element), reading.glyph_of(element)
    options = {key: style.get(key) for key in ("color", "alpha")}
    if glyph == "area":
        options |= {"facecolor": style["color"], "linewidth": 0}
    elif glyph == "curve":
        options |= {"linewidth": style["line_width"], "linestyle": style["line_dash"]}
    elif glyph == "marks":
        options |= {"s": style["size"] ** 2, "marker": _MARKERS[style["marker"]]}
    else:
        padded = [f"\xa0{_plain(words)}\xa0" for words in reading.words_of(element)]
        element = hv.Labels((*reading.points_of(element), padded))
        options = {"color": style["text_color"], "horizontalalignment": style["text_align"]}
        options["verticalalignment"] = style["text_baseline"].replace("middle", "center")
    with STORE_LOCK:
        return element.clone(id=None).opts(backend="matplotlib", **_BARE, **options)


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
