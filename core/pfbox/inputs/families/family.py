"""What a family is, and the means to work from the nearer tail."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import numpy as np
from scipy import special as sp

from pfbox.arrays import Array

Native = tuple[Array, ...]
LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
TINY = 1e-300  # the least tail probability, so that a quantile stays finite


class Family(ABC):
    """A family with its own parameters, `native`, which can also be had from its moments."""

    native: tuple[str, ...]
    positive: tuple[str, ...] = ()  # parameters that must exceed zero
    optional: Mapping[str, float] = {}  # parameters that go with either form, and their defaults
    linear_in_moments = False  # quantiles are then extreme at corners of a box of moments
    monotone_in_native = True  # and these at corners of a box of its own parameters
    moments = 2  # how many of them fix a member: the mean and a spread, the mean alone, or none
    with_moments: tuple[str, ...] = ()  # parameters that the moments leave open
    shifts = False  # `location` may be added to its own parameters
    heavy_below = False  # `tail_index` is that of its lower tail too
    fixed_support = True  # no parameter but `lower`, `upper` and a shift moves its ends

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        """`optional` holds the parameters `with_moments`, and then the optional ones."""
        raise NotImplementedError

    def tail_index(self, p: Native) -> Array:
        """Moments of this order and above are infinite."""
        return np.array(np.inf)

    @abstractmethod
    def from_standard(self, z: Array, p: Native) -> Array: ...

    @abstractmethod
    def to_standard(self, x: Array, p: Native) -> Array:
        """The inverse of `from_standard`, and ±inf outside the support."""

    @abstractmethod
    def log_density(self, x: Array, p: Native) -> Array:
        """Defined inside the support only."""


def by_tail(
    z: Array, left: Callable[..., Array], right: Callable[..., Array], *parameters: Array
) -> Array:
    """Apply `left` to Φ(z) or `right` to Φ(−z), each only where needed: both are slow."""
    z, *shaped = np.broadcast_arrays(z, *parameters)
    tail = np.maximum(sp.ndtr(-np.abs(z)), TINY)
    x = np.empty(z.shape)
    for side, inverse in ((z < 0, left), (~(z < 0), right)):
        x[side] = inverse(*(p[side] for p in shaped), tail[side])
    return x


def beta_tail(a: Array, b: Array, tail: Array) -> Array:
    """The quantile of a beta distribution on [0, 1]."""
    # SciPy's inverse gives up far out, where the first term of the series is exact.
    series = np.exp((np.log(tail * a) + sp.betaln(a, b)) / a)
    x = sp.betaincinv(a, b, tail)
    return np.where((series * (1 + b) < 1e-14) | np.isnan(x), series, x)


def from_tails(below: Array, above: Array) -> Array:
    """The z with these probabilities below and above it, from the smaller."""
    return np.where(below < above, 1, -1) * sp.ndtri(np.minimum(below, above))
