"""The double loop: search the epistemic box for the extreme failure probabilities.

loop         The method: find the extreme θ, then estimate pF there.
conjugate    The first guess at that θ, which is exact if pF is monotone.
plane        The tangent plane of g, from which that guess follows.
search/      Safeguards: they check the guess, and search on where it is wrong.
reuse/       Savings: what one estimate can do for the next.
preview      Rough bounds from those savings alone.
"""
