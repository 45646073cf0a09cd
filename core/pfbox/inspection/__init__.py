"""Damage over time, and plans of inspections weighed by forced Monte Carlo."""
