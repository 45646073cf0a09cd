"""The controls, with no browser."""

import pytest

from pfbox.study.study import Study
from pfbox_dashboard.components.controls import Controls
from pfbox_dashboard.model.state import State


def many(count):
    inputs = {
        f"x{i}": {"dist": "normal", "mean": 1, "std": 0.1, "description": f"storey {i // 40}"}
        for i in range(count)
    }
    return Study(f"{count + 5} - " + " - ".join(inputs), inputs)


@pytest.fixture
def controls():
    states = []

    def build(study):
        states.append(State(study))
        return states[-1], Controls(states[-1]).panel

    yield build
    for state in states:
        state.close()


def widget(panel, name):
    return panel.select(lambda part: name in part.css_classes)[0]


def test_hundreds_of_inputs_take_no_more_widgets_than_two(controls):
    assert len(controls(many(244))[1].select()) == len(controls(many(2))[1].select())


def test_an_input_is_found_by_its_description_and_edited(controls):
    state, panel = controls(many(244))
    widget(panel, "find").value_input = "Storey 6"
    assert widget(panel, "input").values == ["x240", "x241", "x242", "x243"]
    widget(panel, "input").value = "x242"
    widget(panel, "high0").value = "1.5"
    widget(panel, "factor").value = "0"
    edited = state.study.to_dict()["inputs"]["x242"]
    assert (edited["mean"], edited["epsilon_factor"]) == ([1, 1.5], 0)


@pytest.mark.parametrize("name, key", [("x", "mean"), ("y", "interval")])
def test_a_typed_end_pushes_the_other(controls, name, key):
    inputs = {"x": {"dist": "normal", "mean": [1, 2], "std": 1}, "y": {"interval": [1, 2]}}
    state, panel = controls(Study("9 - x - y", inputs))
    state.input = name
    for order, ends in ((("low0", "high0"), [3, 4]), (("high0", "low0"), [-1, -2])):
        for field, end in zip(order, ends, strict=True):
            widget(panel, field).value = str(end)
        assert state.study.to_dict()["inputs"][name][key] == sorted(ends)


def test_a_bad_end_is_refused_beside_the_control(controls):
    state, panel = controls(study := many(2))
    widget(panel, "low1").value = "-2"
    assert state.study is study
    assert widget(panel, "low1").value == "0.1"
    assert panel.select(lambda part: "inputs.x0.std" in str(getattr(part, "object", "")))


def test_the_tilt_turns_the_direction_from_the_methods_own(controls):
    state, panel = controls(many(5))
    state.jobs.wait()
    own = state.compass.basis[0]
    widget(panel, "direction").value = 60
    state.jobs.wait()
    assert own @ state.options["direction"] == pytest.approx(0.5, abs=1e-3)
    assert widget(panel, "direction").value == 60


def errors(panel):
    panes = panel.select(lambda part: 'role="alert"' in str(getattr(part, "object", "")))
    return " ".join(pane.object for pane in panes)


def unfolded(panel):
    panel.select(lambda part: getattr(part, "label", "") == "▸ Advanced")[0].clicks += 1
    return panel


def test_the_widgets_follow_the_parameters_and_set_no_option_by_it(controls):
    state, panel = controls(many(2))
    unfolded(panel)
    state.param.update(epsilon=0.15, method="form")
    slider = panel.select(lambda part: part.css_classes == ["slider", "epsilon"])[0]
    assert (widget(panel, "epsilon").value, slider.value, slider.end) == ("0.15", 0.15, 0.2)
    assert (widget(panel, "method").value, widget(panel, "cov").value) == ("form", "")
    assert all(widget(panel, name).disabled for name in ("lines", "cov", "components"))
    state.load(Study("9 - x", {"x": {"fuzzy": [1, 2, 3]}}))
    assert (widget(panel, "approach").value, widget(panel, "search").disabled) == (
        "random-set",
        True,
    )
    assert (widget(panel, "epsilon").value, widget(panel, "cov").value) == ("0", "0.05")
    assert (state.options, errors(panel)) == ({}, "")


def test_the_parameters_follow_the_widgets_and_the_widgets_go_on_following(controls):
    state, panel = controls(many(2))
    unfolded(panel)
    slider = panel.select(lambda part: part.css_classes == ["slider", "epsilon"])[0]
    slider.value = 0.035000000000000003
    for name, value in {"method": "ls", "seed": "1" * 20, "components": "[1, −2]"}.items():
        widget(panel, name).value = value
    assert state.options == {
        "epsilon": 0.035,
        "method": "ls",
        "seed": int("1" * 20),
        "direction": (1, -2),
    }
    state.load("margin")
    assert (slider.value, widget(panel, "method").value) == (0, "auto")


@pytest.mark.parametrize(
    "name, typed, field",
    [
        ("epsilon", "much", "epsilon"),
        ("epsilon", "1.5", "inputs.x0.std"),
        ("allowable", "1", "allowable"),
        ("lines", "2.5", "lines"),
        ("components", "1, 2, 3", "direction"),
    ],
)
def test_a_refused_option_is_named_and_springs_back(controls, name, typed, field):
    state, panel = controls(many(2))
    state.epsilon = 0.01
    before = widget(unfolded(panel), name).value
    widget(panel, name).value = typed
    assert (widget(panel, name).value, state.options) == (before, {"epsilon": 0.01})
    assert f">{field}" in errors(panel)
    state.seed = 2
    assert not errors(panel)


def test_a_range_slider_keeps_its_scale_only_while_it_is_dragged(controls):
    state, panel = controls(many(2))
    slider = widget(panel, "range0")
    scale = slider.start, slider.end
    slider.value = (0.9, 1.1)
    assert ((slider.start, slider.end), widget(panel, "low0").value) == (scale, "0.9")
    state.edit_input("x0", mean=[5, 6])
    assert slider.start < 5 < 6 < slider.end
    assert slider.value == (5, 6)


def test_a_field_goes_on_following_after_enter(controls):
    state, panel = controls(many(2))
    for field in (widget(panel, "epsilon"), widget(panel, "low0")):
        field.param.update(value=field.value, enter_pressed=True)
    state.epsilon = 0.03
    state.edit_input("x0", mean=0.5)
    assert (widget(panel, "epsilon").value, widget(panel, "low0").value) == ("0.03", "0.5")
