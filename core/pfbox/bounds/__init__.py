"""Bounds on the failure probability. Each part imports only from those below it.

propagation    The entry: it picks a solver, runs the safeguards and makes the result.
system         Safeguard: a system's bound is held against those of its named requirements.
influence      The design point and α of a bound.
guard/         Safeguard: a formula's bounds are held against an enclosure.
double_loop/   Method: the extremes of pF over the parameters θ.
random_set/    Method: belief and plausibility.
probing/       Safeguard of both methods: probes for failure modes that no estimate has seen.
no_failure, remarks
               Safeguards: more samples where nothing failed, and warnings about the study.
margins        The margins of named requirements, each in its own scale and with its own mode.
solver         The interface of a method. A new one starts here.
problem, undefined, options, result
               What a method is given, and what it gives.
"""
