"""Reads a HoloViews overlay back, for the live figure, the key and the exports."""

from typing import Any, NamedTuple

import holoviews as hv
import numpy as np

from pfbox.arrays import Array
from pfbox_dashboard.plots import layers
from pfbox_dashboard.plots.style import Ticks, unescaped


class Axis(NamedTuple):
    label: str
    limits: layers.Limits  # in falling order if the axis is turned over
    log: bool
    ticks: Ticks


def options_of(plot: hv.Overlay) -> dict[str, Any]:
    """The keywords that `layers.overlay` was given."""
    # A redraw asks five times, and HoloViews is slow to say. New options come with a new id.
    known = vars(plot).get("_options")
    if known is None or known[0] != plot.id:
        known = vars(plot)["_options"] = plot.id, _own_options(plot)
    options = {"title": "", "xlabel": "", "ylabel": ""} | known[1]
    options["title"] = options["title"].replace("{{", "{").replace("}}", "}")
    text = {key: unescaped(options[key]) for key in ("title", "xlabel", "ylabel")}
    return options | text | {"caption": plot.cdims.get(layers.CAPTION, "")}


def revised(plot: hv.Overlay, *more: hv.Element, **options: Any) -> hv.Overlay:
    """A copy with `more` layers, or with other options or another caption."""
    return layers.overlay([*plot, *more], **options_of(plot) | options)


def axes_of(plot: hv.Overlay) -> tuple[Axis, Axis]:
    """An axis that was given no limits fits the layers."""
    options, axes = options_of(plot), []
    for index, name in enumerate("xy"):
        log, limits = options.get(f"log{name}", False), options.get(f"{name}lim")
        if limits is None:
            limits = layers.fit(np.concatenate([[], *(points_of(e)[index] for e in plot)]), log)
        limits = limits[::-1] if options.get(f"invert_{name}axis") else limits
        axes.append(Axis(options[f"{name}label"], limits, log, options.get(f"{name}ticks")))
    return axes[0], axes[1]


def meaning_of(axes: tuple[Axis, Axis]) -> str:
    """Equal for two plots if the points of one may be drawn on the axes of the other."""
    return repr([(axis.label, bool(axis.log), axis.ticks) for axis in axes])


def glyph_of(element: hv.Element) -> str:
    """One of "area", "curve", "marks" and "text"."""
    if type(element) not in layers.ELEMENTS:
        raise TypeError(f"A plot cannot hold a {type(element).__name__}")
    return layers.ELEMENTS[type(element)][0]


def style_of(element: hv.Element) -> dict[str, Any]:
    """Its options, with the defaults."""
    style = layers.GROUPS.get(element.group)
    style = style or layers.ELEMENTS[type(element)][1] | {"show_legend": bool(element.label)}
    return style | _own_options(element)


def stacked(plot: hv.Overlay) -> list[hv.Element]:
    """The layers from the bottom up. Rules lie under the rest."""
    return sorted(plot, key=lambda element: not isinstance(element, layers.RULES))


def keys_of(plot: hv.Overlay) -> list[hv.Element]:
    """The layers that the key lists: the first of each label."""
    keys: dict[str, hv.Element] = {}
    for element in stacked(plot):
        if style_of(element)["show_legend"]:
            keys.setdefault(element.label, element)
    return list(keys.values())


def points_of(element: hv.Element) -> tuple[Array, Array]:
    """Its points or its outline, with NaN between pieces, and along a rule."""
    columns = layers.columns_of(element)
    if isinstance(element, hv.Area):
        x, y, base = [*columns, np.zeros(len(columns[0]))][:3]
        columns = layers.between((x, y), (x, base))
    elif isinstance(element, hv.Rectangles):
        corners = np.transpose(columns[:4])  # x0, y0, x1, y1
        columns = [layers.joined(corners[:, ring]) for ring in ([0, 2, 2, 0, 0], [1, 1, 3, 3, 1])]
    elif isinstance(element, hv.HLines | hv.VLines):
        columns.insert(isinstance(element, hv.VLines), np.full(len(columns[0]), np.nan))
    return np.asarray(columns[0], float), np.asarray(columns[1], float)


def words_of(element: hv.Labels | hv.Text) -> list[str]:
    return [element.text] if isinstance(element, hv.Text) else list(layers.columns_of(element)[2])


def has_data(plot: hv.Overlay) -> bool:
    return not all(isinstance(element, layers.RULES) for element in plot)


def _own_options(item: Any) -> dict[str, Any]:
    if item.id is None:
        return {}
    with layers.STORE_LOCK:
        plot, style = (hv.Store.lookup_options("bokeh", item, g, False) for g in ("plot", "style"))
    return dict(plot.kwargs, **style.kwargs)
