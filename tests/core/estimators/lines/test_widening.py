import numpy as np
import pytest
from scipy.special import ndtr

from pfbox.diagnostics import Code
from pfbox.estimators import estimator
from pfbox.estimators.estimate import Settings
from tests.engineering import FAULTS, fault
from tests.problems import limit_state

INFLECTION, TRUTH = limit_state(fault("inflection"))[0], FAULTS["inflection"][0]


def run(method, g, seed=0, **settings):
    return estimator(method)(g, 2, np.random.default_rng(seed), Settings(**settings))


def cliff(y):
    return 3.3 - 0.75 * (1 + np.tanh(4 * (y - 3.2)))


@pytest.mark.parametrize("method", ["ls", "als", "cls"])
def test_the_interval_holds_where_the_limit_state_turns_in_beyond_the_usual_feet(method):
    runs = [run(method, INFLECTION, seed) for seed in range(20)]
    assert np.mean([r.ci[0] <= TRUTH <= r.ci[1] for r in runs]) >= 0.95
    assert np.mean([r.pf for r in runs]) == pytest.approx(TRUTH, rel=0.03)


def test_a_cliff_of_which_the_first_lines_show_no_sign_is_measured():
    y = np.linspace(-9, 9, 20_001)
    truth = np.average(ndtr(-cliff(y)), weights=np.exp(-y * y / 2))
    runs = [run("als", lambda u: cliff(u[:, 1]) - u[:, 0], seed) for seed in range(20)]
    assert np.mean([r.ci[0] <= truth <= r.ci[1] for r in runs]) >= 0.9


@pytest.mark.parametrize("settings", [{"lines": 20}, {"max_evaluations": 150}])
def test_distant_feet_that_cannot_be_drawn_give_a_warning(settings):
    found = run("als", lambda u: cliff(u[:, 1]) - u[:, 0], **settings)
    assert Code.UNRELIABLE_ERROR in [w.code for w in found.warnings]


def test_a_plane_needs_no_wider_feet():
    found = run("als", lambda u: 3 - u[:, 0])
    assert len(found.trace.lines.feet) == 16
    assert found.pf == pytest.approx(ndtr(-3), rel=1e-9)


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_the_approximations_are_near_and_say_that_they_approximate(method):
    found = run(method, INFLECTION)
    assert found.pf == pytest.approx(TRUTH, rel=0.3)
    assert found.warnings[0].code is Code.APPROXIMATION
