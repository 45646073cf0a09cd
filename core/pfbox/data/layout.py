"""Where a sheet's header and measurements are, among titles, units and notes."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice

from pfbox.data import cells, words
from pfbox.data.cells import Kind
from pfbox.data.sheets import MAX_COLUMNS, Row, Worksheet
from pfbox.errors import InputError

_SAMPLE = 300  # filled rows that decide the layout
_LONGEST_PREAMBLE = 12  # rows above a header; text further down is a fault in the data
_COUNTER_GAPS = 1.25  # how far a row number may run past the count, as rows get deleted
_SYMBOL = r"(?:[GMkdcmuµμn]?(?:Pa|N|Nm|m|g|s|t|Hz|J|W|V|A|l|L|bar|rad|psi|ε)|ksi|kips?|lbf?|in|ft)"
_UNIT = re.compile(
    rf"[\[(].*[\])]|units?:?|[-%‰1]|°[CF]?|K|h|min|deg|days?|years?|cycles"
    rf"|{_SYMBOL}\^?[234]?(?:[/·*. ]{_SYMBOL}\^?[234]?)*"
)
_NAME_AND_UNIT = re.compile(r"(.+?) ?[\[(（]([^\[(（]*)[\])）]")


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    unit: str
    headings: tuple[str, ...]  # all the text above it, by which it may be asked for
    counter: bool  # it runs 1, 2, 3, ..., so it labels the rows
    limits: bool  # all its numbers are such as >355, so it may be a specification
    named: bool  # it has a name in the file

    @property
    def heading(self) -> words.Heading | None:
        return words.heading(self.name) if self.named else None


@dataclass(frozen=True)
class SheetLayout:
    sheet: Worksheet
    columns: tuple[Column, ...]  # those that hold numbers
    every: tuple[Column, ...]  # those of text as well
    start: int  # the first line below the header
    header: list[str]  # empty if there is none
    width: int  # cells in a row
    sample: list[Row]  # the first rows of measurements
    comments: bool  # rows that start with # are comments

    @property
    def is_short(self) -> bool:
        """Whether the sample is most likely the whole table."""
        return len(self.sample) < _SAMPLE / 2

    def option(self, column: Column) -> str:
        """What to ask for to get a column: its name, or its position if that is not unique."""
        unique = sum(other.name == column.name for other in self.every) == 1
        return column.name if unique else str(column.index + 1)

    def sampled(self, column: Column) -> list[str]:
        return [cell_at(row, column.index) for _, row in self.sample]


def find_layout(sheet: Worksheet, field: str) -> SheetLayout | None:
    """None if the sheet holds no column of numbers."""
    filled = (row for row in sheet.rows() if "".join(row[1]).strip())
    rows = [(line, _trimmed(row)) for line, row in islice(filled, _SAMPLE)]
    if len(rows) == 1 and len(rows[0][1]) > 2:
        return find_layout(_upright(sheet, *rows[0]), field)
    if any(len(row) > MAX_COLUMNS for _, row in rows):
        raise InputError(field, f"has more than the limit of {MAX_COLUMNS:,} columns")
    remarks = [(line, row) for line, row in rows if is_comment(row)]
    comments = len(remarks) < len(rows) - 1 and not _labelled_with_hashes(remarks, len(rows))
    if comments:
        rows = [(line, row) for line, row in rows if not is_comment(row)]
    kinds = [[cells.kind(cell) for cell in row] for _, row in rows]
    numeric = _numeric_columns(rows, kinds)
    if not numeric:
        return None
    # Only the kinds in the numeric columns tell a row of measurements from a row of text.
    seen = [[row[i] if i < len(row) else Kind.MISSING for i in numeric] for row in kinds]
    first = _first_measurement(rows, kinds, seen)
    body = rows[first:]
    width = Counter(len(row) for _, row in body).most_common(1)[0][0]
    top = max((i + 1 for i in range(first - 1) if Kind.NUMBER in seen[i]), default=0)
    above = [row for _, row in rows[min(top, max(first - 2, 0)) : first]]
    if not above and comments:  # a header written as a comment, as NumPy does
        above = [_uncommented(row) for line, row in remarks if line < body[0][0]][-2:]
        # Names may stand above a row of units, but a lone cell there is a title.
        named = width > 1 and all(len(row) == width for row in above)
        above = above if named else [row for row in above[-1:] if len(row) == width]
    header, units = _header(above, numeric)
    if len(header) == 1 < width or (sheet.aligned and len(header) != width):
        header = []  # a title, or names that cannot be matched to the columns
    start = rows[first - 1][0] + 1 if first else body[0][0]
    width = _with_remarks(len(header) or width, body)
    every = tuple(
        _column(i, header, units, above if header else [], body)
        for i in range(max(width, numeric[-1] + 1))
    )
    columns = tuple(every[i] for i in numeric)
    return SheetLayout(sheet, columns, every, start, header, width, body, comments)


def cell_at(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def is_comment(row: list[str]) -> bool:
    """Starts with #, and is neither a spreadsheet's error nor a header that starts with "#"."""
    first = row[0].strip() if row else ""
    if not first.startswith("#") or (first == "#" and len(row) > 1):
        return False
    return not re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|#NV|#{3,}", first)


def _labelled_with_hashes(remarks: list[Row], count: int) -> bool:
    return sum(bool(re.fullmatch(r"# ?\d+", row[0].strip())) for _, row in remarks) > count / 2


