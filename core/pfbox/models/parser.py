"""Formula text to a postfix program, by the shunting-yard algorithm.

Nothing recurses and nothing reaches `eval`, so no formula can overflow the stack or run code.
Python's own parser would refuse a long flat sum, and names such as `lambda`.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from pfbox.errors import InputError

MAX_LENGTH = 50_000
MAX_DEPTH = 100

_PASTED = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "≤": "<=", "≥": ">="}
    | {"²": "^2", "³": "^3"}
)
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<pi>(?i:pi))\s*\(\s*\)
      | (?P<call>[^\W\d][\w.]*+)\s*\(
      | (?P<name>[^\W\d]\w*)
      | \[\s*(?P<index>-?[0-9]{1,9})\s*\]
      | (?P<symbol>\*\*|<>|[<>=!]=|\S)""",
    re.VERBOSE,
)
_PRECEDENCE = {"+": 2, "-": 2, "*": 3, "/": 3, "negate": 4, "^": 5}
_PRECEDENCE |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 1)
_SPELLINGS = {"**": "^", "<>": "!="}
_SPREADSHEET_NAMES = {"if": "where", "power": "pow", "normsdist": "normcdf"}
_SPREADSHEET_NAMES |= dict.fromkeys(("normsinv", "norm.s.inv"), "norminv")
# What a spreadsheet reads in another way. It is refused in a formula that may come from one.
_TWO_READINGS = {
    "log": "log is to base 10 in a spreadsheet, and natural elsewhere; write LOG10 or LN",
    "atan2": "a spreadsheet's ATAN2 takes (x, y), and others take (y, x); write atan2(y, x) in "
    "a formula whose functions are all in lower case",
    "negate": "a spreadsheet reads -x^2 as (-x)^2, and mathematics as -(x^2); add the brackets",
    "^": "a spreadsheet reads a^b^c as (a^b)^c, and mathematics as a^(b^c); add the brackets",
}
_DECIMAL_COMMA = re.compile(r"(?<![\w.])[0-9]{1,30},[0-9]{1,30}(?![0-9.])")


@dataclass
class Instruction:
    """One instruction: push a value, or replace the top `arity` values with a result."""

    kind: Literal["number", "name", "index", "operator", "call", "bracket"]
    text: str
    position: int
    arity: int = 0
    decimal: str = ""  # two of a call's arguments that look like one number, such as "0,5"


def canonical(name: str) -> str:
    """One spelling for names that look alike, such as the micro sign and Greek mu."""
    return unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    return re.fullmatch(r"[^\W\d]\w*", text.translate(_PASTED)) is not None


def parse(text: str, field: str) -> list[Instruction]:
    """The formula in postfix order. Errors are reported against `field`."""
    if len(text) > MAX_LENGTH:
        raise InputError(field, f"has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    if not text.strip():
        raise InputError(field, "is empty; give a formula such as R - S")
    return _Parser(field).run(unicodedata.normalize("NFC", text).translate(_PASTED))


def _tokens(text: str) -> Iterator[tuple[str, str, int]]:
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        yield kind, _SPELLINGS.get(match[kind], match[kind]), match.start() + 1


class _Parser:
    def __init__(self, field: str) -> None:
        self.field = field
        self.output: list[Instruction] = []
        self.waiting: list[Instruction] = []
        self.depth = 0
        self.from_spreadsheet = False  # it starts with "=", or has a function in capitals
        self.ambiguous: list[Instruction] = []
        self.decimals: dict[int, str] = {}  # by the position of the comma

    def run(self, text: str) -> list[Instruction]:
        wants_value = True
        if text.lstrip().startswith("="):
            self.from_spreadsheet, text = True, text.replace("=", " ", 1)
        for match in _DECIMAL_COMMA.finditer(text):
            self.decimals[match.start() + match[0].index(",") + 1] = match[0]
        for kind, token, position in _tokens(text):
            read = self._value if wants_value else self._continuation
            wants_value = read(kind, token, position)
        if wants_value:
            raise InputError(self.field, "ends where a number or a name should follow")
        self._unwind(0)
        if self.waiting:
            raise self._error("the bracket is never closed", self.waiting[-1].position)
        if self.from_spreadsheet and self.ambiguous:
            raise self._error(_TWO_READINGS[self.ambiguous[0].text], self.ambiguous[0].position)
        return self.output

    def _value(self, kind: str, token: str, position: int) -> bool:
        if kind in ("number", "pi"):  # PI() is the number even beside an input called pi
            self.from_spreadsheet |= kind == "pi"
            text = repr(math.pi) if kind == "pi" else token
            self.output.append(Instruction("number", text, position))
            return False
        if kind == "name":
            self.output.append(Instruction("name", canonical(token), position))
            return False
        if kind == "call" or token == "(":
            self.depth += 1
            if self.depth > MAX_DEPTH:
                raise self._error(f"brackets are nested more than {MAX_DEPTH} deep", position)
            name = _SPREADSHEET_NAMES.get(token.lower(), token.lower())
            opened = Instruction("call" if kind == "call" else "bracket", name, position, 1)
            self.waiting.append(opened)
            self.from_spreadsheet |= name != token
            self.ambiguous += [opened] * (name in ("log", "atan2"))
        elif token == "-":
            self.waiting.append(Instruction("operator", "negate", position, 1))
        elif token != "+":
            raise self._error(f"expected a number or a name, not {token!r}", position)
        return True

    def _continuation(self, kind: str, token: str, position: int) -> bool:
        if kind == "index":
            self.output.append(Instruction("index", token, position, 1))
            return False
        if kind != "symbol" or token == "(":
            raise self._error(f"an operator such as * is missing before {token[:40]!r}", position)
        if token == "=" and any(step.text == "where" for step in self.waiting[-MAX_DEPTH:]):
            token = "=="
        if token == "^" and self.waiting and self.waiting[-1].text in ("negate", "^"):
            self.ambiguous.append(self.waiting[-1])
        if token in _PRECEDENCE:
            # Powers group to the right, all else to the left.
            self._unwind(_PRECEDENCE[token] + (token == "^"))
            self.waiting.append(Instruction("operator", token, position, 2))
            return True
        self._unwind(0)
        if token == "," and self.waiting and self.waiting[-1].kind == "call":
            call = self.waiting[-1]
            call.arity += 1
            call.decimal = call.decimal or self.decimals.get(position, "")
            return True
        if token == ")" and self.waiting:
            self.depth -= 1
            if (opened := self.waiting.pop()).kind == "call":
                self.output.append(opened)
            return False
        hints = {
            ",": "a comma only separates arguments; write decimals with a point",
            ";": "separate arguments with commas, and write decimals with a point",
            ")": "this bracket was never opened",
            "[": "an index must be a whole number, as in x[0]",
            "=": "write the right-hand side alone, with no '='",
        }
        raise self._error(hints.get(token, f"{token!r} is not allowed"), position)

    def _unwind(self, precedence: int) -> None:
        while (
            self.waiting
            and self.waiting[-1].kind == "operator"
            and _PRECEDENCE[self.waiting[-1].text] >= precedence
        ):
            self.output.append(self.waiting.pop())

    def _error(self, cause: str, position: int) -> InputError:
        return InputError(self.field, f"{cause} (character {position})")
