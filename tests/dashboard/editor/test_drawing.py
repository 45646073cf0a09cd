"""Requirements, toleranced inputs, formulas of constants and the cost, as the form takes them."""

import pytest

import pfbox
from pfbox_dashboard import Editor, State
from pfbox_dashboard.components.study_form import StudyForm
from pfbox_dashboard.editor import cells, drawing
from pfbox_dashboard.editor.faults import NEEDED
from pfbox_dashboard.editor.messages import Message
from pfbox_dashboard.export.files import study_text
from pfbox_dashboard.lessons.scenes import _changed

MEAN = ("inputs", "x", "mean")


@pytest.fixture
def editor(monkeypatch):
    monkeypatch.setattr("pfbox_dashboard.model.jobs.Job.run", lambda *_, **__: None)
    editor = Editor.of(State())
    editor.new()
    return editor


def send(form, action, field="", value=""):
    form.receive(Message(action=action, field=field, value=value))
    return form.html()


@pytest.mark.parametrize(
    ("nominal", "text", "keys"),
    [
        *((50.3, text, {"tolerance": 0.1}) for text in ("+-0.10", "± 0,10", "+/- .1", "+−0.1")),
        (50.3, "+0.10/-0.05", {"plus": 0.1, "minus": 0.05}),
        (50.3, "+0.15 -0.05", {"plus": 0.15, "minus": 0.05}),
        (50.3, "−0,05 / +0,15", {"plus": 0.15, "minus": 0.05}),
        (20, "+0.048/+0.035", {"plus": 0.048, "minus": -0.035}),
        (20, "-0.007/-0.020", {"plus": -0.007, "minus": 0.02}),
        (20, "0/-0.12", {"plus": 0, "minus": 0.12}),
        (20, "0 -0.12", {"plus": 0, "minus": 0.12}),
        (20, "+0.021/0", {"plus": 0.021, "minus": 0}),
        (20, "±0.10/3", {"tolerance": "0.10/3"}),
        ("s", "+0.1 -0.2", {"plus": 0.1, "minus": 0.2}),
        ("s", "-T/+(2 * u)", {"plus": "2 * u", "minus": "T"}),
        ("s", "0/-t", {"plus": 0, "minus": "t"}),
        ("s", "+u/+t", {"plus": "u", "minus": "-t"}),
    ],
)
def test_tolerances_as_drawn(nominal, text, keys):
    assert drawing.read(text, "tolerance") == keys
    assert drawing.read(f"{nominal} {text}", "nominal") == {"nominal": nominal} | keys
    assert drawing.read(drawing.show(keys), "tolerance") == keys


def test_limits_per_cent_and_formulas():
    assert drawing.read("Ø50.2 to 50.4 mm", "nominal") == {
        "nominal": 50.3,
        "tolerance": 0.1,
        "unit": "mm",
    }
    assert drawing.read("470 ± 5 %", "nominal") == {"nominal": 470, "tolerance": 23.5}
    for text in ("L - a - b", "L -a -b", "s + 0.15 - 0.05", "d/2", "min(1,2)"):
        assert drawing.read(text, "nominal") == {"nominal": text}
    assert cells.read("max(a, 1) to 2 * Top", MEAN) == ["max(a, 1)", "2 * Top"]
    assert cells.read("m ± a - b", MEAN) == ["m - (a - b)", "m + (a - b)"]
    assert cells.read("0.10/3", MEAN) == "0.10/3"


def test_a_doubtful_dimension_is_explained_and_never_becomes_the_study(editor):
    editor.edit("model.g", "0 <= x <= 60")
    form = StudyForm(editor)
    send(form, "edit", "inputs.x.nominal", "50 ± 1")
    study = editor.state.study
    doubtful = {
        "nominal": (
            "50.35/50.25",
            "50.2/50",
            "50.2-50.4",
            "50 +0.1/0.05",
            "1,500",
            "50 H7",
            "50E7",
            "5 ±2 µm",
        ),
        "tolerance": ("0.1/0.05", "+0.1", "-0.1", "5 %", "0.1 to 0.2", "+0,1"),
    }
    for key, texts in doubtful.items():
        for text in texts:
            assert 'class="fault"' in send(form, "edit", f"inputs.x.{key}", text), text
            assert editor.state.study == study, text
            editor.discard()


