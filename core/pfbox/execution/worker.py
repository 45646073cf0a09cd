"""Inside a worker process: load the model, then answer calls until the analysis goes away."""

import io
import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import IO, Any

from pfbox.errors import AnalysisError, InputError
from pfbox.models import programs
from pfbox.models.model import describe


def serve() -> None:
    # The pipes move out of the model's way, so that what it prints goes to standard error.
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a β that it prints must not make g undefined
        sys.stdout.reconfigure(errors="replace")
    inbox: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(questions, inbox), daemon=True).start()

    def answer(message: Any) -> None:
        sys.stdout.flush()
        try:
            pickle.dump(message, answers)
            answers.flush()
        except OSError:
            _leave()

    try:
        caller = pickle.loads(inbox.get())
    except (Exception, SystemExit) as error:
        answer(AnalysisError(f"A worker cannot load the model: {describe(error)}."))
        return
    answer(True)
    while True:
        try:
            answer(caller.run(inbox.get()))
        except (InputError, AnalysisError) as error:
            answer(error)


def _listen(questions: IO[bytes], inbox: SimpleQueue[Any]) -> None:
    """The pipe closes when the analysis ends, is cancelled or is killed."""
    try:
        while True:
            inbox.put(pickle.load(questions))
    finally:
        _leave()


def _leave() -> None:
    programs.abandon()
    programs.kill_all_of(os.getpid())  # with any process that the model started
    os._exit(0)
