"""Read a number from what a program wrote."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from pfbox.models.model import UndefinedError

# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[EeDdQq]([+-]?\d+)|([+-]\d{3}))?")
_NAMES_A_MINUS = re.compile(r"(?:\\[^-]|\(\?|[^(-])*+-")  # before its group
_BLANK_FOR_PLUS = re.compile(r"(\.\d+[ED]) (?=\d\d(?![\d.]))")  # old compilers write 0.15E 03
# One word to its writer, though it starts or ends like a number: 1.#INF, 1,5 and 1,234.5.
_NOT_FINITE = re.compile(r"\.?#[A-Z]")
_WITH_COMMAS = re.compile(
    r"(?<![^\s=:])[+-]?(\d{1,3}(,\d{3})+(\.\d+)?|\d+,\d+([Ee][+-]?\d+)?)(?!\S)"
)
# What a pattern that was tried on an ordinary run may fail to match.
_UNUSUAL = re.compile(
    r"-\d*\.\d+(?:[EeDd][+-]?\d+)?|\*{3,}|[+-]?\b(?:NaN|nan|Infinity|[Ii]nf)(?!\S)"
)
_BANNER = re.compile(r"^[ \t]*\*.*", re.MULTILINE)
_ROW_THEN_LABEL = re.compile(r"[-+.\dEeDd \t]*\d[ \t]*\n[ \t]*\d+")
_LONGEST = 60  # characters of a number
_CLOSE = 1e-3  # a group may leave out last digits that are worth no more than this


@dataclass(frozen=True)
class Reading:
    """The group of `pattern` where it last matches in `file`; without one, the file's last word."""

    file: str
    pattern: str | None

    @property
    def key(self) -> str:
        """What the cache knows this output by."""
        return ascii((self.file, self.pattern))

    def __call__(self, folder: Path) -> float:
        try:
            content = (folder / self.file).read_bytes()
        except OSError:
            raise UndefinedError(f"wrote no file {self.file}") from None
        wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        text = content.decode("utf-16" if wide else "utf-8-sig", "replace")
        text = _BLANK_FOR_PLUS.sub(r"\1+", text.replace("\r\n", "\n").replace("\r", "\n"))
        if self.pattern is None:
            # Not the last number: after "step 3: NaN" that would be 3.
            words = text[-1000:].replace("=", " ").replace(":", " ").split()
        else:
            matches = list(re.finditer(self.pattern, text, re.MULTILINE))
            words = [match[1] or "" for match in matches[-1:]]
            if matches:
                self._check(matches[-1])
        if not words:
            what = "nothing that matches the pattern" if self.pattern else "nothing"
            raise UndefinedError(f"wrote {what} in {self.file}")
        value = number(words[-1])
        if not math.isfinite(value):
            raise UndefinedError(f"wrote '{words[-1][:40]}' in {self.file}, where a number belongs")
        return value

    def _check(self, match: re.Match[str]) -> None:
        """Refuse a number that the pattern has found, if it is not the one that was meant."""
        if math.isnan(number(match[1] or "")) or ".{" in match.re.pattern:  # columns may touch
            return
        if whole := _cut_from(match):
            raise UndefinedError(
                f"wrote {whole} in {self.file}, of which the pattern takes only "
                f"'{match[1]}'; write its group as (\\S+)"
            )
        if _is_from_next_row(match):
            raise UndefinedError(
                f"wrote a row with too few columns in {self.file}, so the pattern takes "
                f"'{match[1]}' from the next one; where columns touch, count them as in (.{{12}})"
            )
        if _passes_over(match):
            raise UndefinedError(
                f"wrote a negative value or no number in {self.file}, which the pattern passes "
                f"over for the earlier '{match[1]}'; write its group as \\s*(\\S+)"
            )


def number(word: str) -> float:
    """The value of a number as C or Fortran writes it, and NaN for anything else."""
    match = _NUMBER.fullmatch(word.strip())
    if not match or (match[3] and abs(float(match[1])) > 10):  # 12.50-105 is two columns
        return math.nan
    return float(f"{match[1]}e{match[2] or match[3] or 0}")


def _passes_over(match: re.Match[str]) -> bool:
    """Whether a later line would match too, had it held this value in place of its own."""
    later = _BANNER.sub("", match.string[match.end() :].partition("\n")[2])
    value = match[1].strip()
    for blank in ("", " "):  # a full field leaves no gap before it
        ordinary, changes = _UNUSUAL.subn(blank + value, later)
        if changes and any(
            (each[1] or "").strip() == value for each in match.re.finditer(ordinary)
        ):
            return True
    return False


def _is_from_next_row(match: re.Match[str]) -> bool:
    """A pattern's \\s passes the end of a line too, and then finds the next row's label."""
    row = match.string[match.start() : match.end(1)].lstrip()
    return "\\n" not in match.re.pattern and bool(_ROW_THEN_LABEL.fullmatch(row))


def _cut_from(match: re.Match[str]) -> str | None:
    """The number of which the group holds only a part, such as 1.5 of -1.5E-03."""
    pattern, text, (start, end) = match.re.pattern, match.string, match.span(1)
    taken, first = number(match[1]), max(0, start - _LONGEST)
    near = text[first : end + _LONGEST].replace("−", "-")
    if _NOT_FINITE.match(text, end):
        return near[start - first :].split()[0]
    for found in _WITH_COMMAS.finditer(near) if "," not in pattern else ():
        if found.start() <= start - first and end - first <= found.end():
            return found[0]
    for found in _NUMBER.finditer(near):
        if found.start() <= start - first and end - first <= found.end():
            before, after = near[: found.start()][-1:], near[found.end() :][:1]
            whole = number(found[0])
            if re.match(r"[\w.]", before) or re.match(r"[\d.]", after):
                return None  # a label such as S11, or numbers with no gap between them
            if before == "-" or _NAMES_A_MINUS.match(pattern):  # a dash, or a sign left on purpose
                whole, taken = abs(whole), abs(taken)
            return None if math.isclose(whole, taken, rel_tol=_CLOSE) else found[0]
    return None
