"""Carrying lines and failure modes from one θ to the next, to save model calls."""
