import numpy as np
from section import AREA


def margin(strength, load):
    return strength * AREA / 1000 - np.abs(load)
