"""The look that every Bokeh figure shares."""

import re
from typing import Any

from bokeh.models import (
    BasicTicker,
    BasicTickFormatter,
    CustomJSTickFormatter,
    CustomLabelingPolicy,
    FixedTicker,
    LogAxis,
    LogTicker,
)

from pfbox_dashboard.plots import theme

Ticks = list[tuple[float, str]] | None  # places with their names; None leaves them to Bokeh

# Bokeh's own labels turn into 5.000e-4 on an axis of less than two decades.
_POWERS = """
if (ticks.every(t => t >= 0.01 && t <= 1000)) return String(+tick.toPrecision(4));
const [mantissa, exponent] = tick.toExponential(3).split("e").map(Number);
const round = t => [1, 2, 5].includes(+t.toExponential(3).split("e")[0]);
if (ticks.length > 5 && (ticks.filter(round).length > 1 ? !round(tick) : index % 2)) return "";
const raised = [...String(exponent)].map(c => "⁰¹²³⁴⁵⁶⁷⁸⁹"[c] ?? "⁻").join("");
return `${mantissa == 1 ? "" : mantissa + "×"}10${raised}`;
"""
# On a small plot, leave out a label that would run into the last. Bokeh's `NoOverlap` would let an
# empty label push out a real one.
_APART = """
let last = null;
for (const i of [...indices].filter(i => bboxes[i].width)) {
  if (last != null && distance(last, i) < 3) indices.unset(i);
  else last = i;
}
return indices;
"""


def verbatim(text: str) -> str:
    """Text that Bokeh will not take for TeX: a zero-width space breaks up each delimiter."""
    return re.sub(r"(\$(?=\$)|\\(?=[\[(]))", "\\1\u200b", text)


def unescaped(text: str) -> str:
    """The text that `verbatim` was given."""
    return text.replace("\u200b", "")


def finish(figure: Any, *ticks: Ticks) -> None:
    figure.update(output_backend="canvas", outline_line_color=None)
    figure.toolbar.logo = None
    figure.grid.grid_line_color = theme.GRID
    set_ticks(figure, *ticks)
    for axis in figure.axis:
        if isinstance(axis, LogAxis):
            axis.major_label_policy = CustomLabelingPolicy(code=_APART)
        axis.update(
            axis_line_color=theme.FAINT,
            major_tick_line_color=theme.FAINT,
            minor_tick_line_color=None,
            major_tick_in=0,
            major_tick_out=4,
            major_label_standoff=3,
            major_label_text_color=theme.MUTED,
            major_label_text_font=theme.FONT,
            major_label_text_font_size="12px",
            axis_label_standoff=3,
            axis_label_text_color=theme.INK,
            axis_label_text_font=theme.FONT,
            axis_label_text_font_size="12px",
            axis_label_text_font_style="normal",
        )


def set_ticks(figure: Any, *ticks: Ticks) -> None:
    """Set the ticks of the x and the y axis."""
    for axis, grid, named in zip(figure.axis, figure.grid, ticks, strict=False):
        if named:
            # Through a formatter, since Bokeh never forgets a label that was once overridden.
            code, labels = "return new Map(labels).get(tick) ?? ''", [list(t) for t in named]
            formatter = CustomJSTickFormatter(args={"labels": labels}, code=code)
            ticker = FixedTicker(ticks=[place for place, _ in named])
        elif isinstance(axis, LogAxis):
            ticker, formatter = LogTicker(num_minor_ticks=0), CustomJSTickFormatter(code=_POWERS)
        else:
            ticker = BasicTicker(desired_num_ticks=5, num_minor_ticks=0)
            formatter = BasicTickFormatter(power_limit_low=-6)  # 0.0002, and not 2.000e-4
        axis.update(ticker=ticker, formatter=formatter)
        grid.ticker = ticker
