"""A picture as SVG with its title, key and caption: sharp in print, and in need of no script."""

import math
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import replace
from html import escape
from typing import Any

import numpy as np

from pfbox.arrays import Array
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.picture import Limits, Picture, Shape

Scale = Callable[[Any], Array]

_LETTER = 6.6  # the mean width of a character at 12 px
_LINE = 16
_DASHES = {"dashed": "6 4", "dotted": "2 3"}
_ANCHORS = {"left": ("start", 3), "center": ("middle", 0), "right": ("end", -3)}
_BASELINES = {"top": 13, "middle": 4, "bottom": -5}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Each marker as a path about its centre, for a radius of r.
_MARKERS = {
    "circle": "m-{r} 0a{r} {r} 0 1 0 {d} 0a{r} {r} 0 1 0 -{d} 0",
    "square": "m-{r} -{r}h{d}v{d}h-{d}z",
    "diamond": "m-{r} 0l{r} -{r}l{r} {r}l-{r} {r}z",
    "triangle": "m0 -{r}l{r} {d}h-{d}z",
    "inverted_triangle": "m0 {r}l{r} -{d}h-{d}z",
    "x": "m-{r} -{r}l{d} {d}m0 -{d}l-{d} {d}",
    "cross": "m-{r} 0h{d}m-{r} -{r}v{d}",
}


def svg(picture: Picture, width: int = 640, height: int = 320) -> str:
    """`height` is that of the frame; the text above and below adds to it."""
    xlim, ylim = picture.limits()
    labels = _ticks(ylim, picture.logy, picture.yticks, 6).values()
    left = 34 + round(_LETTER * min(max(map(len, labels), default=0), 24)) + 8 * picture.equal
    top, across = 32 if picture.title else 10, width - left - 18
    if picture.equal and not (picture.logx or picture.logy):
        xlim, ylim = _equal(xlim, ylim, across / height)
    x, y = _scale(xlim, picture.logx, 0, across), _scale(ylim, picture.logy, height, 0)

    parts = [_text(0, 18 - top, _cut(picture.title, across / 8), font_size=14, font_weight=600)]
    for value, label in _ticks(xlim, picture.logx, picture.xticks, across // 85).items():
        parts += [
            _tag("path", d=f"M{x(value):.1f} 0v{height}", stroke=theme.GRID),
            _text(x(value), height + 17, _cut(label, 24), text_anchor="middle", fill=theme.MUTED),
        ]
    for value, label in _ticks(ylim, picture.logy, picture.yticks, 6).items():
        parts += [
            _tag("path", d=f"M0 {y(value):.1f}h{across}", stroke=theme.GRID),
            _text(-7, y(value) + 4, _cut(label, 24), text_anchor="end", fill=theme.MUTED),
        ]
    order = ["area", "curve", "marks", "text"]
    shapes = sorted(picture.drawn(), key=lambda shape: order.index(shape.kind))
    xlabel, ylabel = _cut(picture.xlabel, across / _LETTER), _cut(picture.ylabel, height / 5.6)
    parts += [
        # A nested SVG clips without an id, which two pictures in one page would share.
        _tag(
            "svg", "".join(_shape(s, x(s.x), y(s.y)) for s in shapes), width=across, height=height
        ),
        _tag("path", d=f"M0 0v{height}h{across}", fill="none", stroke=theme.FAINT),
        _text(across / 2, height + 36, xlabel, text_anchor="middle"),
        _text(-height / 2, 16 - left, ylabel, text_anchor="middle", transform="rotate(-90)"),
    ]
    bottom = height + 58
    for line in _key(picture, across):
        parts.append(_tag("g", line, transform=f"translate(0 {bottom})"))
        bottom += _LINE
    for line in textwrap.wrap(picture.caption, int(across / 6.2), max_lines=6):
        parts.append(_text(0, bottom, line, fill=theme.MUTED))
        bottom += _LINE
    total = top + bottom - 6
    return _tag(
        "svg",
        _tag("rect", width=width, height=total, fill="white")
        + _tag("g", "".join(parts), transform=f"translate({left} {top})"),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width} {total}",
        width=width,
        height=total,
        role="img",
        aria_label=picture.title,
        font_family=theme.FONT,
        font_size=12,
        fill=theme.INK,
    )


def _tag(name: str, markup: str = "", **attributes: Any) -> str:
    given = "".join(f' {k.replace("_", "-")}="{_plain(str(v))}"' for k, v in attributes.items())
    return f"<{name}{given}>{markup}</{name}>"


def _text(x: Any, y: Any, words: str, **style: Any) -> str:
    return _tag("text", _plain(words), x=f"{x:.1f}", y=f"{y:.1f}", **style) if words else ""


