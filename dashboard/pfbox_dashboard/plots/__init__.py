"""Plots: each is a plain function from a result to a HoloViews overlay.

To add one, write it beside its kin with `layers.layer` and `layers.overlay`, and show it in a
`PlotCard` of a view. Export, and the report of that view, then offer it.

The first screen draws its plots together, in a job. A new one there is named in `screen.py`
(`PLOTS` and its painter) and in `views/explore.py` (its place, and what redraws it). Name it in
`gallery.py` for notebooks and for the report, which need no page and show each input.
"""
