"""Each kind of input as an expression of its standard normal z and its imprecise values."""

from functools import partial, reduce

import numpy as np

from pfbox.enclosure import functions as fn
from pfbox.enclosure import intervals as iv
from pfbox.enclosure.expression import Node, NotEnclosableError, Term, apply, divide, raised, total
from pfbox.enclosure.quantiles import Terms, blend, family_member
from pfbox.inputs.dependence import CorrelatedGroup
from pfbox.inputs.families import FAMILIES
from pfbox.inputs.frozen import Frozen
from pfbox.inputs.moments import Moments
from pfbox.inputs.variables import DempsterShafer, Fuzzy, Random, Tabulated, Variable, quantile

# The shapes within which quantiles are as accurate as `quantiles` takes them to be. Below, a median
# nears underflow. Above, SciPy's inverses lose digits: a gamma's is off by 2e-9 at a shape of 1e6.
_SHAPES = {"gamma": (0.005, 2e5), "beta": (0.005, 1e6)}
_LOG_CONCAVE = ("normal", "uniform", "triangular", "logistic", "gumbel", "gumbel_min")


def check_enclosable(variable: Variable, epsilon: float) -> None:
    """Refuse an input whose quantiles are not known to be as accurate as a proof assumes."""
    if isinstance(variable, Frozen):
        cause = f"'{variable.name}' is a SciPy distribution, which cannot be enclosed"
        raise NotEnclosableError(cause)
    if not isinstance(variable, Random):
        return
    for name in (name for name in variable.families if name in _SHAPES):
        least, most = _SHAPES[name]
        native = variable.member(name, variable.corners(epsilon)).native
        if any(p.min() < least or p.max() > most for p in native[: 2 if name == "beta" else 1]):
            raise NotEnclosableError(
                f"'{variable.name}' is a {name} distribution whose shape is not between "
                f"{least:g} and {most:,.0f}, which cannot be enclosed"
            )


def only_shifts(variable: Variable, epsilon: float) -> bool:
    """Whether it has a log-concave density, and nothing imprecise but where that lies."""
    if not isinstance(variable, Random) or variable.truncate or "cov" in variable.parameters:
        return False
    return _moving(variable, epsilon) <= {"mean"} and variable.families[0] in _LOG_CONCAVE


def _moving(variable: Random, epsilon: float) -> set[str]:
    return {key for key, (low, high) in variable.ranges(epsilon).items() if low < high}


def random_input(variable: Random, parameters: Terms, z: Term, envelope: bool) -> Term:
    """`parameters["dist"]` numbers the family, or for the `envelope` runs from 0 to 1 across it."""
    own = {key: term for key, term in parameters.items() if key != "dist"}
    members = [family_member(name, own, variable.truncate, z) for name in variable.families]
    if len(members) == 1:
        return members[0]
    if envelope:
        low, high = (reduce(partial(apply, pick), members) for pick in (iv.MINIMUM, iv.MAXIMUM))
        return blend(low, high, parameters["dist"])
    x = members[0]
    for number, member in enumerate(members[1:]):
        x = apply(iv.choice(np.greater), parameters["dist"] - (number + 0.5), member, x)
    return x


def is_spanned(variable: Variable, epsilon: float) -> bool:
    """Whether one coordinate across its focal interval describes it better than parameters do."""
    if not isinstance(variable, Random):
        return variable.aleatory
    shifts = FAMILIES[variable.families[0]].linear_in_moments and variable.truncate is None
    return shifts and _moving(variable, epsilon) == {"mean", "std"}


def focal_value(variable: Variable, z: Term, share: Term, epsilon: float) -> Term:
    """The value at `share` of the way across the focal interval of an input that `is_spanned`."""
    if isinstance(variable, Random):
        (least, most), (narrow, wide) = (variable.widened(epsilon)[key] for key in ("mean", "std"))
        standard = family_member(variable.families[0], {"mean": 0.0, "std": 1.0}, None, z)
        middle = (least + most) / 2 + (wide + narrow) / 2 * standard
        width = (most - least) + (wide - narrow) * apply(fn.ABS, standard)
        return middle + (share - 0.5) * width
    if isinstance(variable, Moments):
        low, high = (apply(fn.monotone(partial(variable.edge, s, epsilon)), z) for s in (1, -1))
        return blend(low, high, share)
    level = apply(fn.NORMAL_CDF, z)
    if isinstance(variable, Fuzzy):
        a, b, c, d = variable.corners
        return blend(blend(a, b, level), blend(d, c, level), share)
    if isinstance(variable, DempsterShafer):
        edges, *values = variable.steps()
        ends = [fn.step_function(edges, each) for each in values]
    else:
        assert isinstance(variable, Tabulated)
        x, lower, upper = np.array(variable.rows).T
        ends = [fn.monotone(partial(quantile, x, cdf)) for cdf in (upper, lower)]
    return blend(apply(ends[0], level), apply(ends[1], level), share)


def correlated(group: CorrelatedGroup, rho: list[Term], u: list[Term]) -> list[Term]:
    """A group's z from its u, through the Cholesky factor. `rho` holds all the correlations."""
    size = len(u)
    factor: list[list[Term]]
    if not any(isinstance(rho[member], Node) for member in group.members):
        numbers = np.array([0.0 if isinstance(term, Node) else term for term in rho])
        factor = group.factor(numbers).tolist()
    else:
        given = {
            frozenset(p): rho[m] for p, m in zip(group.pairs.tolist(), group.members, strict=True)
        }
        factor = [[] for _ in u]
        for i, j in np.transpose(np.tril_indices(size)).tolist():
            known = total([a * b for a, b in zip(factor[i], factor[j], strict=False) if a and b])
            if i == j:
                entry = raised(apply(iv.within(0.0, 1.0), 1 - known), 0.5)
            elif rest := given.get(frozenset((i, j)), 0.0) - known:
                entry = apply(iv.within(-1.0, 1.0), divide(rest, factor[j][j]))
            else:
                entry = 0.0
            factor[i].append(entry)
    return [total([a * b for a, b in zip(row, u, strict=False) if a]) for row in factor]
