"""The page on a slow model's stand-in, with no browser."""

import threading

import pytest
from scipy.special import ndtr

import pfbox
from pfbox_dashboard.components.headline import Headline
from pfbox_dashboard.editor.editor import Editor
from pfbox_dashboard.export.files import Files
from pfbox_dashboard.model import exhibits
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots.gallery import pictures
from pfbox_dashboard.plots.reading import keys_of
from pfbox_dashboard.views.tolerance import ToleranceView

NORMAL = {"dist": "normal", "mean": 1, "std": 1}


def opened(g=lambda x, y: x + y, limit=8, **options):
    calls = []
    model = {"python": lambda x, y: calls.append(x) or {"total": g(x, y)}, "vectorised": False}
    study = pfbox.Study(
        model | {"margin": "limit - total"},
        {"x": NORMAL, "y": NORMAL},
        constants={"limit": limit},
        analysis={"allowable": 1e-3} | options,
    )
    state = State(study)
    return state, calls, Headline(state, "explore")


def said(state, headline):
    state.jobs.wait()
    return headline._text.object + headline._cost.object


def test_controls_follow_the_stand_in_and_meet_only_where_refine_has_checked():
    state, calls, headline = opened()
    seen = []
    state.param.watch(lambda event: seen.append(event.new.surrogate.points), "result")
    assert "Meets the target" in said(state, headline)
    assert (state.status, state.result.evaluations) == ("exact", len(calls))
    assert seen[0] < seen[-1]

    paid, texts = len(calls), []
    headline._text.param.watch(lambda event: texts.append(event.new), "object")
    state.epsilon = 0.02
    assert "ε is above 0. Refine: about" in said(state, headline)
    assert (state.status, state.result.evaluations, len(calls)) == ("stand-in", 0, paid)
    assert not any("Meets" in text for text in texts)
    report = Files(Editor.of(state), dict).report()(lambda _: None)[1]
    assert "with no call of the real model" in report
    assert "beyond what real calls have checked" in report
    plots = pictures(state.study, state.result)
    assert {"failure", "safe call", "failed call"} <= {x.label for x in keys_of(plots["lines"])}
    assert "model calls" not in {x.label for x in plots["along"]}

    state.refine()
    assert f"{paid} of them earlier" in said(state, headline)
    paid = len(calls)
    state.change(epsilon=0.08, direction=(1, 0.8))
    assert "Meets the target" in said(state, headline)
    pf = ndtr((2 * 1.08 - 8) / (2**0.5 * 1.08))
    assert state.result.upper.pf == pytest.approx(pf, rel=0.15, abs=0)
    state.edit_constants(limit=9)
    assert "limit has changed" in (text := said(state, headline))
    assert "Meets" not in text
    assert len(calls) == paid


def test_the_tolerance_view_claims_and_exports_nothing_that_is_not_checked():
    state, calls, _ = opened(limit=6.8, cov=0.2)
    state.view = "tolerance"
    view = ToleranceView(state)
    state.jobs.wait()
    assert len(calls) == state.result.evaluations
    assert "Not checked" in view.bounds.lead.object
    limit = view.design.question.value.designs[0].value
    assert limit == pytest.approx(2 + 3.0902 * 2**0.5, rel=0.02)
    for card in (view.bounds.card, view.design.question.card):
        assert "promising, not checked" in (keys := {x.label for x in keys_of(card.plot)})
        assert not {"met", "target met"} & keys
    assert exhibits.current(state).keys() == {"bounds", "fuzzy"}
    assert exhibits.current(state)["fuzzy"].summary.evaluations == 0


def test_cancel_keeps_what_was_learnt_and_starts_nothing():
    reached, go_on, ended = threading.Event(), threading.Event(), threading.Event()
    count = []

    def g(x, y):
        count.append(x)
        if len(count) == 20:
            reached.set()
            go_on.wait(60)
        return x + y

    state, calls, headline = opened(g)
    assert reached.wait(60)
    post = state.jobs.post
    state.jobs.post = lambda callback: (post(callback), ended.set())
    state.analysis.cancel()
    go_on.set()
    while not state.known:
        assert ended.wait(60)
        state.jobs.wait()
    assert "the learning has not ended" in said(state, headline)
    assert (state.status, state.result.verdict, len(calls)) == ("stand-in", "unclear", 20)


def test_a_hand_over_is_said_and_the_lines_of_the_real_model_preview():
    state, calls, headline = opened(lambda x, y: x + y if x < 4 else float("nan"), cov=0.3)
    assert "undefined or infinite at some points" in said(state, headline)
    paid = len(calls)
    state.epsilon = 0.02
    assert "runs when you ask. Refine: about" in said(state, headline)
    assert (state.status, state.live, len(calls)) == ("preview", False, paid)
