"""A lesson's text, split into plain words, formulas, and the numbers that it quotes."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from markupsafe import Markup

from pfbox import InputError
from pfbox.errors import suggest
from pfbox_dashboard.lessons.formulas import typeset
from pfbox_dashboard.lessons.quantities import QUANTITIES, quantity_of

BEFORE = "before."
_PIECE = re.compile(r"\\([${}])|\$([^$]+)\$([.,:;?]?)|\{([^{}]*)\}|([${}])")
_TOGETHER = Markup('<span class="typeset">{}{}</span>')
_NO_NUMBER = ("verdict", "range")


class Quote(NamedTuple):
    """One quantity, or one over another. Its names are only ever looked up."""

    names: tuple[str, ...]

    @classmethod
    def read(cls, text: str, field: str, as_number: bool = False) -> "Quote":
        names = tuple(name.strip() for name in text.split("/"))
        if len(names) > 2:
            raise InputError(field, f"{{{text[:60]}}} may divide only once")
        for name in (name.removeprefix(BEFORE) for name in names):
            if (quantity := quantity_of(name)) is None:
                known = [key + "NAME" * key.endswith(".") for key in QUANTITIES]
                raise InputError(field, f"'{name[:60]}' cannot be quoted. {suggest(name, known)}")
            if quantity.kind in _NO_NUMBER and (as_number or len(names) > 1):
                raise InputError(field, f"'{name}' is not one number")
        return cls(names)

    def value(self, values: Mapping[str, Any]) -> Any:
        """None if a part is missing. A zero is mostly a sample too small, so it has no ratio."""
        parts: list[Any] = [values.get(name) for name in self.names]
        if len(parts) == 1:
            return parts[0]
        return parts[0] / parts[1] if all(parts) else None


Words = tuple[str | Quote, ...]  # a formula is `Markup`, and every other string is text


def split(text: str, field: str) -> Words:
    pieces: list[str | Quote] = []
    end = 0
    for found in _PIECE.finditer(text):
        sign, formula, stop, quoted, stray = found.groups()
        if stray:
            raise InputError(field, f"has a {stray} with no partner; write \\{stray} for the sign")
        pieces.append(text[end : found.start()])
        if formula:  # the stop after it must not begin a line
            pieces.append(_TOGETHER.format(typeset(formula, field), stop))
        else:
            pieces.append(sign or Quote.read(quoted, field))
        end = found.end()
    return (*pieces, text[end:])


def names_in(*texts: Words) -> set[str]:
    return {name for words in texts for x in words if isinstance(x, Quote) for name in x.names}


def explained(texts: Sequence[str], terms: Mapping[str, str]) -> list[tuple[str, str]]:
    """The terms that the texts use, and the symbols that their meanings use in turn."""
    used = {term for term in terms if any(_uses(text, term) for text in texts)}
    symbols = (term for term in terms if term.startswith("$"))
    used |= {symbol for symbol in symbols if any(_uses(terms[term], symbol) for term in used)}
    return [pair for pair in terms.items() if pair[0] in used]


def _uses(text: str, term: str) -> bool:
    """Whether a word, or a symbol between $ signs, stands in the text by itself."""
    if term.startswith("$"):
        formulas = " ".join(found[2] or "" for found in _PIECE.finditer(text))
        return bool(
            re.search(rf"(?<![A-Za-z\\_]){re.escape(term.strip('$'))}(?![A-Za-z_])", formulas)
        )
    return bool(re.search(rf"\b{re.escape(term)}s?\b", _PIECE.sub(" ", text), re.IGNORECASE))
