"""Narrow the epistemic box with observations of a model's output."""
