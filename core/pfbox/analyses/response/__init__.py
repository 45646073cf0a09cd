"""The values that g, or a required quantity, takes.

pbox           The entry: the p-box and its statistics, which make the `result`.
stack          A required quantity as a tolerance stack.
stack_limits   Its worst case.
stack_moments  The ranges of its mean and deviation.
"""
