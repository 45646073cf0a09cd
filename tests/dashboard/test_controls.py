"""The controls and the server, with no browser."""

import socket

import pytest
from click.testing import CliRunner

from pfbox.cli import main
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


def test_a_busy_port_and_a_missing_study_get_one_clear_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        busy = CliRunner().invoke(main, ["serve", "--no-browser", "--port", str(port)])
    assert busy.exit_code == 2
    assert f"{port} is in use" in busy.output
    missing = CliRunner().invoke(main, ["serve", "tierod", "--no-browser"])
    assert missing.exit_code == 2
    assert "Did you mean 'tie-rod'?" in missing.output
