"""The examples: their study files, and the models behind those that no formula can state.

The folder cannot be called `examples`, which is the name of a public function.
"""

import hashlib
from collections.abc import Collection
from pathlib import Path

from pfbox.errors import InputError
from pfbox.models.model import Sizes, Values

# Modules with `build(inputs, constants) -> Model`, and the only constants that their calls get.
MODELS = {"building": ("wind",), "oscillator": ("threshold", "samples")}
# The sources of the building and of the oscillator, and the fingerprints that stored caches know
# them by. After an edit that changes no number, put the new source's digest on the left.
_SAME_NUMBERS = {
    "c5620c4520f17c80": "c865354c58f7d07e3b1a2493b22a1ca80312a1d0f6cf0400610f2a9dc3aa4a82",
    "34ebfae71906fded": "07765c5fb1d99c6755701e5018bade4d8c993b4ed80b7a1db7c52d02991b1829",
}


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
    """A fingerprint that changes with any edit of a model's code that is not vouched for above."""
    lines = [line for file in files for line in Path(file).read_bytes().splitlines()]
    code = b"\n".join(line for line in lines if not line.startswith(b"from pfbox"))
    digest = hashlib.sha256(code).hexdigest()
    return _SAME_NUMBERS.get(digest[:16], digest)
