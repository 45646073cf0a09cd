"""One member of a family, perhaps truncated, from parameters as the user wrote them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from pfbox.arrays import Array
from pfbox.inputs.families import FAMILIES, Family, Native

SPREADS = ("std", "cov", "variance")
Parameters = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Distribution:
    """Maps between standard normal z and physical x. Parameters broadcast against either."""

    family: Family
    native: Native
    truncate: tuple[float, float] | None = None
    shift: Array | float = 0.0

    @np.errstate(all="ignore")
    def from_standard(self, z: Array) -> Array:
        if self.truncate is None:
            return self.shift + self.family.from_standard(z, self.native)
        start, end, inside = self._window()
        # Φ(parent) = Φ(start) + Φ(z) · mass, in logs and from both ends to keep both tails.
        below = np.logaddexp(log_ndtr(start), log_ndtr(z) + inside)
        above = np.logaddexp(log_ndtr(-end), log_ndtr(-z) + inside)
        parent = from_log_tails(below, above)
        return np.clip(self.shift + self.family.from_standard(parent, self.native), *self.truncate)

    @np.errstate(all="ignore")
    def to_standard(self, x: Array) -> Array:
        parent = self.family.to_standard(x - self.shift, self.native)
        if self.truncate is None:
            return parent
        start, end, inside = self._window()
        parent = np.clip(parent, start, end)
        return from_log_tails(log_mass(start, parent) - inside, log_mass(parent, end) - inside)

    @np.errstate(all="ignore")
    def log_density(self, x: Array) -> Array:
        density = self.family.log_density(x - self.shift, self.native)
        if self.truncate is not None:
            density = density - self._window()[2]
        return np.where(np.isfinite(self.to_standard(x)), density, -np.inf)

    @np.errstate(all="ignore")
    def is_empty(self) -> bool:
        """Whether the truncation leaves no probability."""
        return self.truncate is not None and not np.isfinite(self._window()[2]).all()

    def tail_index(self) -> float:
        """Moments of this order and above are infinite, for some of the parameters."""
        low, high = self.truncate or (-np.inf, np.inf)
        if high < np.inf and (low > -np.inf or not self.family.heavy_below):
            return np.inf
        return float(np.min(self.family.tail_index(self.native)))

    def _window(self) -> tuple[Array, Array, Array]:
        assert self.truncate is not None
        cuts = (np.array(x) - self.shift for x in self.truncate)
        start, end = (self.family.to_standard(x, self.native) for x in cuts)
        return start, end, log_mass(start, end)


@np.errstate(all="ignore")
def distribution(
    name: str, parameters: Parameters, truncate: tuple[float, float] | None = None
) -> Distribution:
    """The member of family `name` with these moments, or with these native parameters."""
    family = FAMILIES[name]
    optional = [np.asarray(parameters.get(key, value)) for key, value in family.optional.items()]
    if "mean" in parameters:
        given = [parameters[key] for key in family.with_moments]
        native = family.from_moments(parameters["mean"], deviation(parameters), *given, *optional)
    else:
        native = (*(parameters[key] for key in family.native), *optional)
    shift = parameters.get("location", 0.0) if family.shifts else 0.0
    return Distribution(family, native, truncate, shift)


@np.errstate(all="ignore")
def invalid(name: str, parameters: Parameters) -> tuple[str, str] | None:
    """The parameter at fault and why, unless all the given combinations are distributions."""
    family = FAMILIES[name]
    for key in family.positive:
        if key in parameters and parameters[key].min() <= 0:
            kind = f" for a {name} distribution" if key in ("mean", "lower") else ""
            return key, f"must be above zero{kind}, but reaches {parameters[key].min():g}"
    if fault := invalid_spread(parameters):
        return fault
    given = {key: np.asarray(value) for key, value in family.optional.items()} | dict(parameters)
    if "lower" in given and given["lower"].max() >= given["upper"].min():
        return "lower", (
            f"must stay below upper, but the ends overlap: lower reaches "
            f"{given['lower'].max():g} and upper falls to {given['upper'].min():g}"
        )
    if "mode" in given:
        # A mode that passes an end counts as that end, which must then lie in the mode's range.
        lower, mode, upper = (given[key] for key in family.native)
        if lower.max() > mode.max() or upper.min() < mode.min():
            return "mode", "must lie between lower and upper, wherever in their ranges those are"
    if "mean" in given and "shape" in given and distribution(name, given).tail_index() <= 2:
        limit = "below 0.5" if name == "gev" else "above 2"
        return "shape", f"must stay {limit}, or std is infinite; give location and scale instead"
    if name == "beta" and "mean" in given:
        room = (given["mean"] - given["lower"]) * (given["upper"] - given["mean"])
        if (room <= deviation(given) ** 2).any():
            return "mean", (
                "no beta distribution has these moments: the variance must be less than "
                "(mean − lower) × (upper − mean), with lower 0 and upper 1 unless given"
            )
    if not all(np.isfinite(p).all() for p in distribution(name, parameters).native):
        return next(iter(parameters)), "these parameters are too extreme to compute with"
    return None


def invalid_spread(parameters: Parameters) -> tuple[str, str] | None:
    for key in SPREADS:
        if key in parameters and parameters[key].min() <= 0:
            return key, f"must be above zero, but reaches {parameters[key].min():g}"
    if "cov" in parameters and parameters["mean"].min() <= 0 <= parameters["mean"].max():
        return "cov", "has no meaning when the mean can be zero; give std instead"
    return None


def deviation(parameters: Parameters) -> Array:
    if "cov" in parameters:
        return parameters["cov"] * np.abs(parameters["mean"])
    if "variance" in parameters:
        return np.sqrt(parameters["variance"])
    return parameters.get("std", parameters["mean"])  # some families have their mean alone


def log_mass(start: Array, end: Array) -> Array:
    """log(Φ(end) − Φ(start)), from the nearer tail."""
    flip = start > 0
    large, small = log_ndtr(np.where(flip, -start, end)), log_ndtr(np.where(flip, -end, start))
    return np.where(start < end, large + np.log(-np.expm1(small - large)), -np.inf)


def from_log_tails(below: Array, above: Array) -> Array:
    return np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))
