"""Every distribution with a given mean and deviation, and perhaps limits, as a p-box.

Its edges are the sharp limits on a quantile. Cantelli's distribution on two points gives them,
unless one of its points would pass a limit; then one on the two limits and a third point does.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pfbox.arrays import Array
from pfbox.inputs.distribution import deviation, invalid_spread
from pfbox.inputs.variables import Parametrised, Random, Range, Variable
from pfbox.numerics.normal import FARTHEST

_FAR_END = 1e3  # deviations to the other end of a beta that stands in for a one-sided input


@dataclass(frozen=True, kw_only=True)
class Moments(Parametrised):
    """`parameters` holds the mean, one spread, and perhaps `lower` and `upper`."""

    kind = "p-box from moments alone"

    @np.errstate(all="ignore")
    def check(self, epsilon: float) -> None:
        corners, (lower, upper) = self.corners(epsilon), self._limits(epsilon)
        if fault := invalid_spread(corners):
            self.refuse(epsilon, *fault)
        mean = corners["mean"]
        if mean.min() <= lower or mean.max() >= upper:
            self.refuse(epsilon, "mean", "must stay between lower and upper")
        if ((mean - lower) * (upper - mean) <= deviation(corners) ** 2).any():
            cause = "the variance must be less than (mean − lower) × (upper − mean)"
            self.refuse(epsilon, "mean", f"no distribution has these moments: {cause}")

    def focal(self, z: Array, epsilon: float) -> tuple[Array, Array]:
        return self.edge(1, epsilon, z), self.edge(-1, epsilon, z)

    @np.errstate(all="ignore")
    def edge(self, sign: int, epsilon: float, z: Array) -> Array:
        """The least quantile at Φ(z), or for a sign of −1 the greatest, by the mirror image."""
        corners = self.corners(epsilon)
        means, stds = sign * corners["mean"], deviation(corners)
        lower, upper = np.sort(sign * np.array(self._limits(epsilon)))
        z = np.clip(sign * z, -FARTHEST, FARTHEST)
        below, above, span = ndtr(z), ndtr(-z), upper - lower
        tried = [means.min(), means.max()]
        if np.isfinite(span):  # on three points, the quantile has a minimum in the mean
            root = np.sqrt(np.maximum(stds.min() ** 2 - below * above * span**2, 0))
            tried.append(np.clip(lower + above * span + root, *tried))
        found = []
        for mean in tried:
            under, over = mean - lower, upper - mean
            # The quantile falls with the deviation until the upper point reaches its limit.
            turn = over * np.sqrt(above / below)
            std = np.clip(turn, stds.min(), stds.max())
            on_two = -std * np.sqrt(above / below)
            on_three = (std**2 / span - above * over) / (below - over / span)
            found.append(mean + np.maximum(np.where(std > turn, on_three, on_two), -under))
        return sign * np.min(found, axis=0)

    def pinched(self) -> Variable:
        """One smooth member: a normal distribution, or a beta between the limits."""
        centre = {key: np.mean(ends) for key, ends in self.parameters.items()}
        mean, std = float(centre["mean"]), float(deviation(centre))  # type: ignore[arg-type]
        values, (lower, upper) = {"mean": mean, "std": std}, self._limits(0.0)
        if limited := np.isfinite([lower, upper]).any():
            reach = _FAR_END * std * max(1, std / min(mean - lower, upper - mean))
            values |= {"lower": max(lower, mean - reach), "upper": min(upper, mean + reach)}
        return Random(
            name=self.name,
            size=self.size,
            epsilon_factor=0.0,
            families=("beta" if limited else "normal",),
            parameters={key: (value, value) for key, value in values.items()},
        )

    def _limits(self, epsilon: float) -> Range:
        """The widest, which admit all that narrower ones do."""
        ranges = self.widened(epsilon)
        return ranges.get("lower", (-np.inf,))[0], ranges.get("upper", (np.inf,))[-1]
