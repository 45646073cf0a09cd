"""A learnt stand-in for a slow model, with real calls to check it.

`stand_in` predicts each margin with a Gaussian `process` on the coordinates of a `chart`. A `band`
says how much of one probability is in doubt, and `reach` looks for failure at every other θ. The
`learner` keeps the real calls, and `tutor` decides which to make. `bounds/learnt.py` joins them to
the solvers.
"""
