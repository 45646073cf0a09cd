"""The p-box of what a requirement holds within limits, with the figures of a tolerance stack."""

import holoviews as hv
import numpy as np

from pfbox.analyses.response.stack import Stack
from pfbox.display import digits_for, rounded
from pfbox.geometry import cdfs
from pfbox.geometry.cases import Cases
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.layers import between, fit, layer, overlay
from pfbox_dashboard.plots.pboxes import CDF_AXIS
from pfbox_dashboard.plots.reading import options_of, revised

_LONGEST_LABEL = 50  # letters
_DOUBT = " ⚠ "  # before each warning in a caption
_LIMIT = {"color": theme.FAILED, "line_dash": "solid"}


def quantity_plot(cases: Cases, requirement: str | None = None) -> hv.Overlay:
    """Of this requirement if the study has it, or else of the governing one."""
    quantity, words = cases.held(requirement)
    title = f"of {words[:16]}" if words.isidentifier() else f"for {quantity.requirement[:16]}"
    axes = CDF_AXIS | {"title": f"P-box {title}", "xlabel": _cut(words, _LONGEST_LABEL)}
    if (pbox := cdfs.quantity_pbox(cases, quantity)) is None:
        return overlay([], "Not drawn: it has no value for some inputs.", **axes)
    least, greatest, levels = pbox
    stack, limits = cases.stack(quantity), [x for x in quantity.limits if x is not None]
    band, edges = between((least, levels), (greatest, levels)), ([least, greatest], levels)
    layers = [
        layer(hv.Polygons, band, "p-box", alpha=0.35, show_legend=False),
        layer(hv.Path, edges, "bounding CDF", color=theme.ACCENT, show_legend=False),
        layer(hv.VLines, [limits], "limits" if len(limits) > 1 else "limit", **_LIMIT),
    ]
    seen = [least[0], greatest[-1], *limits]
    for name, ends, pen in (
        ("worst case", stack and stack.worst_case, {"color": theme.INK}),
        ("RSS", stack and stack.rss, {"color": theme.ALLOWABLE, "line_dash": "dotted"}),
    ):
        if ends:
            layers.append(
                layer(hv.VLines, [ends], f"{name} {span_text(ends, digits_for(ends, 3))}", **pen)
            )
            seen += ends
    low, high = xlim = fit(seen)
    beyond = low - 2 * (high - low), high + 2 * (high - low)  # with room for a pan
    for limit, end in zip(quantity.limits, beyond, strict=True):
        if limit is not None:
            zone = np.array([limit, end, end, limit]), np.array([-1, -1, 2, 2])
            shade = {"color": theme.FAILED, "alpha": 0.08, "show_legend": False}
            layers.insert(0, layer(hv.Polygons, zone, "broken", **shade))
    return overlay(layers, _caption(stack) if stack else "", xlim=xlim, **axes)


def doubts_apart(plot: hv.Overlay) -> tuple[hv.Overlay, list[str]]:
    """The plot without the warnings in its caption, and those, for a card that is short of room."""
    caption, *doubts = options_of(plot)["caption"].split(_DOUBT)
    return revised(plot, caption=caption) if doubts else plot, doubts


def _caption(stack: Stack) -> str:
    indices = {"Cp": stack.cp, "Cpk": stack.cpk}
    words = ", ".join(f"{name} {span_text(ends, 3)}" for name, ends in indices.items() if ends)
    if words:
        words += " (sampled, so approximate)." if stack.capability_basis == "sampled" else "."
    return _DOUBT.join([words, *stack.warnings])


def span_text(ends: tuple[float, float], digits: int) -> str:
    """Rounded outwards, unless both ends read the same."""
    low, high = (f"{end:z.{digits}g}" for end in ends)
    if low != high:
        low, high = rounded(ends[0], digits, "down"), rounded(ends[1], digits, "up")
    plain = (f"{float(end):z.15g}".replace("-", "−") for end in (low, high))
    return " to ".join(dict.fromkeys(plain))


def _cut(words: str, most: int) -> str:
    return words if len(words) <= most else f"{words[: most - 1]}…"
