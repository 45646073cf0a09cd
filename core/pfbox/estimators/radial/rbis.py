"""Radial-based importance sampling (Harbitz, 1986): the design point gives the sphere.

The estimate is that of `arbis`, Eq. 4. The sphere still shrinks if a sample fails inside its
margin, which then shows that the search ended at the wrong failure mode.
"""

import numpy as np

from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.estimate import Estimate, Settings
from pfbox.estimators.modes.design_points import DesignPoints
from pfbox.estimators.radial.arbis import Arbis
from pfbox.numerics.counter import Counter, LimitState

_NEARER = 0.1  # in β: more than the search's own error


class Rbis(Arbis):
    method = "rbis"
    _beta: float | None = 0.0  # of the design point, or None if the search did not converge

    def start(self) -> None:
        """Spend up to half the budget on the design point."""
        sphere, allowance = self.sphere, Counter(self.model, self.model.remaining // 2)
        if allowance.remaining:
            found = DesignPoints(allowance, self.dimension, self.rng, self.settings, most=1)
            for mode in found.modes:
                sphere.searched, sphere.verified = True, found.converged
                sphere.shrink_to(mode)
        self._beta = sphere.distance if sphere.verified else None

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
