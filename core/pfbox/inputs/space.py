"""All of a study's inputs, laid out in three vectors.

`x` holds every scalar input, `u` has a standard normal axis for each that is not an interval,
and `θ` holds every distribution parameter, interval value, choice of family and correlation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.errors import InputError, suggest
from pfbox.inputs.box import Box
from pfbox.inputs.dependence import Correlation, Ellipsoid, correlated_groups
from pfbox.inputs.pearson import Marginals
from pfbox.inputs.transform import Slot, Transform, correlate
from pfbox.inputs.variables import Random, Variable


class InputSpace:
    """The inputs and their dependence. It does not depend on ε; `box` does.

    `constants` names those of the study that went into its numbers.
    """

    def __init__(
        self,
        variables: Sequence[Variable],
        correlations: Sequence[Correlation] = (),
        ellipsoids: Sequence[Ellipsoid] = (),
        constants: frozenset[str] = frozenset(),
    ) -> None:
        self.constants = constants
        self.variables = tuple(variables)
        self.correlations = tuple(correlations)
        self.ellipsoids = tuple(ellipsoids)
        self.labels: list[str] = []  # of x
        self.axis_labels: list[str] = []  # of u
        self.theta_labels: list[str] = []
        self.slots = tuple(self._place(variable) for variable in self.variables)
        self.columns: dict[str, slice | int] = {  # of x, by input
            s.variable.name: s.columns if s.variable.size else s.columns.start for s in self.slots
        }
        self.rho = _append(self.theta_labels, [c.label for c in self.correlations])  # in θ
        self.dimension = len(self.axis_labels)
        # The columns of x that have an axis, in the order of the axes.
        self.random = np.flatnonzero([v.aleatory for v in self.variables for _ in range(v.count)])
        self._check_links()
        self._axis = {label: i for i, label in enumerate(self.axis_labels)}
        self._last: tuple[float, tuple[Correlation, ...]] | None = None
        self.correlations = self._with_copulas(0.0)
        self.groups = correlated_groups(self.correlations, self._axis)

    def correlations_at(self, epsilon: float) -> tuple[Correlation, ...]:
        """ε leaves a correlation alone, but widens the marginals behind a Pearson's copula."""
        if not epsilon or not any(c.pearson for c in self.correlations):
            return self.correlations
        if (last := self._last) is None or last[0] != epsilon:
            last = epsilon, self._with_copulas(epsilon)
            correlated_groups(last[1], self._axis, f"at epsilon = {epsilon:g}, ")
            self._last = last
        return last[1]

    def _with_copulas(self, epsilon: float) -> tuple[Correlation, ...]:
        marginals = Marginals({variable.name: variable for variable in self.variables}, epsilon)
        return tuple(
            marginals.resolved(c, f"correlation[{n}].pearson") if c.pearson else c
            for n, c in enumerate(self.correlations)
        )

    def _place(self, variable: Variable) -> Slot:
        labels = variable.labels
        return Slot(
            variable,
            _append(self.labels, labels),
            _append(self.axis_labels, labels if variable.aleatory else []),
            {
                key: _append(self.theta_labels, [f"{x}.{key}" if key else x for x in labels])
                for key in variable.ranges(0.0)
            },
        )

    def _check_links(self) -> None:
        known, random = set(self.labels), set(self.axis_labels)
        pairs: set[frozenset[str]] = set()
        for number, correlation in enumerate(self.correlations):
            field = f"correlation[{number}].between"
            for name in correlation.between:
                self._check_known(field, name, known)
                if name not in random:
                    raise InputError(
                        field,
                        f"'{name}' is an interval, which has no distribution to correlate; "
                        "link intervals with [[ellipsoid]]",
                    )
            pair = frozenset(correlation.between)
            if len(pair) < 2 or pair in pairs:
                raise InputError(field, "needs two different inputs, and each pair only once")
            pairs.add(pair)
        taken: set[str] = set()
        for number, ellipsoid in enumerate(self.ellipsoids):
            field = f"ellipsoid[{number}].between"
            for name in ellipsoid.between:
                self._check_known(field, name, known)
                if name in random:
                    raise InputError(field, f"'{name}' is not an interval; use [[correlation]]")
                if name in taken:
                    raise InputError(field, f"'{name}' is already in an ellipsoid")
                taken.add(name)

    def _check_known(self, field: str, name: str, known: set[str]) -> None:
        if name not in known:
            raise InputError(field, f"'{name}' is no scalar input. {suggest(name, self.labels)}")

    @property
    def parametric(self) -> bool:
        """Whether the double loop applies: no input is a random set by nature."""
        return all(variable.parametric for variable in self.variables)

    @property
    def widens(self) -> bool:
        """Whether ε has any effect."""
        return any(variable.widens for variable in self.variables)

    def intervals_in(self, box: Box) -> Indices:
        """The coordinates of the box's cube that are values of intervals."""
        return np.flatnonzero(["." not in self.theta_labels[i] for i in box.imprecise])

    def box(self, epsilon: float = 0.0) -> Box:
        """The epistemic box at radius `epsilon`."""
        ends = np.empty((len(self.theta_labels), 2))
        discrete = np.zeros(len(ends), bool)
        for slot in self.slots:
            if epsilon:
                slot.variable.check(epsilon)
            for key, pair in slot.variable.ranges(epsilon).items():
                ends[slot.coordinates[key]] = pair
                discrete[slot.coordinates[key]] = key == "dist"
        ends[self.rho] = np.reshape([c.rho for c in self.correlations_at(epsilon)], (-1, 2))
        return Box(ends[:, 0], ends[:, 1], discrete, self.linked(self.theta_labels))

    def linked(self, labels: Sequence[str]) -> tuple[tuple[Indices, Ellipsoid], ...]:
        """Each ellipsoid, with the positions of its inputs among `labels`."""
        index = {label: i for i, label in enumerate(labels)} if self.ellipsoids else {}
        return tuple((np.array([index[x] for x in e.between]), e) for e in self.ellipsoids)

    def transform(self, theta: Array) -> Transform:
        return Transform(self.slots, self._factors(theta[..., self.rho]), theta)

    def focal(
        self, u: Array, epsilon: float, rho: Array, known: tuple[Array, Array] | None = None
    ) -> tuple[Array, Array]:
        """The lower and upper corners of the focal box at each `u`, under correlations `rho`.

        Given the corners under other correlations, it works out the correlated inputs only.
        """
        z = correlate(u, self._factors(rho))
        low, high = np.empty((2, len(u), len(self.labels))) if known is None else np.array(known)
        correlated = np.zeros(self.dimension, bool)
        for group in self.groups:
            correlated[group.axes] = True
        for slot in self.slots:
            if known is not None and not correlated[slot.axes].any():
                continue
            variable = slot.variable
            level = z[:, slot.axes] if variable.aleatory else np.zeros((len(u), 1))
            low[:, slot.columns], high[:, slot.columns] = variable.focal(level, epsilon)
        return low, high

    def _factors(self, rho: Array) -> list[tuple[Indices, Array]]:
        return [(group.axes, group.factor(rho)) for group in self.groups]

    def split(self, x: Array) -> dict[str, Array]:
        """Physical points by input name, as a model takes them: (n,) or (n, size)."""
        return {name: x[:, columns] for name, columns in self.columns.items()}

    def describe(self, theta: Array, coordinates: Indices) -> dict[str, float | str]:
        """The named values of some coordinates of θ, with families by name."""
        values: list[float | str] = theta.tolist()
        for slot in self.slots:
            if isinstance(slot.variable, Random) and (where := slot.coordinates.get("dist")):
                values[where] = [slot.variable.families[int(i)] for i in theta[where]]
        return {self.theta_labels[i]: values[i] for i in coordinates}

    def with_variables(self, changed: Mapping[str, Variable]) -> "InputSpace":
        variables = [changed.get(variable.name, variable) for variable in self.variables]
        return InputSpace(variables, self.correlations, self.ellipsoids)

    def with_central_correlation(self, pinched: Correlation) -> "InputSpace":
        middle = (sum(pinched.given) / 2, sum(pinched.given) / 2)
        central = replace(pinched, rho=middle, pearson=middle if pinched.pearson else None)
        correlations = [central if c is pinched else c for c in self.correlations]
        return InputSpace(self.variables, correlations, self.ellipsoids)


def _append(labels: list[str], more: list[str]) -> slice:
    labels.extend(more)
    return slice(len(labels) - len(more), len(labels))
