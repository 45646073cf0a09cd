"""The examples: their study files, and the models behind those that no formula can state.

The folder cannot be called `examples`, which is the name of a public function.
"""

import hashlib
from collections.abc import Collection
from pathlib import Path

from pfbox.errors import InputError
from pfbox.models.model import Sizes, Values

MODELS = ("building", "oscillator")  # modules with `build(inputs, constants) -> Model`


def require(inputs: Sizes, sizes: Sizes, constants: Values, numbers: Collection[str]) -> None:
    """Refuse a study that lacks an input of the given size, or one of the scalar constants."""
    for name, size in sizes.items():
        if name not in inputs or inputs[name] != size:
            shape = f"with size = {size}" if size else "without a size"
            raise InputError(f"inputs.{name}", f"this model needs an input of this name, {shape}")
    for name in numbers:
        if name not in constants or constants[name].ndim:
            raise InputError(f"constants.{name}", "this model needs one number of this name")


def source_digest(*files: str) -> str:
    """A fingerprint that changes with any release that touches the model's code."""
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in files)).hexdigest()
