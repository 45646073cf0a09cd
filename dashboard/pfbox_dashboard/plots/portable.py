"""Lets a plot come back from a compute process. A plain pickle would lose all its options."""

from typing import Any

import holoviews as hv

from pfbox_dashboard.model.wire import REDUCERS
from pfbox_dashboard.plots import layers, reading


def _reduce_overlay(plot: hv.Overlay) -> tuple:
    return _overlay, (list(plot), reading.options_of(plot))


def _overlay(elements: list[hv.Element], options: dict[str, Any]) -> hv.Overlay:
    return layers.overlay(elements, **options)


def _reduce_element(element: hv.Element) -> tuple:
    if element.id is not None or element.group not in layers.GROUPS:
        raise TypeError("only what `layer` has made can travel")
    return _element, (type(element), element.label, layers.GROUPS[element.group], element.data)


def _element(kind: type, label: str, options: dict[str, Any], data: Any) -> hv.Element:
    columns = data[0] if isinstance(data, list) else data
    element = layers.layer(kind, [[0.0]] * len(columns), label, **options)
    element.data = data
    return element


REDUCERS.update({hv.Overlay: _reduce_overlay} | dict.fromkeys(layers.ELEMENTS, _reduce_element))
