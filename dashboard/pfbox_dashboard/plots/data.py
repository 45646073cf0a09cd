"""Pictures of measurements: a fit, an output's p-box, and parallel coordinates."""

from typing import Any

import numpy as np

from pfbox.analyses.empirical import staircases
from pfbox.analyses.fit import Fit
from pfbox.analyses.updating.extreme_cases import ExtremeCases, families_of
from pfbox.analyses.updating.narrowing import BAND_LEVELS
from pfbox.api.update_result import Update
from pfbox.arrays import Array
from pfbox.data.measurements import Measurements
from pfbox.inputs.box import Box
from pfbox.inputs.space import InputSpace
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.picture import Picture

_KEPT, _LOW, _HIGH = theme.SERIES[0], theme.SERIES[4], theme.SERIES[6]
_CASES = {  # colour and dash
    "lowest pF": (theme.LOWER, "solid"),
    "highest pF": (theme.UPPER, "solid"),
    "highest mean": (_HIGH, "dashed"),
    "lowest mean": (_LOW, "dashed"),
}
_MOST_AXES = 40
_MOST_LINES = 120
_ROOMY = 10  # axes that still leave room for their end values


def fit_picture(fit: Fit) -> Picture:
    data, curves = fit.data, fit.curves()
    picture = _cdf_axes(data.name or "value", data.unit)
    (x0, p0), (x1, p1) = curves["left"], curves["right"]
    name = f"{100 * fit.confidence:g} % p-box"
    picture.area(np.r_[x0, x1[::-1]], np.r_[p0, p1[::-1]], name, _KEPT, alpha=0.2, key=True)
    picture.curve([x0, x1], [p0, p1], name, _KEPT, width=1.2)
    if "best" in curves:
        picture.curve(*curves["best"], "best fit", _KEPT, dash="dashed", key=True)
    _empirical(picture, data)
    return picture


def output_picture(update: Update) -> Picture:
    picture = _cdf_axes(update.output, update.data.unit)
    picture.caption = "Envelopes of the CDFs at a sample of θ, so slightly too narrow."
    stages = [("before", theme.BAND), ("after", _KEPT)][: 1 + update.fits]
    for (name, colour), (left, right) in zip(stages, update.bands, strict=False):
        x, levels = np.r_[left, right[::-1]], np.r_[BAND_LEVELS, BAND_LEVELS[::-1]]
        picture.area(x, levels, name, colour, alpha=0.25, key=True)
        picture.curve([left, right], BAND_LEVELS, name, colour, width=1.2)
    _empirical(picture, update.data)
    return picture


def narrowing_picture(update: Update) -> Picture:
    """The θ that were tried and kept, across the parameters that the output depends on."""
    found = update.narrowing
    axes = _Parallel(update.space, found.before)
    picture = axes.picture
    low, high = axes.scaled(update.box.lower), axes.scaled(update.box.upper)
    axes.lines(found.tried, "tried", theme.FAINT, 0.25)
    if update.fits:
        picture.boxes(
            axes.x - 0.07, low, axes.x + 0.07, high, "new range", _KEPT, alpha=0.4, key=True
        )
        axes.lines(found.kept, "fits the data", _KEPT, 0.3)
    if after := update.after:
        index = {label: i for i, label in enumerate(after.space.theta_labels)}
        shared = [index[label] for label in update.space.theta_labels if label in index]
        if len(shared) == len(found.before.lower) and not found.before.discrete.any():
            axes.cases({name: after.theta(name)[shared] for name in after.cases})
    return picture


def cases_picture(found: ExtremeCases) -> Picture:
    """Realisations of θ, with those that make pF and the mean of g extreme picked out."""
    axes, tenth = _Parallel(found.space, found.box), max(1, len(found.thetas) // 10)
    axes.lines(found.thetas[tenth:-tenth], "realisations", theme.FAINT, 0.25)
    axes.lines(found.thetas[:tenth], "tenth with the lowest mean", _LOW, 0.25)
    axes.lines(found.thetas[-tenth:], "tenth with the highest mean", _HIGH, 0.25)
    axes.cases({name: found.theta(name) for name in found.cases})
    return axes.picture


def _cdf_axes(name: str, unit: str) -> Picture:
    return Picture(theme.with_unit(name, unit), "cumulative probability", ylim=(-0.03, 1.03))


def _empirical(picture: Picture, data: Measurements) -> None:
    x, lower, upper = staircases(data)
    if data.intervals:
        picture.band(x, lower, upper, "measurements", theme.INK, alpha=0.15)
    steps = [lower, upper] if data.intervals else upper
    picture.curve(x, steps, "measurements", theme.INK, width=1.6, key=True)


class _Parallel:
    """An upright axis for each imprecise parameter, from the low end of its range to the high."""

    def __init__(self, space: InputSpace, box: Box) -> None:
        self._box, self._shown = box, box.imprecise[:_MOST_AXES]
        self.x = x = np.arange(len(self._shown), dtype=float)
        self.picture = picture = Picture(
            xlim=(-0.5, len(x) - 0.5), ylim=(-0.12, 1.12), yticks={0: "low", 1: "high"}
        )
        labels = [space.theta_labels[i] for i in self._shown]
        picture.xticks = dict(zip(x.tolist(), labels, strict=True))
        if len(x) > _ROOMY:  # the names take turns on three rows
            picture.xticks, picture.ylim = dict.fromkeys(picture.xticks, " "), (-0.25, 1.05)
            picture.xlim = (-1, len(x))
            for at, label in zip(x, labels, strict=True):
                picture.text(at, -0.01 - 0.06 * (at % 3), label, theme.MUTED, at="center top")
        if box.dimension > _MOST_AXES:
            picture.caption = f"The first {_MOST_AXES} of {box.dimension:,} parameters."
        picture.curve(x[:, None], [0, 1], "", theme.MUTED, width=1)
        for at, i in zip(x, self._shown if len(x) <= _ROOMY else (), strict=False):
            names = families_of(space, i) or [f"{end[i]:.4g}" for end in (box.lower, box.upper)]
            picture.text(at, -0.01, names[0], theme.MUTED, at="center top")
            picture.text(at, 1.01, names[-1], theme.MUTED, at="center bottom")

    def scaled(self, thetas: Array) -> Array:
        box, shown = self._box, self._shown
        return (thetas[..., shown] - box.lower[shown]) / (box.upper - box.lower)[shown]

    def lines(self, thetas: Array, name: str, colour: str, alpha: float) -> None:
        if len(thetas):
            some = thetas[:: -(-len(thetas) // _MOST_LINES)]
            self._draw(some, name, colour, width=1, alpha=alpha)

    def cases(self, thetas: dict[str, Array]) -> None:
        for name, theta in thetas.items():
            colour, dash = _CASES[name]
            words = f"{name} of g" if "mean" in name else name
            self._draw(theta, words, colour, width=2 if dash == "dashed" else 4, dash=dash)

    def _draw(self, thetas: Array, name: str, colour: str, **style: Any) -> None:
        x = self.x if len(self.x) > 1 else np.array([-0.2, 0.2])  # one axis: short strokes
        self.picture.curve(x, self.scaled(thetas), name, colour, key=True, **style)
