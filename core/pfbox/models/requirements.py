"""Named requirements, such as `0.1 <= gap <= 0.5`. Failure is any of them broken."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from pfbox.errors import InputError
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Sizes
from pfbox.models.notation import refuse_plus_minus
from pfbox.models.parser import canonical

MAX_REQUIREMENTS = 50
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
    margins: tuple[str, ...]  # one formula for each limit, negative where it is passed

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
        self.requirements = tuple(self._read(name, text) for name, text in require.items())
        margins = [margin for each in self.requirements for margin in each.margins]
        self._compile(_least(margins), "model.require")

    def _read(self, name: str, text: str) -> Requirement:
        field = f"model.require.{name[:60]}"
        sides, rising = _sides(text, field)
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
        margins = [f"({a}) - ({b})" for a, b in ((quantity, lower), (upper, quantity)) if a and b]
        if known:  # every element has to meet it
            margins = [f"min({margin})" for margin in margins]
        return Requirement(name, text, str(quantity), lower, upper, tuple(margins))


def _sides(text: str, field: str) -> tuple[list[str], bool]:
    """The formulas between the signs, padded to keep their positions, and whether they rise."""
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
    return [" " * a + text[a:b] for a, b in zip(starts, ends, strict=True)], rising.pop()


def _least(margins: Collection[str]) -> str:
    return f"min({', '.join(margins)})" if len(margins) > 1 else "".join(margins)
