"""Colours and number formats. The colours are Okabe and Ito's, safe for colour-blind readers."""

import math
from decimal import ROUND_DOWN, ROUND_UP, Context

LOWER = "#0072b2"
UPPER = "#d55e00"
SIDE = {"lower": LOWER, "upper": UPPER}
INK = "#1c2733"
MUTED = "#5d6b7a"
FAINT = "#a9b4c0"
GRID = "#edf0f4"
BAND = "#7d8fa5"  # whatever lies between two bounds
ACCENT = "#27496d"
ALLOWABLE = "#00795a"
PINNED = "#6b4fa1"
ENCLOSURE = "#9a7b12"  # the edge of whatever an enclosure leaves possible
UNDECIDED = "#f0e442"  # and its inside
FAILED = "#b3261e"
# For methods, directions and levels: none of them can be taken for a bound.
SERIES = ("#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1c2733", "#8c6d31", "#6b4fa1", "#7d8fa5")
DATUM = {"color": INK, "line_width": 1, "line_dash": "solid"}  # a rule to measure from
FONT = "-apple-system, Segoe UI, Roboto, Helvetica Neue, Arial, sans-serif"

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def scientific(p: float, digits: int = 3) -> str:
    """A probability as it is printed in a book: 1.23 × 10⁻⁴."""
    if p in (0, 1) or not math.isfinite(p):
        return f"{p:g}"
    if p >= 0.01:
        return f"{p:#.{digits}g}"
    mantissa, exponent = f"{p:.{digits - 1}e}".split("e")
    return f"{mantissa} × 10{str(int(exponent)).translate(_RAISED)}"


def outwards(low: float, high: float) -> tuple[str, str]:
    """Two limits, rounded apart so that they still hold as they are printed."""
    down, up = (
        float(Context(3, rounding).create_decimal(repr(float(p))))
        for p, rounding in ((low, ROUND_DOWN), (high, ROUND_UP))
    )
    return scientific(down), scientific(up)


def brief(p: float) -> str:
    """A probability that the user chose, without trailing zeros: 10⁻³."""
    if p >= 0.01:
        return f"{p:g}"
    text = scientific(p).replace(".00 ", " ").replace("0 ×", " ×")
    return text.removeprefix("1 × ")


def apart(first: float, second: float) -> tuple[str, str]:
    """Two values, with digits enough for three of their difference: 5000.0012 and 5000.0345."""
    size, gap = max(abs(first), abs(second)), abs(first - second)
    digits = min(max(5, 3 + math.ceil(math.log10(size / gap))), 12) if 0 < gap < math.inf else 8
    return f"{first:z.{digits}g}", f"{second:z.{digits}g}"


def swatch_alpha(alpha: float) -> float:
    """A key's swatch is small, so it is drawn stronger than its layer."""
    return min(1.0, 0.15 + 1.3 * alpha)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
