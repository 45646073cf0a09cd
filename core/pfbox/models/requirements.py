"""Named requirements, such as `0.1 <= gap <= 0.5`. Failure is any of them broken."""

import re
from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from pfbox.arrays import Array
from pfbox.errors import InputError
from pfbox.models.formula import FormulaModel, names_in
from pfbox.models.model import Sizes, Values
from pfbox.models.notation import refuse_plus_minus
from pfbox.models.parser import canonical

MAX_REQUIREMENTS = 50
# Added to the margin of <= or >=, so that a limit which is only reached is not passed. It changes
# no other value, and an enclosure still trusts a number of this size.
TOUCHING = 1e-200
ROUNDED = 1e-15  # of a limit: nearer than this, rounding may decide, so < and > count as broken
# An optional constant, under a name that no study can use: a scale for each margin, and then a
# step for each, by which it is raised where it is met. Neither moves the failure region.
BALANCE = "(balance)"
_SIGN = re.compile(r"[()]|=[<>]|<>|[<>!=]=?|[≤≥≦≧⩽⩾≠]")
_RISING, _FALLING = ("<", "<=", *"≤≦⩽"), (">", ">=", *"≥≧⩾")
_EXAMPLE = "as in stress <= 235 or 0.1 <= gap <= 0.5"


@dataclass(frozen=True)
class Requirement:
    """`lower <= quantity <= upper`. Each is a formula, and one of the limits may be absent."""

    name: str
    text: str
    quantity: str
    lower: str | None
    upper: str | None
    margins: tuple[str, ...]  # one formula for each limit, at most 0 where it is broken

    @property
    def g(self) -> str:
        return _least(self.margins)


class RequirementsModel(FormulaModel):
    """A formula whose g is the least margin of its `requirements`."""

    def __init__(
        self,
        require: Mapping[str, str],
        define: Mapping[str, str],
        sizes: Sizes,
        inputs: Collection[str],
    ) -> None:
        if not 0 < len(require) <= MAX_REQUIREMENTS:
            cause = f"needs from 1 to {MAX_REQUIREMENTS} named requirements, {_EXAMPLE}"
            raise InputError("model.require", cause)
        super().__init__("0", define, sizes)
        self._inputs = set(map(canonical, inputs))
        self._require(tuple(self._read(name, text) for name, text in require.items()))

    def _require(self, requirements: tuple[Requirement, ...]) -> None:
        margins = [margin for each in requirements for margin in each.margins]
        self._compile(_least(margins), "model.require")
        self.requirements, self.each_margin = requirements, tuple(map(self.of, margins))

    def only(self, requirement: Requirement) -> Self:
        """The model of one requirement."""
        part = copy(self)
        part._require((requirement,))
        return part

    def reads(self, name: str) -> bool:
        return name == BALANCE or super().reads(name)

    @property
    def plain_g(self) -> str:
        """As a person would write it, for whom a limit that is only reached then fails."""
        return self.text.replace(f" + {TOUCHING}", "")

    @property
    def is_fixed(self) -> bool:
        """Whether it depends on no input."""
        return self.used.isdisjoint(self._inputs)

    @np.errstate(all="ignore")
    def __call__(self, inputs: Values, constants: Values) -> Array:
        if BALANCE not in constants:
            return super().__call__(inputs, constants)
        scales, steps = np.reshape(constants[BALANCE], (2, -1, 1))
        margins = self.values_of(self.each_margin, inputs, constants)
        return np.min(margins / scales + steps * (margins > 0), axis=0)

    @property
    def limits(self) -> int:
        return len(self.each_margin)

    @np.errstate(all="ignore")
    def margins(self, inputs: Values, constants: Values, values: Array) -> Array:
        return self.values_of(self.each_margin, inputs, constants).T

    def _read(self, name: str, text: str) -> Requirement:
        field = f"model.require.{name[:60]}"
        sides, rising, strict = _sides(text, field)
        for side in sides:
            refuse_plus_minus(side, field)
        lengths = [self.length_of(side, field) for side in sides]
        if len(known := {length for length in lengths if length}) > 1:
            raise InputError(
                field, f"vectors of lengths {min(known)} and {max(known)} do not match"
            )
        varies = [bool(self.names_behind(side, field) & self._inputs) for side in sides]
        # What is held within limits is the middle of three; of two, the first unless it is fixed.
        place = int(len(sides) == 3 or varies == [False, True])
        before, quantity, after = [None, *map(str.strip, sides), None][place : place + 3]
        lower, upper = (before, after) if rising else (after, before)
        if lower and upper and not any(self.names_behind(x, field) for x in (lower, upper)):
            low, high = (self.of(x, field)({}, {})[0] for x in (lower, upper))
            if low >= high:
                cause = f"nothing lies above {low:.12g} and below {high:.12g}"
                raise InputError(field, f"{cause}; check the order of the limits, {_EXAMPLE}")
        margins = []
        for sign, is_strict in enumerate(strict):
            small, large = (sides[sign].strip(), sides[sign + 1].strip())[:: 1 if rising else -1]
            limit = sign + (sign == place)
            slack = "" if varies[limit] else f" - {ROUNDED} * abs({sides[limit].strip()})"
            margins.append(f"({large}) - ({small}){slack if is_strict else f' + {TOUCHING}'}")
        margins = margins if rising else margins[::-1]  # the lower limit comes first
        if known:  # every element has to meet it
            margins = [f"min({margin})" for margin in margins]
        return Requirement(name, text, str(quantity), lower, upper, tuple(margins))


def names_required(require: Mapping[str, str]) -> list[str]:
    """The names that requirements need defined."""
    texts = {f"model.require.{name[:60]}": text for name, text in require.items()}
    sides = ((side, field) for field, text in texts.items() for side in _sides(text, field)[0])
    return [name for side, field in sides for name in names_in(side, field)]


def _sides(text: str, field: str) -> tuple[list[str], bool, list[bool]]:
    """The formulas between the signs, padded in place; whether they rise; which are strict."""
    depth, signs = 0, []
    for match in _SIGN.finditer(text):
        depth += (match[0] == "(") - (match[0] == ")")
        if depth <= 0 and match[0] not in "()":
            signs.append(match)
    if not signs:
        raise InputError(field, f"needs a limit, {_EXAMPLE}")
    if odd := [sign[0] for sign in signs if sign[0] not in _RISING + _FALLING]:
        raise InputError(field, f"'{odd[0]}' sets no limit; use <= or >=, {_EXAMPLE}")
    if len(signs) > 1 and re.search(r"\s(and|AND|&&?)\s+[\w(]", text):
        raise InputError(field, f"takes no 'and'; write two requirements, or a chain, {_EXAMPLE}")
    rising = {sign[0] in _RISING for sign in signs}
    if len(signs) > 2 or len(rising) > 1:
        raise InputError(field, f"takes one sign, or two that point the same way, {_EXAMPLE}")
    starts, ends = [0, *(s.end() for s in signs)], [*(s.start() for s in signs), len(text)]
    sides = [" " * a + text[a:b] for a, b in zip(starts, ends, strict=True)]
    return sides, rising.pop(), [sign[0] in ("<", ">") for sign in signs]


def _least(margins: Collection[str]) -> str:
    return f"min({', '.join(margins)})" if len(margins) > 1 else "".join(margins)
