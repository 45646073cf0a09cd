"""Holds the bounds of a formula against an enclosure, which no search can have missed.

probabilities    The guard of the bounds on pF.
values           The guard of the bounds on g.
evidence         What enclosing the formula has shown so far.
correction       Replaces an estimate that this evidence contradicts.
polish           Places a summit where the enclosure is too coarse to.
"""
