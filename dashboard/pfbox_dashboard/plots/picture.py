"""A plot as plain shapes. `element` makes it a HoloViews object; `LivePlot` redraws it fast."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from numpy.typing import ArrayLike

from pfbox.arrays import Array
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.style import finish, set_ticks, verbatim

Limits = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Shape:
    kind: Literal["area", "curve", "marks", "text"]
    x: Array  # NaN lifts the pen
    y: Array
    name: str  # shown on hover; the words themselves for a text
    colour: str
    alpha: float = 1.0
    size: float = 1.0  # line width or marker size
    style: str = ""  # dash pattern, marker or alignment
    key: bool = False  # listed in the legend


@dataclass(eq=False)
class Picture:
    """Axes and shapes. Names, labels and the caption are plain text, whoever wrote them.

    Without limits an axis fits the shapes. A limit pair in falling order turns the axis over.
    """

    xlabel: str = ""
    ylabel: str = ""
    xlim: Limits | None = None
    ylim: Limits | None = None
    logx: bool = False
    logy: bool = False
    equal: bool = False  # the same scale on both axes
    title: str = ""
    caption: str = ""
    xticks: dict[float, str] | None = None
    yticks: dict[float, str] | None = None
    shapes: list[Shape] = field(default_factory=list)
    rules: list[tuple[str, Shape]] = field(default_factory=list)

    def curve(
        self,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        colour: str = theme.INK,
        *,
        width: float = 2.0,
        dash: str = "solid",
        alpha: float = 1.0,
        key: bool = False,
    ) -> None:
        """One curve, or one for each row of 2-D arrays. `dash` is solid, dashed or dotted."""
        self._add(Shape("curve", *_joined(x, y), name, colour, alpha, width, dash, key))

    def area(
        self,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        colour: str = theme.BAND,
        *,
        alpha: float = 0.2,
        key: bool = False,
    ) -> None:
        """One filled polygon, or one for each row of 2-D arrays."""
        self._add(Shape("area", *_joined(x, y), name, colour, alpha, key=key))

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, *args: Any, **style: Any) -> None:
        """The area between two curves over `x`."""
        x, low, high = np.broadcast_arrays(x, low, high)
        self.area(np.r_[x, x[::-1]], np.r_[low, high[::-1]], *args, **style)

    def boxes(
        self,
        x0: ArrayLike,
        y0: ArrayLike,
        x1: ArrayLike,
        y1: ArrayLike,
        *args: Any,
        outline: bool = False,
        **style: Any,
    ) -> None:
        """Filled rectangles, such as bars. Other arguments are those of `area`."""
        x0, y0, x1, y1 = np.broadcast_arrays(x0, y0, x1, y1)
        x, y = np.c_[x0, x1, x1, x0, x0], np.c_[y0, y0, y1, y1, y0]
        if not outline:
            self.area(x, y, *args, **style)
        elif len(x):
            for box in zip(x, y, strict=True):  # apart, or overlaps would cancel like holes
                self.area(*box, *args, **style)
            self.curve(x, y, self.shapes[-1].name, self.shapes[-1].colour, width=1.2)

    def marks(
        self,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        colour: str = theme.INK,
        *,
        size: float = 7.0,
        marker: str = "circle",
        alpha: float = 1.0,
        key: bool = False,
    ) -> None:
        x, y = (np.ravel(a).astype(float) for a in np.broadcast_arrays(x, y))
        self._add(Shape("marks", x, y, name, colour, alpha, size, marker, key))

    def text(
        self, x: float, y: float, words: str, colour: str = theme.INK, *, at: str = "left bottom"
    ) -> None:
        """Words whose corner `at` (left, center or right; top, middle or bottom) is the point."""
        self._add(Shape("text", *_joined(x, y), words, colour, style=at))

    def rule(
        self,
        axis: Literal["x", "y"],
        value: float,
        name: str = "",
        colour: str = theme.MUTED,
        *,
        width: float = 1.5,
        dash: str = "dashed",
        key: bool = False,
    ) -> None:
        """A straight line across the plot, where `axis` has this value."""
        shape = Shape("curve", *_joined(value, value), name, colour, 1.0, width, dash, key)
        self.rules.append((axis, shape))

    def _add(self, shape: Shape) -> None:
        if len(shape.x):
            self.shapes.append(shape)

    def named(self, name: str) -> Shape:
        """The first shape of that name."""
        return {shape.name: shape for shape in reversed(self.shapes)}[name]

    def limits(self) -> tuple[Limits, Limits]:
        def along(axis: str, log: bool) -> Limits:
            shapes = self.shapes + [shape for which, shape in self.rules if which == axis]
            return fit(np.concatenate([[], *(getattr(shape, axis) for shape in shapes)]), log)

        return self.xlim or along("x", self.logx), self.ylim or along("y", self.logy)

    def drawn(self) -> list[Shape]:
        """Every shape, with the rules stretched well past the limits."""
        if not self.rules:
            return self.shapes
        xlim, ylim = self.limits()
        x, y = _beyond(xlim, self.logx), _beyond(ylim, self.logy)
        rules = [
            replace(rule, x=rule.x[[0, 0]], y=y)
            if axis == "x"
            else replace(rule, x=x, y=rule.y[[0, 0]])
            for axis, rule in self.rules
        ]
        return rules + self.shapes

    def element(self, **opts: Any) -> hv.Overlay:
        """The picture as a HoloViews overlay with a legend, for a notebook or a report."""
        order = ["area", "curve", "marks", "text"]
        shapes = sorted(self.drawn(), key=lambda shape: order.index(shape.kind))
        xlim, ylim = self.limits()

        def hook(plot: Any, _: Any) -> None:
            finish(plot.state)
            set_ticks(plot.state, self.xticks, self.yticks)

        layout = {"width": 640, "height": 400, "legend_position": "right", "hooks": [hook]}
        if self.equal:
            ratio = abs((ylim[1] - ylim[0]) / (xlim[1] - xlim[0]))
            sized = {"frame_width": 420, "frame_height": round(420 * ratio)}
            layout |= sized | {"width": None, "height": None}
        # Labelled dimensions, or HoloViews would link the axes of unrelated pictures.
        axes = [
            hv.Dimension(a, label=verbatim(s) or a)
            for a, s in (("x", self.xlabel), ("y", self.ylabel))
        ]
        elements = [_element(shape, axes) for shape in shapes] or [hv.Curve([], *axes)]
        return hv.Overlay(elements).opts(
            xlabel=verbatim(self.xlabel),
            ylabel=verbatim(self.ylabel),
            # HoloViews takes braces in a title for fields.
            title=verbatim(self.title).replace("{", "(").replace("}", ")"),
            xlim=tuple(sorted(xlim)),
            ylim=tuple(sorted(ylim)),
            invert_xaxis=bool(xlim[0] > xlim[1]),
            invert_yaxis=bool(ylim[0] > ylim[1]),
            logx=self.logx,
            logy=self.logy,
            show_grid=True,
            backend="bokeh",
            **layout | opts,
        )

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        return self.element()._repr_mimebundle_(include, exclude)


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


def _beyond(limits: Limits, log: bool) -> Array:
    ends = np.log10(limits) if log else np.array(limits)
    ends = ends + 2 * (ends - ends[::-1])
    return 10 ** np.clip(ends, -300, 300) if log else ends


def _joined(x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    """The rows of each array end to end, with NaN between them."""
    first, second = np.atleast_2d(x, y)
    rows, columns = np.broadcast_shapes(first.shape, second.shape)
    both = np.full((2, rows, columns + 1), np.nan)
    both[0, :, :-1], both[1, :, :-1] = first, second
    return both[0].ravel()[:-1], both[1].ravel()[:-1]


def _element(shape: Shape, axes: list[hv.Dimension]) -> hv.Element:
    label = verbatim(shape.name) if shape.key else ""
    common = {"color": shape.colour, "alpha": shape.alpha, "backend": "bokeh"}
    points = (shape.x, shape.y)
    if shape.kind == "curve":
        style = {"line_width": shape.size, "line_dash": shape.style, "tools": ["hover"]}
        return hv.Curve(points, *axes, label=label).opts(**style, **common)
    if shape.kind == "marks":
        style = {"size": shape.size, "marker": shape.style, "tools": ["hover"]}
        return hv.Scatter(points, *axes, label=label).opts(**style, **common)
    if shape.kind == "area":
        polygons = hv.Polygons([{"x": shape.x, "y": shape.y}], axes, label=label)
        return polygons.opts(line_width=0, line_alpha=0, show_legend=shape.key, **common)
    align, baseline = shape.style.split()
    return hv.Text(shape.x[0], shape.y[0], shape.name, 9, kdims=axes).opts(
        text_align=align, text_baseline=baseline, text_color=shape.colour, backend="bokeh"
    )
