"""TOML as a list of statements, each with its comments: cut from a text, or made from tables.

tomlkit's own document will not do here. It gives the comment above a header to the table before,
gathers the tables of an array in one place, and cannot rename a key.
"""

import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import tomlkit

from pfbox.study.toml_text import STRING

Path = tuple[str | int, ...]  # keys, and places in arrays of tables

_WIDTH = 80  # of a list that stays on one line
_PART = re.compile(r"""[A-Za-z0-9_-]++|"(?:[^"\\]|\\.)*+"|'[^']*+'""")
_KEY = rf"(?:{_PART.pattern})(?:[ \t]*+\.[ \t]*+(?:{_PART.pattern}))*+"
_START = re.compile(rf"([ \t]*+\[{{0,2}}[ \t]*+)({_KEY})([ \t]*+(?:\]\]?|=[ \t]*+))")
_IN_VALUE = re.compile(rf"{STRING}|#[^\n]*+|[][{{}}\n]", re.DOTALL)
_BETWEEN = re.compile(r"(?:[ \t]*+(?:#[^\n]*+)?\n)*+")
_ESCAPES = {'"': r"\"", "\\": r"\\", "\n": r"\n", "\t": r"\t"}


@dataclass(eq=False)
class Statement:
    """A header, or a key with its value. Its text is its fields from `gap` on, in their order."""

    path: Path
    depth: int  # how much of the path its header gives
    gap: str = ""  # blank lines, and comments that touch no statement
    above: str = ""
    opening: str = ""
    key: str = ""
    closing: str = ""
    value: str = ""
    rest: str = ""  # of its line, and the comments right below it

    @property
    def is_header(self) -> bool:
        return len(self.path) == self.depth

    @property
    def code(self) -> str:
        return self.opening + self.key + self.closing + self.value

    def move_to(self, path: Path) -> None:
        """Take another path of the same length. The parts that stay keep their spelling."""
        own = slice(0 if self.is_header else self.depth, None)
        names = (pair for pair in zip(self.path[own], path[own], strict=True) if _is_key(pair[0]))

        def part(match: re.Match[str]) -> str:
            old, new = next(names)
            return match[0] if old == new else key_text(str(new))

        self.key, self.path = _PART.sub(part, self.key), path


def joined(statements: Iterable[Statement]) -> str:
    return "".join(s.gap + s.above + s.code + s.rest for s in statements)


def split(text: str) -> tuple[list[Statement], str]:
    """The statements of valid TOML, and the comments at its end.

    The first statement is the header of the root, which is only the comments at the top.
    """
    text += "\n" * (not text.endswith("\n"))
    between = _matched(_BETWEEN, text, 0)[0]
    gap = between[len(top := between.rstrip(" \t\n") + "\n" if "#" in between else "") :]
    found, at, above = [Statement((), 0, rest=top)], len(between), ""
    table: Path = ()
    counts: Counter[Path] = Counter()  # of the tables in each array
    while start := _START.match(text, at):
        opening, key, closing = start.groups()
        if "[" in opening:
            path = table = _header_path(_names(key), "[[" in opening, counts)
            end = start.end()
        else:
            path, end = (*table, *_names(key)), _end_of_value(text, start.end())
        between = _matched(_BETWEEN, text, end)[0]
        value, at = text[start.end() : end], end + len(between)
        found.append(Statement(path, len(table), gap, above, opening, key, closing, value))
        found[-1].rest, gap, above = _shared_out(between, at == len(text))
    return found, gap


def _matched(pattern: re.Pattern[str], text: str, at: int) -> re.Match[str]:
    match = pattern.match(text, at)
    assert match is not None  # it matches empty text too
    return match


def _shared_out(between: str, is_last: bool) -> tuple[str, str, str]:
    """What lies between two statements: the first one's, nobody's, and the second one's."""
    lines = re.findall(r"[^\n]*\n", between)
    blank = [i for i, line in enumerate(lines) if i and line.isspace()] + [len(lines)] * is_last
    first, last = (blank[0], blank[-1] + 1) if blank else (1, 1)
    return "".join(lines[:first]), "".join(lines[first:last]), "".join(lines[last:])


