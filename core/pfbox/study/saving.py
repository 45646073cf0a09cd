"""The text of a study: the file that it was read from, changed only where its tables differ."""

import re
import tomllib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from tomlkit.exceptions import TOMLKitError

from pfbox.errors import InputError
from pfbox.study.changed_values import FEW_ROWS, NAMED, revised, same, successors
from pfbox.study.quoted import unquoted
from pfbox.study.statements import (
    Path,
    Statement,
    comments_in,
    dumps,
    entry,
    joined,
    of_table,
    split,
    wants_header,
)
from pfbox.study.toml_text import read_tables

_MEMBERS: tuple[Path, ...] = (*NAMED, ("correlation",), ("ellipsoid",))
_ONE_NAMESPACE: tuple[Path, ...] = (("inputs",), ("constants",), ("model", "define"))


def saved(tables: Mapping[str, Any], source: str) -> str:
    """TOML that reads back as `tables`, with the comments and layout of the TOML `source`."""
    if not source:
        return dumps(tables)
    old, new = unquoted(tomllib.loads(source)), unquoted(tables)
    if "format" not in old and new.get("format") == 1:
        del new["format"]
    if same(old, new):
        return source
    with suppress(TOMLKitError):
        if _reads_as(text := _Revision(old, new).of(source), new):
            return text
    # No edit will do, as when inputs that are written in two styles change places.
    text = "".join(f"{comment}\n" for comment in comments_in(source)) + dumps(tables)
    return text if _reads_as(text, unquoted(tables)) else dumps(tables)


def _reads_as(text: str, tables: Mapping[str, Any]) -> bool:
    try:
        return same(unquoted(read_tables(text)), tables)
    except InputError:
        return False


class _Revision:
    def __init__(self, old: dict[str, Any], new: dict[str, Any]) -> None:
        self._old, self._new = old, new
        self._successors: dict[Path, Mapping[Any, Any]] = {}

    def of(self, source: str) -> str:
        statements, end = split(source)
        kept, left = [], ""  # `left` is what removed statements leave behind
        for statement in statements:
            statement.gap = _merged(left, statement.gap)
            if self._revise(statement):
                kept.append(statement)
                left = ""
            else:
                left = statement.gap + self._remains(statement)
        sections = _sections(_Additions(kept, self._new).merged())
        for path in _MEMBERS:
            _arrange(sections, path, _at(self._new, path))
        text = "".join(map(joined, sections)) + (_merged(left, end) if "#" in left else end)
        return text if source.startswith("\n") else text.lstrip("\n")

    def _followed(self, path: Path) -> tuple[Path, Any, Any]:
        """The new path, as far as it lives on, with the old and the new value there."""
        found: Path = ()
        old: Any = self._old
        new: Any = self._new
        for key in path:
            if found not in self._successors:
                self._successors[found] = successors(old, new, found)
            if (successor := self._successors[found].get(key)) is None:
                break
            found, old, new = (*found, successor), old[key], new[successor]
        return found, old, new

    def _revise(self, statement: Statement) -> bool:
        """Give it its new name and value. False if it has none."""
        path, old, new = self._followed(statement.path)
        if len(path) < len(statement.path) or (statement.is_header and not isinstance(new, dict)):
            return False
        width = len(statement.code)
        if path != statement.path:
            statement.move_to(path)
        if not statement.is_header and not same(old, new, path):
            before, statement.value = statement.value, revised(statement.value, old, new, path)
            # A row takes its comment with it. Any other that has lost its place goes above.
            are_lists = isinstance(old, list) and isinstance(new, list)
            if not (are_lists and 0 < len(old) - len(new) <= FEW_ROWS):
                lost = Counter(comments_in(before)) - Counter(comments_in(statement.value))
                statement.above += "".join(f"{comment}\n" for comment in lost.elements())
        if "\n" not in statement.code and (pad := re.match(" {3,}(?=#)", statement.rest)):
            spaces = max(2, pad.end() + width - len(statement.code))  # a column of comments
            statement.rest = " " * spaces + statement.rest[pad.end() :]
        return True

    def _remains(self, statement: Statement) -> str:
        """A deleted input, constant, formula or link takes its comments with it.

        Any other statement that had some becomes a comment, so that they keep their subject.
        """
        path, lives = statement.path, len(self._followed(statement.path)[0])
        for table in _MEMBERS:
            if path[: len(table)] == table and lives <= len(table):
                homes = _ONE_NAMESPACE if table in _ONE_NAMESPACE else ()
                name = path[len(table) : len(table) + 1]
                if name and all(_at(self._new, home + name) is None for home in homes):
                    return ""
        if not comments_in(statement.above + statement.value + statement.rest):
            return ""
        return statement.above + re.sub("(?m)^[ \t]*", r"\g<0># ", statement.code) + statement.rest