def _plain(text: str) -> str:
    # XML has no way to write most control characters.
    return escape("".join(c if c.isprintable() else " " for c in text))


def _cut(text: str, most: float) -> str:
    return text if len(text) <= most else text[: int(most) - 1] + "…"


def _shape(shape: Shape, x: Array, y: Array) -> str:
    drawn = np.isfinite(x) & np.isfinite(y)
    if not drawn.any():
        return ""
    if shape.kind == "text":
        align, baseline = shape.style.split()
        anchor, shift = _ANCHORS[align]
        at = x[0] + shift, y[0] + _BASELINES[baseline]
        return _text(*at, shape.name, text_anchor=anchor, fill=shape.colour)
    points = [f"{a:.1f} {b:.1f}" for a, b in zip(x[drawn], y[drawn], strict=True)]
    if shape.kind == "marks":
        marker = _MARKERS.get(shape.style, _MARKERS["circle"])
        marker = marker.format(r=shape.size / 2, d=shape.size)
        path = "".join(f"M{point}{marker}" for point in dict.fromkeys(points))
        return _tag("path", d=path, fill=shape.colour, stroke=shape.colour, opacity=shape.alpha)
    starts = np.r_[True, ~drawn[:-1]][drawn]
    path = "".join("ML"[not start] + point for start, point in zip(starts, points, strict=True))
    if shape.kind == "area":
        return _tag("path", d=path, fill=shape.colour, opacity=shape.alpha)
    dashes = _DASHES.get(shape.style, "none")
    pen: dict[str, Any] = {
        "stroke": shape.colour,
        "stroke_width": shape.size,
        "stroke_dasharray": dashes,
    }
    return _tag("path", d=path, fill="none", opacity=shape.alpha, stroke_linejoin="round", **pen)


def _key(picture: Picture, width: float) -> Iterator[str]:
    """The lines of the legend."""
    swatches = {
        "area": ([0, 14, 14, 0], [-9, -9, 1, 1]),
        "curve": ([0, 14], [-4, -4]),
        "marks": ([7], [-4]),
    }
    line, used = "", 0.0
    for name, shape in {s.name: s for s in picture.drawn() if s.key}.items():
        name = _cut(name, width / _LETTER - 5)
        if line and used + 19 + _LETTER * len(name) > width:
            yield line
            line, used = "", 0.0
        x, y = np.array(swatches[shape.kind], float)
        size = 6 if shape.kind == "marks" else max(shape.size, 1.5)
        swatch = replace(shape, size=size, alpha=min(1, 0.15 + 1.3 * shape.alpha))
        line += _shape(swatch, x + used, y) + _text(used + 19, 0, name)
        used += 31 + _LETTER * len(name)
    if line:
        yield line


def _scale(limits: Limits, log: bool, start: float, end: float) -> Scale:
    low, high = np.log10(limits) if log else limits

    @np.errstate(all="ignore")
    def scale(values: Any) -> Array:
        share = ((np.log10(values) if log else np.asarray(values)) - low) / (high - low)
        return start + (end - start) * np.where(np.isinf(share), np.nan, np.clip(share, -1e3, 1e3))

    return scale


def _equal(xlim: Limits, ylim: Limits, aspect: float) -> tuple[Limits, Limits]:
    """The limits of one axis widened, so that both have the same scale."""

    def widened(limits: Limits, factor: float) -> Limits:
        room = (max(factor, 1) - 1) * (limits[1] - limits[0]) / 2
        return limits[0] - room, limits[1] + room

    ratio = aspect * abs((ylim[1] - ylim[0]) / (xlim[1] - xlim[0]))
    return widened(xlim, ratio), widened(ylim, 1 / ratio)


def _ticks(
    limits: Limits, log: bool, named: dict[float, str] | None, most: int
) -> dict[float, str]:
    low, high = sorted(limits)
    if named:
        return {value: label for value, label in named.items() if low <= value <= high}
    if log:
        powers = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
        if len(powers) > 1:
            stride = math.ceil(len(powers) / (most + 2))
            return {10.0**n: f"10{str(n).translate(_RAISED)}" for n in powers if n % stride == 0}
    if not 0 < (span := (high - low) / max(most, 2)) < math.inf:
        return {}
    unit = 10.0 ** math.floor(math.log10(span))
    step = unit * next(factor for factor in (1, 2, 5, 10) if factor * unit >= 0.8 * span)
    values = (n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1))
    return {value: _number(value) for value in values}


def _number(value: float) -> str:
    text = f"{value:.10g}"
    if value and not 1e-3 <= abs(value) < 1e6:
        text = np.format_float_scientific(float(text), trim="-", exp_digits=1).replace("+", "")
    return text.replace("-", "−")
