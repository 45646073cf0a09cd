"""Formula models: checked once against a whitelist, then run on whole batches.

To add a function to the language:

1. List it in `FUNCTIONS` here, and in `_REDUCING` if it makes one number of a vector.
2. Give it an enclosure in enclosure/formula.py.
3. Name it in the dashboard's hint on formulas, and in the manual.

tests/core/models/test_new_function.py names a step that was missed.
"""

import graphlib
import importlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array
from pfbox.errors import InputError, suggest
from pfbox.models.model import Model, Sizes, Values
from pfbox.models.parser import Instruction, canonical, parse

# Every value is an array of shape (points or 1, length or 1).
Operation = Callable[..., Array]


def _comparison(compare: np.ufunc) -> Operation:
    # An undefined operand must leave g undefined, rather than pick a branch.
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def _extreme(pick: np.ufunc) -> Operation:
    return lambda *a: reduce(pick, a) if len(a) > 1 else pick.reduce(a[0], axis=1, keepdims=True)


def _special(name: str) -> Operation:
    # SciPy is imported at the first call, since the workers of other models start without it.
    return lambda a: getattr(importlib.import_module("scipy.special"), name)(a)


COMPARISONS: dict[str, np.ufunc] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
_OPERATORS: dict[str, Operation] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
} | {name: _comparison(compare) for name, compare in COMPARISONS.items()}
# By name: the operation, and its number of arguments (None for any).
FUNCTIONS: dict[str, tuple[Operation, int | None]] = {
    "sqrt": (np.sqrt, 1),
    "exp": (np.exp, 1),
    "log": (np.log, 1),
    "ln": (np.log, 1),
    "log10": (np.log10, 1),
    "pow": (np.power, 2),
    "hypot": (np.hypot, 2),
    "sin": (np.sin, 1),
    "cos": (np.cos, 1),
    "tan": (np.tan, 1),
    "asin": (np.arcsin, 1),
    "acos": (np.arccos, 1),
    "atan": (np.arctan, 1),
    "atan2": (np.arctan2, 2),
    "radians": (np.radians, 1),
    "degrees": (np.degrees, 1),
    "sinh": (np.sinh, 1),
    "cosh": (np.cosh, 1),
    "tanh": (np.tanh, 1),
    "asinh": (np.arcsinh, 1),
    "acosh": (np.arccosh, 1),
    "atanh": (np.arctanh, 1),
    "erf": (_special("erf"), 1),
    "erfc": (_special("erfc"), 1),
    "erfinv": (_special("erfinv"), 1),
    "erfcinv": (_special("erfcinv"), 1),
    "normcdf": (_special("ndtr"), 1),
    "norminv": (_special("ndtri"), 1),
    "abs": (np.abs, 1),
    "sign": (np.sign, 1),
    "floor": (np.floor, 1),
    "ceil": (np.ceil, 1),
    "min": (_extreme(np.minimum), None),
    "max": (_extreme(np.maximum), None),
    "where": (lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test, a, b)), 3),
    "sum": (lambda a: a.sum(axis=1, keepdims=True), 1),
    "norm": (lambda a: np.linalg.norm(a, axis=1, keepdims=True), 1),
    "dot": (lambda a, b: (a * b).sum(axis=1, keepdims=True), 2),
}
_REDUCING = ("sum", "norm", "dot")  # and min and max of one argument
PI = ("pi", "π")
# Other names for the very same functions. A name that is merely alike may be another function.
_SYNONYMS = {f"arc{name[1:]}": name for name in FUNCTIONS if name[1:4] in ("sin", "cos", "tan")}
_SYNONYMS |= {
    "sgn": "sign",
    "fabs": "abs",
    "ceiling": "ceil",
    "ndtr": "normcdf",
    "ndtri": "norminv",
}
_SYNONYMS |= {"deg2rad": "radians", "rad2deg": "degrees", "minimum": "min", "maximum": "max"}


