"""How far a slider or an axis should reach, so that what matters can be dragged and seen."""

import math

import numpy as np

from pfbox.errors import InputError
from pfbox.inputs.toleranced import Toleranced
from pfbox.inputs.variables import Parametrised
from pfbox.study.study import Study

_DEVIATIONS = 1.5  # a shift that changes a small pF a hundredfold
_USUAL = 0.1  # where ε is a share of each value: few parameters are less well known than this
_PROBE = 1e-7  # a radius at which every move is still in proportion
_ROUND = [float(f"{digit}e{power}") for power in range(1, -13, -1) for digit in (5, 2, 1)]


def natural_radius(study: Study) -> float:
    """The round ε at which the most sensitive input has moved by one or two of its deviations.

    Every parameter is still valid there. It calls no model.
    """
    moving = [v for v in study.space.variables if isinstance(v, Parametrised) and v.widens]
    reach = min(map(_reach, moving), default=_USUAL)
    nearest = min(_ROUND, key=lambda radius: abs(math.log(radius / reach)))
    for radius in _ROUND[_ROUND.index(nearest) :]:
        try:
            study.space.box(radius)
        except InputError:
            continue
        return radius
    return nearest  # no radius is valid, which the analysis will say


@np.errstate(all="ignore")
def _reach(variable: Parametrised) -> float:
    z = np.array([-1.0, 0.0, 1.0])
    own, wider = (np.array(variable.focal(z, radius)) for radius in (0.0, _PROBE))
    deviation = (own[:, 2] - own[:, 0]).mean() / 2
    reach = float(_DEVIATIONS * deviation * _PROBE / np.abs(wider - own)[:, 1].max())
    by_spread = isinstance(variable, Toleranced) or variable.epsilon_of == "std"
    most = (_DEVIATIONS if by_spread else _USUAL) / min(variable.epsilon_factor, 1.0)
    return reach if 0 < reach < most else most
