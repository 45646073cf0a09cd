"""A formula of the inputs alone: whether it is linear, and its extremes over a box."""

from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array
from pfbox.enclosure import intervals as iv
from pfbox.enclosure.expression import Graph, Node, Term
from pfbox.enclosure.formula import Vector, translate
from pfbox.enclosure.program import Program
from pfbox.inputs.space import InputSpace
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Values

_GAP = 1e-4  # of the range of the formula: how near an enclosure must come to a value reached
_ROUNDS, _MOST_BOXES = 24, 512


class Extent(NamedTuple):
    low: float
    high: float
    enclosed: bool  # or else the ends are only the furthest values that were found


def as_terms(constants: Values) -> dict[str, Vector]:
    return {name: [float(x) for x in value.ravel()] for name, value in constants.items()}


def term_of(model: FormulaModel, space: InputSpace, constants: Values) -> Term:
    """The formula, with a variable for each scalar input."""
    nodes = Graph(len(space.labels)).nodes
    terms = as_terms(constants)
    return translate(model, terms | {s.variable.name: list(nodes[s.columns]) for s in space.slots})


def is_linear(program: Program) -> bool:
    def keeps_linear(node: Node) -> bool:
        varies = [isinstance(argument, Node) for argument in node.arguments]
        if node.operation is iv.MULTIPLY:
            return not all(varies)
        if node.operation is iv.DIVIDE:
            return not varies[1]
        return node.operation in (None, iv.ADD, iv.SUBTRACT, iv.NEGATE)

    return all(map(keeps_linear, program.nodes))


@np.errstate(all="ignore")
def extent(program: Program, low: Array, high: Array) -> Extent | None:
    """By branch and bound. None if the formula has no finite value somewhere in the box."""
    boxes = np.array([low, high])[:, :, None]
    width, reached = np.where(high > low, high - low, np.inf)[:, None], np.array([np.inf, -np.inf])
    settled = reached.copy()  # how far the boxes that were set aside may reach
    for _ in range(_ROUNDS):
        found = program.relax(boxes[0], boxes[1], rounded=False)
        slopes = found.slopes[0]
        down, up = np.where(slopes > 0, boxes, boxes[::-1])
        values = program.values(np.hstack([down, up, boxes.mean(axis=0)]))[0]
        if not np.isfinite(values).all():
            return None
        reached = np.array([min(reached[0], values.min()), max(reached[1], values.max())])
        least = np.fmax(found.low[0], found.below[0] + (slopes * down).sum(axis=0))
        most = np.fmin(found.high[0], found.above[0] + (slopes * up).sum(axis=0))
        beyond = np.maximum(reached[0] - least, most - reached[1])
        beyond[found.gaps[0] | np.isnan(beyond)] = np.inf
        done = beyond <= _GAP * np.ptp(reached)
        settled[0] = least[done].min(initial=min(settled[0], reached[0]))
        settled[1] = most[done].max(initial=max(settled[1], reached[1]))
        if done.all():
            return Extent(float(settled[0]), float(settled[1]), True)
        if (~done).sum() > _MOST_BOXES:
            break
        boxes, blame = boxes[:, :, ~done], np.nan_to_num(found.blame[0][:, ~done], posinf=0.0)
        share = (boxes[1] - boxes[0]) / width
        axis = (share * (0.1 + blame / (blame.max(axis=0) + 1e-300))).argmax(axis=0)
        first, second, each = boxes.copy(), boxes.copy(), np.arange(len(axis))
        first[1, axis, each] = second[0, axis, each] = boxes.mean(axis=0)[axis, each]
        boxes = np.concatenate([first, second], axis=2)
    return Extent(float(reached[0]), float(reached[1]), False)
