"""A parsed formula as an expression graph, with its vectors written out."""

import operator
from collections.abc import Callable, Mapping
from functools import partial, reduce

import numpy as np

from pfbox.enclosure import functions as fn
from pfbox.enclosure import intervals as iv
from pfbox.enclosure.expression import Node, Term, apply, divide, raised, total
from pfbox.models.formula import COMPARISONS, PI, FormulaModel
from pfbox.models.parser import Instruction, canonical

Vector = list[Term]  # a scalar has one entry


_ELEMENTWISE: dict[str, Callable[..., Term]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": divide,
    "^": raised,
    "negate": operator.neg,
    "sqrt": lambda x: raised(x, 0.5),
    "exp": partial(apply, fn.EXP),
    "log": partial(apply, fn.LOG),
    "ln": partial(apply, fn.LOG),
    "log10": partial(apply, fn.LOG10),
    "pow": raised,
    "hypot": lambda a, b: raised(a * a + b * b, 0.5),
    "sin": partial(apply, fn.SIN),
    "cos": partial(apply, fn.COS),
    "tan": lambda x: divide(apply(fn.SIN, x), apply(fn.COS, x)),
    "radians": lambda x: x * (np.pi / 180),
    "degrees": lambda x: x * (180 / np.pi),
    "normcdf": partial(apply, fn.NORMAL_CDF),
    "atan": partial(apply, fn.ATAN),
    "atan2": partial(apply, fn.ATAN2),
    "abs": partial(apply, fn.ABS),
    "min": lambda *x: reduce(partial(apply, iv.MINIMUM), x),
    "max": lambda *x: reduce(partial(apply, iv.MAXIMUM), x),
    **{name: partial(apply, primitive) for name, primitive in fn.BY_NAME.items()},
}


def translate(model: FormulaModel, values: Mapping[str, Vector]) -> Term:
    """g, given a term for each input and constant."""
    known: dict[str, Vector] = {name: [np.pi] for name in PI}
    known |= {canonical(name): vector for name, vector in values.items()}
    for name, steps in model.defined.items():
        if name in model.used:
            known[name] = _run(steps, known)
    return _run(model.steps, known)[0]


def _run(steps: list[Instruction], known: Mapping[str, Vector]) -> Vector:
    stack: list[Vector] = []
    tests: list[np.ufunc] = []  # the comparisons that wait for their `where`
    for step in steps:
        first = len(stack) - step.arity
        arguments, name = stack[first:], step.text
        if step.kind == "name":
            result = known[name]
        elif step.kind == "number":
            result = [float(name)]
        elif step.kind == "index":
            result = [arguments[0][int(name)]]
        elif name in COMPARISONS:
            tests.append(COMPARISONS[name])
            result = _each(operator.sub, arguments)
        elif name == "where":
            result = _each(partial(_where, tests.pop()), arguments)
        else:
            result = _call(name, arguments)
        stack[first:] = [result]
    return stack[0]


def _call(name: str, arguments: list[Vector]) -> Vector:
    if name == "sum":
        return [total(arguments[0])]
    if name == "dot":
        return [total(_each(operator.mul, arguments))]
    if name == "norm":
        return [raised(total([x * x for x in arguments[0]]), 0.5)]
    if name in ("min", "max") and len(arguments) == 1:
        return [_ELEMENTWISE[name](*arguments[0])]
    return _each(_ELEMENTWISE[name], arguments)


def _each(function: Callable[..., Term], arguments: list[Vector]) -> Vector:
    length = max(map(len, arguments))
    return [function(*(vector[i % len(vector)] for vector in arguments)) for i in range(length)]


def _where(compare: np.ufunc, test: Term, a: Term, b: Term) -> Term:
    if isinstance(test, Node) or np.isnan(test):
        return apply(iv.choice(compare), test, a, b)
    return a if compare(test, 0) else b
