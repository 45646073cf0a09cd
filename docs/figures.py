"""Draw the pictures of the theory pages, from closed forms and the public functions of pfbox.

python docs/figures.py
"""

from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, PathPatch, Rectangle
from matplotlib.path import Path as Outline
from numpy.typing import NDArray
from scipy import stats
from scipy.special import ndtr, ndtri

import pfbox

Array = NDArray[np.float64]
LimitState = Callable[[Array, Array], Array]

FOLDER = Path(__file__).parent / "theory" / "figures"
LOWER, UPPER, FAILS, PALE_RED = "#1f6fb4", "#d9720b", "#b3261e", "#f7dcd9"
INK, GREY, PALE_GREY, PALE_BLUE, YELLOW = "#222222", "#8a8a8a", "#ececec", "#dce9f5", "#f6d365"
STYLE = {
    "svg.fonttype": "none",  # text stays text, which keeps the files small
    "svg.hashsalt": "pfbox",  # the same file from every run
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def standard_space(physical: Axes, standard: Axes) -> None:
    """The tie rod, with its means at the middle of their ranges."""
    log_std, scale = np.log1p(0.08**2) ** 0.5, 7 * 6**0.5 / np.pi
    strength = stats.lognorm(log_std, scale=300 * np.exp(-(log_std**2) / 2))
    load = stats.gumbel_r(64 - np.euler_gamma * scale, scale)

    def to_physical(u1: Array, u2: Array) -> tuple[Array, Array]:
        return strength.ppf(ndtr(u1)), load.isf(ndtr(-u2))

    u1 = np.linspace(-5.5, 5.5, 111)
    u2 = -ndtri(load.sf(0.4 * strength.ppf(ndtr(u1))))
    nearest = np.argmin(np.hypot(u1, u2))
    point, turn = (u1[nearest], u2[nearest]), np.linspace(0, 2 * np.pi, 60)
    for axes, place, top in ((physical, to_physical, 150), (standard, lambda a, b: (a, b), 6)):
        x, y = place(u1, u2)
        axes.fill_between(x, y, 2 * top, color=PALE_RED, lw=0)
        axes.plot(x, y, color=FAILS)
        for radius in (1, 2, 3):
            axes.plot(*place(radius * np.cos(turn), radius * np.sin(turn)), color=GREY, lw=0.8)
        axes.plot(*place(*point), "o", color=INK, ms=4)
        axes.text(0.04, 0.9, "failure, g ≤ 0", color=FAILS, transform=axes.transAxes)
    physical.set(title="Physical space", xlabel="strength, MPa", ylabel="load, kN")
    physical.set(xlim=(200, 400), ylim=(40, 150))
    _plane(standard, "Standard normal space", (-5, 5), (-3.5, 5.5))
    _arrow(standard, (0, 0), point, INK)
    standard.text(point[0] / 2 + 0.2, point[1] / 2 - 0.3, "β")
    standard.text(point[0] - 3.2, point[1] + 0.2, "design point")


def imprecision(box: Axes, fuzzy: Axes) -> None:
    x = np.linspace(130, 270, 71)
    cdfs = np.array([ndtr((x - mean) / std) for mean in (190, 200, 210) for std in (19, 21)])
    box.fill_between(x, cdfs.min(axis=0), cdfs.max(axis=0), color=PALE_BLUE, label="p-box")
    box.plot(x, cdfs[[0, 1, 4, 5]].T, color=GREY, lw=0.6)
    box.plot([], [], color=GREY, lw=0.6, label="corners of the box")
    box.plot(x, ndtr((x - 200) / 20), color=INK, label="as written")
    box.set(title="R, normal 200 ± 20, at ε = 0.05", xlabel="R", ylabel="CDF")
    box.legend(loc="upper left", handlelength=1.2, borderaxespad=0)

    levels = pfbox.fuzzy(pfbox.load("margin"), epsilon=0.05, levels=6).levels
    lower, upper, membership = np.array([(a.lower.pf, a.upper.pf, a.membership) for a in levels]).T
    fuzzy.hlines(membership, lower, upper, color=GREY, lw=0.8)
    fuzzy.semilogx(lower, membership, "o-", color=LOWER, ms=3, label="lower bound")
    fuzzy.semilogx(upper, membership, "o-", color=UPPER, ms=3, label="upper bound")
    for level in levels:
        fuzzy.text(1.3 * level.upper.pf, level.membership, f"ε = {level.epsilon:g}")
    fuzzy.set(title="The fuzzy failure probability of R − S", xlabel="pF", ylabel="membership")
    fuzzy.set(xlim=(2e-7, 5e-3), ylim=(-0.05, 1.08))
    fuzzy.minorticks_off()
    fuzzy.legend(loc="upper left", handlelength=1.2, borderaxespad=0)


def line_sampling(one: Axes, profile: Axes) -> None:
    _plane(one, "Lines along the direction α", (-3, 5), (-3, 5), _convex)
    alpha, across = _unit(45), _unit(135)
    one.plot(*np.outer([-4, 4], across).T, color=GREY, lw=0.8, ls="--")
    for offset in (-2.3, -1.5, -0.7, 0.9, 2.0):
        root = _line(one, offset * across, alpha, LOWER)
    _arrow(one, (0, 0), 1.5 * alpha, INK)
    one.text(1.1, 1.1, "α")
    one.text(*(2 * across - (1.1, 0.5)), "foot")
    one.text(*(root - (1.2, 0)), "root")
    one.text(*(across + root / 2 - (0.5, -0.1)), "c")

    c, crossing = np.linspace(-3.5, 4, 76), 1.5
    profile.plot(c, stats.norm.pdf(c), color=LOWER)
    profile.fill_between(c, stats.norm.pdf(c), where=c >= crossing - 1e-9, color=FAILS, alpha=0.35)
    profile.text(2.2, 0.07, "p = Φ(−c)", color=FAILS)
    profile.set_xticks([0, crossing], ["foot", "root, c"])
    profile.set(title="The probability on one line", xlabel="distance along the line")
    profile.set(ylabel="standard normal density", ylim=(0, 0.45), yticks=[])


def turning(als: Axes, cls: Axes) -> None:
    """Three batches of two lines, from a poor first direction."""
    _plane(als, "ALS turns to the nearest root", (-1.5, 5), (-1.3, 4.7), _convex)
    alpha, distances, colours = _unit(78), [], (GREY, UPPER, LOWER)
    batches = ((-0.25, -0.6), (0.5, -0.7), (-0.8, -1.6))
    for number, (offsets, colour) in enumerate(zip(batches, colours, strict=True), 1):
        across, tip = np.array([-alpha[1], alpha[0]]), _root(np.zeros(2), alpha)
        distances.append(np.linalg.norm(tip))
        _arrow(als, (0, 0), tip, colour)
        als.plot([], [], color=colour, label=f"direction {number}")
        roots = [_line(als, offset * across, alpha, colour, 0.5) for offset in offsets]
        nearest = min(roots, key=np.linalg.norm)
        alpha = nearest / np.linalg.norm(nearest)
    als.legend(loc="lower right", handlelength=1.2, borderaxespad=0)

    weights, places = ndtr(-np.array(distances)), np.arange(3)
    cls.bar(places - 0.2, 1 / 3, 0.36, color=PALE_GREY, ec=GREY, label="ALS: equal")
    cls.bar(places + 0.2, weights / weights.sum(), 0.36, color=INK, label="CLS: as Φ(−d)")
    cls.set_xticks(places, [f"direction {k}\nd = {d:.2f}" for k, d in enumerate(distances, 1)])
    cls.set(title="CLS trusts the better directions more", ylabel="weight of the batch")
    cls.legend(loc="upper left")


def modes(axes: Axes) -> None:
    """Grooteman's case 14. A point belongs to the mode whose tangent plane it passes furthest."""
    _plane(axes, "Four modes, each with its cell and its lines", (-5.5, 5.5), (-5.5, 5.5), _four)
    alphas = np.array([_unit(angle) for angle in (45, 135, 225, 315)])
    betas = np.array([3, 3.5, 3, 3.5])
    for k, (alpha, beta) in enumerate(zip(alphas, betas, strict=True)):
        across = alphas[(k + 1) % 4]
        start = max(beta - 3, 0) * alpha + max(3.5 - beta, 0) * across
        axes.plot(*np.array([start, start + 6 * (alpha + across)]).T, color=GREY, ls="--", lw=0.8)
        _arrow(axes, (0, 0), beta * alpha, INK)
        for offset in (-1.3, -0.6, 0.7, 1.4):
            points = offset * across + np.outer(np.linspace(0, 8, 321), alpha)
            inside = points[(points @ alphas.T - betas).argmax(axis=1) == k]
            axes.plot(*inside[[0, -1]].T, color=(LOWER, UPPER)[k % 2], lw=0.9)
    axes.plot(*np.outer([-0.5, 0.5], alphas[1]).T, color=GREY, ls="--", lw=0.8)


def radial(shrinking: Axes, sampled: Axes) -> None:
    _plane(shrinking, "The sphere shrinks to each nearer failure", (-6, 6), (-6, 6), _convex)
    shrinking.add_patch(Circle((0, 0), np.sqrt(-2 * np.log(1e-6)), fill=False, ec=GREY, ls="--"))
    shrinking.text(-5.8, -5.7, "first sphere", color=GREY)
    for angle, colour in ((77, UPPER), (38, LOWER)):
        root = _root(np.zeros(2), _unit(angle))
        radius = np.sqrt(root @ root + 2 * np.log(0.8))  # in two inputs P(outside) = exp(−r²/2)
        shrinking.add_patch(Circle((0, 0), radius, fill=False, ec=colour))
        failure = (5.26 if angle == 77 else 3.9) * _unit(angle)
        shrinking.plot(*np.array([(0, 0), failure]).T, color=colour, lw=0.8)
        shrinking.plot(*failure, "x", color=FAILS)
        shrinking.plot(*root, "o", color=colour, ms=3)

    _plane(sampled, "Samples are drawn outside it only", (-4.5, 4.5), (-4.5, 4.5), _convex)
    rng = np.random.default_rng(1)
    radii = np.sqrt(radius**2 + rng.exponential(2, 140))
    u = radii * _unit(rng.uniform(0, 360, 140))
    sampled.add_patch(Circle((0, 0), radius, fc=PALE_BLUE, ec=LOWER))
    sampled.text(0, 0, "safe:\nno samples", ha="center", va="center", color=LOWER)
    sampled.plot(*u[:, _convex(*u) > 0], ".", color=GREY, ms=3)
    sampled.plot(*u[:, _convex(*u) <= 0], "x", color=FAILS, ms=4)


def double_loop(corners: Axes, interior: Axes) -> None:
    r, s = np.meshgrid(np.linspace(190, 210, 5), np.linspace(95, 105, 5))
    lines = corners.contour(r, s, (r - s) / 25, [3.6, 3.8, 4, 4.2, 4.4], colors=GREY)
    corners.clabel(lines, fmt=lambda beta: f"{ndtr(-beta):.0e}".replace("e-0", "e-"))
    corners.add_patch(Rectangle((190, 95), 20, 10, fill=False))
    corners.plot(190, 105, "o", color=UPPER)
    corners.plot(210, 95, "o", color=LOWER)
    corners.text(190, 105.5, "upper bound", color=UPPER)
    corners.text(210, 94.1, "lower bound", color=LOWER, ha="right")
    corners.set(title="R − S: pF is extreme at two corners", xlabel="mean of R")
    corners.set(ylabel="mean of S", xlim=(188, 212), ylim=(93.5, 106.5))

    means, z = np.linspace(1, 5, 81), ndtri((np.arange(2000) + 0.5) / 2000)
    x = means[:, None] + 0.1 * z  # x²y + exp(x) fails where y ≤ −exp(x) / x²
    pf = ndtr((2 - np.exp(x) / x**2) / 0.6).mean(axis=1)
    interior.plot(means, pf, color=INK)
    interior.plot(means[[0, -1]], pf[[0, -1]], "s", color=GREY, label="ends of the range")
    interior.plot(means[pf.argmax()], pf.max(), "o", color=UPPER, label="upper bound")
    interior.set(title="x²y + exp(x): the worst case is inside", xlabel="mean of x", ylabel="pF")
    interior.legend()


def random_sets(box: Axes, elements: Axes) -> None:
    x, level = np.linspace(-3.5, 3.5, 57), 0.75
    box.fill_between(x, ndtr(x - 0.6), ndtr(x + 0.6), fc=PALE_BLUE, ec=GREY)
    ends = ndtri(level) + np.array([-0.6, 0.6])
    box.plot([-3.5, ends[0]], [level, level], ":", color=INK)
    box.vlines(ends, 0, level, color=INK, ls=":")
    box.plot(ends, [level, level], color=INK, lw=2.5)
    box.text(-3.3, level + 0.03, "level Φ(u)")
    box.text(ends[1] + 0.15, level - 0.06, "focal interval")
    box.set(title="One random number picks an interval", xlabel="x", ylabel="CDF")
    box.set(xlim=(-3.5, 3.5), ylim=(0, 1.02))

    _plane(elements, "Each sample is a box", (-3, 5), (-3, 5), _convex)
    centres = np.random.default_rng(3).normal(0.9, 1.4, (26, 2))
    grid = np.meshgrid(*[np.linspace(-0.4, 0.4, 9)] * 2)
    kinds = {"safe": GREY, "some of it fails": UPPER, "all of it fails": FAILS}
    for centre in centres:
        failing = _convex(centre[0] + grid[0], centre[1] + grid[1]) <= 0
        colour = list(kinds.values())[int(failing.any()) + int(failing.all())]
        elements.add_patch(Rectangle(centre - 0.4, 0.8, 0.8, fill=False, ec=colour))
    for label, colour in kinds.items():
        elements.plot([], [], "s", mfc="none", color=colour, label=label)
    elements.legend(loc="lower left", handlelength=1, borderaxespad=0, labelspacing=0.2)
    elements.set(xlabel="x₁", ylabel="x₂", xlim=(-4.5, 5), ylim=(-4.5, 5))


def enclosures(planes: Axes, paving: Axes) -> None:
    x = np.linspace(0.5, 1.5, 41)
    planes.fill_between(x, -0.55, 2.45, fc=PALE_GREY, ec=GREY, lw=0.5, label="plain intervals")
    planes.fill_between(x, x - 0.3, x - 0.05, color=YELLOW, label="two planes")
    planes.plot(x, x**2 - x + 0.7, color=INK, label="g = x² − x + 0.7")
    planes.axhline(0, color=FAILS, lw=0.8)
    planes.set(title="Limits on g over a range of x", xlabel="x", ylabel="g", ylim=(-0.7, 2.6))
    planes.legend(loc="upper left", borderaxespad=1.5)

    boxes: dict[str, list[Outline]] = {PALE_BLUE: [], PALE_RED: [], YELLOW: []}
    undecided = [(-4.0, -4.0, 8.0)]
    while undecided:
        a, b, side = undecided.pop()
        gap = abs(a - b)  # the range of (u₁ − u₂)² over the box follows from it
        least = 0.1 * max(gap - side, 0) ** 2 - (a + b + 2 * side) / 2**0.5 + 2.5
        most = 0.1 * (gap + side) ** 2 - (a + b) / 2**0.5 + 2.5
        if least <= 0 < most and side > 0.25:
            undecided += [(a + i, b + j, side / 2) for i in (0, side / 2) for j in (0, side / 2)]
        else:
            outline = Outline(Outline.unit_rectangle().vertices * side + (a, b), closed=True)
            boxes[PALE_BLUE if least > 0 else PALE_RED if most <= 0 else YELLOW].append(outline)
    for colour, outlines in boxes.items():
        paving.add_patch(
            PathPatch(Outline.make_compound_path(*outlines), fc=colour, ec=GREY, lw=0.3)
        )
    u = np.meshgrid(*[np.linspace(-4, 4, 41)] * 2)
    paving.contour(*u, _convex(*u), [0], colors=FAILS, linewidths=1)
    paving.text(-2, -2, "safe", color=LOWER, ha="center")
    paving.text(3, 2.9, "fails", color=FAILS, ha="center")
    _plane(paving, "A paving; yellow is undecided", (-4, 4), (-4, 4))


def forced_monte_carlo(paths: Axes, weights: Axes) -> None:
    """Damage exp(kt) under the plan of the example `inspected`, with a lower quality."""
    t, times = np.linspace(0, 50, 101), np.array([20, 35])
    for rate, colour in ((0.04, GREY), (0.064, LOWER), (0.095, UPPER)):
        failure = np.log(20) / rate
        ages = np.minimum(t, failure)
        paths.plot(ages, np.exp(rate * ages), color=colour)
        made = times[times < failure]
        misses = 0.02 + 0.98 * np.exp(-10 * 0.01 * np.exp(rate * made))
        paths.plot(made, np.exp(rate * made), "o", color=colour, ms=4)
        unfound = np.cumprod([1, *misses])
        weights.step([0, *made, ages[-1]], [*unfound, unfound[-1]], where="post", color=colour)
        if failure < 50:
            paths.plot(failure, 20, "x", color=FAILS)
            weights.plot(failure, unfound[-1], "x", color=FAILS)
            label = f"counts {unfound[-1]:.2f}"
            weights.text(failure + 2, unfound[-1] - 0.08, label, color=colour, ha="right")
    weights.text(50, 0.56, "never fails:\ncounts 0", color=GREY, ha="right")
    paths.axhline(20, color=FAILS, lw=0.8)
    paths.text(1, 20.4, "threshold", color=FAILS)
    paths.set(title="Three paths, never repaired", ylabel="damage", ylim=(0, 22.5))
    weights.set(title="The chance that no inspection has found it", ylim=(0, 1.05))
    for axes in (paths, weights):
        axes.set_xlabel("time; inspections at 20 and 35")
        for time in times:
            axes.axvline(time, color=GREY, ls=":", lw=0.8)


def fitting(boxes: Axes, band: Axes) -> None:
    data = np.random.default_rng(2).normal(300, 24, 200)
    for count, colour in ((10, GREY), (50, UPPER), (200, LOWER)):
        fitted = pfbox.fit(data[:count], dist="normal").input
        (left, right), (bottom, top) = fitted["mean"], fitted["std"]
        corner, size = (left, bottom), (right - left, top - bottom)
        boxes.add_patch(Rectangle(corner, *size, fill=False, ec=colour, label=f"n = {count}"))
    boxes.plot(300, 24, "+", color=INK, label="truth")
    boxes.set(title="95 % boxes for a normal input", xlabel="mean", ylabel="standard deviation")
    boxes.set_xlim(right=345)
    boxes.legend(handlelength=1)

    x, lower, upper = np.array(pfbox.fit(data[:25], dist="free", support=(200, 400)).input["cdf"]).T
    band.fill_between(x, lower, upper, color=PALE_BLUE, label="band")
    band.step([200, *np.sort(data[:25]), 400], [*np.arange(26) / 25, 1], where="post", color=INK)
    band.plot([], [], color=INK, label="data")
    x = np.linspace(200, 400, 51)
    band.plot(x, ndtr((x - 300) / 24), "--", color=GREY, label="truth")
    band.set(title="The distribution-free band, n = 25", xlabel="x", ylabel="CDF")
    band.legend(loc="upper left", handlelength=1.2)


def updating(cdfs: Axes, region: Axes) -> None:
    """Fifty observations of g = R − S, with S normal 100 ± 15."""
    count = 50
    data = np.sort(np.random.default_rng(2).normal(100, 25, count))
    steps, limit = np.arange(count + 1) / count, stats.kstwo.ppf(0.95, count)
    x, empirical = [20, *data, 180], np.append(steps, 1)
    edges = np.clip(empirical - limit, 0, 1), np.clip(empirical + limit, 0, 1)
    cdfs.fill_between(x, *edges, step="post", color=PALE_BLUE)
    cdfs.step(x, empirical, where="post", color=INK, label="observed")
    g = np.linspace(20, 180, 41)
    cdfs.plot(g, ndtr((g - 103) / 25), color=LOWER, label="a θ that fits")
    cdfs.plot(g, ndtr((g - 125) / 25), color=FAILS, label="one that\ndoes not")
    cdfs.set(title="A θ is kept if its CDF stays in the band", xlabel="g", ylabel="CDF")
    cdfs.legend(loc="upper left", handlelength=1.2, borderaxespad=0)

    mean, std = np.meshgrid(np.linspace(170, 230, 61), np.linspace(5, 50, 46))
    cdf = ndtr((data - mean[..., None] + 100) / np.hypot(std, 15)[..., None])
    distance = np.maximum(steps[1:] - cdf, cdf - steps[:-1]).max(axis=-1)
    kept = region.contourf(mean, std, distance, [0, limit], colors=PALE_BLUE)
    extent = kept.get_paths()[0].get_extents()
    region.add_patch(Rectangle(extent.min, *extent.size, fill=False, ec=LOWER))
    region.add_patch(Rectangle((170, 5), 60, 45, fill=False, ec=GREY))
    region.text(171, 47, "before", color=GREY)
    region.text(extent.xmax + 1, extent.ymax - 2, "after", color=LOWER)
    region.plot(200, 20, "+", color=INK)
    region.text(201, 21, "truth")
    region.set(title="The new box goes round the θ that are kept", xlabel="mean of R")
    region.set(ylabel="standard deviation of R", xlim=(167, 233), ylim=(2, 53))


def _convex(u1: Array, u2: Array) -> Array:
    """Grooteman's case 4."""
    return 0.1 * (u1 - u2) ** 2 - (u1 + u2) / 2**0.5 + 2.5


def _four(u1: Array, u2: Array) -> Array:
    curved = 0.1 * (u1 - u2) ** 2 - abs(u1 + u2) / 2**0.5 + 3
    return np.minimum(curved, 3.5 * 2**0.5 - abs(u1 - u2))


def _unit(degrees: Array | float) -> Array:
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def _root(foot: Array, alpha: Array) -> Array:
    """Where a line first enters the failure region of `_convex`."""
    points = foot + np.outer(np.linspace(0, 8, 1601), alpha)
    return points[np.flatnonzero(_convex(*points.T) <= 0)[0]]


def _line(axes: Axes, foot: Array, alpha: Array, colour: str, width: float = 1.0) -> Array:
    root = _root(foot, alpha)
    axes.plot(*np.array([foot, root]).T, "o-", color=colour, lw=width, ms=2.5)
    return root


def _arrow(axes: Axes, start: tuple[float, float], end: Array | tuple, colour: str) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "lw": 1.5, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style)


