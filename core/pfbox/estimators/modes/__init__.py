"""Finding the failure modes, for every estimator that needs them."""
