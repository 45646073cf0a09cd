"""Read a number from what a program wrote."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from pfbox.models.model import UndefinedError

# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[EeDdQq]([+-]?\d+)|([+-]\d{3}))?")
_NAMES_A_MINUS = re.compile(r"(?:\\[^-]|\(\?|[^(-])*+-")  # before its group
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
        text = content.decode("utf-16" if wide else "utf-8-sig", "replace").replace("\r\n", "\n")
        if self.pattern is None:
            # Not the last number: after "step 3: NaN" that would be 3.
            words = text[-1000:].replace("=", " ").replace(":", " ").split()
        else:
            matches = list(re.finditer(self.pattern, text, re.MULTILINE))
            words = [match[1] or "" for match in matches[-1:]]
            if matches and (whole := _cut_from(matches[-1])):
                raise UndefinedError(
                    f"wrote {whole} in {self.file}, of which the pattern takes only "
                    f"'{words[0]}'; write its group as (\\S+)"
                )
        if not words:
            what = "nothing that matches the pattern" if self.pattern else "nothing"
            raise UndefinedError(f"wrote {what} in {self.file}")
        value = number(words[-1])
        if not math.isfinite(value):
            raise UndefinedError(f"wrote '{words[-1][:40]}' in {self.file}, where a number belongs")
        return value


def number(word: str) -> float:
    """The value of a number as C or Fortran writes it, and NaN for anything else."""
    match = _NUMBER.fullmatch(word.strip())
    return float(f"{match[1]}e{match[2] or match[3] or 0}") if match else math.nan


def _cut_from(match: re.Match[str]) -> str | None:
    """The number of which the group holds only a part, such as 1.5 of -1.5E-03."""
    pattern, text, (start, end) = match.re.pattern, match.string, match.span(1)
    taken = number(match[1] or "")
    if ".{" in pattern or math.isnan(taken):  # columns may touch
        return None
    first = max(0, start - _LONGEST)
    near = text[first : end + _LONGEST].replace("−", "-")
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
