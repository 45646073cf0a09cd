"""The random-set approach: belief and plausibility."""
