"""Plots: each is a plain function from a result to a HoloViews overlay.

To add one, write it beside its kin with `layers.layer` and `layers.overlay`, and show it in a
`PlotCard` of a view. The same overlay then serves the page, a notebook, the report and the exports.
"""
