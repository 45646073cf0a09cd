from dataclasses import replace

import numpy as np
import pytest

import pfbox
from pfbox.api.reliability import preview
from pfbox.bounds.double_loop.reuse.reweight import reweight
from pfbox.diagnostics import Code, Diagnostic
from tests.engineering import black_box
from tests.imprecise import STANDARD, Φ, normal
from tests.problems import reference

PAIR = pfbox.Study("5 - x - y", {"x": normal(0.5), "y": normal(0.5)})


def moved(result, study, **changes):
    theta = result.upper.theta.copy()
    for label, value in changes.items():
        theta[study.space.theta_labels.index(label.replace("_", "."))] = value
    return reweight(study.space, result.upper.estimate, result.upper.theta, theta)


@pytest.mark.parametrize("method", ["auto", "cls"])
def test_a_reweighted_estimate_is_unbiased_and_its_interval_is_honest(method):
    truth = Φ(-3.8 / np.hypot(1.05, 1))
    runs = (pfbox.analyse(PAIR, method=method, seed=seed) for seed in range(80))
    estimates = [moved(result, PAIR, x_mean=0.7, x_std=1.05) for result in runs]
    assert np.mean([e.pf for e in estimates]) == pytest.approx(truth, rel=0.03)
    assert np.mean([e.ci[0] <= truth <= e.ci[1] for e in estimates]) >= 0.9
    assert {e.evaluations for e in estimates} == {0}


def test_lines_are_not_reweighted_too_far_or_when_supports_move():
    assert moved(pfbox.analyse(PAIR), PAIR, x_mean=3.5) is None
    study = pfbox.Study(
        "3 - x - y", {"x": {"dist": "uniform", "lower": 0, "upper": 1}, "y": STANDARD}
    )
    result = pfbox.analyse(study)
    assert moved(result, study, x_upper=1.01) is None
    assert moved(result, study, y_mean=0.01) is not None


def test_a_preview_keeps_the_doubts_of_the_run_that_it_is_made_from():
    sure = pfbox.analyse(PAIR, allowable=0.1)
    doubted = replace(sure, warnings=(Diagnostic(Code.MISSED_MODE, "A doubt.", "upper"),))
    assert [preview(PAIR, x, epsilon=0.01).verdict for x in (sure, doubted)] == ["meets", "unclear"]


def test_a_preview_makes_no_call_and_holds_the_truth_within_its_error():
    study = pfbox.load("margin")
    for epsilon in (0, 0.02):
        rough = preview(study, pfbox.analyse(study, epsilon=epsilon), epsilon=0.05)
        assert rough.evaluations == 0
        assert "preview" in rough.warnings[0]
        for bound, truth in zip(
            (rough.lower, rough.upper), reference("margin", "double-loop"), strict=True
        ):
            assert bound.ci[0] <= truth <= bound.ci[1]
            assert bound.pf == pytest.approx(truth, rel=0.3)


def test_a_preview_follows_an_interval_and_declines_another_layout():
    study = pfbox.load("linear-2")
    result, inputs = pfbox.analyse(study), study.to_dict()["inputs"]
    inputs["x"]["interval"] = [1, 2]
    assert preview(study.replace(inputs=inputs), result).upper.pf == pytest.approx(
        Φ(-3 / 2.3), rel=0.02
    )
    assert preview(pfbox.load("margin"), result) is None


def test_a_preview_stays_at_an_extreme_that_is_not_conjugate_whatever_it_is_called():
    study = pfbox.load("interior-narrow")
    result = pfbox.analyse(study)
    assert result.upper.conjugate is False
    renamed = replace(result, upper=replace(result.upper, found_by="conjugate state"))
    assert preview(study, renamed).upper.at == result.upper.at


def test_fuzzy_levels_cost_less_than_half_of_separate_analyses():
    study = black_box(pfbox.load("noisy"))
    together = pfbox.fuzzy(study, epsilon=0.05, levels=6)
    apart = [pfbox.analyse(study, epsilon=level.epsilon, seed=2) for level in together.levels]
    assert together.evaluations <= sum(result.evaluations for result in apart) / 2
    for level, result in zip(together.levels, apart, strict=True):
        assert level.lower.pf == pytest.approx(result.lower.pf, rel=0.2, abs=0)
        assert level.upper.pf == pytest.approx(result.upper.pf, rel=0.2, abs=0)
        assert max(level.lower.cov, level.upper.cov) <= 0.05
