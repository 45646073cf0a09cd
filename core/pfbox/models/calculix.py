"""What pfbox knows of CalculiX and Abaqus, which are often started by a script of another name."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from pathlib import Path

from pfbox.models.installed import start_of, words_of
from pfbox.models.programs import end_of

_NAME = re.compile(r"(^|[/\\])(ccx|calculix|abaqus|abq)[^/\\]*$|\.inp$", re.IGNORECASE)
_DECK = re.compile(r"(?im)^\*(NODE|STEP|MATERIAL|BOUNDARY|[CD]LOAD)\b")
_ERROR = re.compile(r"^ *\*ERROR( in | reading |:).*", re.MULTILINE)
_SKIPPED = re.compile(r"\*WARNING reading the input file\. Card image:\s+(\*.{1,60})")
# Cards without which a job still runs, but with less load or more strength than was meant.
_VITAL = (
    *("CLOAD", "DLOAD", "DSLOAD", "BOUNDARY", "TEMPERATURE", "CFLUX", "DFLUX", "FILM", "RADIATE"),
    *("PLASTIC", "CREEP", "EXPANSION", "DENSITY", "INITIALCONDITIONS"),
)
_ALIKE = 0.8  # as difflib measures it: one letter wrong in five
_LOGS = (".log", ".out", ".txt", "")
_MOST_FILES = 200  # that are looked into, since a folder of `files` may be large


def is_behind(names: Iterable[str], templates: Iterable[str], files: Collection[Path]) -> bool:
    """Whether these words of a command, these texts or these files show such a solver."""
    if any(map(_NAME.search, names)) or any(map(_DECK.search, templates)):
        return True
    return any(
        any(map(_NAME.search, (file.resolve().name, *words_of(file))))
        or _DECK.search(start_of(file).decode("latin-1"))
        for file in list(files)[:_MOST_FILES]
    )


def logs_in(folder: Path, inputs: Collection[str]) -> list[Path]:
    named = (path for path in folder.iterdir() if path.suffix in _LOGS and path.name not in inputs)
    return sorted(filter(Path.is_file, named))


def error_in(logs: Iterable[Path]) -> str | None:
    """The error at which CalculiX stopped, leaving the results of the increments before it.

    A script that ends in `| tee` or in `echo` hides the exit status, so the logs have to tell.
    """
    for log in logs:
        last_try = end_of(log).rpartition("Job finished")[2]
        if error := _ERROR.search(last_try):
            return " ".join(error[0].split())[:200]
    return None


def skipped_in(logs: Iterable[Path]) -> list[str]:
    """The keywords that CalculiX did not know. It solves without them, even if one is a load."""
    texts = (start_of(log).decode("utf-8", "replace") for log in logs)
    return sorted({card.strip() for text in texts for card in _SKIPPED.findall(text)})


def meant_by(card: str) -> str | None:
    """The vital card of which a skipped one seems to be a misspelling."""
    keyword = re.sub("[^A-Z]", "", card.partition(",")[0].upper())
    return next(iter(get_close_matches(keyword, _VITAL, 1, _ALIKE)), None)
