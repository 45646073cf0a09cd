"""A learnt stand-in for a slow model, with real calls to check it.

`stand_in` predicts each margin by its `branches`, each a Gaussian `process` on a `chart`. A `band`
says how much of one probability is in doubt, and `reach` looks for failure at every other θ. The
`learner` keeps the real calls. The `tutor` takes each `query` to `upper` and `lower`, which choose
the `rounds` of calls. `known` keeps the outcome, so that a `recalled` model needs no call.
"""
