"""Bounds on the failure probability. Each part imports only from those below it.

close_call      Repeats an analysis more finely where only sampling error leaves the verdict open.
propagation     The entry: it picks a solver, runs the safeguards and makes the result.
learnt          Method: either of those below on a stand-in, corrected by real calls.
stand_in_error  What a stand-in adds to a bound's interval.
system          Safeguard: a system's bound is held against those of its named requirements.
influence       The design point and α of a bound.
guard/          Safeguard: a formula's bounds are held against an enclosure.
double_loop/    Method: the extremes of pF over the parameters θ.
random_set/     Method: belief and plausibility.
probing/        Safeguard of both methods: probes for failure modes that no estimate has seen.
order, no_failure, remarks
                Safeguards: bounds that cross, more samples where nothing failed, and likely slips.
margins         The margins of named requirements, each in its own scale and with its own mode.
solver          The interface of a method. A new one starts here.
problem, undefined, options
                What a method is given.
result, bound, printing
                What it gives, and how that reads.
"""
