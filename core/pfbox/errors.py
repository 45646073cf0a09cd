"""The errors that reach a user as one message, without a traceback."""

import difflib
from collections.abc import Iterable

from pfbox.spelling import spelled


class InputError(ValueError):
    """Something that was given is wrong: a study, a keyword or a file of data.

    Parameters
    ----------
    field : str
        Its dotted path, such as "inputs.R.std". It is kept as an attribute.
    cause : str
        What is wrong, and often how to mend it. It is kept as an attribute.

    Examples
    --------
    >>> import pfbox
    >>> try:
    ...     pfbox.analyse(pfbox.load("margin"), epsilom=0.05)
    ... except pfbox.InputError as error:
    ...     print(error.field, "/", error.cause)
    epsilom / unknown key. Did you mean 'epsilon'?
    """

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return spelled(f"{self.field}: {self.cause}" if self.field else self.cause)


class AnalysisError(RuntimeError):
    """The input was well formed, but the analysis could not give an answer.

    For example the model failed at every point, or a cluster was lost. The message says why.

    Examples
    --------
    >>> import pfbox
    >>> study = pfbox.Study("sqrt(x)", {"x": {"dist": "normal", "mean": -9, "std": 1}})
    >>> try:
    ...     pfbox.analyse(study, on_undefined="stop")
    ... except pfbox.AnalysisError as error:
    ...     print(str(error)[:14])
    g is undefined
    """

    def __str__(self) -> str:
        return spelled(super().__str__())


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence naming the nearest known word, or the first few if none is near."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    nearest = difflib.get_close_matches(word[:60].casefold(), folded, n=1)
    if nearest:
        return f"Did you mean '{folded[nearest[0]]}'?"
    more = ", ..." if len(names) > 20 else ""
    return f"Known: {', '.join(names[:20])}{more}." if names else "None is defined."