class FormulaModel(Model):
    """A formula and the named formulas it uses. Its faults are reported against `field`."""

    by_name = True

    def __init__(
        self, text: str, define: Mapping[str, str], sizes: Sizes, field: str = "model.g"
    ) -> None:
        self.define = dict(define)
        self._shapes = shapes = {canonical(name): size for name, size in sizes.items()}
        fields = {canonical(name): f"model.define.{name}" for name in define}
        parsed = {canonical(name): parse(define[name], f"model.define.{name}") for name in define}
        if clash := sorted(parsed.keys() & shapes.keys()):
            raise InputError(fields[clash[0]], "an input or a constant already has this name")
        self.defined = {name: parsed[name] for name in _in_order_of_use(parsed, fields)}
        for name, steps in self.defined.items():
            shapes[name] = _check(steps, shapes, fields[name])
        self._compile(text, field)

    def _compile(self, text: str, field: str) -> None:
        self.text, self.steps = text, parse(text, field)
        self.used = self._behind(self.steps)
        if (length := _check(self.steps, self._shapes, field)) not in (None, 1):
            raise InputError(
                field,
                f"gives {length} values, not one; reduce the vector with sum, min, norm or x[0]. "
                "A constant [a, b] is a vector: for a range, use an input with interval = [a, b]",
            )

    def of(self, text: str, field: str = "model.g") -> "FormulaModel":
        """Another formula of the same inputs, constants and definitions."""
        other = FormulaModel.__new__(FormulaModel)
        other.define, other.defined, other._shapes = self.define, self.defined, self._shapes
        other._compile(text, field)
        return other

    def length_of(self, text: str, field: str) -> int | None:
        """Check a formula that may give a vector. None if it gives a number."""
        return _check(parse(text, field), self._shapes, field)

    def names_behind(self, text: str, field: str = "model.g") -> set[str]:
        """The names that a formula uses, itself or through the definitions."""
        return self._behind(parse(text, field))

    def _behind(self, steps: list[Instruction]) -> set[str]:
        used = {step.text for step in steps if step.kind == "name"}
        for name in reversed(self.defined):
            if name in used:
                used |= {step.text for step in self.defined[name] if step.kind == "name"}
        return used

    @property
    def slips(self) -> tuple[str, ...]:
        # Only min and max take any number of arguments; elsewhere the count gives a comma away.
        steps = (step for steps in (*self.defined.values(), self.steps) for step in steps)
        return tuple(
            f"{step.text} has {step.arity} arguments, because the comma in {step.decimal} "
            f"separates two. For a decimal write {step.decimal.replace(',', '.')}; otherwise put "
            "a space after the comma."
            for step in steps
            if step.decimal and step.text in ("min", "max") and step.arity > 2
        )

    def __call__(self, inputs: Values, constants: Values) -> Array:
        return self.values_of([self], inputs, constants)[0]

    @np.errstate(all="ignore")
    def values_of(
        self, parts: Sequence["FormulaModel"], inputs: Values, constants: Values
    ) -> Array:
        """A row for each of some formulas that use no definition but those that this one does."""
        points = len(next(iter(inputs.values()))) if inputs else 1
        known = dict.fromkeys(PI, np.full((1, 1), np.pi))
        known |= {canonical(name): np.reshape(c, (1, -1)) for name, c in constants.items()}
        known |= {canonical(name): x[:, None] if x.ndim == 1 else x for name, x in inputs.items()}
        for name, steps in self.defined.items():
            if name in self.used:
                known[name] = _run(steps, known)
        rows = np.empty((len(parts), points))
        for row, part in zip(rows, parts, strict=True):
            row[:] = _run(part.steps, known)[:, 0]
        return rows

    def reads(self, name: str) -> bool:
        return canonical(name) in self.used

    def fingerprint(self) -> str:
        return json.dumps([self.text, self.define], sort_keys=True)


def names_in(text: str, field: str = "model.g") -> list[str]:
    """The names that a formula needs defined, in order of appearance."""
    names = (step.text for step in parse(text, field) if step.kind == "name")
    return [name for name in dict.fromkeys(names) if name not in PI]


def definitions_behind(text: str, define: Mapping[str, str], field: str) -> dict[str, str]:
    """The part of `define` that a formula needs."""
    written = {canonical(name): name for name in define}
    needed, waiting = set(), names_in(text, field)
    while waiting:
        if (name := written.get(waiting.pop())) and name not in needed:
            needed.add(name)
            waiting += names_in(define[name], f"model.define.{name}")
    return {name: formula for name, formula in define.items() if name in needed}


