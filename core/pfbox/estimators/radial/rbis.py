"""Radial-based importance sampling (Harbitz, 1986): the design point gives the sphere.

The estimate is that of `arbis`, Eq. 4. The sphere still shrinks if a sample fails inside its
margin, which then shows that the search ended at the wrong failure mode.
"""

import numpy as np

from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.estimate import Estimate, Settings
from pfbox.estimators.radial.arbis import Arbis
from pfbox.numerics.counter import LimitState

_NEARER = 0.1  # in β: more than the search's own error


class Rbis(Arbis):
    method = "rbis"
    _beta: float | None = 0.0  # of the design point, or None if the search did not converge

    def start(self) -> None:
        """Spend up to half the budget on the design point."""
        known = self.settings.start[0] if self.settings.start else None
        start = max(known.distance, 0.0) * known.direction if known else np.zeros(self.dimension)
        self.sphere.search(start, self.rng, self.model.remaining // 2, self.settings.noisy)
        self._beta = self.sphere.distance if self.sphere.verified else None

    def doubts(self) -> list[Diagnostic]:
        if self._beta is None:
            message = (
                "The search for the design point did not converge, so the excluded sphere is "
                "only as good as the failures that were sampled. Check the result with auto."
            )
            return [Diagnostic(Code.NOT_CONVERGED, message)]
        if self.sphere.distance < self._beta - _NEARER:
            message = (
                f"Failures lie nearer (β = {self.sphere.distance:.3g}) than the design point that "
                f"the search found (β = {self._beta:.3g}): there is another failure mode. The "
                "sphere was shrunk to include it."
            )
            return [Diagnostic(Code.MISSED_MODE, message)]
        return []


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Search for the design point, then sample outside a sphere just within it."""
    return Rbis(g, dimension, rng, settings).run()
