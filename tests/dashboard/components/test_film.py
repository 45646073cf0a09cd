"""When the browser has a film, and what it says. No browser."""

import base64
import gzip
import json
import re

import pytest

import pfbox
from pfbox_dashboard.components.headline import spoken
from pfbox_dashboard.export.handout import Slide, handout
from pfbox_dashboard.model.state import State
from pfbox_dashboard.views.explore import ExploreView


def unpacked(text):
    return json.loads(gzip.decompress(base64.b64decode(text)))


def uppers(film):
    return [float(re.search('data-upper="(.*?)"', answer)[1]) for answer in film["answers"]]


def test_a_film_outlives_a_change_of_epsilon_and_of_nothing_else():
    state = State(pfbox.load("margin"), allowable=1e-3, method="ls")
    projector = ExploreView(state)._filming.projector
    state.jobs.wait()
    first = projector.film
    answers = unpacked(first)["answers"]
    assert "May meet" in answers[0]
    assert not any("Meets" in answer or 'class="meets"' in answer for answer in answers)
    state.epsilon = 0.03
    state.jobs.wait()
    assert projector.film is first

    seen = {first}
    for change in (
        lambda: state.edit_input("R", std=21),
        lambda: state.change(allowable=1e-4),
        lambda: state.param.update(side="lower"),
        lambda: state.param.update(input="S"),
        state.pin,
        lambda: state.change(epsilon=0.15),  # the slider grows
    ):
        change()
        assert not projector.film
        state.jobs.wait()
        assert projector.film not in {"", *seen}
        seen.add(projector.film)
    state.view = "compare"
    assert not projector.film
    state.close()


@pytest.mark.parametrize("surrogate", ["on", "off"])
def test_a_slow_model_is_filmed_with_no_further_call(surrogate):
    calls = []

    def g(x, y):
        calls.append(x)
        return 7 - x - y

    normal = {"dist": "normal", "mean": 1, "std": 1}
    inputs = {"x": normal, "y": normal}
    study = pfbox.Study({"python": g, "vectorised": False}, inputs, analysis={"allowable": 0.01})
    options = {"surrogate": surrogate} | ({"method": "als"} if surrogate == "off" else {})
    pfbox.analyse(study, **options)
    alone = len(calls)
    page = handout("", [Slide(study, options, sliders=["epsilon"])])
    assert len(calls) == 2 * alone

    film = unpacked(re.search('data-packed="(.*?)"', page)[1])["film"]
    exact = pfbox.analyse(pfbox.Study("7 - x - y", inputs), epsilon=film["stops"][25])
    assert uppers(film)[25] == pytest.approx(exact.upper.pf, rel=0.1)
    assert ("Not checked" in film["answers"][25]) == (surrogate == "on")


def test_the_spoken_answer_is_plain_text():
    result = pfbox.analyse(pfbox.load("margin"), method="ls", allowable=0.01)
    assert spoken(result).startswith(
        "At ε = 0, the failure probability is 3.17 × 10 to the power −5. Meets the target."
    )
