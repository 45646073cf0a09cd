"""One pass down a sheet, which sorts each row into a measurement, a skip or an error."""

import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from sys import intern

import numpy as np

from pfbox.arrays import Array
from pfbox.data import cells, words
from pfbox.data.cells import CellNumbers, Kind
from pfbox.data.decimals import decimal_mark
from pfbox.data.layout import Column, SheetLayout, cell_at, is_comment
from pfbox.data.measurements import Skipped, check_ends, on_lines
from pfbox.data.table import Neighbour, Valueless, ValueTable, unsaved
from pfbox.errors import InputError

_SUMMARY = re.compile(
    r"(grand |sub ?)?(totals?|sum|summe|gesamt|somme|mean|average|avg|mittelwert|moyenne|media|"
    r"median|min(imum)?|max(imum)?|count|std|std?\.? ?dev|sd|standard deviation|variance|cov|"
    r"suma|somma|totale|totaal|promedio|x̄|standardabweichung|[ée]cart[- ]type|"
    r"coefficient of variation)"
    r"( value)?[.:]?( ?[\[(].*)?",
    re.IGNORECASE,
)
# Letters after a number look like units. These sets, where "" is a bare number, are statuses.
_LETTERS = ({"S", "F"}, {"s", "f"}, {"S", ""}, {"RO", ""}, {"U", ""}, {"U", "J", ""}, {"ND", ""})
_LETTER_FORMS = {"S": "above", "s": "above", "RO": "above", "U": "below", "ND": "below"}
_HINT_ROWS, _HINT_COLUMNS = 50, 40  # searched for the decimal mark of other columns


def scan(
    layout: SheetLayout,
    columns: Sequence[Column],
    watched: Sequence[Column],
    decimal: str | None,
    source: str,
) -> ValueTable:
    """The values in one column, or in two of lower and upper ends, with the `watched` cells."""
    found = _Scan(layout, columns, watched, source)
    found.run()
    notes = found.letters_as_statuses()
    hints = [
        number
        for _, row in layout.sample[:_HINT_ROWS]
        for other in layout.columns[:_HINT_COLUMNS]
        if other not in columns
        if (reading := cells.read(cells.tidy(cell_at(row, other.index))))
        for number in reading.numbers
    ]
    delimiter = layout.sheet.delimiter
    mark, warning = decimal_mark(found.numbers, found.lines, hints, delimiter, decimal, source)
    low, high, lines = found.ends(mark)
    if found.open_ends:
        notes.append(f"An empty end was read as no limit: {on_lines(found.open_ends)}.")
    return ValueTable(
        source=source,
        layout=layout,
        columns=tuple(columns),
        low=low,
        high=high,
        lines=lines,
        unit=found.unit(),
        decimal=decimal,
        neighbours=[Neighbour(column, found.beside[column.index]) for column in watched],
        valueless=found.valueless,
        remarks=found.remarks,
        skipped=found.skipped,
        notes=notes,
        warnings=[*layout.sheet.warnings, *filter(None, [warning])],
    )


