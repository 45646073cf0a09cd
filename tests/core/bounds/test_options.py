import json

import numpy as np
import pytest

import pfbox
from tests.engineering import black_box
from tests.imprecise import STANDARD, Φ, normal

CURVED = pfbox.Study("3 + 0.2*x^2 - y", {"x": normal([0.2, 0.5]), "y": normal(0.5)})


@pytest.mark.parametrize(
    "option",
    [
        {"method": "als"},
        {"approach": "random-set"},
        {"search": "conjugate"},
        {"epsilon": 0.1},
        {"direction": [1, 1]},
        {"lines": 24},
        {"cov": 0.002},
        {"max_evaluations": 200},
        {"seed": 2},
    ],
    ids=lambda option: next(iter(option)),
)
def test_each_option_changes_the_run(option):
    default, changed = pfbox.analyse(CURVED), pfbox.analyse(CURVED, **option)
    assert (default.upper.pf, default.evaluations) != (changed.upper.pf, changed.evaluations)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mc", "lines": 20}, "lines: applies to the methods auto, ls"),
        ({"method": "form", "direction": [0, 1]}, "direction: applies to"),
        ({"method": "sorm", "cov": 0.1}, "cov: does not apply to sorm"),
        ({"lines": 20, "cov": 0.1}, "cov: cannot be a target"),
        ({"approach": "random-set", "search": "lhs"}, "search: applies to the double loop"),
        ({"direction": [1, 2, 3]}, "direction: needs 2 components"),
        ({"direction": [0, 0]}, "direction: must not be all zeros"),
        ({"epsilon": -0.1}, "epsilon: must be greater than or equal to 0"),
        ({"epsilon": 1}, "inputs.x.std: at epsilon = 1, must be above zero"),
        ({"sead": 1}, "sead: unknown key. Did you mean 'seed'"),
        ({"max_evaluations": 2}, "max_evaluations: 2 model calls are too few"),
    ],
)
def test_an_option_that_cannot_work_is_refused(options, message):
    with pytest.raises(pfbox.InputError, match=message):
        pfbox.analyse(CURVED, **options)


def test_an_option_that_this_study_leaves_idle_is_a_warning():
    result = pfbox.analyse(pfbox.load("grooteman-04"), search="global")
    assert any("search has no effect" in warning for warning in result.warnings)
    pinned = pfbox.Study("3 - x", {"x": STANDARD | {"epsilon_factor": 0}})
    assert "ε has no effect" in pfbox.analyse(pinned, epsilon=0.1).warnings[0]


def test_a_default_of_the_study_gives_way_to_an_option():
    study = CURVED.replace(analysis={"lines": 16, "epsilon": 0.1, "method": "ls"})
    assert pfbox.analyse(study).epsilon == 0.1
    assert pfbox.analyse(study, method="form", epsilon=0).method == "form"
    assert pfbox.analyse(study, cov=0.01).upper.cov <= 0.01


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
@pytest.mark.parametrize("budget", [150, 400, 1500])
def test_a_budget_is_kept_and_its_cost_is_a_warning(budget, approach):
    study = black_box(pfbox.load("interior-narrow"))
    result = pfbox.analyse(study, approach=approach, max_evaluations=budget)
    assert result.evaluations <= budget
    assert result.warnings
    json.dumps(result.to_dict(), allow_nan=False)


def test_nothing_carries_over_from_one_run_to_the_next():
    first = pfbox.analyse(CURVED, seed=3).to_dict()
    pfbox.analyse(pfbox.load("linear-2"), seed=3)
    with pytest.raises(pfbox.AnalysisError):
        pfbox.analyse(pfbox.Study("log(x - 99)", {"x": STANDARD}), seed=3)
    assert pfbox.analyse(CURVED, seed=3).to_dict() == first


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
def test_undefined_values_are_bounded_both_ways_or_stop_the_run(approach):
    study = pfbox.Study("sqrt(x + 1) - 0.2", {"x": STANDARD})
    result = pfbox.analyse(study, approach=approach)
    assert result.upper.pf == pytest.approx(Φ(-0.96), rel=0.02)
    assert (
        result.lower.ci[0] <= Φ(-0.96) - Φ(-1) <= result.lower.ci[1] * 1.02 or result.lower.pf == 0
    )
    assert result.warnings[0].startswith("g is undefined at x = -")
    with pytest.raises(pfbox.AnalysisError, match="g is undefined at x = -"):
        pfbox.analyse(study, approach=approach, on_undefined="stop")


def test_a_solver_that_crashes_only_near_failure_is_not_counted_safe():
    def g(x, y):
        if x > 2.5:
            raise ArithmeticError("no convergence")
        return 3 - x

    study = pfbox.Study({"python": g, "vectorised": False}, {"x": STANDARD, "y": STANDARD})
    result = pfbox.analyse(study)
    assert result.upper.pf == pytest.approx(Φ(-2.5), rel=0.15)
    assert result.lower.pf == 0
    assert "no convergence" in result.warnings[0]


@pytest.mark.parametrize(
    ("allowable", "verdict"), [(1e-3, "meets"), (1e-5, "depends"), (1e-7, "fails")]
)
def test_the_verdict(allowable, verdict):
    assert pfbox.analyse(pfbox.load("margin"), epsilon=0.05, allowable=allowable).verdict == verdict


def test_no_verdict_is_given_within_sampling_error():
    options = {"method": "mc", "cov": 0.2}
    pf = pfbox.analyse(CURVED, **options).upper.pf
    assert pfbox.analyse(CURVED, allowable=pf * 1.01, **options).verdict == "unclear"


def test_progress_counts_the_calls_and_can_cancel():
    counts = []
    result = pfbox.analyse(CURVED, progress=counts.append)
    assert counts[-1] == result.evaluations
    assert (np.diff(counts) >= 0).all()
    with pytest.raises(ZeroDivisionError):
        pfbox.analyse(CURVED, progress=lambda calls: 1 / (calls < 50))


def test_a_result_shows_users_text_as_text_in_a_notebook():
    def g(x):
        raise ValueError("<img src=x>")

    study = pfbox.Study(
        {"python": lambda x: 3 - x if x < 2 else g(x), "vectorised": False}, {"x": STANDARD}
    )
    html = pfbox.analyse(study)._repr_html_()
    assert "<table>" in html
    assert "&lt;img src=x&gt;" in html


def test_a_suspected_second_mode_withholds_the_verdict():
    study = pfbox.Study("min(3.9 - x, 2 * (3.5 - y))", {"x": STANDARD, "y": STANDARD})
    result = pfbox.analyse(study, method="als", lines=16, allowable=1e-4)
    assert result.upper.ci[1] < 1e-4
    assert result.verdict == "unclear"
    assert pfbox.analyse(study, allowable=1e-4).verdict == "fails"


@pytest.mark.parametrize(
    ("g", "load", "warning"),
    [
        ("r - 1", {"std": 1}, "g does not use s."),
        ("s - r", {"std": 1}, "Check the sign of g"),
        ("r - s", {"cov": 10}, "write 10 % as 0.1"),
    ],
)
def test_a_likely_slip_is_a_warning(g, load, warning):
    study = pfbox.Study(g, {"r": normal(6), "s": {"dist": "normal", "mean": 1} | load})
    assert any(warning in text for text in pfbox.analyse(study).warnings)
