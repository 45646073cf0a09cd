"""The controls as typed parameters."""

import doctest
from importlib import import_module

import numpy as np
import panel as pn
import pytest

import pfbox
from pfbox.bounds.options import StudyOptions
from pfbox_dashboard import State
from pfbox_dashboard.model.inputs import InputRange
from pfbox_dashboard.model.scene import Scene
from pfbox_dashboard.model.settings import DISPLAY, SETTINGS, AnalysisOptions, Display


@pytest.fixture
def state(monkeypatch):
    """On the tie rod, whose own ε is 0.02. No analysis runs."""
    monkeypatch.setattr("pfbox_dashboard.model.jobs.Job.run", lambda *_, **__: None)
    return State()


def test_the_parameters_are_the_librarys_options_with_its_defaults_and_bounds():
    assert set(SETTINGS) == set(StudyOptions.model_fields)
    for name, field in StudyOptions.model_json_schema()["properties"].items():
        parameter, rule = AnalysisOptions.param[name], field.get("anyOf", [field])[0]
        assert parameter.doc
        assert parameter.default == field["default"]
        ends = ("minimum", "exclusiveMinimum", "ge"), ("maximum", "exclusiveMaximum", "le")
        bounds = tuple(next((rule[key] for key in end if key in rule), None) for end in ends)
        if name == "allowable":  # it may be text, so its limits are not in the schema
            bounds = (0, 1)
            for end in bounds:
                with pytest.raises(pfbox.InputError, match="between 0 and 1"):
                    StudyOptions.read({name: end}, "")
        assert getattr(parameter, "bounds", (None, None)) == bounds, name
    assert all(getattr(Scene(), name) == getattr(Display, name) for name in DISPLAY)


def test_a_parameter_reads_as_the_studys_own_until_it_is_set(state):
    assert (state.epsilon, state.options) == (0.02, {})
    state.epsilon = 0.05
    assert (state.epsilon, state.options) == (0.05, {"epsilon": 0.05})
    state.epsilon = None
    assert (state.epsilon, state.options) == (0.02, {})
    state.options = {"method": "LS"}
    state.study = pfbox.load("margin")
    assert (state.epsilon, state.method) == (0, "ls")
    assert State(state.study, seed=3, options={"lines": 9}).options == {"seed": 3, "lines": 9}


@pytest.mark.parametrize(
    "name, value, field",
    [
        ("epsilon", -1, "epsilon"),
        ("epsilon", "0.1", "epsilon"),
        ("epsilon", float("nan"), "epsilon"),
        ("epsilon", 1.5, "inputs.strength"),
        ("method", "lines", "method"),
        ("allowable", 0, "allowable"),
        ("seed", 1.5, "seed"),
        ("direction", 5, "direction"),
        ("direction", (1, 2, 3), "direction"),
        ("options", {"sede": 1}, "sede"),
    ],
)
def test_a_bad_value_is_refused_by_name_and_loses_nothing(state, name, value, field):
    state.lines = 20
    before, heard = state.param.values(), []
    state.param.watch(heard.append, list(state.param))
    with pytest.raises(pfbox.InputError) as refusal:
        setattr(state, name, value)
    assert refusal.value.field.startswith(field)
    assert (state.param.values(), heard) == (before, [])


def test_a_direction_may_be_an_array(state):
    for direction in np.eye(2):
        state.direction = direction
    assert state.direction == state.options["direction"] == (0, 1)


def test_panels_own_widgets_bind_both_ways(state):
    slider = pn.widgets.FloatSlider.from_param(state.param.epsilon)
    method = pn.widgets.Select.from_param(state.param.method)
    state.lines = 20
    slider.value, method.value = 0.05, "mc"
    assert state.options == {"epsilon": 0.05, "method": "mc"}
    with pytest.raises(pfbox.InputError):
        slider.value = 1.5
    assert slider.value == 0.05
    state.load("margin")
    assert (slider.value, method.value) == (0, "auto")


def test_the_range_of_an_input_edits_the_study_or_is_refused(state):
    std = InputRange(state=state, place=1)
    std.ends = (20, 22)
    with pytest.raises(pfbox.InputError, match=r"inputs\.strength\.std"):
        std.ends = (-1, 22)
    assert (std.ends, state.study.to_dict()["inputs"]["strength"]["std"]) == ((20, 22), [20, 22])
    with pytest.raises(pfbox.InputError, match="Did you mean 'load'"):
        state.edit_input("laod", mean=1)


@pytest.mark.parametrize("name", ["model.state", "model.inputs", "editor.editor"])
def test_docstring_examples(name):
    failed, attempted = doctest.testmod(import_module(f"pfbox_dashboard.{name}"))
    assert attempted > failed == 0