class _Scan:
    def __init__(
        self, layout: SheetLayout, columns: Sequence[Column], watched: Sequence[Column], source: str
    ) -> None:
        self.layout, self.columns, self.source = layout, columns, source
        self.numbers: list[str] = []
        self.lines = array("q")  # of each number
        self.beside: dict[int, list[str]] = {column.index: [] for column in watched}
        self.open_ends: list[int] = []  # lines with an empty cell for one end
        self.valueless: list[Valueless] = []
        self.remarks: list[tuple[int, str]] = []
        self.skipped: dict[str, Skipped] = {}
        self._forms: dict[str, list[int]] = defaultdict(list)  # lines, by their cell's form
        self._units: dict[str, array[int]] = defaultdict(lambda: array("q"))  # lines, by unit
        # Where "Total" might stand. A column that starts with such a word holds categories.
        first, index = layout.sample[0][1], columns[0].index
        self._labels = [
            i
            for i in sorted({0, 1, max(index - 1, 0), index + 1} - {index})
            if i < layout.width and not _SUMMARY.fullmatch(cell_at(first, i).strip())
        ]
        # In a column of row numbers, any word below a "Total" labels another statistic.
        self._numbered = [i for i in self._labels if cell_at(first, i).strip().isdecimal()]
        self._blank = 0  # the last blank line
        self._ending: str | None = None  # a fault, unless no measurement follows it

    def run(self) -> None:
        layout, index = self.layout, self.columns[0].index
        quick = len(self.columns) == 1 and not layout.sheet.aligned
        labels, is_plain = self._labels, cells.PLAIN.fullmatch
        for line, row in layout.sheet.rows():
            if line < layout.start:
                self._above(line, row)
            elif (
                quick
                and index < len(row) <= layout.width
                and is_plain(cell := row[index].strip())
                and not (labels and (row[0][:1] == "#" or self._is_summary(row)))
                and self._ending is None
            ):
                self.numbers.append(cell)
                self.lines.append(line)
                if "" not in self._units:  # of bare numbers, only the first is ever named
                    self._units[""].append(line)
                if self.beside:
                    self._keep_neighbours(row)
            else:
                self._row(line, row)

    def letters_as_statuses(self) -> list[str]:
        """Take the S of "600 S" as a status where the column shows it to be one, and say so."""
        if set(self._units) not in _LETTERS or self.columns[0].unit in set(self._units) - {""}:
            return []
        notes = []
        for letter in self._units.keys() & _LETTER_FORMS:
            form = _LETTER_FORMS[letter]
            self._forms[form] += self._units[letter]
            notes.append(f"{letter} after a value marks {words.Side[form.upper()].value}.")
        self._forms["failed"] += [*self._units.get("F", ()), *self._units.get("f", ())]
        self._units.clear()
        return notes

    def ends(self, mark: str) -> tuple[Array, Array, np.ndarray]:
        """The low end, the high end and the line of each row."""
        count = len(self.numbers)
        values = np.fromiter((cells.value(x, mark) for x in self.numbers), float, count)
        # The numbers of a row follow one another, and are one or two.
        lines = np.array(self.lines)
        first = np.flatnonzero(np.diff(lines, prepend=0))
        low, high = values[first], values[np.flatnonzero(np.diff(lines, append=0))]
        lines = lines[first]
        spread, above, below, failed = (
            np.isin(lines, self._forms[form]) for form in ("tolerance", "above", "below", "failed")
        )
        with np.errstate(all="ignore"):
            low, high = np.where(spread, low - high, low), np.where(spread, low + high, high)
        check_ends(low, high, lines, self.source, "line")
        if failed.any() and (unmarked := ~(failed | above | below)).any():
            cause = f"some values are marked as failed, but not {on_lines(lines[unmarked])}"
            raise InputError(self.source, f"{cause}; mark each, or write only survivors as 600+")
        return np.where(below, -np.inf, low), np.where(above, np.inf, high), lines

    def unit(self) -> str:
        written = [unit for unit in self._units if unit]
        heading = self.columns[0].unit
        # A bare number is taken to be in the header's unit, and in no other.
        bare = "" in self._units and written and cells.tidy(heading) not in written
        if len(written) > 1 or bare:
            found = (f"{unit or 'none'} on line {lines[0]}" for unit, lines in self._units.items())
            hint = "; if a letter marks a survivor, write 600+" * any(map(words.word, written))
            raise InputError(self.source, f"mixes units: {', '.join(list(found)[:4])}{hint}")
        return next(iter(written), heading)

    def _keep_neighbours(self, row: list[str]) -> None:
        for index, kept in self.beside.items():
            kept.append(intern(cell_at(row, index).strip()))

    def _skip(self, reason: str, line: int) -> None:
        self.skipped.setdefault(reason, Skipped()).add(line)

    def _above(self, line: int, row: list[str]) -> None:
        if self.layout.header and row[: len(self.layout.header)] == self.layout.header:
            return
        if cells.kind(cell_at(row, self.columns[0].index)) is Kind.NUMBER and not is_comment(row):
            self._skip("numbers above the header", line)
        else:
            if sum(bool(cell.strip()) for cell in row) == 1:  # a title, and no row of names
                self._note(line, row)
            self._skip("title or units" if "".join(row).strip() else "blank", line)

    def _is_summary(self, row: list[str]) -> bool:
        for i in self._labels:  # a generator here doubles the time of a large file
            if i < len(row) and _SUMMARY.fullmatch(row[i].strip()):
                return True
        if "summary" not in self.skipped:
            return False
        numbered = (x for x in self.layout.columns if x.counter and x.index in self._numbered)
        return any(cells.kind(cell_at(row, x.index)) is Kind.TEXT for x in numbered)

    def _note(self, line: int, row: list[str]) -> None:
        text = " ".join(row).strip()
        if not self.remarks and words.speaks_of_censoring(text):
            self.remarks.append((line, text))

    def _row(self, line: int, row: list[str]) -> None:
        layout = self.layout
        if not "".join(row).strip():
            self._blank = line
            return self._skip("blank", line)
        if layout.comments and is_comment(row):
            self._note(line, row)
            return self._skip("comment", line)
        found = [cells.tidy(cell_at(row, column.index)) for column in self.columns]
        readings = [cells.read(cell) for cell in found]
        if not any(readings) and found[0] in map(cells.tidy, self.columns[0].headings):
            return self._skip("repeated header", line)
        if self._is_summary(row) or _SUMMARY.fullmatch(found[0]):
            return self._skip("summary", line)
        if cells.UNSAVED in found:
            raise unsaved(self.source, line)
        reading = readings[0] if len(found) == 1 else self._two_ends(line, found, readings)
        if reading:
            self._check_width(line, row)
            return self._take(line, row, reading)
        if self.beside:
            self.valueless.append(Valueless(line, found[0], row))
        kinds = [cells.kind(cell) for cell in found]
        if set(kinds) != {Kind.MISSING}:
            return self._words(line, found, kinds)
        if any(cells.kind(cell) is Kind.NUMBER for cell in row):
            self._check_width(line, row)
        elif len(row) == 1 < layout.width and re.search(r"\d[,;\t]\d", row[0]):
            raise InputError(self.source, f"line {line} has another delimiter than the rest")
        return self._skip("no value", line)

    def _two_ends(
        self, line: int, found: list[str], readings: list[CellNumbers | None]
    ) -> CellNumbers | None:
        """One reading from a row's lower and upper end, of which one may be open."""
        low, high = readings
        if low and high:
            # As in "from >10 to <20".
            low = low._replace(form="number") if low.form == "above" else low
            high = high._replace(form="number") if high.form == "below" else high
            if (low.form, high.form) != ("number", "number"):
                raise InputError(self.source, f"line {line} has an interval as an interval's end")
            if low.unit != high.unit:
                self._units[high.unit].append(line)
            return CellNumbers("range", low.numbers + high.numbers, low.unit)
        end, other, sign = (low, found[1], 1) if low else (high, found[0], -1)
        empty = cells.kind(other) is Kind.MISSING
        if end is None or not (empty or cells.infinity(other) == sign):
            return None
        if end.form != "number":  # such as <10 or 30+, which says it all
            return end
        self.open_ends += [line] * empty
        return end._replace(form="above" if low else "below")

    def _words(self, line: int, found: list[str], kinds: list[Kind]) -> None:
        odd = (x for x, kind in zip(found, kinds, strict=True) if kind in (Kind.TEXT, Kind.DUBIOUS))
        cell = next(odd, "".join(found))
        held = f"line {line} holds '{cell[:40]}'"
        fault = f"{held}, which is no number or interval"
        if re.fullmatch(r".*\d ?[*†]+", cell):
            fault = f"{held}: write + in place of the mark if it is a survivor, or else remove it"
        elif cells.infinity(cell) and len(found) == 1:
            fault += "; write a survivor with the value that it reached, such as >600"
        elif re.fullmatch(r"\d{4}-\d\d-\d\d 00:00:00", cell):
            fault += "; if a spreadsheet made this date of 1-2 or 1.5, type that again as text"
        elif re.fullmatch(r"\([\d.,]+\)", cell):
            fault += "; write a survivor as 600+, and a negative value with a minus"
        elif not re.search(r"\d", cell) and words.word(cell) and words.censoring_in(cell):
            cause = "leaving it out would bias the result, so write its limit, such as >600 or <0.5"
            raise InputError(self.source, f"{held} in place of a value: {cause}")
        else:
            fault += "; correct it, or delete the row"
        if Kind.NUMBER in kinds or Kind.DUBIOUS in kinds:
            raise InputError(self.source, fault)
        if re.search(r"\d", cell) and not cell.startswith("#"):
            self._ending = self._ending or fault
        elif self._blank == line - 1 and self.numbers:
            self._ending = self._ending or (
                f"a second table seems to start on line {line} ('{cell[:40]}'); keep one to a file"
            )
        undetected = words.word(cell) is words.Word.UNDETECTED  # or "not determined"
        self._skip("not detected" if undetected else "text", line)

    def _check_width(self, line: int, row: list[str]) -> None:
        sheet, width = self.layout.sheet, self.layout.width
        if sheet.aligned and len(row) != width:
            cause = "spaces cannot show which is which, so separate the cells with semicolons"
        elif sheet.delimiter and "".join(row[width:]).strip():
            cause = f"a cell that holds '{sheet.delimiter}' needs quotation marks"
            if sheet.delimiter == ",":
                cause += ", and decimal commas need semicolons between the cells"
        else:
            return
        raise InputError(self.source, f"line {line} has {len(row)} cells, not {width}: {cause}")

    def _take(self, line: int, row: list[str], reading: CellNumbers) -> None:
        if self._ending:
            raise InputError(self.source, self._ending)
        if reading.form == "tolerance" and reading.unit == "%":
            cause = f"line {line}: give the tolerance as an amount, without %"
            raise InputError(self.source, cause)
        self.numbers.extend(reading.numbers)
        self.lines.extend([line] * len(reading.numbers))
        self._forms[reading.form].append(line)
        self._units[reading.unit].append(line)
        self._keep_neighbours(row)
