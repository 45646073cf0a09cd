"""The distribution families, as maps between a standard normal z and a physical x.

Each map works from the nearer tail, so that probabilities of 1e-30 keep their relative accuracy.
Parameters are arrays that broadcast against z.

To add a family:

1. Subclass `Family` in this folder, and list it in `FAMILIES`. Set the traits that differ from the
   defaults: the searches rely on them, above all on `fixed_support` and `monotone_in_native`.
2. Give each new parameter a key in `InputTable`, in study/input_table.py.
3. Write its quantile, and its parameters from moments, in enclosure/quantiles.py.
4. If measurements are to be fitted to it, add it to `CANDIDATES` in analyses/fitting/candidates.py.
5. If some of its parameters give no distribution, refuse them in `invalid`, in distribution.py.
6. Add it to the manual's table of families.

The study file and the dashboard then offer it. tests/core/inputs/test_new_family.py names a step
that was missed.
"""

import unicodedata

from pfbox.inputs.families.bounded import Beta, LogUniform, Pert, Triangular, Uniform
from pfbox.inputs.families.extremes import Frechet, Gev, Gumbel, GumbelMin, Weibull
from pfbox.inputs.families.family import LOG_ROOT_2PI, Family, Native, by_tail
from pfbox.inputs.families.positive import Exponential, Gamma, Lognormal, Pareto, Rayleigh
from pfbox.inputs.families.symmetric import Logistic, Normal, StudentT

__all__ = ["ANY", "FAMILIES", "LOG_ROOT_2PI", "Family", "Native", "by_tail", "family_named"]

ANY = "any"  # stands where a family would, for every distribution with the given moments
FAMILIES: dict[str, Family] = {
    "normal": Normal(),
    "lognormal": Lognormal(),
    "gumbel": Gumbel(),
    "weibull": Weibull(),
    "gamma": Gamma(),
    "exponential": Exponential(),
    "beta": Beta(),
    "uniform": Uniform(),
    "triangular": Triangular(),
    "pert": Pert(),
    "log_uniform": LogUniform(),
    "gumbel_min": GumbelMin(),
    "gev": Gev(),
    "frechet": Frechet(),
    "pareto": Pareto(),
    "rayleigh": Rayleigh(),
    "logistic": Logistic(),
    "student_t": StudentT(),
}


def family_named(text: str) -> str | None:
    """One of `FAMILIES`, or `ANY`, whatever its capitals, accents, spaces and hyphens."""
    # Digits count: a Gumbel 2 is a Fréchet, and a log10-normal has other parameters.
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).lower()))
    return next((name for name in (*FAMILIES, ANY) if name.replace("_", "") == letters), None)