def _uncommented(row: list[str]) -> list[str]:
    return [row[0].strip().lstrip("# "), *row[1:]] if row[0].strip() != "#" else row[1:]


def _trimmed(row: list[str]) -> list[str]:
    end = len(row)
    while not row[end - 1].strip():
        end -= 1
    return row[:end]


def _upright(sheet: Worksheet, line: int, row: list[str]) -> Worksheet:
    """Measurements typed along one line, as a column. Each cell counts as a line."""
    if row[0].lstrip()[:1] == "[" and row[-1].rstrip()[-1:] == "]" and "]" not in row[0] + row[1]:
        row = [row[0].lstrip("[ "), *row[1:-1], row[-1].rstrip("] ")]  # a list from Python
    return replace(sheet, rows=lambda: ((line + i, [cell]) for i, cell in enumerate(row)))


def _numeric_columns(rows: list[Row], kinds: list[list[Kind]]) -> list[int]:
    """The columns that hold mostly numbers, from their first number down."""
    numbers: Counter[int] = Counter()
    others: Counter[int] = Counter()
    for (_, row), found in zip(rows, kinds, strict=True):
        for index, kind in enumerate(found):
            numbers[index] += kind is Kind.NUMBER
            if numbers[index] and kind in (Kind.TEXT, Kind.DUBIOUS):
                others[index] += not cells.infinity(cells.tidy(row[index]))
    least = min(2, max(numbers.values(), default=0)) or 1
    return [i for i in sorted(numbers) if numbers[i] >= max(least, others[i])]


def _first_measurement(rows: list[Row], kinds: list[list[Kind]], seen: list[list[Kind]]) -> int:
    first = next(i for i, row in enumerate(seen) if Kind.NUMBER in row)
    worded = [i for i, row in enumerate(seen) if Kind.TEXT in row and Kind.NUMBER not in row]
    # Lines such as "Temperature, 20" may stand above the header.
    for i in (i for i in worded if first < i <= first + _LONGEST_PREAMBLE and i < len(rows) - 2):
        keyed = all(Kind.TEXT in row[:1] for row in kinds[first:i])
        apart = rows[i][0] > rows[i - 1][0] + 1 or not any(j < first for j in worded)
        keyed = keyed and (apart or seen[-2][0] is kinds[-2][0] is Kind.NUMBER)
        lone = i == first + 1 == 1 and len(rows[0][1]) == 1  # a title that is a number
        repeated = any(row == rows[i][1] for _, row in rows[:i])
        if (keyed or lone) and Kind.MISSING not in seen[i] and not repeated:
            first = next((j for j in range(i, len(seen)) if Kind.NUMBER in seen[j]), first)
    if first == 0 and len(rows) > 1 and Kind.TEXT in seen[0] and Kind.TEXT not in seen[1]:
        return 1  # a header in which some names are numbers
    while first and Kind.TEXT not in seen[first - 1] and not _is_units(rows[first - 1][1]):
        if not any(i < first for i in worded) and Kind.DUBIOUS not in seen[first - 1]:
            break
        first -= 1  # an empty or mistyped measurement is still a row of the table
    return first


def _is_units(row: list[str]) -> bool:
    filled = [cells.tidy(cell) for cell in row if cells.kind(cell) is not Kind.MISSING]
    return sum(bool(_UNIT.fullmatch(cell)) for cell in filled) >= max(1, len(filled) / 2)


def _header(above: list[list[str]], numeric: list[int]) -> tuple[list[str], list[str]]:
    """The row of names, and the row of units below it."""
    units = above[-1] if len(above) > 1 and _is_units(above[-1]) else []
    candidates = above[:-1] if units else above

    def named(row: list[str]) -> tuple[int, int]:
        filled = {i for i, cell in enumerate(row) if cells.kind(cell) is not Kind.MISSING}
        return len(filled.intersection(numeric)), len(filled)

    header = max(reversed(candidates), key=named, default=[])
    return (units, []) if units and named(header) < named(units) else (header, units)


def _with_remarks(width: int, body: list[Row]) -> int:
    """A last column of remarks often has no name, and few entries."""
    extra = [row[width] for _, row in body if len(row) > width]
    return width + (bool(extra) and all(cells.kind(cell) is Kind.TEXT for cell in extra))


def _column(
    index: int, header: list[str], units: list[str], above: list[list[str]], body: list[Row]
) -> Column:
    def at(row: list[str]) -> str:
        return " ".join(cell_at(row, index).split()).strip('"')[:200]

    name, unit = at(header), at(units).strip("[]()")
    if split := _NAME_AND_UNIT.fullmatch(name):
        name, unit = split[1], split[2]
    values = [at(row) for _, row in body if cells.kind(at(row)) is Kind.NUMBER]
    counts = sorted(int(value) for value in values if value.isdecimal())
    counter = len(counts) == len(values) > 2 and len(set(counts)) == len(counts)
    # Serial numbers may start anywhere, if the heading says what they are.
    origin = counts[0] - 1 if counter and words.heading(name) is words.Heading.LABEL else 0
    counter = counter and counts[0] - origin < 2
    readings = (cells.read(cells.tidy(value)) for value in values)
    return Column(
        index,
        name or f"column {index + 1}",
        "" if unit in ("-", "1") else unit,
        tuple(filter(None, map(at, above))),
        counter and counts[-1] - max(origin, 0) < _COUNTER_GAPS * len(counts) + 1,
        all(found is not None and found.form in ("above", "below") for found in readings),
        bool(name),
    )
