"""Answers in the unit of the target: a probability, per cent, ppm or β."""

import math

import holoviews as hv
import numpy as np

from pfbox.geometry.units import expressed
from pfbox.targets import stated, unit_of
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.layers import columns_of, layer, overlay
from pfbox_dashboard.plots.reading import options_of, style_of

_FINITE = (1e-300, 1 - 1e-16)  # probabilities whose β can be drawn
_LAST_SHOWN = 0.999  # an axis of β would spend half its length beyond this
_AS_INDEX = {"lower bound": "best case", "upper bound": "worst case"}  # whose β is the lower
# The columns that hold x, and those that hold y, where they are not the first and the second.
_COLUMNS: dict[type, tuple[tuple[int, ...], ...]] = {
    hv.Rectangles: ((0, 2), (1, 3)),
    hv.Area: ((0,), (1, 2)),
    hv.VLines: ((0,), ()),
    hv.HLines: ((), (0,)),
}


def figure(probability: float, unit: str) -> str:
    """An answer to three digits: 1.23 × 10⁻⁴, 0.0123 %, 123 ppm, or a bare β of 3.67."""
    value = float(expressed(probability, unit))
    if unit == "β":
        text = f"{value:z.2f}" if math.isfinite(value) else f"{value}".replace("inf", "∞")
        return text.replace("-", "−")
    rounded = float(f"{value:.3g}")
    text = f"{rounded:,.0f}" if rounded >= 100 else theme.scientific(value)
    return f"{text}\N{NO-BREAK SPACE}{unit}" if unit else text


def answer_text(probability: float, allowable: float | None) -> str:
    """A probability in the unit of the target, fit to stand alone: 123 ppm, or β = 3.67."""
    unit = unit_of(allowable)
    return "β = " * (unit == "β") + figure(probability, unit)


def worst_text(probability: float, allowable: float | None) -> str:
    """An upper bound on pF, in words that also hold for β, which is then least."""
    return f"{'pF = ' * (unit_of(allowable) != 'β')}{answer_text(probability, allowable)} at worst"


def target_text(allowable: float) -> str:
    """The target as it was stated."""
    return stated(allowable, digits=6) if unit_of(allowable) else theme.brief(allowable)


def in_target_unit(plot: hv.Overlay, allowable: float | None, axis: str = "x") -> hv.Overlay:
    """The plot with its log axis of probability in the target's unit. Worse stays the same way."""
    if not (unit := unit_of(allowable)):
        return plot
    options, layers, index = options_of(plot), [], "xy".index(axis)
    limits = options[f"{axis}lim"]
    if unit == "β":
        limits = np.minimum(limits, _LAST_SHOWN)
        options |= {f"log{axis}": False, f"invert_{axis}axis": True}
    label = theme.with_unit(options[f"{axis}label"], unit)
    options[f"{axis}label"] = "reliability index β" if unit == "β" else label
    options[f"{axis}lim"] = tuple(sorted(expressed(limits, unit).tolist()))
    for element in plot:
        columns = columns_of(element)
        for place in _COLUMNS.get(type(element), ((0,), (1,)))[index]:
            columns[place] = expressed(np.clip(columns[place], *_FINITE), unit)
        name = _AS_INDEX.get(element.label, element.label) if unit == "β" else element.label
        layers.append(layer(type(element), columns, name, **style_of(element)))
    return overlay(layers, **options)
