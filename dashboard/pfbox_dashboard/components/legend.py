"""What stands under a plot: its key and its caption."""

from html import escape

import holoviews as hv

from pfbox_dashboard.plots import reading, theme


def legend(plot: hv.Overlay) -> str:
    keys = "".join(map(_key, reading.keys_of(plot)))
    caption = escape(reading.options_of(plot)["caption"])
    return f'<p class="keys">{keys}</p>' + (f'<p class="caption">{caption}</p>' if caption else "")


def _key(element: hv.Element) -> str:
    style = reading.style_of(element)
    classes = f"{reading.glyph_of(element)} {style.get('line_dash') or style.get('marker', '')}"
    css = f"color:{style['color']};opacity:{theme.swatch_alpha(style['alpha']):.2f}"
    return f'<span><i class="{classes}" style="{escape(css)}"></i>{escape(element.label)}</span>'
