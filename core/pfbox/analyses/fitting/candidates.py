"""The families that can be fitted, each in coordinates that suit a search of its likelihood.

The coordinates are free of units, and are measured from the data: where the data's centre lies in
the distribution, the logarithm of a scale, the logarithm of the gap between the data and an end.
So the likelihood stays nearly quadratic under heavy censoring, and no end can pass a measurement.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special as sp

from pfbox.analyses.fitting.sample import CondensedSample
from pfbox.arrays import Array
from pfbox.inputs.variables import Range

Parameters = dict[str, Array]
_QUARTILES = 1.35  # standard deviations between those of a normal distribution


class SearchAxis(NamedTuple):
    """A coordinate. A search that reaches an `endless` limit has found no bound."""

    start: Range
    limits: Range
    endless: tuple[bool, bool] = (True, True)


POSITION = SearchAxis((-2, 2), (-1e6, 1e6))
SCALE = SearchAxis((-1.5, 3), (-30, 16))
GAP = SearchAxis((-6, 1), (-30, 7), (False, True))  # up to a thousand times the range of the data
_SHARE = SearchAxis((-3, 3), (-20, 20), (False, False))
_TAIL = SearchAxis((-0.5, 0.5), (-5, 5))
_FREEDOM = SearchAxis((0, 3), (-3, 7))


@dataclass(frozen=True)
class Anchors:
    """What the coordinates are measured from."""

    quartiles: Range
    least: float
    most: float
    span: float
    support: Range

    @classmethod
    def of(cls, sample: CondensedSample, support: Range, above: float) -> "Anchors":
        """The quartiles are those of the values and ends beyond `above`, if possible uncensored."""
        ends = sample.ends[(sample.ends > above) & (sample.ends < support[1])]
        closed = np.isfinite(sample.high - sample.low)
        seen = np.intersect1d(ends, np.r_[sample.exact, sample.low[closed], sample.high[closed]])
        first, third = np.quantile(seen if len(seen) > 1 else ends, [0.25, 0.75])
        return cls((first, third), sample.least, sample.most, np.ptp(sample.ends), support)

    def located(self, u: Array, v: Array) -> tuple[Array, Array]:
        return _located(*self.quartiles, u, v)

    def logged(self, u: Array, v: Array, shift: Array | float = 0.0) -> tuple[Array, Array]:
        """The location and scale of log(x − shift)."""
        return _located(np.log(self.quartiles[0] - shift), np.log(self.quartiles[1] - shift), u, v)

    def lower(self, gap: Array) -> Array:
        return self.least - self.span * np.exp(gap)

    def upper(self, gap: Array) -> Array:
        return self.most + self.span * np.exp(gap)


def _located(first: Array | float, third: Array | float, u: Array, v: Array) -> tuple[Array, Array]:
    scale = (third - first) / _QUARTILES * np.exp(v)
    return (first + third) / 2 - u * scale, scale


@dataclass(frozen=True)
class FittedFamily:
    """A family of a study, with the way from the coordinates of a search to its parameters."""

    family: str
    axes: tuple[SearchAxis, ...]
    native: Callable[..., Parameters]  # from the `Anchors` and the coordinates
    moments: Callable[..., Parameters] | None = None  # from those, if the box is one of moments
    positive: bool = False  # its values
    spiked: bool = False  # its density can be infinite at an end that moves
    jumps: int = 0  # ends at which its density always jumps

    @property
    def ends(self) -> int:
        """How many of its parameters are ends of its support."""
        return self.axes.count(GAP)

    @property
    def shifted(self) -> bool:
        return self.ends == 1 and not self.positive

    @property
    def has_simpler_limit(self) -> bool:
        """Whether it becomes a family of two parameters as its third runs off."""
        return len(self.axes) == 3 and (self.shifted or _FREEDOM in self.axes)

    def reported(self, native: Parameters) -> Parameters:
        return self.moments(**native) if self.moments else native


def _normal(anchors: Anchors, u: Array, v: Array) -> Parameters:
    return dict(zip(("mean", "std"), anchors.located(u, v), strict=True))


def _location_and_scale(anchors: Anchors, u: Array, v: Array) -> Parameters:
    return dict(zip(("location", "scale"), anchors.located(u, v), strict=True))


def _lognormal(anchors: Anchors, u: Array, v: Array, shift: Array | float = 0.0) -> Parameters:
    return dict(zip(("log_mean", "log_std"), anchors.logged(u, v, shift), strict=True))


def _power(anchors: Anchors, u: Array, v: Array, shift: Array | float = 0.0) -> Parameters:
    """A Weibull or a Fréchet, whose logarithms have a location and a scale."""
    location, scale = anchors.logged(u, v, shift)
    return {"shape": 1 / scale, "scale": np.exp(location)}


def _gamma(anchors: Anchors, u: Array, v: Array, shift: Array | float = 0.0) -> Parameters:
    log_mean, spread = anchors.logged(u, v, shift)
    shape = (1 + np.sqrt(1 + 4 * spread**2)) / (2 * spread**2)  # log x then has about that spread
    return {"shape": shape, "scale": np.exp(log_mean) / shape}


def _shifted(
    native: Callable[..., Parameters], anchors: Anchors, u: Array, v: Array, gap: Array
) -> Parameters:
    return native(anchors, u, v, anchors.lower(gap)) | {"location": anchors.lower(gap)}


def _shifted_exponential(anchors: Anchors, v: Array, gap: Array) -> Parameters:
    return {"rate": np.exp(-v) / anchors.span, "location": anchors.lower(gap)}


def _uniform(anchors: Anchors, below: Array, above: Array) -> Parameters:
    return {"lower": anchors.lower(below), "upper": anchors.upper(above)}


def _peaked(anchors: Anchors, below: Array, share: Array, above: Array) -> Parameters:
    lower, upper = anchors.lower(below), anchors.upper(above)
    return {"lower": lower, "mode": lower + sp.expit(share) * (upper - lower), "upper": upper}


def _log_uniform(anchors: Anchors, below: Array, above: Array) -> Parameters:
    ratio = anchors.most / anchors.least
    return {
        "lower": anchors.least / ratio ** np.exp(below),
        "upper": anchors.most * ratio ** np.exp(above),
    }


def _pareto(anchors: Anchors, v: Array, gap: Array) -> Parameters:
    ratio = anchors.most / anchors.least
    return {"shape": np.exp(-v) / np.log(ratio), "scale": anchors.least / ratio ** np.exp(gap)}


def _beta(anchors: Anchors, u: Array, v: Array) -> Parameters:
    lower, upper = anchors.support
    first, third = sp.logit((np.array(anchors.quartiles) - lower) / (upper - lower))
    odds, spread = _located(first, third, u, v)
    least = (1 + np.sqrt(1 + 4 * spread**2)) / (2 * spread**2)  # as for a gamma
    return {"alpha": least * (1 + np.exp(odds)), "beta": least * (1 + np.exp(-odds))}


def _gev(anchors: Anchors, u: Array, v: Array, shape: Array) -> Parameters:
    return _location_and_scale(anchors, u, v) | {"shape": shape}


def _student_t(anchors: Anchors, u: Array, v: Array, freedom: Array) -> Parameters:
    return _location_and_scale(anchors, u, v) | {"shape": np.exp(freedom)}


def _linear_moments(mean: float, std: float, location: Array, scale: Array) -> Parameters:
    return {"mean": location + mean * scale, "std": std * scale}


gumbel_moments = partial(_linear_moments, np.euler_gamma, np.pi / np.sqrt(6))


def lognormal_moments(log_mean: Array, log_std: Array) -> Parameters:
    return {"mean": np.exp(log_mean + log_std**2 / 2), "cov": np.sqrt(np.expm1(log_std**2))}


def weibull_moments(shape: Array, scale: Array) -> Parameters:
    first, second = sp.gammaln(1 + 1 / shape), sp.gammaln(1 + 2 / shape)
    return {"mean": scale * np.exp(first), "cov": np.sqrt(np.expm1(second - 2 * first))}


def _gamma_moments(shape: Array, scale: Array) -> Parameters:
    return {"mean": shape * scale, "cov": shape**-0.5}


_TWO, _SHIFTED = (POSITION, SCALE), (POSITION, SCALE, GAP)
CANDIDATES = {
    "normal": FittedFamily("normal", _TWO, _normal),
    "lognormal": FittedFamily("lognormal", _TWO, _lognormal, lognormal_moments, positive=True),
    "gumbel": FittedFamily("gumbel", _TWO, _location_and_scale, gumbel_moments),
    "weibull": FittedFamily("weibull", _TWO, _power, weibull_moments, positive=True),
    "gamma": FittedFamily("gamma", _TWO, _gamma, _gamma_moments, positive=True),
    "exponential": FittedFamily(
        "exponential",
        (POSITION,),
        lambda anchors, u: {"rate": np.exp(u) / anchors.quartiles[1]},
        lambda rate: {"mean": 1 / rate},
        positive=True,
    ),
    "uniform": FittedFamily("uniform", (GAP, GAP), _uniform, jumps=2),
    "beta": FittedFamily("beta", _TWO, _beta),
    "triangular": FittedFamily("triangular", (GAP, _SHARE, GAP), _peaked),
    "pert": FittedFamily("pert", (GAP, _SHARE, GAP), _peaked),
    "log_uniform": FittedFamily("log_uniform", (GAP, GAP), _log_uniform, positive=True, jumps=2),
    "gumbel_min": FittedFamily(
        "gumbel_min",
        _TWO,
        _location_and_scale,
        partial(_linear_moments, -np.euler_gamma, np.pi / np.sqrt(6)),
    ),
    "gev": FittedFamily("gev", (*_TWO, _TAIL), _gev, spiked=True),
    "frechet": FittedFamily("frechet", _TWO, _power, positive=True),
    "pareto": FittedFamily("pareto", (SCALE, GAP), _pareto, positive=True, jumps=1),
    "rayleigh": FittedFamily(
        "rayleigh",
        (POSITION,),
        lambda anchors, u: {"scale": anchors.quartiles[1] * np.exp(-u)},
        lambda scale: {"mean": scale * np.sqrt(np.pi / 2)},
        positive=True,
    ),
    "logistic": FittedFamily(
        "logistic", _TWO, _location_and_scale, partial(_linear_moments, 0.0, np.pi / np.sqrt(3))
    ),
    "student_t": FittedFamily("student_t", (*_TWO, _FREEDOM), _student_t),
    "shifted_weibull": FittedFamily("weibull", _SHIFTED, partial(_shifted, _power), spiked=True),
    "shifted_lognormal": FittedFamily(
        "lognormal", _SHIFTED, partial(_shifted, _lognormal), spiked=True
    ),
    "shifted_gamma": FittedFamily("gamma", _SHIFTED, partial(_shifted, _gamma), spiked=True),
    "shifted_exponential": FittedFamily("exponential", (SCALE, GAP), _shifted_exponential, jumps=1),
}
