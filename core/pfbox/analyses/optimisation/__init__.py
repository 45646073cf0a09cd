"""The cheapest design whose upper bound meets the allowable probability.

price         The entry: the optimum at one radius, or at several, as a `result`.
optimiser     The rounds of search and correction at one radius.
confirmation  Rounds the design, and has an ordinary analysis confirm it.
steering      Chooses the starts, and corrects the search's aim by full bounds.
search        Minimises the cost of the `goal` within its `ranges`, under the rough bound.
rough         A cheap first-order bound, built from `margins`, `scenarios` and `rays`.
"""
