"""What every kind of model offers."""

import traceback
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pfbox.arrays import Array

if TYPE_CHECKING:  # workers import this module, and start sooner without SciPy
    from pfbox.inputs.variables import Variable

Values = Mapping[str, Array]
Sizes = Mapping[str, int | None]  # by name: the length of a vector, or None for a scalar
RESULT = "result"  # the name of an only output


class UndefinedError(Exception):
    """Raised by a model that has no value at a point, with the reason in plain words."""


class Dependencies(NamedTuple):
    """What a model depends on beyond its fingerprint and files. The names are for messages."""

    digest: str = ""  # of all that can be seen; empty if there is nothing
    new: tuple[str, ...] = ()  # parts of that which release 0.1 did not see
    opaque: tuple[str, ...] = ()  # objects in the model whose content cannot be read
    outside: tuple[str, ...] = ()  # what a call may read for itself

    def __or__(self, other: "Dependencies") -> "Dependencies":
        both = self.new + other.new, self.opaque + other.opaque, self.outside + other.outside
        return Dependencies(self.digest + other.digest, *(tuple(sorted({*x})) for x in both))


class Model(ABC):
    """The performance function g. Failure is `g <= 0`."""

    vectorised = True  # False: each call is given one point
    batch = 2**20  # the most points in one call of a vectorised model
    slow = False  # too slow to analyse again whenever a slider moves
    noisy = False  # g carries sampling noise of its own
    seeded = False  # its noise is fixed by the point, so a repeat gives the same value
    isolated = False  # always runs in a worker process, where it can be stopped at any moment
    auxiliary: tuple["Variable", ...] = ()  # inputs that the model adds to the study's
    outputs: tuple[str, ...] = (RESULT,)  # what is needed of `solve`
    by_name = False  # the order of the inputs is known not to matter
    unread: Collection[str] = ()  # inputs and constants that are known not to matter to `solve`

    @abstractmethod
    def __call__(self, inputs: Values, constants: Values) -> Array:
        """g at n points: each input is (n,) or (n, size), each constant () or (length,).

        Where g is undefined it returns NaN or raises.
        """

    @abstractmethod
    def fingerprint(self) -> str:
        """Text that changes with the model's content, apart from `files` and `dependencies`.

        Stored caches are keyed on it, so it must stay the same from one release to the next.
        """

    def dependencies(self) -> Dependencies:
        return Dependencies()

    @property
    def simulator(self) -> "Model":
        """The part that is paid for, whose calls are stored and sent to workers."""
        return self

    @property
    def limits(self) -> int:
        """The number of `margins`."""
        return 1

    def solve(self, inputs: Values, constants: Values) -> Values:
        """A simulator's `outputs` by name, each (n,), and any others that are worth storing."""
        return {RESULT: self(inputs, constants)}

    def reads(self, name: str) -> bool:
        """Whether `solve` may depend on this input or constant."""
        return name not in self.unread

    def served_by(self, names: Collection[str]) -> bool:
        """Whether a stored call with these outputs can stand for a call of `solve`."""
        return all(name in names for name in self.outputs)

    def margins(self, inputs: Values, constants: Values, values: Array) -> Array:
        """(n, limits), from the `values` of the simulator's outputs. The least in a row is g."""
        return values

    @property
    def slips(self) -> tuple[str, ...]:
        """What is valid in it, but more likely a slip than meant."""
        return ()

    def as_loaded(self) -> str:
        """A digest, if unpickling loads the model again and it may then read other data."""
        return ""

    def files(self) -> tuple[Path, ...]:
        """The files that each call reads afresh."""
        return ()


def describe(error: BaseException) -> str:
    """An exception in one line, with the place in the user's code that led to it."""
    if isinstance(error, UndefinedError):
        return str(error)
    package = str(Path(__file__).parent.parent)
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((package, "<frozen"))
    ]
    own = [frame for frame in frames if "-packages" not in frame.filename] or frames[:1]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}{place}"
