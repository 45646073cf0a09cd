"""Inputs: the epistemic box Θ and, for each θ in it, the map from standard normal space."""
