"""Linear statics of a space frame of straight Euler-Bernoulli members. z points up.

The stiffness is linear in each member's four rigidities, and the load in its weight, so both
are assembled by sparse products prepared once. A solve is then one banded Cholesky factorisation.
"""

import threading

import numpy as np
from scipy.linalg import solveh_banded
from scipy.sparse import csr_array
from threadpoolctl import ThreadpoolController

from pfbox.arrays import Array, Indices, Mask

# On so small a matrix, threads that wait for a busy core make the solve ten times slower.
_BLAS = ThreadpoolController()
_ONE_AT_A_TIME = threading.Lock()  # the limit is process-wide


class Frame:
    """`nodes` (n, 3) joined rigidly by `members` (m, 2), with the `fixed` nodes clamped.

    A member's local x runs from its first node to its second. Its local y is horizontal, and is
    the global y if the member is vertical. Number the nodes so that neighbours are close.
    """

    def __init__(self, nodes: Array, members: Indices, fixed: Mask) -> None:
        self.nodes, self.members = nodes, members
        span = nodes[members[:, 1]] - nodes[members[:, 0]]
        self.lengths = np.linalg.norm(span, axis=1)
        axes = _local_axes(span / self.lengths[:, None])
        self._rotation = np.array([np.kron(np.eye(4), rows) for rows in axes])
        self._stiffness = np.array([_unit_stiffness(length) for length in self.lengths])
        self._weight = np.array(list(map(_unit_weight, self.lengths, -axes[:, :, 2])))
        self._freedoms = (6 * members[:, :, None] + np.arange(6)).reshape(-1, 12)
        self._free = np.repeat(~fixed, 6)
        self._to_band = self._band_assembly()
        loads = np.einsum("mji,mj->mi", self._rotation, self._weight)
        self._to_loads = csr_array(
            (loads.ravel(), (self._freedoms.ravel(), np.arange(loads.size) // 12)),
            shape=(len(self._free), len(members)),
        )

    def displacements(self, rigidities: Array, weights: Array, loads: Array) -> Array:
        """Three translations and three rotations of each node.

        `rigidities` (m, 4) are EA, GJ, EIy and EIz; `weights` (m,) act downwards, per unit of
        length; `loads` (n, 6) are forces and moments on the nodes.
        """
        force = (loads.ravel() + self._to_loads @ weights)[self._free]
        band = (self._to_band @ rigidities.ravel()).reshape(len(force), -1).T
        moved = np.zeros(len(self._free))
        with _ONE_AT_A_TIME, _BLAS.limit(limits=1):
            moved[self._free] = solveh_banded(
                band, force, lower=True, overwrite_ab=True, check_finite=False
            )
        return moved.reshape(-1, 6)

    def end_forces(
        self, member: int, displacements: Array, rigidities: Array, weights: Array
    ) -> Array:
        """N, Vy, Vz, T, My and Mz that the nodes exert on each end of a member, in its own axes."""
        local = self._rotation[member] @ displacements.ravel()[self._freedoms[member]]
        elastic = rigidities[member] @ (self._stiffness[member] @ local)
        return (elastic - weights[member] * self._weight[member]).reshape(2, 6)

    def _band_assembly(self) -> csr_array:
        """The map from the rigidities to the lower band of the stiffness, column by column."""
        rotation = self._rotation[:, None]
        stiffness = rotation.swapaxes(2, 3) @ self._stiffness @ rotation
        equation = np.where(self._free, np.cumsum(self._free) - 1, -1)[self._freedoms]
        member, rigidity, i, j = np.nonzero(stiffness)
        row, column = equation[member, i], equation[member, j]
        kept = (column >= 0) & (row >= column)
        width = (row - column)[kept].max() + 1
        position = (column * width + row - column)[kept], (4 * member + rigidity)[kept]
        return csr_array(
            (stiffness[member, rigidity, i, j][kept], position),
            shape=(self._free.sum() * width, 4 * len(self.members)),
        )


def rectangle(width: Array, depth: Array) -> Array:
    """A, J, Iy and Iz (last axis) of a rectangle with its width along y and its depth along z."""
    long, short = np.maximum(width, depth), np.minimum(width, depth)
    # Roark's approximation to Saint-Venant's torsion constant.
    torsion = long * short**3 * (1 / 3 - 0.21 * short / long * (1 - (short / long) ** 4 / 12))
    return np.stack([width * depth, torsion, width * depth**3 / 12, depth * width**3 / 12], axis=-1)


def tresca(forces: Array, width: float, depth: float) -> float:
    """The largest (σI − σIII) / 2 at the corners and mid-sides of a rectangular member's ends."""
    normal, shear_y, shear_z, torque, moment_y, moment_z = np.abs(forces).T
    area, long, short = width * depth, max(width, depth), min(width, depth)
    axial = normal / area
    about_y, about_z = 6 * moment_y / (area * depth), 6 * moment_z / (area * width)
    twist = torque * (3 + 1.8 * short / long) / (long * short**2)  # its peak, used on every side
    corner = (axial + about_y + about_z) / 2  # a free corner carries no shear
    top = np.hypot((axial + about_y) / 2, 1.5 * shear_y / area + twist)
    side = np.hypot((axial + about_z) / 2, 1.5 * shear_z / area + twist)
    return float(np.max([corner, top, side]))


def _local_axes(x: Array) -> Array:
    y = np.cross([0.0, 0.0, 1.0], x)
    y[np.linalg.norm(y, axis=1) < 1e-9] = 0.0, 1.0, 0.0
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    return np.stack([x, y, np.cross(x, y)], axis=1)


def _unit_stiffness(length: float) -> Array:
    """A member's stiffness in its own axes, for a unit value of each rigidity in turn."""
    bar = np.array([[1, -1], [-1, 1]]) / length
    beam = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) / length**3
    stiffness = np.zeros((4, 12, 12))
    stiffness[0][np.ix_([0, 6], [0, 6])] = stiffness[1][np.ix_([3, 9], [3, 9])] = bar
    # A positive slope dw/dx is a negative rotation about y.
    for rigidity, freedoms, arm in ((2, [2, 4, 8, 10], -length), (3, [1, 5, 7, 11], length)):
        scale = np.array([1, arm, 1, arm])
        stiffness[rigidity][np.ix_(freedoms, freedoms)] = beam * np.outer(scale, scale)
    return stiffness


def _unit_weight(length: float, down: Array) -> Array:
    """The end loads that are equivalent to a unit load per length along `down`, in local axes."""
    force, moment = down * length / 2, np.array([0, -down[2], down[1]]) * length**2 / 12
    return np.concatenate([force, moment, force, -moment])
