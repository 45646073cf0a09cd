"""Read a number from what a program wrote."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from pfbox.models.model import UndefinedError

# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[EeDdQq]([+-]?\d+)|([+-]\d{3}))?")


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
            words = re.findall(self.pattern, text, re.MULTILINE)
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
