import numpy as np
import pytest

from pfbox.surrogate.levels import Levels


def blended(values, function, at):
    outputs = np.array([[[function(*row)]] for row in values], float)
    found = Levels(np.array(values, float)).blend(np.array(at, float), outputs, 0 * outputs)
    return [x.item() for x in found]


@pytest.mark.parametrize("at", [(2, 5), (2.1, 5.2), (2.5, 4)])
def test_a_power_law_is_followed_exactly(at):
    value, _ = blended([(2, 5), (2.2, 5), (2, 5.5)], lambda a, b: a**3 / b, at)
    assert value == pytest.approx(at[0] ** 3 / at[1], rel=1e-9)


@pytest.mark.parametrize("function", [lambda a: 9 - a**3, np.exp, lambda a: 1 / a**2 - 0.22])
@pytest.mark.parametrize("at", [1.7, 2.0, 2.1, 2.5])
def test_the_deviation_covers_other_laws(function, at):
    value, deviation = blended([(2,), (2.2,)], function, (at,))
    assert abs(value - function(at)) <= 3 * deviation + 1e-12
    assert deviation <= abs(function(at) - function(2)) + 1e-12


def test_constants_that_changed_together_are_followed_only_together():
    levels = Levels(np.array([[2.0, 5.0], [2.2, 5.5]]))
    assert levels.follows(np.array([0.1, 0.25]))
    assert not levels.follows(np.array([0.1, 0.0]))