def _in_order_of_use(
    parsed: Mapping[str, list[Instruction]], fields: Mapping[str, str]
) -> list[str]:
    needs = {
        name: [step.text for step in steps if step.kind == "name" and step.text in parsed]
        for name, steps in parsed.items()
    }
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1]
        raise InputError(fields[cycle[0]], f"depends on itself: {' → '.join(cycle)}") from None


def _operation(step: Instruction) -> Operation:
    if step.kind == "index":
        return lambda vector: vector[:, int(step.text), None]
    return _OPERATORS[step.text] if step.kind == "operator" else FUNCTIONS[step.text][0]


@lru_cache(maxsize=4096)
def _number(text: str) -> Array:
    return np.array([[float(text)]])


def _run(steps: list[Instruction], known: Values) -> Array:
    stack: list[Array] = []
    for step in steps:
        if step.kind == "name":
            stack.append(known[step.text])
        elif step.kind == "number":
            stack.append(_number(step.text))
        else:
            stack[-step.arity :] = [_operation(step)(*stack[-step.arity :])]
    return stack[0]


class _Shape(NamedTuple):
    length: int | None = None
    is_test: bool = False
    literal: float | None = None  # the value, where it follows from numbers alone


def _check(steps: list[Instruction], sizes: Sizes, field: str) -> int | None:
    """The length of the formula's result, having checked its names, arguments and lengths."""
    stack: list[_Shape] = []
    for step in steps:
        first = len(stack) - step.arity
        try:
            stack[first:] = [shape := _shape(step, stack[first:], sizes)]
            if shape.literal is not None and not math.isfinite(shape.literal):
                raise ValueError("the numbers here give a result that is too large or undefined")
        except ValueError as error:
            raise InputError(field, f"{error} (character {step.position})") from None
    if stack[0].is_test:
        raise InputError(field, "is a comparison; write a margin that is at most 0 on failure")
    return stack[0].length


def _instead_of(name: str, sizes: Sizes) -> str:
    own = name.removeprefix("np.").removeprefix("numpy.").removeprefix("math.")
    if (same := _SYNONYMS.get(own, own)) in FUNCTIONS:
        return f"It is called {same} here"
    if name in map(str.lower, sizes):
        return "To multiply, put * before the bracket"
    return f"The functions are {', '.join(FUNCTIONS)}"


def _shape(step: Instruction, arguments: list[_Shape], sizes: Sizes) -> _Shape:
    name = step.text
    if step.kind == "number":
        return _Shape(literal=float(name))
    if step.kind == "name":
        if name not in sizes and name not in PI:
            raise ValueError(f"unknown name '{name[:60]}'. {suggest(name, sizes)}")
        return _Shape(sizes.get(name))
    if step.kind == "call":
        if name not in FUNCTIONS:
            raise ValueError(f"unknown function '{name[:60]}'. {_instead_of(name, sizes)}")
        if (arity := FUNCTIONS[name][1]) not in (None, step.arity):
            hint = f"; if {step.decimal} is one number, write it with a point" * bool(step.decimal)
            count = f"{arity} argument{'s' * (arity != 1)}"
            raise ValueError(f"{name} takes {count}, not {step.arity}{hint}")
    if [a.is_test for a in arguments] != [name == "where"] + [False] * (step.arity - 1):
        raise ValueError("a comparison belongs in the first argument of where(x <= 5, a, b)")
    lengths = {a.length for a in arguments if a.length is not None}
    if len(lengths) > 1:
        raise ValueError(f"vectors of lengths {min(lengths)} and {max(lengths)} do not match")
    length = lengths.pop() if lengths else None
    if step.kind == "index":
        if length is None:
            raise ValueError("only a vector can be indexed; give the input a size")
        if not -length <= int(name) < length:
            raise ValueError(f"index {name} is out of range; it runs from 0 to {length - 1}")
        return _Shape()
    if name in COMPARISONS:
        return _Shape(length, is_test=True)
    if all(a.literal is not None for a in arguments):
        with np.errstate(all="ignore"):
            value = _operation(step)(*(np.full((1, 1), a.literal) for a in arguments))
        return _Shape(literal=value.item())
    reduces = name in _REDUCING or (name in ("min", "max") and step.arity == 1)
    return _Shape(None if reduces else length)