class _Additions:
    """Finds a place for each key that no statement gives, in the style of its neighbours."""

    def __init__(self, statements: list[Statement], tables: dict[str, Any]) -> None:
        self._statements = statements
        # The last statement of each table: of all, of those under its own header or an outer one,
        # and of those under its own header or an inner one.
        self._last: dict[Path, Statement] = {}
        self._last_entry: dict[Path, Statement] = {}
        self._last_section: dict[Path, Statement] = {}
        for statement in statements:
            for length in range(len(statement.path) + 1):
                path = statement.path[:length]
                self._last[path] = statement
                if statement.depth <= length:
                    self._last_entry[path] = statement
                if statement.depth >= length:
                    self._last_section[path] = statement
        self._entries: dict[Statement, list[Statement]] = defaultdict(list)
        self._tables: dict[Statement, list[Statement]] = defaultdict(list)
        self._complete((), tables)

    def merged(self) -> Iterator[Statement]:
        for statement in self._statements:
            yield from (statement, *self._entries[statement], *self._tables[statement])

    def _complete(self, path: Path, table: Any) -> None:
        last = self._last[path]
        if last.path == path and not last.is_header:  # its value is written whole
            return
        items = table if isinstance(table, dict) else dict(enumerate(table))
        for key in items:
            if (*path, key) in self._last:
                self._complete((*path, key), items[key])
        host = self._last_entry.get(path)
        homeless: dict[Any, Any] = {}
        inline = path not in self._last_section or (
            path in NAMED and last.depth == len(path) and not last.is_header
        )
        previous = host
        for key, value in items.items():
            inner = (*path, key)
            if inner in self._last:
                before = self._last[inner]
                previous = before if before.depth <= len(path) else host
            elif not inline and isinstance(value, dict | list) and wants_header(inner, value):
                self._tables[self._last_section[path]] += of_table(inner, value)
            elif previous:
                self._entries[previous].append(added := entry(inner, previous.depth, value))
                added.opening = "" if previous.is_header else previous.opening
            else:
                homeless[key] = value
        if homeless and isinstance(table, dict):  # it had only tables, and so no header
            self._tables[self._last_section[path]] += of_table(path, homeless)


def _sections(statements: Iterator[Statement]) -> list[list[Statement]]:
    """Each header with its keys."""
    sections: list[list[Statement]] = []
    for statement in statements:
        if statement.is_header:
            sections.append([])
        sections[-1].append(statement)
    return sections


def _arrange(sections: list[list[Statement]], path: Path, members: Any) -> None:
    """Put the members of one table or array in their new order. Gaps stay where they are."""
    if not isinstance(members, dict | list):
        return
    keys = members if isinstance(members, dict) else range(len(members))
    ranks = {(*path, key): rank for rank, key in enumerate(keys)}

    def arrange(units: list[Any], heads: list[Statement]) -> None:
        owners = (head.path[: len(path) + 1] for head in heads)
        found = {place: ranks[owner] for place, owner in enumerate(owners) if owner in ranks}
        if (order := list(dict.fromkeys(found.values()))) == sorted(order):
            return
        origins = sorted(found, key=found.__getitem__)
        moved = [(units[i], heads[i], heads[j].gap) for i, j in zip(origins, found, strict=True)]
        for place, (unit, head, gap) in zip(found, moved, strict=True):
            units[place], head.gap = unit, gap

    arrange(sections, [section[0] for section in sections])
    for section in sections:
        arrange(section, section)


def _at(tables: Any, path: Path) -> Any:
    for key in path:
        tables = tables.get(key) if isinstance(tables, dict) else None
    return tables


def _merged(left: str, gap: str) -> str:
    """Two gaps as one, with no more blank lines than either had."""
    if "#" not in left:
        return gap or left
    return left + (gap.lstrip("\n") if left.endswith("\n\n") else gap)
