"""The errors that reach a user as one message, without a traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user gave is wrong. `field` is its dotted path, such as `inputs.R.std`."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


class AnalysisError(RuntimeError):
    """The input was well formed, but the analysis could not give an answer."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence naming the nearest known word, or the first few if none is near."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    nearest = difflib.get_close_matches(word[:60].casefold(), folded, n=1)
    if nearest:
        return f"Did you mean '{folded[nearest[0]]}'?"
    more = ", ..." if len(names) > 20 else ""
    return f"Known: {', '.join(names[:20])}{more}." if names else "None is defined."
