"""Probes for failure modes that no estimate has seen, for the double loop and the random set."""
