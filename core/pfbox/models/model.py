"""What every kind of model offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from pfbox.arrays import Array
from pfbox.inputs.variables import Variable

Values = Mapping[str, Array]
Sizes = Mapping[str, int | None]  # by name: the length of a vector, or None for a scalar


class Model(ABC):
    """The performance function g. Failure is `g <= 0`."""

    vectorised = True  # False: each call is given one point, and is assumed to be slow
    noisy = False  # g carries sampling noise of its own
    auxiliary: tuple[Variable, ...] = ()  # inputs that the model adds to the study's

    @abstractmethod
    def __call__(self, inputs: Values, constants: Values) -> Array:
        """g at n points: each input is (n,) or (n, size), each constant () or (length,).

        Where g is undefined it returns NaN or raises.
        """

    @abstractmethod
    def fingerprint(self) -> str:
        """Text that changes whenever the model's content does."""
