"""Holds the bounds of a formula against an enclosure, which no search can have missed."""
