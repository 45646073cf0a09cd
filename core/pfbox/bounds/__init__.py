"""Bounds on the failure probability, by double loop and by random set."""
