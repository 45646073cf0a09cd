"""FailureRegions on a formula's pF that no search can have missed, by interval arithmetic.

intervals, functions              The range and a straight-line enclosure of each operation.
expression, formula, quantiles    The formula and its inputs as one graph of those operations.
relaxation, program, relaxed      That graph over a batch of boxes.
glass_box                         All of the above for one study.
paving, half_space, proof         FailureRegions on pF with no random numbers.
cover, sampled                    FailureRegions on pF from a sample.
cells, elements, statistics       Branch and bound over what is imprecise.
"""
