"""The ranges of one constant in which the upper bound meets the allowable probability.

solve        The entry: it has the constant scanned, and makes the `result`.
scan         Which values to scan, and how far.
windows      Where along a scan to compute the bound, and the edges between those values.
trend        The rough index that a scan follows.
range_check  Safeguard: searches each range whole for a gap.
spot_check   Safeguard on a stand-in: single real calls along each range.
shaped       The inputs over a range of a constant that shapes them.
"""
