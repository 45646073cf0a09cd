"""Sampling outside a safe sphere.

`arbis` holds the loop, and `rbis` starts it from the design point. `sphere` keeps the radius,
`sample` the points, and `safeguards` looks for failure that the sphere would hide.
"""
