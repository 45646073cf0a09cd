"""Write the synthetic sample data in assets/: python -m benchmarks.sample_data"""

from pathlib import Path

import numpy as np

import pfbox
from pfbox.study.revision import observing

ASSETS = Path(__file__).parent.parent / "assets"
# The θ that stands for the truth, for the inputs of x1 in the NASA example.
NASA_TRUTH = {
    "p1.mean": 0.64,
    "p1.variance": 0.034,
    "p2": 0.8,
    "p4.mean": 3.0,
    "p4.variance": 0.5,
    "p5.mean": -2.5,
    "p5.variance": 1.0,
    "p4~p5.rho": 0.3,
}


def observe(study, output, truth, count, rng):
    """Random values of `output`, with the parameters named in `truth` at those values."""
    study = observing(study, output)
    space = study.space
    theta = space.box().centre
    for label, value in truth.items():
        theta[space.theta_labels.index(label)] = value
    x = space.transform(theta).to_physical(rng.standard_normal((count, space.dimension)))
    return study.model(space.split(x), study.constants)


def write(name, title, header, rows):
    lines = [f"# Synthetic: {title}", header, *rows]
    (ASSETS / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def main():
    rng = np.random.default_rng(1)
    sigma = np.sqrt(np.log1p(0.06**2))
    strength = rng.lognormal(np.log(320) - sigma**2 / 2, sigma, 40)
    elongation = rng.normal(24, 2, 40)
    write(
        "tensile-tests.csv",
        "strength drawn from a lognormal with mean 320 and cov 0.06",
        "specimen,strength (MPa),elongation (%)",
        [f"{i + 1},{strength[i]:.1f},{elongation[i]:.1f}" for i in range(40)],
    )
    scale = 7 * np.sqrt(6) / np.pi
    loads = 2 * np.floor(rng.gumbel(63 - np.euler_gamma * scale, scale, 25) / 2)
    write(
        "annual-loads.csv",
        "a Gumbel with mean 63 and std 7 read on a gauge with steps of 2",
        "year,low (kN),high (kN)",
        [f"{2000 + i},{load:.0f},{load + 2:.0f}" for i, load in enumerate(loads)],
    )
    margins = observe(pfbox.load("margin"), "g", {"R.mean": 208, "S.mean": 96}, 200, rng)
    write(
        "margins.csv",
        "g of the margin example with means 208 and 96",
        "g",
        [f"{g:.1f}" for g in margins],
    )
    x1 = observe(pfbox.load("nasa"), "x1", NASA_TRUTH, 50, rng)
    for count in (25, 50):
        rows = [f"{x:.4f}" for x in x1[:count]]
        write(f"nasa-x1-{count}.csv", "x1 of the stand-in response at one fixed theta", "x1", rows)


if __name__ == "__main__":
    main()
