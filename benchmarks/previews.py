"""How far the previews of a drag of ε lie from `pfbox.analyse`.

    python -m benchmarks.previews [STUDY ...]

The dashboard reads them off 6 radii, and an exported page off 11. They are compared at stops of
the slider that lie far from all of those, so the figures include the sampling error of both sides.
"""

import sys

import numpy as np

import pfbox
from pfbox.geometry.between import between
from pfbox.geometry.scales import natural_radius
from pfbox.sides import SIDES
from pfbox_dashboard.components.film import cuts_from, stops
from pfbox_dashboard.export import handout
from pfbox_dashboard.model import answers, outline

STUDIES = ("tie-rod", "margin", "beam", "dike", "slope", "press-fit", "clutch", "grooteman-14")
STUDIES += ("interior-narrow",)
STOPS = (5, 33, 67, 95)


def main() -> None:
    print(f"{'study':18}{'radii':>6}{'lower pF':>12}{'upper pF':>12}{'β':>8}  intervals that meet")
    for name in sys.argv[1:] or STUDIES:
        study = pfbox.load(name)
        reach = answers.reach(study, study.analysis.get("epsilon", 0), natural_radius(study))
        radii = [stops(reach)[stop] for stop in STOPS]
        exact = [pfbox.analyse(study, epsilon=radius) for radius in radii]
        for count in (outline.LEVELS, handout.LEVELS):
            rough = between(cuts_from(pfbox.fuzzy(study, epsilon=reach, levels=count)), radii)
            pairs = [
                [[getattr(x, s) for x in both] for both in zip(rough, exact, strict=True)]
                for s in SIDES
            ]
            lower, upper = (
                max(abs(a.pf / b.pf - 1) if b.pf else float(a.pf > 0) for a, b in side)
                for side in pairs
            )
            both = [pair for side in pairs for pair in side]
            beta = max(abs(a.beta - b.beta) for a, b in both if np.isfinite([a.beta, b.beta]).all())
            meet = sum(a.span[0] <= b.span[1] and b.span[0] <= a.span[1] for a, b in both)
            row = f"{name:18}{count:6}{lower:12.1%}{upper:12.1%}{beta:8.3f}  {meet} of {len(both)}"
            print(row, flush=True)


if __name__ == "__main__":
    main()
