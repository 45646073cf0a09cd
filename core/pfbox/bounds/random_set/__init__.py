"""The random-set approach: belief and plausibility.

belief          The method: each bound is one estimate, on the extreme of g over focal elements.
focal           Finds that extreme.
audit           Safeguard: repeats some elements with a full search.
missed_modes    Safeguard: probes for failure that an estimate of plausibility has missed.
dips            Keeps track of the narrow dips of g that either safeguard finds.
"""
