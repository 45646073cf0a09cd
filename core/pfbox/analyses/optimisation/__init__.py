"""The cheapest design whose upper bound meets the allowable probability.

`rough` is a cheap first-order bound, built from `margins`, `scenarios` and `rays`. `search`
minimises the cost under it, and `optimiser` corrects and confirms it with full bounds.
"""
