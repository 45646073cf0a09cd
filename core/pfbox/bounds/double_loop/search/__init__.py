"""The search for an extreme of pF that does not lie at a conjugate state.

outer_loop    Runs the search that the user chose, and says what it leaves in doubt.
summits       Chooses where to climb from, and which summit wins.
climb         One climb, whose steps a `local_model` proposes.
pattern       Finishes a climb where local models fail.
zoom          Searches again close to an extreme, in a box that is many deviations wide.
hidden_modes  Looks for failure modes that no climb has met.
visits        The rough estimates that all of these compare.
"""
