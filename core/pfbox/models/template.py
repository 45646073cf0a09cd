"""Text with `{{ formula }}` or `{{ formula : format }}` wherever a number goes."""

import math
import re

from pfbox.errors import InputError
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Sizes, UndefinedError, Values

_PLACEHOLDER = re.compile(r"\{\{([^{}:]*)(?::([^{}]*))?\}\}")
_FORMAT = re.compile(r"[<>]?[+ ]?#?0?(?P<width>\d{0,3})(\.\d{1,2})?[eEfFgG]")
_FIELD = 20  # characters: CalculiX and Abaqus read no further, and say nothing


class Template:
    """`field` and `name` say where the text came from, for messages."""

    def __init__(self, text: str, sizes: Sizes, field: str, name: str) -> None:
        self.text = text
        self._formulas: dict[str, FormulaModel] = {}
        for match in _PLACEHOLDER.finditer(text):
            formula, style = match[1].strip(), (match[2] or "").strip()
            try:
                if formula not in self._formulas:
                    self._formulas[formula] = FormulaModel(formula, {}, sizes)
                if style and not _FORMAT.fullmatch(style):
                    raise InputError("", "the format must look like .6e, 12.4f or .8g")
            except InputError as error:
                line = text.count("\n", 0, match.start()) + 1
                place = f"{name}, line {line}, {match[0][:80]}"
                raise InputError(field, f"{place}: {error.cause}") from None

    @property
    def slips(self) -> list[str]:
        return [text for formula in self._formulas.values() for text in formula.slips]

    def reads(self, name: str) -> bool:
        return any(formula.reads(name) for formula in self._formulas.values())

    @property
    def is_fixed(self) -> bool:
        return not self._formulas

    def fill(self, inputs: Values, constants: Values) -> str:
        """The text at the one point in `inputs`."""
        values = {text: model(inputs, constants).item() for text, model in self._formulas.items()}

        def written(match: re.Match[str]) -> str:
            value, style = values[match[1].strip()], (match[2] or "").strip()
            if not math.isfinite(value):
                raise UndefinedError(f"{match[0]} is {value}")
            text = format(value, style) if style else shortest(value)
            if (asked := _FORMAT.fullmatch(style)) and len(text) > int(asked["width"] or len(text)):
                raise UndefinedError(f"{text} is too wide for {match[0]}")
            return text

        return _PLACEHOLDER.sub(written, self.text)


def shortest(value: float) -> str:
    """The exact value if it fits a field, and otherwise 13 digits or more. It has a point."""
    text, digits = repr(value), 16
    if "." not in text:
        text = text.replace("e", ".0e")
    while len(text) > _FIELD:
        text, digits = f"{value:.{digits}e}", digits - 1
    return text
