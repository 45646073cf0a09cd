"""Limits on a formula's pF that no search can have missed, by interval arithmetic.

intervals, functions              The range and a straight-line enclosure of each operation.
expression, formula               The formula as a graph of those operations.
variables, quantiles              Its inputs, and their families, in the same graph.
relaxation, program, relaxed      That graph over a batch of boxes.
glass_box                         All of the above for one study.
paving, half_space, proof         Limits on pF with no random numbers.
cover, sampled                    Limits on pF from a sample.
cells, elements, statistics       Branch and bound over what is imprecise.
"""
