"""One `{{ formula : format }}` of a template, and the number that it makes with its neighbours.

A sign before it and an exponent after it are part of that number: `-{{ s }}e-3` is one field to a
solver, and has to fit as one.
"""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

from pfbox.errors import InputError
from pfbox.models.model import UndefinedError
from pfbox.models.output import number

FIELD = 20  # characters: CalculiX reads no further, and says nothing
_EXACT = 1e-12  # a relative error that 13 digits stay within

PATTERN = re.compile(
    r"(?P<sign>[-+][ \t]{0,20})?(?P<own>\{\{(?P<formula>[^{}:]*)(?::(?P<style>[^{}]*))?\}\})"
    r"(?P<exponent>[eEdD][-+]?[0-9]{1,3}(?![\w.]))?"
)
_FORMAT = re.compile(r"[<>]?(?P<sign>[+ ]?)#?0?(?P<width>\d{0,3})(?P<kind>(\.\d{1,2})?[eEfFgG])")
_POWER = re.compile(r"(\*\*|\.?\^)[\w({.+-]|[ \t]*(\*\*|\.?\^)[ \t]*[-+]?[0-9({]")
_AFTER_NUMBER = re.compile(r"(?<![\w.])([0-9]+\.?[0-9]*([eEdD][-+]?)?|\.[0-9]*)\Z|\}\}[eEdD]\Z")
_BEFORE_DIGITS = re.compile(r"\.?[0-9]|[eEdD][-+]?\{\{|\{\{[^{}:]*\}\}")
_OPERAND = re.compile(r"[\w)}\]]\Z")
_CONTEXT = 80  # characters on each side that can bear on a placeholder


