"""Estimators side by side: their scatter over seeds, and their error against model calls."""

import numpy as np

from pfbox.analyses.compare import Comparison
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.picture import Picture, fit

_SHORT = {"auto": "Auto", "subset": "Subset", "directional": "Directional"}
_MARKERS = ("circle", "square", "diamond")
_MOST_RATIO = 2.5  # estimates further out are drawn at the edge


def short_name(method: str) -> str:
    return _SHORT.get(method, method.upper())


def colour_of(place: int) -> str:
    return theme.SERIES[place % len(theme.SERIES)]


def scatter_picture(comparison: Comparison) -> Picture:
    reference = comparison.reference
    picture = Picture("", "estimate ÷ reference", title="Scatter over seeds")
    picture.xticks = {float(x): short_name(m) for x, m in enumerate(comparison.runs)}
    picture.xlim = (-0.6, len(comparison.runs) - 0.4)
    picture.rule("y", 1.0, "reference", theme.INK, width=1, dash="solid", key=True)
    seen = [np.array([0.9, 1.1])]
    for place, (method, efforts) in enumerate(comparison.runs.items()):
        runs, colour = efforts[-1], colour_of(place)
        x = place + np.linspace(-0.33, 0.33, len(runs.pf))
        ratio = np.minimum(runs.pf / reference.pf, _MOST_RATIO)
        seen.append(ratio)
        if runs.ci is not None:
            spans = np.minimum(runs.ci / reference.pf, 10 * _MOST_RATIO)
            picture.curve(x[:, None], spans, "95 % interval", colour, width=1.2, alpha=0.45)
        picture.marks(x, ratio, short_name(method), colour, size=5.5)
        missed, name = ~runs.covered, "its interval misses the reference"
        picture.marks(x[missed], ratio[missed], name, "#b3261e", size=9, marker="x", key=True)
    picture.ylim = fit(np.concatenate(seen), margin=0.15)
    picture.caption = "One dot a seed, with its 95 % interval."
    if np.concatenate(seen).max() >= _MOST_RATIO:
        picture.caption += f" Ratios above {_MOST_RATIO:g} are drawn at {_MOST_RATIO:g}."
    return picture


def cost_picture(comparison: Comparison) -> Picture:
    picture = Picture("model calls, mean of a run", "error (%)", logx=True, logy=True)
    picture.title = "Error against model calls"
    for place, (method, efforts) in enumerate(comparison.runs.items()):
        calls = [runs.calls.mean() for runs in efforts]
        errors = [max(100 * runs.error, 0.01) for runs in efforts]
        name, colour = short_name(method), colour_of(place)
        picture.curve(calls, errors, name, colour, key=True)
        picture.marks(calls, errors, name, colour, size=7, marker=_MARKERS[place % 3])
    if cov := comparison.reference.cov:
        picture.rule("y", max(100 * cov, 0.01), "error of the reference", dash="dotted", key=True)
    picture.caption = "Root mean square error at three levels of effort. Down and left is better."
    return picture
