"""Which rows failed, survived or lay below a limit, as another column tells it.

A column is used unasked only where that is beyond doubt. One that is likely to be a status stops
the reading, and one that merely might be gives a warning.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from pfbox.data import cells, words
from pfbox.data.columns import MOST_CODES
from pfbox.data.layout import Column, cell_at
from pfbox.data.measurements import on_lines
from pfbox.data.table import Neighbour, ValueTable
from pfbox.data.words import STATUS_HEADINGS, Heading, Side, Word
from pfbox.errors import InputError

_MOST_REMARKS = 2_000  # distinct entries that are searched for a word such as "run-out"
_MOST_WARNINGS = 3
_SIDES = {
    **dict.fromkeys((Word.FAILED, Word.EXACT), Side.AT),
    **dict.fromkeys((Word.SURVIVED, Word.CENSORED, Word.RUNNING, Word.PASSED), Side.ABOVE),
    Word.UNDETECTED: Side.BELOW,
}
_YES_AND_NO = {  # what they mean under each heading
    Heading.FAILED: (Word.FAILED, Word.PASSED),
    Heading.SURVIVED: (Word.SURVIVED, Word.FAILED),
    Heading.CENSORED: (Word.CENSORED, Word.EXACT),
    Heading.UNDETECTED: (Word.UNDETECTED, Word.EXACT),
    Heading.DETECTED: (Word.EXACT, Word.UNDETECTED),
}
_CENSORING = {Word.SURVIVED, Word.CENSORED, Word.UNDETECTED}
_LEGEND = re.compile(r"(\w+) ?[=:] ?([^\W\d][^,;/=:]*?)(?= *(?:[,;/]|\w+ ?[=:]|$))")
_MAY_TELL = "may say which rows failed and which survived"


class _Action(Enum):
    IGNORE = auto()
    WARN = auto()
    STOP = auto()
    USE = auto()


@dataclass(frozen=True)
class Status:
    """A column, and what each of its entries means."""

    other: Neighbour
    sides: dict[str, Side]

    def rows(self, side: Side) -> NDArray[np.bool_]:
        return np.array([self.sides.get(cell) is side for cell in self.other.cells], bool)

    def __str__(self) -> str:
        meanings = (
            f"{_listed(found)} is {side.value}"
            for side in Side
            if (found := [cell for cell in self.sides if self.sides[cell] is side])
        )
        return f"{self.other} gives each row's status: {'; '.join(meanings)}."


def find_status(table: ValueTable, candidates: list[Neighbour]) -> Status | None:
    """The one column that is beyond doubt the status of the values, if there is one."""
    sure, unread = [], []
    for other in candidates:
        if other.column.heading in STATUS_HEADINGS - {Heading.STATUS} or (
            other.column.heading is Heading.STATUS and table.is_life
        ):
            table.check_saved(other)
        codes = _Codes(table, other)
        action, doubt = _judge(table, codes)
        if action is _Action.IGNORE and _splits_lives(table, codes):
            unread.append((codes, doubt))
        if action is _Action.IGNORE:
            continue
        owner, named = _owner(table, codes)
        if owner is not None and owner not in table.columns:
            if table.is_life or not named:
                table.warn("status", other, f"is a status, taken to be that of '{owner.name}'")
        elif action is _Action.WARN:
            table.warn("status", other, doubt, _use(table, codes))
        elif action is _Action.STOP:
            raise _stop(table, codes, doubt)
        elif owner is None:
            raise _stop(table, codes, "is a status, but may be that of another column")
        else:
            sure.append(codes)
    found = [_status(table, codes.other, codes.sides()) for codes in sure]
    for rival in found[1:]:
        if any((rival.rows(side) != found[0].rows(side)).any() for side in Side):
            raise _stop(table, sure[0], f"and {rival.other} both look like a status, and differ")
    if not found and np.isfinite(table.high - table.low).all():
        for codes, doubt in unread[:_MOST_WARNINGS]:
            table.warn("status", codes.other, doubt, _use(table, codes))
    return found[0] if found else None


def named_status(table: ValueTable, other: Neighbour, failure: str | None) -> Status:
    """The column that was asked for. `failure`, if given, is the entry that marks a failure."""
    table.check_saved(other)
    codes = _Codes(table, other)
    if failure is not None:
        blanks = {x for x in codes.entries if x not in codes.filled}
        failed = {x for x in codes.filled if words.plain(x) == words.plain(failure)}
        failed = failed if failure.strip() else blanks
        if not failed:
            cause = f"{other} holds no '{failure[:40]}', but {_listed(other.distinct)}"
            raise InputError("status_column", cause)
        # Beside a lone mark, the empty cells are the other kind. Among several they are gaps.
        listed = codes.entries if codes.count == 2 or failed is blanks else codes.filled
        return _status(table, other, {x: Side.AT if x in failed else Side.ABOVE for x in listed})
    sides = codes.sides()
    if codes.bare_flags and codes.has_blanks and codes.count == 2:
        raise _stop(table, codes, "marks some rows, but does not say whether they are the failures")
    if codes.bare_flags and other.column.heading is not Heading.CENSOR:
        sides = {x: Side.AT if words.word(x) is Word.YES else Side.ABOVE for x in codes.filled}
        table.warnings.append(
            f"{other} does not say which entry is a failure, so 1 or yes was taken to be one. If "
            f"it is the reverse, set the status column to {_with_value(table, codes, Word.NO)}."
        )
    elif codes.unknown:
        sides |= {x: _SIDES[said] for x in codes.unknown if (said := words.censoring_in(x))}
        if not set(sides.values()) - {Side.AT} or len(other.distinct) > _MOST_REMARKS:
            raise _stop(table, codes, f"holds {_listed(codes.unknown)}, whose meaning is not known")
        rest = [x for x in codes.unknown if x not in sides]
        sides |= dict.fromkeys(rest, Side.AT)
        if rest:
            table.warnings.append(f"In {other}, {_listed(rest)} was taken to be {Side.AT.value}.")
    return _status(table, other, sides)


class _Codes:
    """The distinct entries of a column, and what they say under its heading.

    It holds `flags` if each is a yes or a no. They are `bare_flags` if the heading does not say
    which is a failure.
    """

    def __init__(self, table: ValueTable, other: Neighbour) -> None:
        self.other, self.heading = other, other.column.heading
        # The only survivors may be in rows that were skipped for having no value.
        skipped = {cell_at(x.row, other.column.index).strip() for x in table.valueless}
        telling = _CENSORING | ({Word.YES, Word.NO} if self.heading in _YES_AND_NO else set())
        marked = [x for x in sorted(skipped)[:_MOST_REMARKS] if words.word(x) in telling]
        entries = list(dict.fromkeys([*other.distinct[:_MOST_REMARKS], *marked]))
        self.entries = entries
        self.filled = [x for x in entries if x == "*" or cells.kind(x) is not cells.Kind.MISSING]
        self.has_blanks = len(self.filled) < len(entries)
        self.count = len(set(map(words.plain, self.filled))) + self.has_blanks
        said = self._with_legend({x: words.word(x) for x in self.filled})
        if {"t", "f"} == set(map(words.plain, said)):  # as R abbreviates TRUE and FALSE
            said = {x: Word.YES if word is Word.YES else Word.NO for x, word in said.items()}
        flags = bool(said) and set(said.values()) <= {Word.YES, Word.NO}
        self.bare_flags = flags and self.heading not in _YES_AND_NO
        if flags and self.heading in _YES_AND_NO:
            yes, no = _YES_AND_NO[self.heading]
            if set(said.values()) == {Word.YES}:  # ticks, with nothing for no
                said |= {x: Word.NO for x in entries if x not in said}
            said = {x: yes if word is Word.YES else no for x, word in said.items()}
        elif self.heading is Heading.MODE and self.has_blanks and self.filled and table.is_life:
            said = {x: said[x] or Word.FAILED if x in said else Word.PASSED for x in entries}
        self.flags = flags
        self.said = {x: word for x, word in said.items() if word is not None and word in _SIDES}
        self.meanings = set(self.said.values())
        # Whether censoring is spelt out, in a cell or in the heading, and not just by a letter.
        self.spelt = any(
            flags or not words.is_abbreviation(x) for x in self.said if self.said[x] in _CENSORING
        )
        self.unknown = [x for x in self.filled if x not in self.said]

    def sides(self) -> dict[str, Side]:
        return {x: _SIDES[word] for x, word in self.said.items()}

    def _with_legend(self, said: dict[str, Word | None]) -> dict[str, Word | None]:
        """Follow a heading such as "Status (1 = failed)"."""
        if "=" not in self.other.column.unit and ":" not in self.other.column.unit:
            return said
        pairs = _LEGEND.findall(self.other.column.unit)
        legend = {words.plain(code): words.word(meaning) for code, meaning in pairs}
        opposites = {Word.FAILED: Word.SURVIVED, Word.YES: Word.NO, Word.NO: Word.YES}
        opposites |= dict.fromkeys(_CENSORING, Word.EXACT)
        only = next(iter(legend.values())) if len(legend) == 1 and self.count <= 2 else None
        return {x: legend.get(words.plain(x), opposites.get(only) if only else None) for x in said}


def _judge(table: ValueTable, codes: _Codes) -> tuple[_Action, str]:
    """What to do about a column that nobody named, and why."""
    meanings, life, headed = codes.meanings, table.is_life, codes.heading in STATUS_HEADINGS
    may_tell = f"holds {_listed(codes.entries)}, and {_MAY_TELL}"
    if codes.bare_flags:
        if codes.count > 1 and headed and (life or codes.heading is not Heading.QUALIFIER):
            return _Action.STOP, f"{may_tell}, but not which is which"
        digits = all(x[0].isdigit() for x in codes.filled)
        name, own = (f" {words.plain(x.name)} " for x in (codes.other.column, table.columns[0]))
        about = own in name or not codes.other.column.named  # as "D_lead" is about "lead"
        lone = len(table.layout.every) == 2 and codes.heading is not Heading.LABEL
        about |= lone and not words.is_condition(codes.other.column.name)
        suspect = codes.count > 1 and digits and (life or headed or about)
        return _Action.WARN if suspect else _Action.IGNORE, may_tell
    if codes.unknown:
        return _judge_unknown(table, codes), may_tell
    if meanings & _CENSORING:
        return _judge_censoring(table, codes), may_tell
    if Word.FAILED in meanings and Word.PASSED in meanings:
        return _judge_verdict(table, codes), may_tell
    if Word.FAILED in meanings and Word.RUNNING in meanings:
        return _Action.USE if life else _Action.STOP, may_tell
    if Word.EXACT in meanings and Word.RUNNING in meanings and life:  # "exact" and "right"
        return _Action.STOP, may_tell
    # Such as "failed" in some rows and nothing in the rest.
    partly = codes.count > 1 and (codes.has_blanks or meanings - {Word.FAILED, Word.EXACT})
    none_failed = codes.flags and meanings == {Word.PASSED}
    likely = life and (none_failed or (bool(partly) and (headed or _says_failed(codes))))
    return _Action.STOP if likely else _Action.IGNORE, may_tell


def _splits_lives(table: ValueTable, codes: _Codes) -> bool:
    """Whether it sorts lives into two or three kinds, as a status in any words would."""
    column = codes.other.column
    if not 1 < codes.count <= min(3, len(table.low) / 2) or words.is_condition(column.name):
        return False
    if codes.heading is Heading.LABEL or (codes.heading is Heading.MODE and not codes.has_blanks):
        return False
    if codes.meanings and not codes.unknown:
        return False  # every entry is understood, and none is a survivor
    coded, own = column not in table.layout.columns or codes.flags, table.columns[0]
    return coded and (table.is_life or not own.named or words.may_be_life(own.name))


def _judge_unknown(table: ValueTable, codes: _Codes) -> _Action:
    """For a column with entries that are not known, which is never used unasked."""
    meanings, life, headed = codes.meanings, table.is_life, codes.heading in STATUS_HEADINGS
    if _holds_amounts(table, codes):
        return _Action.IGNORE
    if codes.spelt or any(map(words.censoring_in, codes.unknown)):
        return _Action.STOP if life or headed else _Action.WARN
    if (codes.heading is Heading.QUALIFIER and Word.UNDETECTED in meanings) or (
        headed and {Word.FAILED, Word.SURVIVED} <= meanings
    ):
        return _Action.STOP
    if not 1 < codes.count <= MOST_CODES:
        return _Action.WARN if life and _says_failed(codes) else _Action.IGNORE
    if codes.heading in (Heading.CENSOR, Heading.CENSORED) or (life and _says_failed(codes)):
        return _Action.STOP
    if not (life and headed):
        return _Action.IGNORE
    # A "state" or an "event" in words of which none is known is more often something else.
    foreign = not meanings and all(len(x) > 2 for x in codes.unknown)
    plainly = re.search("stat(us|ut)", words.plain(codes.other.column.name))
    return _Action.WARN if foreign and not plainly else _Action.STOP


def _holds_amounts(table: ValueTable, codes: _Codes) -> bool:
    """Whether its numbers are measurements or counts, rather than a few codes."""
    code = r"[0-2]" if codes.heading is Heading.FAILED else r"-?\d"
    numbers = (x for x in codes.filled if cells.kind(x) is cells.Kind.NUMBER)
    amounts = any(not re.fullmatch(code, words.plain(x)) for x in numbers)
    return amounts and codes.other.column in table.layout.columns


def _says_failed(codes: _Codes) -> bool:
    return any(w is Word.FAILED and not words.is_abbreviation(x) for x, w in codes.said.items())


def _judge_censoring(table: ValueTable, codes: _Codes) -> _Action:
    """For known words, of which some mean censoring."""
    meanings = codes.meanings
    if not codes.spelt:
        if codes.count == 1:
            return _Action.IGNORE
        if codes.other.column.named and codes.heading not in STATUS_HEADINGS:
            undetected = any(words.plain(x) in ("nd", "n d") for x in codes.said)
            likely = table.is_life or undetected or Word.FAILED in meanings
            return _Action.STOP if likely else _Action.IGNORE
        if Word.CENSORED in meanings and Word.FAILED not in meanings:
            return _Action.STOP  # C is "complete" to some
    if codes.heading is Heading.DETECTED:
        return _Action.STOP  # a crack that was missed has a known size all the same
    if Word.CENSORED in meanings and Word.FAILED not in meanings and not table.is_life:
        # A laboratory's "censored" means below a limit, and such rows have the low values.
        censored, values = Status(codes.other, codes.sides()).rows(Side.ABOVE), table.values
        if censored.all() or values[censored].min(initial=np.inf) < np.median(values[~censored]):
            return _Action.STOP
    return _Action.USE


def _judge_verdict(table: ValueTable, codes: _Codes) -> _Action:
    """Pass and fail may be the end of a life test, or only a comparison with a tolerance."""
    if codes.flags and table.is_life:
        return _Action.USE
    status = Status(codes.other, codes.sides())
    passed, failed = table.values[status.rows(Side.ABOVE)], table.values[status.rows(Side.AT)]
    stopped = len(passed) > 1 and passed.min() == passed.max() >= failed.max()  # at one level
    outside = (failed < passed.min()) | (failed > passed.max())
    # Failures that all lie below the rest are also what a test that was cut short gives.
    plausible = failed.max() > passed.max() or not (table.is_life or codes.flags)
    if outside.all() and plausible and not stopped and table.columns[0].named:
        table.notes.append(
            f"{codes.other} follows from the values, so it was taken to be a verdict on them, "
            "and not to mark survivors."
        )
        return _Action.IGNORE
    return _Action.STOP if table.is_life or stopped or codes.flags else _Action.WARN


def _owner(table: ValueTable, codes: _Codes) -> tuple[Column | None, bool]:
    """The column that a status is about, if that is clear, and whether its name says so."""
    measured = [table.columns[0], *(x for x in table.rivals if x is not codes.other.column)]
    name = f" {words.plain(codes.other.column.name)} "
    if named := [column for column in measured if f" {words.plain(column.name)} " in name]:
        return max(named, key=lambda column: len(column.name)), True
    if Word.UNDETECTED in codes.meanings:
        usual = [column for column in measured if words.is_result(column.name)]
    else:
        usual = [table.columns[0]] * table.is_life
        usual += [column for column in measured[1:] if words.is_life(column.name, column.unit)]
    usual = usual or measured
    return (usual[0] if len(usual) == 1 else None), False


def _status(table: ValueTable, other: Neighbour, sides: dict[str, Side]) -> Status:
    """Settle the empty cells, and refuse a censored row that has no value."""
    if blanks := [cell for cell in other.distinct if cell not in sides]:
        # Where only the censored rows are marked, the rest are exact.
        if Side.BELOW not in sides.values() and Side.AT in sides.values():
            lines = on_lines(table.lines[[cell not in sides for cell in other.cells]])
            raise InputError(table.source, f"{other} gives no status on {lines}; fill it in")
        sides = sides | dict.fromkeys(blanks, Side.AT)
    for line, _, row in table.valueless:
        cell = cell_at(row, other.column.index).strip()
        if sides.get(cell, Side.AT) is not Side.AT and cell:
            raise InputError(
                table.source,
                f"line {line} is {sides[cell].value} but has no value; leaving it out would bias "
                "the result, so give the value that it reached, or the limit",
            )
    return Status(other, sides)


def _stop(table: ValueTable, codes: _Codes, doubt: str) -> InputError:
    if codes.bare_flags and codes.heading is Heading.CENSOR and not table.is_life:
        doubt += "; if 1 or yes means below a limit, rename the column 'nondetect' instead"
    elif Word.CENSORED in codes.meanings and not table.is_life:
        doubt += "; if the censored lie below a limit, write them as <0.5 instead"
    return table.stop("status", codes.other, doubt, _use(table, codes))


def _use(table: ValueTable, codes: _Codes) -> str:
    """How to ask for the column, if its name alone would not do."""
    if codes.bare_flags and not codes.has_blanks:
        either = (_with_value(table, codes, word) for word in (Word.YES, Word.NO))
        return f"{' or '.join(either)}, with the entry that marks a failure"
    if set(codes.sides().values()) - {Side.AT} or any(map(words.censoring_in, codes.unknown)):
        return ""
    name, entry = (
        table.layout.option(codes.other.column),
        next(iter(codes.said or codes.filled), ""),
    )
    blank = f", to '{name}=' if an empty cell does" * codes.has_blanks
    return f"'{name}={entry[:20]}' if that entry marks a failure{blank}"


def _with_value(table: ValueTable, codes: _Codes, word: Word) -> str:
    entry = next((x for x in codes.filled if words.word(x) is word), "01"[word is Word.YES])
    return f"'{table.layout.option(codes.other.column)}={entry}'"


def _listed(entries: list[str]) -> str:
    shown = [f"'{cells.tidy(x)[:20]}'" if x else "an empty cell" for x in entries[:3]]
    shown += ["others"] * (len(entries) > 3)
    return f"{', '.join(shown[:-1])} or {shown[-1]}" if len(shown) > 1 else "".join(shown)
