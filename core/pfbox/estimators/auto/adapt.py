"""Improve the scheme of the lines from the rounds drawn so far."""

from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.estimators.auto.feet import FootDensity, effective_size, fit, isotropic_deviation
from pfbox.estimators.auto.sampler import Round, Scheme, plane_shares
from pfbox.numerics.design_point.branches import Branches
from pfbox.numerics.design_point.descent import Track
from pfbox.numerics.lines import join

_LEAST_HITS = 5


def refit(branches: Branches, scheme: Scheme, rounds: list[Round]) -> tuple[Scheme, float]:
    """A new scheme, and the relative variance of a line that it can be expected to have."""
    merits = np.array([effective_size(r.parts) for r in rounds])
    if sum(np.count_nonzero(r.masses) for r in rounds) < _LEAST_HITS:
        pairs = zip(scheme.densities, branches.items, strict=True)
        return replace(scheme, densities=[d.rescaled(branch) for d, branch in pairs]), np.inf
    # Each round counts by its effective size, so early poor rounds fade out.
    weights = np.concatenate(
        [r.parts * (m / r.parts.sum() if m else 0) for r, m in zip(rounds, merits, strict=True)]
    )
    hit = weights > 0
    weights = weights[hit] / weights.sum()
    feet = np.vstack([r.lines.feet[r.parts > 0] for r in rounds])
    masses = np.concatenate([r.masses[r.parts > 0] for r in rounds])
    branch = np.concatenate([r.lines.direction[r.parts > 0] for r in rounds])
    pf = float(merits @ [r.parts.mean() for r in rounds] / merits.sum())

    size, dimension = effective_size(weights), feet.shape[1]
    common = isotropic_deviation(np.einsum("ij,ij->i", feet, feet), dimension - 1, weights)
    densities, parameters = [], 1.0
    for k, item in enumerate(branches.items):
        rows = branch == k
        if rows.sum() >= _LEAST_HITS + (dimension > 2) * min(len(branches), 20):
            density = fit(item.direction, item.normals, feet[rows], weights[rows])
            parameters += len(density.axes) * (len(density.axes) + 3) / 2
        elif rows.sum() < _LEAST_HITS and scheme.densities[k].is_narrow():
            density = scheme.densities[k]
        else:
            density = FootDensity.standard(item.direction, item.normals, True)
            wide = max(common, 1.0) if len(density.axes) else common
            density = replace(density, deviations=wide * density.deviations, rest=common)
        densities.append(density)
    trust = 0.85 * size / (size + 2 * len(branches))
    shares = trust * np.bincount(branch, weights, len(branches))
    new = Scheme(shares + (1 - trust) * plane_shares(branches), densities)
    # The fit has seen these very lines, so it looks better on them than it will prove.
    moment = float(weights @ (new.ratios(feet, branch) * (masses / pf)))
    return new, max(moment * float(np.exp(min(0.5 * parameters / size, 50))) - 1, 0.05)


def line_tracks(rounds: list[Round], count: int, rng: np.random.Generator) -> list[Track]:
    """Points of the limit state on the heaviest lines, and on others picked at random.

    The first may belong to a mode that was missed. The others show how the limit state curves.
    """
    lines = join([r.lines for r in rounds])
    parts = lines.weights * lines.masses()
    entries = np.flatnonzero(lines.root_slope < 0)
    heaviest = entries[np.argsort(-parts[lines.root_line[entries]])]
    chosen = np.concatenate([heaviest[: -(-count // 2)], rng.permutation(heaviest[count:])])[:count]
    tracks = []
    for line, root in zip(lines.root_line[chosen], lines.root[chosen], strict=True):
        calls = np.flatnonzero((lines.call_line == line) & (lines.call_value <= 0))
        if len(calls):
            call = calls[np.argmin(np.abs(lines.call_distance[calls] - root))]
            point: Array = lines.points(np.array([line]), lines.call_distance[[call]])[0]
            tracks.append(Track(point, float(lines.call_value[call])))
    return tracks
