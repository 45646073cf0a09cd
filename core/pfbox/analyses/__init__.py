"""Analyses that stand on the bounds: each file or folder asks one question of a problem.

`crossing` serves those that seek where the upper bound meets the allowable probability.
"""
