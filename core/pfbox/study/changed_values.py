"""What became of each part of a value when a study was revised, and the value's new text."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import Array, InlineTable

from pfbox.study.statements import Path, comments_in, list_text, table_text, value_text

# The tables whose keys the user chooses. The order of the first four bears on a result's digits.
ORDERED: tuple[Path, ...] = (
    ("inputs",),
    ("model", "require"),
    ("model", "output"),
    ("design", "vary"),
)
NAMED: tuple[Path, ...] = (*ORDERED, ("constants",), ("model", "define"))
FEW_ROWS = 200  # added to a list or taken from it in place; tomlkit goes through all for each


def same(old: Any, new: Any, path: Path = ()) -> bool:
    """As `==`, so that 200 is 200.0. But true is not 1, nan is nan, and order may count."""
    if isinstance(old, dict) and isinstance(new, dict):
        keys = list(old) == list(new) if path in ORDERED else old.keys() == new.keys()
        return keys and all(same(old[key], new[key], (*path, key)) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(same, old, new))
    alike = isinstance(old, bool) == isinstance(new, bool)
    return alike and (old == new or (old != old and new != new))


def successors(old: Any, new: Any, path: Path) -> Mapping[Any, Any]:
    """For each key or place of `old` that lives on, its key or place in `new`."""
    if isinstance(old, dict) and isinstance(new, dict):
        before, after = list(old), list(new)
        pairs = ((before[i], after[j]) for i, j in _aligned(before, after).items())
        # Another name in the same place, for the same thing, is a renaming.
        return {a: b for a, b in pairs if a == b or (path in NAMED and same(old[a], new[b]))}
    if not (isinstance(old, list) and isinstance(new, list)):
        return {}
    if len(old) == len(new) and not any(isinstance(item, dict) for item in old):
        return {i: i for i in range(len(old))}
    return _aligned([*map(_identity, old)], [*map(_identity, new)])


def _identity(item: Any) -> str:
    """A correlation or an ellipsoid is known by its inputs."""
    return repr(item.get("between") if isinstance(item, dict) else item)


def _aligned(old: Sequence[str], new: Sequence[str]) -> dict[int, int]:
    """Equal items wherever they are, and then those that stand in each other's place."""
    places: dict[str, deque[int]] = defaultdict(deque)
    for j, item in enumerate(new):
        places[item].append(j)
    pairs = {i: places[item].popleft() for i, item in enumerate(old) if places[item]}
    free = set(range(len(new))) - set(pairs.values())
    j = 0
    for i in range(len(old)):
        if i not in pairs and j in free:
            pairs[i] = j
            free.remove(j)
        j = pairs.get(i, j - 1) + 1
    return pairs


def revised(text: str, old: Any, new: Any, path: Path) -> str:
    """`text` is how `old` was written. What stays of it keeps its spelling and its comments."""
    if same(old, new, path):
        return text
    if not (pairs := successors(old, new, path)):
        return value_text(new)
    written: Any = tomlkit.value(text)
    keys = list(new) if isinstance(new, dict) else range(len(new))
    kept = {
        b: revised(_text(written[a], old[a]), old[a], new[b], (*path, b)) for a, b in pairs.items()
    }
    texts: dict[Any, str] = {key: kept.get(key) or value_text(new[key]) for key in keys}
    if isinstance(written, InlineTable):
        if path not in NAMED:  # the user's order, and then the new keys
            texts = {key: texts[key] for key in old if key in texts} | texts
        if list(texts) != list(old) or any(_is_dotted(written[key]) for key in old):
            return table_text(texts)
    elif len(old) != len(new) and (abs(len(old) - len(new)) > FEW_ROWS or not comments_in(text)):
        return list_text(list(texts.values()))
    else:
        old = _rearranged(written, old, new, pairs, texts)
    for key in keys:
        if not same(old[key], new[key], (*path, key)):
            written[key] = tomlkit.value(texts[key])
    return written.as_string()


def _rearranged(
    array: Array, old: list[Any], new: list[Any], pairs: Mapping[int, int], texts: Mapping[int, str]
) -> list[Any]:
    """Delete and insert items until each is in its new place. Returns what the array then holds."""
    stays: dict[int, int] = {}  # the old place, by the new
    for i, j in sorted(pairs.items()):
        if j > next(reversed(stays), -1):
            stays[j] = i
    for i in sorted(set(range(len(old))) - set(stays.values()), reverse=True):
        del array[i]
    for j in range(len(new)):
        if j not in stays:
            array.insert(j, tomlkit.value(texts[j]))
    return [old[stays[j]] if j in stays else item for j, item in enumerate(new)]


def _is_dotted(item: Any) -> bool:
    """Whether it is the `a` of `{ a.b = 1 }`, which has no text of its own."""
    return isinstance(item, dict) and not isinstance(item, InlineTable)


def _text(item: Any, value: Any) -> str:
    return value_text(value) if _is_dotted(item) else tomlkit.item(item).as_string()