def test_a_tolerance_typed_as_a_mean_says_its_reading_and_offers_the_other(editor):
    editor.edit("model.g", "x - y")
    form = StudyForm(editor)
    assert "uncertain mean from 50.2 to 50.4" in send(form, "edit", "inputs.x.mean", "50.30 +-0.10")
    assert "Make it a tolerance" in send(form, "edit", "inputs.x.std", "1")
    assert "Limits 50.2 to 50.4, mean 50.3, std 0.0333" in send(
        form, "drawing", "inputs.x", "50.30 +-0.10"
    )
    editor.edit("inputs.y.std", "2")
    assert "Make it a tolerance" in send(form, "edit", "inputs.y.mean", "0/-0.12")
    assert editor.draft["inputs"]["y"] == {"dist": "normal", "mean": "", "std": 2}
    editor.edit("inputs.y.std", "")
    editor.edit("inputs.y.mean", "50.3 +0.15 -0.05")
    assert editor.state.study.space.variables[1].limits == pytest.approx((50.25, 50.45))


def test_requirements_are_added_renamed_and_removed_with_a_fault_at_each(editor):
    form = StudyForm(editor)
    assert "Make it a requirement" in send(form, "edit", "model.g", "x <= 5")
    send(form, "model", value="require")
    editor.edit("inputs.x.nominal", "4 ± 1")
    send(form, "rename", "model.require.r1", "max. length")
    editor.edit("model.require.max. length", "x")
    editor.edit(editor.add("requirement"), "1 <= x >= 2")
    assert set(editor.faults) == {"model.require.max. length", "model.require.r1"}
    assert "already in use" in send(form, "rename", "model.require.r1", "max. length")
    editor.remove("model.require.r1")
    editor.edit("model.require.max. length", "3 <= x <= 5")
    study = editor.state.study
    editor.choose_model("g")
    assert editor.draft["model"] == {"g": "min((x) - (3), (5) - (x))"}
    editor.choose_model("require")
    assert editor.state.study == study


def test_constants_are_made_renamed_and_varied(editor):
    editor.edit("model.g", "0 <= x - t <= 60")
    editor.edit("inputs.x.nominal", "50 +t/-tt mm")
    editor.edit("inputs.x.tolerance", "+t/0")
    assert editor.draft["constants"] == {"t": {"value": "", "unit": "mm"}}
    assert editor.faults == {"constants.t": NEEDED}
    editor.edit("constants.t", "0.3")
    editor.edit("inputs.x.cp", "1 to 5 * t")
    editor.edit("design.minimise", "1 / t")
    assert list(editor.faults) == ["design.vary"]
    editor.edit("design.vary.t", "0.2 to 0.4")
    editor.retype("x", "gumbel")
    editor.rename("t", "u")
    editor.retype("x", "nominal")
    tables = editor.state.study.to_dict()
    assert not editor.faults and tables["model"] == {"require": {"r1": "0 <= x - u <= 60"}}
    assert tables["inputs"]["x"] == {
        "nominal": 50,
        "plus": "u",
        "minus": 0,
        "cp": [1, "5 * u"],
        "unit": "mm",
    }
    assert tables["design"] == {"minimise": "1 / u", "vary": {"u": [0.2, 0.4]}}
    editor.edit("design.minimise", "1 / x")
    assert "is an input" in editor.faults["design.minimise"]
    editor.remove("design")
    assert editor.state.study.goal is None


@pytest.mark.parametrize("name", ["gearbox", "beam"])
def test_a_design_example_survives_an_edit_and_a_fault(editor, name):
    study = pfbox.load(name)
    editor.open(study.to_toml())
    assert study_text(editor) == study.to_toml()
    editor.open(study.to_toml().replace("format = 1", "format = 1\ncorrelation = [{ rho = 9 }]"))
    assert all(field.startswith("correlation") for field in editor.faults)
    editor.remove("correlation[0]")
    assert editor.state.study == study


def test_a_target_keeps_its_unit(editor):
    editor.state.load("margin")
    for text, allowable in {"1000 ppm": 1e-3, "0.1 %": 1e-3, "beta 3.8": 7.2348e-5}.items():
        assert f'data-value="{text}"' in send(StudyForm(editor), "edit", "analysis.allowable", text)
        assert editor.state.settings.allowable == pytest.approx(allowable, rel=1e-4)


def test_a_lesson_changes_a_toleranced_input_or_starts_it_afresh():
    drawn, normal = {"nominal": 5, "plus": 1, "minus": 0}, {"dist": "normal", "mean": 1, "std": 1}
    for old, keys, new in [
        (drawn, {"dist": "uniform"}, drawn | {"dist": "uniform"}),
        (drawn, {"tolerance": 2}, {"nominal": 5, "tolerance": 2}),
        (drawn, normal, normal),
        (normal, drawn, drawn),
    ]:
        assert _changed({"x": old}, {"x": keys}, "set") == {"x": new}
