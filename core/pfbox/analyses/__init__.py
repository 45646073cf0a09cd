"""Analyses that stand on the bounds: each asks one question of a problem."""
