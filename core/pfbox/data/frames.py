"""Tables from Python, such as those of pandas, as sheets. Their rows count from 1."""

from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np

from pfbox.data import cells, words
from pfbox.data.sheets import Worksheet
from pfbox.data.words import Heading


def as_sheet(data: Any, columns_asked: bool) -> Worksheet | None:
    """None for plain numbers or pairs of (low, high), and for what is no table at all."""
    if _is_tally(data):
        data = {data.index.name or "value": data.index, data.name or "count": data}
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        names = list(data if isinstance(data, Mapping) else data.columns)
        # A data frame's items keep two columns of one name apart.
        listed = (
            [x for _, x in data.items()] if hasattr(data, "items") else [data[x] for x in names]
        )
        telling = any(_tells(name) for name in names) and len(names) > 1
        if not (columns_asked or telling) and len(names) <= 2 and _is_numeric(data):
            return None
    elif _is_numeric(data) or isinstance(data, bytes) or np.ndim(np.array(data, object)) != 1:
        return None
    else:
        names, listed = [getattr(data, "name", None)], [data]
    if not all(np.iterable(column) and not isinstance(column, str) for column in listed):
        return None
    header = [name if isinstance(name, str) else "" for name in names]
    rows = [header, *(list(map(cells.of_value, row)) for row in zip_longest(*listed))]
    return Worksheet(lambda: enumerate(rows))


def _tells(name: object) -> bool:
    """Whether a column of this name says something about another, and so is no interval's end."""
    return words.heading(str(name)) is not None


def _is_tally(data: Any) -> bool:
    """Whether it is a series from `value_counts`, whose measurements are its index."""
    if not hasattr(data, "value_counts") or hasattr(data, "columns") or not hasattr(data, "index"):
        return False
    counted = words.heading(str(data.name)) in (Heading.COUNT, Heading.SHARE)
    return counted and (data.index.name is not None or data.index.dtype.kind != "i")


def _is_numeric(data: Any) -> bool:
    try:
        np.array(data, float)
    except (TypeError, ValueError, OverflowError):
        return False
    return True
