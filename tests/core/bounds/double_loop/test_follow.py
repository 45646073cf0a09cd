import numpy as np
import pytest

import pfbox
from pfbox.bounds.double_loop.loop import DoubleLoop
from pfbox.bounds.options import Options
from pfbox.bounds.problem import Problem
from pfbox.execution.evaluator import Evaluator
from tests.imprecise import STANDARD, Φ

# A second mode, in a slot of the interval that is too thin for any search to hit.
SLOT = "min(4 + a - x, where(abs(a - 0.3137) < 1e-6, 2 - y, 9))"


def loop(g):
    study = pfbox.Study(g, {"x": STANDARD, "y": STANDARD, "a": {"interval": [0, 1]}})
    evaluator = Evaluator(study.model, study.space)
    return DoubleLoop(Problem(study.space, study.constants, evaluator, Options()))


@pytest.mark.parametrize("u", [None, np.array([0.0, 2.5])])
def test_a_better_start_takes_over(u):
    solver = loop(SLOT)
    assert solver.bounds(0, ["upper"], np.inf)["upper"].pf == pytest.approx(Φ(-4), rel=0.05)
    bound = solver.follow("upper", [(np.array([0.3137]), u)])
    assert bound.pf == pytest.approx(Φ(-2), rel=0.05)
    assert solver.bounds(0, ["upper"], np.inf)["upper"].pf == pytest.approx(Φ(-2), rel=0.05)


def test_a_worse_start_leaves_the_bound_standing():
    solver = loop(SLOT)
    earlier = solver.bounds(0, ["upper"], np.inf)["upper"]
    assert solver.follow("upper", [(np.array([0.8]), None)]) is earlier
    assert not any(warning.doubts("upper") for warning in solver.warnings)
