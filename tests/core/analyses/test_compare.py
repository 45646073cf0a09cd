import pytest
from scipy.special import ndtr

import pfbox
from pfbox.api.compare import compare
from pfbox.errors import AnalysisError, InputError
from pfbox.study.files import example
from pfbox.study.study import Study

NORMAL = {"dist": "normal", "mean": 0, "std": 1}


def test_each_run_is_the_one_that_analyse_gives():
    study = example("grooteman-04")
    options = {"direction": (0, 1), "lines": 32}
    first, last = compare(study, methods=["ls", "form"], seeds=3, seed=5, **options)
    assert list(first.runs) == ["ls"]
    runs = last.runs["ls"][-1]
    results = [pfbox.analyse(study, method="ls", seed=seed, **options) for seed in (5, 6, 7)]
    assert runs.pf.tolist() == [result.upper.pf for result in results]
    assert runs.calls.tolist() == [result.evaluations for result in results]
    assert last.tables()[0].rows[1][-1] == "none claimed"


def test_monte_carlo_error_falls_as_the_root_of_its_calls():
    study = Study("1.5 - x", {"x": NORMAL})
    [found] = compare(study, methods=["mc"], seeds=60, cov=0.03)
    pf = ndtr(-1.5)
    assert found.reference.pf == pytest.approx(pf, rel=1e-3, abs=0)
    for runs in found.runs["mc"]:
        assert runs.error == pytest.approx(((1 - pf) / pf / runs.calls.mean()) ** 0.5, rel=0.3)
        assert runs.covered.mean() > 0.85


def test_one_direction_is_seen_to_find_half_of_two_modes():
    study = Study("3 - abs(x) + 0 * y", {"x": NORMAL, "y": NORMAL})
    [found] = compare(study, methods=["form"], seeds=2)
    assert found.runs["form"][0].bias == pytest.approx(-0.5, rel=0.02)


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
def test_an_imprecise_study_is_compared_at_its_upper_bound(approach):
    options = {"epsilon": 0.05, "approach": approach}
    [found] = compare(example("margin"), methods=["als"], seeds=2, **options)
    upper = pfbox.analyse(example("margin"), **options).upper.pf
    assert found.reference.pf == pytest.approx(upper, rel=0.03, abs=0)


@pytest.mark.parametrize(
    ("keywords", "field"),
    [({"methods": []}, "methods"), ({"methods": ["mc"], "seeds": 10**6}, "seeds")],
)
def test_bad_requests_are_refused(keywords, field):
    with pytest.raises(InputError, match=field):
        next(compare(example("margin"), **keywords))


def test_nothing_is_compared_where_nothing_fails():
    with pytest.raises(AnalysisError, match="no failure"):
        next(compare(Study("1 + x^2", {"x": NORMAL}), methods=["mc"]))