def _names(key: str) -> list[str]:
    return [tomllib.loads(f"_={x}")["_"] if x[0] in "\"'" else x for x in _PART.findall(key)]


def _header_path(names: list[str], is_array: bool, counts: Counter[Path]) -> Path:
    path: Path = ()
    for number, name in enumerate(names, 1):
        path += (name,)
        if is_array and number == len(names):
            counts[path] += 1
        if counts[path]:
            path += (counts[path] - 1,)
    return path


def _end_of_value(text: str, start: int) -> int:
    depth = 0
    for token in _IN_VALUE.finditer(text, start):
        if not depth and token[0][0] in "#\n":
            break
        depth += (token[0] in "[{") - (token[0] in "]}")
    return start + len(text[start : token.start()].rstrip(" \t"))


def comments_in(text: str) -> list[str]:
    return [token for token in _IN_VALUE.findall(text) if token[0] == "#"]


def dumps(tables: Mapping[str, Any]) -> str:
    """Any tables as TOML, laid out as the manual lays out a study."""
    return joined(of_table((), tables)).lstrip("\n")


def wants_header(path: Path, value: Any) -> bool:
    if isinstance(value, list):
        return len(path) == 1 and bool(value) and all(isinstance(item, dict) for item in value)
    return isinstance(value, dict) and path[-2:-1] != ("constants",)


def of_table(path: Path, table: Mapping[str, Any] | list[Any]) -> Iterator[Statement]:
    """A table, or an array of tables, with its headers."""
    if isinstance(table, list):
        for number, item in enumerate(table):
            yield from of_table((*path, number), item)
        return
    inner = {key: value for key, value in table.items() if wants_header((*path, key), value)}
    brackets = 0 if not path else 1 if _is_key(path[-1]) else 2
    if brackets == 2 or (brackets and not 0 < len(inner) == len(table)):
        opening, closing = "[" * brackets, "]" * brackets
        yield Statement(path, len(path), "\n", "", opening, _dotted(path), closing, rest="\n")
    yield from (entry((*path, key), len(path), x) for key, x in table.items() if key not in inner)
    for key, value in inner.items():
        yield from of_table((*path, key), value)


def entry(path: Path, depth: int, value: Any) -> Statement:
    """A key with its value, under a header that gives `depth` parts of the path."""
    key = _dotted(path[depth:])
    return Statement(path, depth, key=key, closing=" = ", value=value_text(value), rest="\n")


def value_text(value: Any) -> str:
    if isinstance(value, dict):
        return table_text({key: value_text(item) for key, item in value.items()})
    if isinstance(value, list):
        return list_text([value_text(item) for item in value])
    return _string(value) if isinstance(value, str) else tomlkit.item(value).as_string()


def table_text(items: Mapping[str, str]) -> str:
    inside = ", ".join(f"{key_text(key)} = {text}" for key, text in items.items())
    return f"{{ {inside} }}" if items else "{}"


def list_text(items: list[str]) -> str:
    if len(line := ", ".join(items)) < _WIDTH and not line.startswith(("[", "{")):
        return f"[{line}]"
    return "[\n" + "".join(f"    {item},\n" for item in items) + "]"


def key_text(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _string(key)


def _dotted(path: Path) -> str:
    return ".".join(key_text(str(key)) for key in path if _is_key(key))


def _is_key(part: str | int) -> bool:
    return isinstance(part, str)


def _string(text: str) -> str:
    """Escapes also what reading a file would tidy away: invisible signs and separate accents."""

    def escaped(match: re.Match[str]) -> str:
        if (sign := match[0]) in _ESCAPES:
            return _ESCAPES[sign]
        if sign.isprintable() and not "\u0300" <= sign <= "\u036f":
            return sign
        return f"\\u{ord(sign):04x}" if sign <= "\uffff" else f"\\U{ord(sign):08x}"

    return '"' + re.sub(r'["\\]|[^ -~\ud800-\udfff]', escaped, text) + '"'
