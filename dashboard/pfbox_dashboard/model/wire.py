"""How work and its results travel between the web process and a compute process."""

import copyreg
import io
import pickle
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from pfbox import Study

# By type, for what a plain pickle would spoil. Later rooms add their own.
REDUCERS: dict[type, Callable[[Any], tuple]] = {}


def pack(value: Any) -> bytes | None:
    """None if it cannot travel: a closure, say, or a study whose model is slow."""
    pickler = pickle.Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = copyreg.dispatch_table | REDUCERS | {Study: _reduce_study}
    try:
        pickler.dump(value)
    except Exception:  # an object may refuse in any way that it likes
        return None
    return file.getvalue()


def _reduce_study(study: Study) -> tuple:
    if study.model.slow:
        raise pickle.PicklingError("its calls are paid for, and stay with the visitor")
    return study_from, (pickle.dumps(study), study.model.simulator.as_loaded())


@lru_cache(maxsize=8)
def study_from(packed: bytes, loaded: str) -> Study:
    """Kept, because loading a Python model runs its file."""
    study = pickle.loads(packed)
    if study.model.simulator.as_loaded() != loaded:
        raise pickle.UnpicklingError("its file has read other data here")
    return study
