"""A study with requirements is shown in its own terms, and with the right numbers. No browser."""

import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import pfbox
from pfbox.diagnostics import Code, Diagnostic
from pfbox.geometry.cases import cases
from pfbox_dashboard.components.headline import Headline
from pfbox_dashboard.components.requirements import all_warnings, requirements_line, why_it_fails
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots.gallery import pictures
from pfbox_dashboard.plots.lines import Look
from pfbox_dashboard.plots.quantity import doubts_apart, quantity_plot
from pfbox_dashboard.plots.reading import axes_of
from pfbox_dashboard.plots.screen import Screen
from tests.plotted import caption, labels, points

# The gap is normal, with a mean from 0.43 to 0.57 and a deviation of 0.5 / 3.
STACK = pfbox.Study(
    {"define": {"gap": "a - b"}, "require": {"fit": "0 <= gap <= 1.2"}},
    {
        "a": {"nominal": 10.5, "tolerance": 0.4, "drift": 0.1},
        "b": {"nominal": 10, "tolerance": 0.3, "drift": 0.1},
    },
)
# β is 4 for the first, and from 2 to 3 for the second, whose margin is in other units.
TWO = pfbox.Study(
    {"require": {"stiff": "sag <= 0.005", "<strong>": "load <= strength"}},
    {
        "sag": {"dist": "normal", "mean": 0.001, "std": 0.001},
        "load": {"dist": "normal", "mean": 200, "std": 30, "unit": "<kN>"},
        "strength": {"dist": "normal", "mean": [300, 350], "std": 40},
    },
    analysis={"allowable": "beta = 1.5"},
)


@pytest.fixture(scope="module")
def state():
    state = State(TWO)
    state.jobs.wait()
    yield state
    state.close()


@pytest.fixture(scope="module")
def two(state):
    return state.result


def text(markup):
    return " ".join(unescape(re.sub("<[^>]*>", " ", markup)).split())


def edges_are(plot, means, std):
    x, level = (np.reshape(np.r_[each, np.nan], (2, -1)) for each in points(plot, "bounding CDF"))
    body = np.abs(ndtri(level[0])) < 2
    expected = np.array(means)[:, None] + std * ndtri(level[0, body])
    return x[:, body] == pytest.approx(expected, abs=0.15 * std)


def test_a_stack_shows_its_gap_with_the_limits_and_the_closed_form_figures():
    found = pictures(STACK, pfbox.analyse(STACK, method="form"))
    assert [words for _, words in axes_of(found["input:a"])[0].ticks] == ["10.1", "10.9"]
    plot = found["response"]
    assert axes_of(plot)[0].label == "gap"
    assert edges_are(plot, (0.43, 0.57), 0.5 / 3)
    assert list(points(plot, "limits")[0]) == [0, 1.2]
    assert "worst case −0.2 to 1.2" in labels(plot)
    [rss] = (label for label in labels(plot) if label.startswith("RSS"))
    assert points(plot, rss)[0] == pytest.approx([0, 1], abs=1e-9)
    assert caption(plot) == "Cp 1.2, Cpk 0.86 to 1.14."


def test_the_warnings_of_a_stack_are_kept():
    inputs = STACK.to_dict()["inputs"] | {"b": {"dist": "normal", "mean": 10, "std": 0.1}}
    study = STACK.replace(inputs=inputs)
    with cases(study, pfbox.analyse(study, method="form")) as both:
        plot = quantity_plot(both)
    bare, [doubt] = doubts_apart(plot)
    assert "no worst case" in doubt
    assert (doubt in caption(plot), doubt in caption(bare)) == (True, False)


def test_the_governing_requirement_is_drawn_and_a_random_limit_gives_the_margin(two):
    screen = Screen(Answer(TWO, {}, two, exact=True), Look())
    margin = screen.draw(["response"])["response"]
    assert axes_of(margin)[0].label == "margin of load <= strength"
    assert edges_are(margin, (100, 150), 50)
    assert list(points(margin, "limit")[0]) == [0]
    chosen = replace(screen, requirement="stiff").draw(["response"])["response"]
    assert edges_are(chosen, (0.001, 0.001), 0.001)
    assert list(points(chosen, "limit")[0]) == [0.005]


def test_the_model_calls_lie_on_the_curves_of_g(two):
    with cases(TWO, two) as both:
        lines = both.trace("upper").lines
        g = both.g("upper", lines.points(lines.call_line, lines.call_distance))
    assert np.ptp(g) > 0.1
    assert g == pytest.approx(lines.call_value, abs=1e-9)


def test_the_headline_ranks_several_requirements_and_hides_old_numbers(state, two):
    assert text(requirements_line(two)) == "<strong> governs : β 2.00 to 3.00 stiff : β 4.00"
    assert requirements_line(replace(two, requirements={"stiff": two.requirements["stiff"]})) == ""
    pane = Headline(state, "explore")._text
    assert 'class="requirements"' in pane.object
    state.status = "preview"
    assert 'class="requirements waiting"' in pane.object


def test_a_requirement_with_no_failure_found_is_not_shown_as_zero_and_warns(two):
    own = two.requirements["stiff"]
    unseen = replace(own.upper, pf=0.0, ci=(0.0, ndtr(-3.5)))
    own = replace(own, lower=unseen, upper=unseen, warnings=(Diagnostic(Code.BUDGET, "Few."),))
    result = replace(two, requirements=two.requirements | {"stiff": own})
    assert "stiff : β > 3.50" in text(requirements_line(result))
    assert all_warnings(result) == (*two.warnings, "Requirement stiff: Few.")


def test_why_it_fails_gives_the_closed_form_design_point(two):
    words = text(why_it_fails(two))
    assert "load 236 <kN> −0.60 36 %" in words
    assert "strength 236 0.80 64 %" in words
    assert "rough" not in words
    assert "rough" in text(why_it_fails(replace(two, upper=replace(two.upper, rough=True))))
    unknown = replace(two, upper=replace(two.upper, design_point={}))
    assert "No design point" in why_it_fails(unknown)
