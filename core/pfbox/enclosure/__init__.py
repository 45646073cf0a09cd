"""Limits on the failure probability of a formula that no search can have missed."""
