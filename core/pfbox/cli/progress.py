"""Progress on standard error, so that standard output holds the result alone."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from tqdm import tqdm

from pfbox.execution.evaluator import Progress

_FIRST_LINE, _LONGEST_GAP = 5.0, 60.0  # s


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Count model calls: in a live line on a terminal, and in a line now and then in a log."""
    with redirect_stdout(sys.stderr):  # whatever a model prints
        if not sys.stderr.isatty():
            yield _log_lines()
            return
        # With miniters=0 the clock keeps running during one long call.
        with tqdm(desc="Model", unit=" calls", delay=1, leave=False, miniters=0) as bar:

            def advance(calls: int) -> None:
                bar.update(calls - bar.n)

            yield advance


def _log_lines() -> Progress:
    start, due = time.monotonic(), _FIRST_LINE

    def advance(calls: int) -> None:
        nonlocal due
        if (elapsed := time.monotonic() - start) >= due:
            due = elapsed + min(elapsed, _LONGEST_GAP)
            clock = tqdm.format_interval(elapsed)
            print(f"Model: {calls:,} calls [{clock}]", file=sys.stderr, flush=True)

    return advance
