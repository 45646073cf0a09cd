"""The standard normal probability of the part of a box that lies behind a plane."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtr

from pfbox.arrays import Array
from pfbox.enclosure.relaxed import Planes
from pfbox.inputs.distribution import log_mass
from pfbox.numerics.normal import gaussian_mass

NARROWEST = 1e-5  # a narrower box would lose the digits of its probability
SLACK = 1e-8  # relative: covers the rounding of every probability, and of their sums
_FFT_ERROR = 1e-13  # of a convolution whose terms add up to 1
_STRONGEST_TILT = 60.0
_BINS_AN_AXIS = 20
_MOST_CONVOLVED = 40  # axes
_LEAST_BINS = 20_000  # in a batch, which has a price anyway: a few boxes get fine bins for free
_MOST_BINS = 100_000  # in a batch


class Masses(NamedTuple):
    """By margin and box, a limit on the probability of that margin's half-space."""

    by_margin: Array
    total: Array  # by box, of all of them together
    coarseness: float  # the share of a plane's span over a box that is lost to the bins
    work: float  # in bins


def box_mass(low: Array, high: Array) -> Array:
    return gaussian_mass(low, high).prod(axis=0)


def outside_mass(low: Array, high: Array) -> Array:
    """A limit on the probability outside each box."""
    return (ndtr(low) + ndtr(-high)).sum(axis=0) * (1 + SLACK)


def masses(planes: Planes, low: Array, high: Array, at_most: bool) -> Masses:
    """An upper limit if `at_most`, or else a lower limit."""
    whole = box_mass(low, high)
    found = np.where(planes.offsets == -np.inf, whole, 0.0)
    margin, box = np.nonzero(np.isfinite(planes.offsets) & ~found.any(axis=0))
    coarseness, work = 0.0, 0.0
    if len(box):
        slopes, offsets = unit_planes(planes.slopes[margin, :, box].T, planes.offsets[margin, box])
        low, high, mass = low[:, box], high[:, box], whole[box]
        if at_most:
            limit = np.minimum(ndtr(-offsets), np.exp(chernoff(slopes, offsets, low, high)[1]))
        else:
            limit = ndtr(-offsets) * (1 - SLACK) - outside_mass(low, high)
        axes = int((slopes != 0).sum(axis=0).max())
        work, coarseness = 10.0 * low.size, 1.0
        if 0 < axes <= _MOST_CONVOLVED:
            bins = 2 + (axes - 1) * max(_BINS_AN_AXIS, _LEAST_BINS // (len(box) * 8))
            bins, step = fft.next_fast_len(bins, real=True), max(_MOST_BINS // bins, 1)
            columns = (slopes, offsets, low, high)
            share = [
                _convolved(axes, bins, at_most, *(x[..., i : i + step] for x in columns))
                for i in range(0, len(box), step)
            ]
            limit = (np.minimum if at_most else np.maximum)(limit, mass * np.concatenate(share))
            work, coarseness = work + len(box) * bins * axes, (axes - 1) / bins
        found[margin, box] = np.clip(limit, 0, mass)
    if at_most:
        return Masses(found, np.minimum(found.sum(axis=0), whole) * (1 + SLACK), coarseness, work)
    return Masses(found, found.max(axis=0) * (1 - SLACK), coarseness, work)


@np.errstate(all="ignore")
def unit_planes(slopes: Array, offsets: Array) -> tuple[Array, Array]:
    """The same planes with normals of length 1. A flat one is put far to its own side."""
    largest = np.abs(slopes).max(axis=0)
    flat = largest == 0
    length = np.where(flat, 1.0, largest * np.linalg.norm(slopes / largest, axis=0))
    offsets = np.where(flat, np.where(offsets > 0, 1e6, -1e6), offsets / length)
    return slopes / length, np.clip(offsets, -1e6, 1e6)


@np.errstate(all="ignore")
def chernoff(slopes: Array, offsets: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """A tilt λ, and the logarithm of ∫ φ(u) exp(−λ ℓ(u)) du over the box.

    The exponential is at least 1 wherever the plane ℓ is at most 0, so for any λ that integral is
    an upper limit. It is about least when the tilted density peaks on the plane.
    """
    weak, strong = np.zeros(len(offsets)), np.full(len(offsets), _STRONGEST_TILT**0.5)
    for _ in range(8):
        middle = (weak + strong) / 2
        short = (slopes * np.clip(-(middle**2) * slopes, low, high)).sum(axis=0) + offsets > 0
        weak, strong = np.where(short, middle, weak), np.where(short, strong, middle)
    tilt = weak**2
    shift = tilt * slopes
    tilted = (shift**2 / 2 + log_mass(low + shift, high + shift)).sum(axis=0) - tilt * offsets
    plain = np.log(box_mass(low, high))
    return np.where(tilted < plain, tilt, 0.0), np.fmin(tilted, plain)


@np.errstate(all="ignore")
def _convolved(
    axes: int, bins: int, at_most: bool, slopes: Array, offsets: Array, low: Array, high: Array
) -> Array:
    """The share of each box's probability that lies behind its plane.

    Each term of the plane rises from 0 at one face of the box. All but the widest are rounded to a
    grid, down for an upper limit and up for a lower, and added by convolution. The widest is exact.
    """
    low, high = np.where(slopes < 0, -high, low), np.where(slopes < 0, -low, high)
    slopes = np.abs(slopes)
    room = -offsets - (slopes * low).sum(axis=0)
    room = room + (1 if at_most else -1) * 1e-13 * (1 + np.abs(offsets) + np.abs(low).sum(axis=0))
    spans = np.clip(slopes * (high - low), 0, np.maximum(room, 0))
    order = np.argsort(-slopes * (high - low), axis=0)[:axes]
    slopes, low, high, spans = (np.take_along_axis(x, order, 0) for x in (slopes, low, high, spans))

    def below(axis: int, rise: Array) -> Array:
        start, end = low[axis, :, None], high[axis, :, None]
        u = np.clip(start + np.fmin(rise / slopes[axis, :, None], np.inf), start, end)
        u = np.where(rise > 0, u, start)
        side = np.where(start > 0, -1.0, 1.0)  # from the nearer tail
        first = ndtr(side * start)
        return (ndtr(side * u) - first) / (ndtr(side * end) - first)

    step = np.maximum(spans[1:].sum(axis=0), 1e-290)[:, None] / max(bins - axes, 1)
    sums = np.ones((len(room), 1))
    if axes > 1:
        terms = []
        for axis in range(1, axes):
            count = int((spans[axis] / step[:, 0]).max()) + 1
            cdf = below(axis, np.minimum(np.arange(count + 1) * step, spans[axis, :, None]))
            cdf[slopes[axis] == 0, 1:] = 1
            terms.append(np.diff(cdf, axis=1))
        sums = terms[0]
        if axes > 2:
            sums = fft.irfft(np.prod([fft.rfft(term, bins) for term in terms], axis=0), bins)
    rounded_up = 0 if at_most else (spans[1:] > 0).sum(axis=0)[:, None]
    share = (sums * below(0, room[:, None] - (np.arange(sums.shape[1]) + rounded_up) * step)).sum(1)
    error = SLACK * share + _FFT_ERROR * bins**0.5 * axes * (room > 0)
    share = share + (error if at_most else -error)
    return np.where((slopes[0] == 0) | ~np.isfinite(share), float(at_most), share)
