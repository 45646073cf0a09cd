"""A six-storey concrete frame under wind and self-weight, with the papers' 244 inputs.

Four by four columns stand on clamped piers and carry a grid of beams at each floor. Each slab
panel stiffens its floor as a pair of diagonal bars. Inside, the units are MN, m and MPa.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.bundled import frame, require, source_digest
from pfbox.models.model import Model, Sizes, UndefinedError, Values

INPUTS = {"strength": None, "width": 96, "depth": 96, "modulus": 19, "density": 19, "poisson": 13}
COLUMN, BEAM, SLAB, PIER = range(4)
STOREYS, GRID = 6, 4
BAY, STOREY_HEIGHT, PIER_HEIGHT = 7.0, 4.0, 1.5
BEAM_WIDTH, BEAM_DEPTH, SLAB_THICKNESS, PIER_SIDE = 0.4, 0.7, 0.25, 0.9
WIND_ANGLE = np.radians(20)  # from the x axis, so that the columns bend about both of theirs
MONITORED = 90  # the top-storey column that is most stressed at the mean inputs
_GRAVITY = 9.81e-3  # MN/m³ for each t/m³


@dataclass(frozen=True, eq=False)
class Structure:
    """The frame, and what each member is made of. The 96 columns come first, storey by storey."""

    frame: frame.Frame
    kind: Indices
    storey: Indices  # from 0; -1 for a pier
    material: Indices  # into `modulus` and `density`
    poisson: Indices
    panels: Array  # slab panels that rest on the member
    wind: Array  # nodal loads for a unit force on the roof


@cache
def layout() -> Structure:
    level, row, line = np.indices((STOREYS + 2, GRID, GRID)).reshape(3, -1)
    height = np.where(level, (level - 1) * STOREY_HEIGHT, -PIER_HEIGHT)
    nodes = np.column_stack([line * BAY, row * BAY, height])
    node = np.arange(len(nodes)).reshape(-1, GRID, GRID)
    floor = node[2:]
    groups = [
        (COLUMN, node[1:-1], floor),
        (BEAM, floor[:, :, :-1], floor[:, :, 1:]),
        (BEAM, floor[:, :-1], floor[:, 1:]),
        (SLAB, floor[:, :-1, :-1], floor[:, 1:, 1:]),
        (SLAB, floor[:, :-1, 1:], floor[:, 1:, :-1]),
        (PIER, node[0], node[1]),
    ]
    members = np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for _, a, b in groups])
    kind = np.concatenate([np.full(a.size, kind) for kind, a, _ in groups])
    storey = level[members[:, 1]] - 2
    on_edge = np.isin(nodes[members].mean(axis=1)[:, :2], [0, (GRID - 1) * BAY]).any(axis=1)
    share = np.maximum(height, 0) / height.max() / GRID**2
    wind = np.outer(share, [np.cos(WIND_ANGLE), np.sin(WIND_ANGLE), 0, 0, 0, 0])
    return Structure(
        frame.Frame(nodes, members, level == 0),
        kind,
        storey,
        material=np.where(kind == PIER, 3 * STOREYS, STOREYS * kind + storey),
        poisson=np.where(kind == PIER, 2 * STOREYS, STOREYS * (kind != COLUMN) + storey),
        panels=np.where(kind == BEAM, 2.0 - on_edge, 0.0),
        wind=wind,
    )


def properties(point: Values) -> tuple[Array, Array]:
    """Each member's rigidities, and the weight that it carries per metre, at one point."""
    plan = layout()
    width = np.where(plan.kind == PIER, PIER_SIDE, BEAM_WIDTH)
    depth = np.where(plan.kind == PIER, PIER_SIDE, BEAM_DEPTH)
    width[plan.kind == COLUMN], depth[plan.kind == COLUMN] = point["width"], point["depth"]
    modulus = 1e3 * point["modulus"][plan.material]
    shear = modulus / (2 + 2 * point["poisson"][plan.poisson])
    rigidities = frame.rectangle(width, depth) * np.column_stack([modulus, shear, modulus, modulus])
    slab = plan.kind == SLAB
    rigidities[slab] = 0.0
    # Two diagonals of this rigidity have the shear stiffness of a square panel.
    rigidities[slab, 0] = np.sqrt(2) * shear[slab] * SLAB_THICKNESS * BAY
    own = np.where(slab, 0.0, point["density"][plan.material] * width * depth)
    carried = point["density"][2 * STOREYS + plan.storey] * SLAB_THICKNESS * BAY / 4 * plan.panels
    return rigidities, _GRAVITY * (own + carried)


def importance(labels: list[str], direction: Array) -> Array:
    """Each member's share of the squared components of `direction`, whose axes are `labels`.

    An input that several members have in common is divided equally among them, and the strength
    belongs to the monitored column. The shares add up to 1, or are all 0.
    """
    plan = layout()
    squares = dict(zip(labels, np.square(direction), strict=True))
    share = np.zeros(len(plan.kind))
    share[MONITORED] = squares.get("strength", 0.0)
    for name in ("width", "depth"):
        share[plan.kind == COLUMN] += [squares.get(f"{name}[{i}]", 0.0) for i in range(96)]
    for name, index in (
        ("modulus", plan.material),
        ("density", plan.material),
        ("poisson", plan.poisson),
    ):
        share += [squares.get(f"{name}[{i}]", 0.0) for i in index] / np.bincount(index)[index]
    return share / (share.sum() or 1.0)


def owner(label: str) -> str:
    """In words, the part of the building that a scalar input such as `modulus[5]` describes."""
    name, _, rest = label.partition("[")
    if name not in INPUTS:
        return "unused"
    index = int(rest.rstrip("]")) if rest else MONITORED
    if name in ("strength", "width", "depth"):
        where = f"a column of storey {index // GRID**2 + 1}"
        return "the monitored column" if index == MONITORED else where
    parts = ("columns", "floor") if name == "poisson" else ("columns", "beams", "slab")
    part, storey = divmod(index, STOREYS)
    return f"{parts[part]} of storey {storey + 1}" if part < len(parts) else "piers"


class Building(Model):
    """The strength less the Tresca stress in the monitored column, in MPa."""

    vectorised = False
    slow = True

    def __call__(self, inputs: Values, constants: Values) -> Array:
        point = {name: inputs[name][0] for name in INPUTS}
        for name in ("width", "depth", "modulus"):
            if not (point[name] > 0).all():
                raise UndefinedError(f"every {name} must be positive")
        plan = layout()
        rigidities, weights = properties(point)
        moved = plan.frame.displacements(rigidities, weights, constants["wind"] * plan.wind)
        forces = plan.frame.end_forces(MONITORED, moved, rigidities, weights)
        stress = frame.tresca(forces, point["width"][MONITORED], point["depth"][MONITORED])
        return np.array([point["strength"] - stress])

    def fingerprint(self) -> str:
        return source_digest(__file__, frame.__file__)


def build(inputs: Sizes, constants: Values) -> Model:
    require(inputs, INPUTS, constants, ["wind"])
    return Building()
