"""Damage over time, and plans of inspections weighed by forced Monte Carlo.

forced                        The method: one weighted sample of damage paths prices any plan.
direct                        Its check, which throws dice at each inspection.
plan, damage, crack_growth    What is inspected, when, and how well.
simulator                     Computes the paths.
proposal, ensemble            Where to draw them, and how many.
extremes                      The θ at which to draw them.
optimiser, optimum            The best plan on given paths, and its confirmation on fresh ones.
solver                        Offers all this to `pfbox.bounds`, and so to every analysis.
result, specimens             What comes out.
"""
