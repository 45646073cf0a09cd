"""The default estimator."""

from pfbox.estimators.cls import estimate

__all__ = ["estimate"]