def _plane(axes: Axes, title: str, xlim: tuple, ylim: tuple, g: LimitState | None = None) -> None:
    """Standard normal space, with the failure region of g shaded."""
    if g is not None:
        u = np.meshgrid(np.linspace(*xlim, 61), np.linspace(*ylim, 61))
        axes.contourf(*u, g(*u), [-np.inf, 0], colors=PALE_RED)
        axes.contour(*u, g(*u), [0], colors=FAILS, linewidths=1)
    axes.set(title=title, xlabel="u₁", ylabel="u₂", xlim=xlim, ylim=ylim, aspect="equal")


FIGURES: list[Callable[..., None]] = [
    *(standard_space, imprecision, line_sampling, turning, modes, radial, double_loop),
    *(random_sets, enclosures, forced_monte_carlo, fitting, updating),
]


def main() -> None:
    plt.rcParams.update(STYLE)
    for draw in FIGURES:
        panels = draw.__code__.co_argcount
        size = (7.2, 3.2) if panels == 2 else (4.2, 4.0)
        figure, axes = plt.subplots(1, panels, figsize=size, layout="constrained", squeeze=False)
        draw(*axes[0])
        figure.savefig(FOLDER / f"{draw.__name__.replace('_', '-')}.svg", metadata={"Date": None})
        plt.close(figure)


if __name__ == "__main__":
    main()
