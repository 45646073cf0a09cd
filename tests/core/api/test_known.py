"""Real runs that build on each other, and free analyses on the stand-in between them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import pfbox
from pfbox.api.learning import Known, awaits_check, cost, is_unchecked, learn, on_stand_in
from pfbox.geometry.cases import cases
from pfbox.geometry.compass import Compass
from pfbox.geometry.doubt import doubt_band, real_calls
from pfbox.geometry.projection import Projection
from pfbox.study.revision import with_constants

X = {"dist": "normal", "mean": [0.9, 1.1], "std": 1}
Y = {"dist": "normal", "mean": 1, "std": 1}


class Solver:
    """Its one output is scale × (x + y), which must stay below a limit."""

    def __init__(self, x=X):
        self.calls, self.news, self.known = [], [], Known()
        calls = self.calls

        def total(x, y, scale):
            calls.append((float(x), float(y), float(scale)))
            return {"total": scale * (x + y)}

        require = {"top": "total <= limit", "bottom": "total >= -9"}
        model = {"python": total, "vectorised": False, "require": require}
        tables = {"constants": {"limit": 8, "scale": 1}, "analysis": {"allowable": 1e-3}}
        self.study = pfbox.Study(model, {"x": x, "y": Y}, **tables)

    def learn(self, study=None, **keywords):
        before, self.news = len(self.calls), []
        try:
            learn(study or self.study, self.known, self.news.append, **keywords)
        finally:
            self.known = self.news[-1].known
        [self.result] = [news.result for news in self.news if news.result] or [None]
        return len(self.calls) - before

    def ask(self, study, **options):
        before = len(self.calls)
        result = pfbox.analyse(on_stand_in(study, self.known), **options)
        assert len(self.calls) == before
        return result


def upper(limit=8.0, mean=1.1, epsilon=0.0):
    grown = 1 + epsilon
    return ndtr(((mean + 1) * grown - limit) / (2**0.5 * grown))


def holds(bound, pf):
    return (
        bound.pf == pytest.approx(pf, rel=0.3, abs=0)
        and 0.97 * bound.ci[0] < pf < 1.03 * bound.ci[1]
    )


def with_x(study, **keys):
    return study.replace(inputs={"x": keys, "y": Y})


@pytest.fixture(scope="module")
def learnt():
    solver = Solver()
    solver.learn(epsilon=0.02, onward=0.05)
    return solver


def test_watching_changes_no_number_and_each_round_is_told():
    solver = Solver(Y)
    solver.learn()
    assert solver.result.to_dict() == pfbox.analyse(solver.study).to_dict()
    sizes = [news.known.episodes[-1].account.points for news in solver.news]
    assert len(set(sizes)) >= 3
    assert sizes == sorted(sizes)


@pytest.mark.parametrize(("epsilon", "verdict"), [(0.04, "meets"), (0.07, "unclear")])
def test_meets_ends_where_the_checks_do(learnt, epsilon, verdict):
    result = learnt.ask(learnt.study, epsilon=epsilon, max_evaluations=50)
    assert holds(result.upper, upper(epsilon=epsilon))
    assert holds(result.requirements["top"].upper, upper(epsilon=epsilon))
    assert (result.verdict, awaits_check(result)) == (verdict, verdict == "unclear")


def test_every_change_beyond_the_checked_inputs_is_named(learnt):
    study = learnt.study

    def departure(other, by_sets=False):
        return learnt.known.departure(other.space, 0.02, other.constants, by_sets)

    assert departure(with_x(study, **X | {"mean": 1})) == ""
    assert departure(study.replace(title="Another")) == ""
    for keys in ({"mean": [0.9, 1.2]}, {"std": 0.9}, {"dist": "gumbel"}, {"truncate": [0, 9]}):
        assert departure(with_x(study, **X | keys)) == "x has changed"
    linked = study.replace(correlation=[{"between": ["x", "y"], "rho": 0.1}])
    assert departure(linked) == "a correlation has changed"
    assert departure(with_constants(study, {"limit": 8.001})) == "limit has changed"
    assert departure(study, by_sets=True) == "the approach has changed"


def test_a_constant_of_the_formula_acts_exactly_but_is_not_checked(learnt):
    result = learnt.ask(with_constants(learnt.study, {"limit": 7.5}))
    assert holds(result.upper, upper(7.5))
    assert awaits_check(result)


def test_a_constant_of_the_solver_is_followed_once_it_has_had_two_values():
    solver = Solver(Y)
    solver.learn()
    at = {scale: with_constants(solver.study, {"scale": scale}) for scale in (1.05, 1.1)}
    assert on_stand_in(at[1.05], solver.known) is None
    assert on_stand_in(solver.study, solver.known, ["scale"]) is None
    solver.learn(at[1.1])
    result = solver.ask(at[1.05])
    assert holds(result.upper, upper(8 / 1.05, mean=1))
    assert awaits_check(result)
    assert solver.ask(solver.study).verdict == "meets"


def test_a_doubtful_stand_in_widens_the_interval_and_withholds_meets(learnt):
    last = learnt.known.episodes[-1]
    wary = replace(last.account, knowledge=last.knowledge._replace(caution=1e5))
    known = replace(learnt.known, episodes=(replace(last, account=wary),))
    study = with_x(learnt.study, **Y)
    sure, unsure = learnt.ask(study), pfbox.analyse(on_stand_in(study, known))
    assert unsure.upper.ci[1] > 1.5 * sure.upper.ci[1]
    assert (sure.verdict, is_unchecked(unsure.warnings)) == ("meets", True)


def test_a_cancelled_run_loses_no_call_and_the_next_says_what_it_started_from():
    def cancel(calls):
        if calls == 19:
            raise KeyboardInterrupt

    solver = Solver(Y)
    with pytest.raises(KeyboardInterrupt):
        solver.learn(progress=cancel)
    assert len(solver.known.calls) == len(solver.calls) == 19
    assert solver.ask(solver.study).verdict == "unclear"
    guess, spent = cost(solver.study, solver.known, 0), solver.learn()
    assert guess.calls / 2 <= spent <= 2 * guess.calls
    assert len(set(solver.calls)) == len(solver.calls)
    assert solver.result.surrogate.inherited >= 16
    assert "earlier_calls" in [warning.code for warning in solver.result.diagnostics]


def test_calls_of_a_model_that_has_since_changed_are_not_used():
    limit, news = [8.0], []
    model = {"python": lambda x, y: limit[0] - x - y, "vectorised": False}
    study = pfbox.Study(model, {"x": Y, "y": Y})
    learn(study, Known(), news.append)
    limit[0] = 6.0
    learn(study, news[-1].known, news.append)
    assert holds(news[-2].result.upper, upper(6, mean=1))
    assert news[-2].result.surrogate.inherited == 0


def test_a_crash_further_out_leaves_the_answer_and_never_runs_the_real_model_there():
    calls, news = [], []

    def g(x, y):
        calls.append(any(each.result for each in news))
        return np.nan if calls[-1] else 8 - x - y

    study = pfbox.Study({"python": g, "vectorised": False}, {"x": Y, "y": Y})
    learn(study, Known(), news.append, onward=0.9)
    known = news[-1].known
    assert 0 < sum(calls) < 100
    assert known.radius(study.space, study.constants, False) == 0
    assert cost(study, known, 0, onward=0.9, bounds=False) is None


@pytest.mark.parametrize("physical", [False, True])
def test_the_calls_and_the_band_are_drawn_where_they_lie(learnt, physical):
    result, before = learnt.result, len(learnt.calls)
    with cases(learnt.study, result) as both:
        view = Projection(both, "upper", physical, Compass(np.eye(2)))
        failed, safe = real_calls(view, both.knowledge)
        rings = doubt_band(view, both.knowledge, fine=True)
    at = result.upper.at

    def total(xy):
        means, spreads = ([at[f"{x}.{key}"] for x in "xy"] for key in ("mean", "std"))
        return (xy if physical else means + spreads * xy).sum(axis=1)

    assert len(failed) + len(safe) == result.surrogate.points
    assert (np.abs(total(failed) + 0.5) > 8.5).all()
    assert total(safe).max() < 8
    near = rings[np.abs(rings).max(axis=1) < 6]
    assert np.abs(np.abs(total(near) + 0.5) - 8.5).max() < 0.3
    assert len(learnt.calls) == before
