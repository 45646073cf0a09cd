"""Frozen distributions of `scipy.stats` as inputs. That slow module is never imported here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.errors import InputError
from pfbox.inputs.distribution import Distribution, Parameters
from pfbox.inputs.families import Family, Native, by_tail
from pfbox.inputs.variables import Random

_RESOLVED = 2.0**-52  # the least tail of a distribution that SciPy works out as 1 − CDF


@dataclass(frozen=True)
class SciPyFamily(Family):
    """A family of one member."""

    peer: Any

    native = ()
    heavy_below = True

    def from_standard(self, z: Array, p: Native) -> Array:
        x = by_tail(z, self.peer.ppf, self.peer.isf)
        if (lost := ~np.isfinite(x)).any():
            x = np.where(
                lost, np.where(z < 0, self.peer.ppf(_RESOLVED), self.peer.isf(_RESOLVED)), x
            )
        return x

    def to_standard(self, x: Array, p: Native) -> Array:
        below, above = self.peer.cdf(x), self.peer.sf(x)
        return np.where(below < above, ndtri(below), -ndtri(above))

    def log_density(self, x: Array, p: Native) -> Array:
        return self.peer.logpdf(x)

    def tail_index(self, p: Native) -> Array:
        mean, variance = np.isfinite(self.peer.stats("mv"))
        return np.array(np.inf if mean and variance else 2.0 if mean else 1.0)


@dataclass(frozen=True, kw_only=True)
class Frozen(Random):
    """One such distribution, or several as candidates. It has no parameters for ε to widen."""

    frozen: Mapping[str, Family]

    def member(self, family: str, parameters: Parameters) -> Distribution:
        return Distribution(self.frozen[family], (), self.truncate)

    def pinched(self) -> Self:
        return replace(self, families=self.families[:1])


def is_scipy(value: Any) -> bool:
    """Whether it is a distribution of SciPy's kind, usable or not."""
    return hasattr(value, "cdf")


def scipy_name(peer: Any) -> str:
    """Such as "gumbel_r(50, scale=7)"."""
    given = [*map(str, peer.args), *(f"{key}={value}" for key, value in peer.kwds.items())]
    return f"{peer.dist.name}({', '.join(given)})"


def frozen_families(candidates: Sequence[Any], field: str) -> dict[str, Family]:
    """By name; empty if no candidate is SciPy's."""
    if not any(map(is_scipy, candidates)):
        return {}
    families: dict[str, Family] = {}
    for peer in candidates:
        if not all(hasattr(peer, name) for name in ("dist", "args", "logpdf", "isf")):
            cause = "must be continuous and frozen, as scipy.stats.gumbel_r(50, 7) is"
            raise InputError(
                field, f"each SciPy distribution {cause}, and mixes with no other kind"
            )
        name = scipy_name(peer)
        if np.ndim(median := peer.ppf(0.5)) or not np.isfinite(median):
            raise InputError(field, f"the parameters of {name[:60]} must give one distribution")
        families[name + f" #{len(families) + 1}" * (name in families)] = SciPyFamily(peer)
    return families