@dataclass(frozen=True)
class Placeholder:
    text: str  # as it stands in the template, with its sign and exponent
    formula: str
    style: str
    width: int  # 0 if the format states none
    sign: str  # with any blanks after it
    exponent: str
    opens: bool  # it starts a value, so that no plus sign is needed
    is_base: bool  # of a power
    is_glued: bool  # to digits, so that a solver reads another number
    narrow: bool  # its solver reads no more than the `FIELD`, so even a stated format gives way
    room: int  # characters for a number without a minus sign

    @classmethod
    def at(cls, match: re.Match[str], narrow: bool, is_argument: bool) -> "Placeholder":
        style = (match["style"] or "").strip()
        asked = _FORMAT.fullmatch(style or "g")
        if not asked:
            raise InputError(
                "", "the format must look like .6e, 12.4f or .8g, or .0f for a whole number"
            )
        before = match.string[max(0, match.start() - _CONTEXT) : match.start()]
        after = match.string[match.end() : match.end() + _CONTEXT]
        sign, width = match["sign"] or "", int(asked["width"] or 0)
        text, opens = match[0], before.rstrip(" \t").endswith(tuple(",:=[("))
        in_exponent = before.endswith(tuple("eEdD")) and _AFTER_NUMBER.search(before)
        apart = len(sign) > 1 or (_OPERAND.search(before) and not (width or in_exponent))
        if apart and not (opens or narrow):  # a subtraction, or the dash of a list
            text, before, sign = text[len(sign) :], before + sign, ""
        touches = _BEFORE_DIGITS.match(after) or (
            (in_exponent or not (sign or asked["sign"])) and _AFTER_NUMBER.search(before)
        )
        return cls(
            text,
            match["formula"].strip(),
            style,
            width,
            sign,
            match["exponent"] or "",
            opens=opens,
            is_base=bool(_POWER.match(after)),
            # Columns touch by design, and a whole number may be one part of another.
            is_glued=bool(touches) and not width and asked["kind"] not in (".0f", ".0F"),
            narrow=narrow,
            room=FIELD - (narrow and is_argument),  # a script may put a sign before it
        )

    def written(self, value: float) -> str:
        if not math.isfinite(value):
            raise UndefinedError(f"{self.text} is {value}")
        own = self._with_point(value)
        if self.width and len(own) > self.width:
            raise UndefinedError(f"{own} is too wide for {self.text}")
        if self.is_base and own.lstrip().startswith("-"):  # -2^2 would be -4
            return f"{self.sign}({self._field('', own).strip()})"
        return self._field(self.sign, own)

    def rounded(self, value: float) -> float:
        """What its format leaves of a value."""
        return float(format(value, self.style)) if self.style else value

    def was_misread(self, value: float) -> bool:
        """Whether the text that release 0.1 wrote here may have been read as another number."""
        try:
            now = self.written(value)
        except UndefinedError:
            return True
        then = self.sign + self._own(value) + self.exponent
        if self._with_point(value) != self._own(value):
            return True
        return then != now and not _same(_squeezed(then)[:FIELD], _squeezed(now))

    def overruns(self, value: float) -> bool:
        """Whether a solver that stops at the `FIELD` would read another number."""
        text = _squeezed(self.sign + self._own(value) + self.exponent)
        return len(text) > FIELD and math.isfinite(number(text)) and not _same(text[:FIELD], text)

    def _own(self, value: float) -> str:
        return format(value, self.style) if self.style else shortest(value)

    @property
    def may_gain_point(self) -> bool:
        return bool(self.width) and self.style.lower().endswith(("g", ".0e"))

    def lacks_point(self, value: float) -> bool:
        """Whether a real number may be read by column without one: F10.3 takes 300 for 0.3."""
        is_count = self.style[-1:] in "fF" and _is_whole(value)
        return bool(self.width and value) and not is_count and "." not in self._with_point(value)

    def _with_point(self, value: float) -> str:
        """A whole number is left as it is, since its column may be one of integers."""
        own = self._own(value)
        digits, letter, power = re.split(r"([eE]|$)", own.strip(), maxsplit=1)
        if not self.may_gain_point or "." in own or (_is_whole(value) and not letter):
            return own
        fitting = (digits + point + letter + power for point in (".0", "."))
        text = next((each for each in fitting if len(each) <= self.width), own)
        return text.ljust(self.width) if "<" in self.style else text.rjust(self.width)

    def _field(self, sign: str, own: str) -> str:
        plain, digits = sign + own + self.exponent, own.strip()
        negative = digits.startswith("-") != sign.startswith("-")
        size = digits.lstrip("+-") + self.exponent
        clash = bool(self.exponent) and "e" in digits.lower()
        room = FIELD if negative else self.room
        too_long = len(_squeezed(plain)) > room and (self.narrow or not self.style)
        if not (clash or too_long or (sign and own[0] in "+- ")):
            return plain
        # Unless it opens a value, the sign may be an operator, which has to stay.
        lead = "-" if negative else "+" * bool(sign and not self.opens)
        if clash or too_long:
            value = float(Decimal(digits.lstrip("+-")).scaleb(int(self.exponent[1:] or 0)))
            if not math.isfinite(value):
                raise UndefinedError(f"{self.text} is {value}")
            size = shortest(value, room - len(lead)).replace("e", self.exponent[:1] or "e")
        text = lead + sign[1:] + size
        if self.width and len(text) > len(plain):
            raise UndefinedError(f"{text} is too wide for {self.text}")
        return format(text, f"{'<' if '<' in self.style else '>'}{len(plain) if self.width else 1}")


def shortest(value: float, room: int = FIELD) -> str:
    """The exact value if it fits, and otherwise 13 digits or more. It has a point."""
    text, digits = repr(value), 16
    if "." not in text:
        text = text.replace("e", ".0e")
    while len(text) > room:
        text, digits = f"{value:.{digits}e}", digits - 1
    return text


def _is_whole(value: float) -> bool:
    return math.isclose(value, round(value), rel_tol=_EXACT)


def _squeezed(text: str) -> str:
    """As Fortran reads a field, with no regard to blanks."""
    return "".join(text.split())


def _same(first: str, second: str) -> bool:
    return math.isclose(number(first), number(second), rel_tol=_EXACT)
