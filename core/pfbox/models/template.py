"""Text with `{{ formula }}` or `{{ formula : format }}` wherever a number goes."""

import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array
from pfbox.diagnostics import Code, Diagnostic
from pfbox.errors import InputError
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Sizes, Values
from pfbox.models.placeholder import FIELD, PATTERN, Placeholder

# Rounding by so many deviations moves a pF near β = 4 by up to 4 %, and by up to a half.
_NOTABLE, _GRAVE = 0.01, 0.1
_USUAL_SCATTER = 0.05  # of its size: what stands for the deviation of a value that has none
_NO_DECKS = (".py", ".sh", ".json", ".toml", ".yaml", ".yml")  # whatever solver they serve
_CARDS = (".bdf", ".nas", ".k", ".key", ".dyn")  # Nastran and LS-DYNA, with fields by column
_LAST_COLUMN = dict.fromkeys(_CARDS, 80) | {".f": 72, ".for": 72}
_LAST_COLUMN_OF_CALCULIX = 1320
_COMMENT = re.compile(r"\s*(\*\*|//|[#!$%])")


class _Use(NamedTuple):
    placeholder: Placeholder
    line: int
    start: int  # in the template's text


class Template:
    """`field` and `name` say where the text came from, for messages.

    It is `narrow` if its solver is known to read only the first characters of a long number.
    """

    def __init__(
        self, text: str, sizes: Sizes, field: str, name: str, narrow: bool = False
    ) -> None:
        self.text, self._name, self._kind = text, name, PurePath(name).suffix.lower()
        self._narrow = narrow = narrow and self._kind not in _NO_DECKS
        self._is_file = field != "model.command"
        self._formulas: dict[str, FormulaModel] = {}
        self._uses: list[_Use] = []
        line, counted = 1, 0
        for match in PATTERN.finditer(text):
            line, counted = line + text.count("\n", counted, match.start()), match.start()
            try:
                placeholder = Placeholder.at(match, narrow, not self._is_file)
                if (formula := placeholder.formula) not in self._formulas:
                    self._formulas[formula] = FormulaModel(formula, {}, sizes)
            except InputError as error:
                place = f"{name}, line {line}, {match['own'][:80]}"
                raise InputError(field, f"{place}: {error.cause}") from None
            self._uses.append(_Use(placeholder, line, match.end() - len(placeholder.text)))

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
        parts: list[str] = []
        end = 0
        for each, _, start in self._uses:
            parts += self.text[end:start], each.written(values[each.formula])
            end = start + len(each.text)
        return "".join([*parts, self.text[end:]])

    @property
    def at_risk(self) -> set[Placeholder]:
        """Those that release 0.1 may have written so that they were misread."""
        return {
            each
            for each, _, _ in self._uses
            if any((each.sign, each.exponent, each.is_base, each.may_gain_point))
            or (each.style and self._narrow)
        }

    def was_misread(self, inputs: Values, constants: Values) -> bool:
        """Whether that may have happened at the one point in `inputs`."""
        return any(
            each.was_misread(self._formulas[each.formula](inputs, constants).item())
            for each in self.at_risk
        )

    def doubts(self, inputs: Values, constants: Values) -> Iterator[Diagnostic]:
        """Where the solver may not get the number that is meant, judged on a sample of points."""
        samples = {text: model(inputs, constants) for text, model in self._formulas.items()}
        judged: dict[Placeholder, tuple[Diagnostic | None, int]] = {}
        lines, last_line, growth = self.text.split("\n"), 0, 0
        for each, line, start in self._uses:
            if self._is_file and _COMMENT.match(lines[line - 1]):
                continue
            if each not in judged:
                values = samples[each.formula][np.isfinite(samples[each.formula])]
                judged[each] = self._doubt(each, values), _longest(each, values)
            doubt, longest = judged[each]
            growth = growth * (line == last_line) + longest - len(each.text)
            last_line, column = line, start - self.text.rfind("\n", 0, start) - 1
            end = column + len(each.text) + growth
            if doubt := doubt or self._out_of_place(each, lines[line - 1], end):
                yield doubt.prefixed(f"In {self._name}, line {line}, {each.text[:80]}")

    def _doubt(self, each: Placeholder, values: Array) -> Diagnostic | None:
        if each.is_glued:
            return Diagnostic(
                Code.ALTERED_NUMBER,
                "it touches other digits, so the solver reads another number. Put the arithmetic "
                "inside the braces, add a separator, or state the column's width, as in 10.3e.",
            )
        if not (each.style and len(values)):
            return None
        distinct = np.unique(values).tolist()
        errors = np.abs([each.rounded(value) - value for value in distinct])
        worst = distinct[errors.argmax()]
        if (error := errors.max()) > _NOTABLE * (scatter := _scatter(values)):
            return Diagnostic(
                Code.ALTERED_NUMBER if error > _GRAVE * scatter else Code.LIKELY_SLIP,
                f"the format turns {worst:.8g} into {format(worst, each.style).strip()}, which "
                "can move pF. Give it more digits, or none. If steps are meant, make them in "
                "the formula, as with floor(x + 0.5).",
            )
        unsure = self._is_file and not self._narrow
        if unsure and self._kind not in _NO_DECKS and any(map(each.lacks_point, distinct)):
            return Diagnostic(
                Code.LIKELY_SLIP,
                "it writes no decimal point, and Fortran's F10.3 then reads 300 as 0.3. For a "
                "real number write # before the width, as in #10.0f. For an integer use 10.0f, "
                "and round in the formula, as with floor(x + 0.5).",
            )
        if unsure and not each.width and any(map(each.overruns, distinct)):
            return Diagnostic(
                Code.LIKELY_SLIP,
                f"it writes more than {FIELD} characters, and some solvers read no further. Leave "
                "the format out, or state a width that the solver reads, as in 24.16e.",
            )
        return None

    def _out_of_place(self, each: Placeholder, line: str, end: int) -> Diagnostic | None:
        limit = _LAST_COLUMN.get(self._kind, _LAST_COLUMN_OF_CALCULIX if self._narrow else end)
        if self._kind in _CARDS and not each.width and "," not in PATTERN.sub("", line):
            cause = "such a deck is read by column. State the field's width, as in 8.3f."
        elif end > limit:
            cause = f"it can reach past column {limit}, where a solver may stop. Split the line."
        else:
            return None
        return Diagnostic(Code.ALTERED_NUMBER, cause)


def _scatter(values: Array) -> float:
    """The deviation that the narrower tail shows, since failure may lie in either."""
    low, middle, high = np.quantile(values, [0.025, 0.5, 0.975])
    size = max(abs(low), abs(high))
    tails = [tail for tail in (middle - low, high - middle) if tail > 1e-12 * size]
    return min(tails) / 2 if tails else _USUAL_SCATTER * size


def _longest(each: Placeholder, values: Array) -> int:
    if not len(values) or (not each.style and values.min() < values.max()):
        return FIELD
    ends = (format(float(end), each.style) for end in (values.min(), values.max()))
    return len(each.sign + each.exponent) + max(map(len, ends))
