"""Which mark is the decimal one. It is decided for a whole column, and never guessed silently."""

import re
from collections.abc import Sequence

from pfbox.data import cells
from pfbox.errors import InputError

_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}


def decimal_mark(
    numbers: Sequence[str],
    lines: Sequence[int],
    neighbours: Sequence[str],
    delimiter: str,
    given: str | None,
    field: str,
) -> tuple[str, str | None]:
    """The decimal mark of `numbers`, and any warning. `neighbours` come from other columns."""
    proof: dict[str, int] = {}  # by mark: the first number that can only be read with it
    doubt: dict[str, int] = {}  # by mark: the first number like 1.234
    whole = False
    for i, number in enumerate(numbers):
        point, comma = "." in number, "," in number
        if not (point or comma):
            whole = True
        elif cells.AMBIGUOUS.fullmatch(number):
            doubt.setdefault("." if point else ",", i)
        elif point != comma and number.count("." if point else ",") == 1:
            proof.setdefault("." if point else ",", i)
        else:
            proof.setdefault(mark := cells.marks(number), i)
            proof.setdefault(f"grouped{mark}", i)

    def cited(i: int) -> str:
        return f"'{numbers[i]}' on line {lines[i]}"

    proven = [mark for mark in ".," if mark in proof]
    if given:
        if _OTHER[given] in proven:
            raise InputError(
                field, f"{cited(proof[_OTHER[given]])} is no number with a decimal {_NAMES[given]}"
            )
        return given, None
    if len(proven) == 2:
        raise InputError(
            field,
            f"mixes decimal points and commas: {cited(proof['.'])} and {cited(proof[','])}; "
            "use one of them throughout",
        )
    if proven and (_OTHER[proven[0]] not in doubt or f"grouped{proven[0]}" in proof):
        return proven[0], None
    if not doubt:
        return ".", None
    mark = _OTHER[proven[0]] if proven else next(iter(doubt))
    if not proven and len(doubt) == 1:
        elsewhere = {found for x in neighbours if len(found := cells.marks(x)) == 1}
        if elsewhere == {mark}:
            return mark, None
        if elsewhere == {_OTHER[mark]}:
            return _OTHER[mark], (
                f"The {_NAMES[mark]} in {cited(doubt[mark])} was read as grouping thousands, "
                f"because other columns have decimal {_NAMES[_OTHER[mark]]}s."
            )
        # Semicolons go with decimal commas. Among whole numbers, as in 987 and 1.024, a mark
        # may well group thousands.
        usual = "," if delimiter == ";" else "."
        if mark == usual and (not whole or delimiter == ","):
            return mark, None
    number = numbers[doubt[mark]]
    raise InputError(
        field,
        f"{cited(doubt[mark])} could mean {number.replace(',', '.')} or "
        f"{re.sub('[.,]', '', number)}; say whether the decimal mark is '.' or ',' "
        "(the option decimal)",
    )
