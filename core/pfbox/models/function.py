"""Python functions as models."""

import hashlib
import inspect
from collections.abc import Callable, Collection
from typing import Any

import cloudpickle
import numpy as np

from pfbox.arrays import Array
from pfbox.errors import InputError
from pfbox.models.model import Model, Values


class FunctionModel(Model):
    """Called with one keyword for each input, and for each constant that it names."""

    def __init__(
        self,
        function: Callable[..., Any],
        inputs: Collection[str],
        constants: Collection[str],
        *,
        vectorised: bool = True,
        noisy: bool = False,
    ) -> None:
        self.function, self.vectorised, self.noisy = function, vectorised, noisy
        signature = inspect.signature(function)
        self._constants = [name for name in constants if name in signature.parameters]
        try:
            signature.bind(**dict.fromkeys([*inputs, *self._constants]))
        except TypeError as error:
            raise InputError(
                "model.python", f"the function must take one keyword for each input: {error}"
            ) from None

    def __call__(self, inputs: Values, constants: Values) -> Array:
        points = len(next(iter(inputs.values())))
        # Copies, since a function may write to its arguments.
        arguments = {
            name: (x if self.vectorised else x[0]).copy() for name, x in inputs.items()
        } | {name: constants[name].copy()[()] for name in self._constants}
        with np.errstate(all="ignore"):
            g = np.asarray(self.function(**arguments), dtype=float)
        if g.size != points:
            raise InputError(
                "model.python",
                f"returned shape {g.shape} for {points} points; return one value for each point, "
                "or set vectorised = false",
            )
        return g.reshape(points)

    def fingerprint(self) -> str:
        return hashlib.sha256(cloudpickle.dumps(self.function)).hexdigest()
