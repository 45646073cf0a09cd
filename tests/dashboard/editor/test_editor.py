import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import pfbox
from pfbox.inputs.families import FAMILIES
from pfbox.study.files import example
from pfbox.study.input_table import forms
from pfbox_dashboard import Editor, State
from pfbox_dashboard.components.study_form import StudyForm, listed_faults
from pfbox_dashboard.editor import cells, history
from pfbox_dashboard.editor import draft as drafts
from pfbox_dashboard.editor.faults import NEEDED
from pfbox_dashboard.editor.messages import Message
from pfbox_dashboard.export.files import study_text

MEAN = ("inputs", "x", "mean")


@pytest.fixture
def editor(monkeypatch):
    """On the tie rod. No analysis runs, since these tests are about the study."""
    monkeypatch.setattr("pfbox_dashboard.model.jobs.Job.run", lambda *_, **__: None)
    return Editor.of(State())


def fill(editor, **fields):
    for field, text in fields.items():
        editor.edit("inputs." + field.replace("_", ".", 1), text)


def test_the_form_offers_moments_alone_shifts_and_each_measure_of_correlation(editor):
    form, (first, second, *_) = StudyForm(editor), editor.draft["inputs"]
    editor.retype(first, "gumbel", ("location", "scale"))
    fill(editor, **{f"{first}_location": "300", f"{first}_scale": "20"})
    editor.retype(first, "weibull", ("shape", "scale"))
    assert "location" not in editor.draft["inputs"][first]  # it was no shift
    fill(editor, **{f"{first}_shape": "2", f"{first}_location": "250"})
    assert "shifted by 250" in form.html()
    field = editor.add("correlation")
    editor.edit(f"{field}.rho", "0.3")
    form.receive(Message(action="measure", field=field, value="pearson"))
    assert editor.state.study.space.correlations[0].pearson == (0.3, 0.3)
    editor.edit(f"{field}.pearson", "")
    assert editor.faults == {f"{field}.pearson": NEEDED}
    editor.edit(f"{field}.pearson", "0.2")
    editor.retype(second, "any")
    assert "give spearman or kendall" in editor.faults[f"{field}.pearson"]
    form.receive(Message(action="measure", field=field, value="kendall"))
    assert not editor.faults and not editor.state.study.space.parametric


@pytest.mark.parametrize(
    ("text", "path", "value"),
    [
        ("2.5e3", MEAN, 2500),
        ("−3 to −1", MEAN, [-3, -1]),
        ("18–22", MEAN, [18, 22]),
        ("[1, 2]", MEAN, [1, 2]),
        ("0.3 ± 0.1", MEAN, [0.2, 0.4]),
        ("-200 +- 5 %", MEAN, [-210, -190]),
        ("5 % to 7%", ("inputs", "x", "cov"), [0.05, 0.07]),
        ("0 to ∞", ("inputs", "x", "truncate"), [0, float("inf")]),
        ("1\t2\t0.5\n[2, 3, 0.5],", ("inputs", "x", "focal"), [[1, 2, 0.5], [2, 3, 0.5]]),
        ("[3]", ("constants", "k"), [3]),
        ("20", ("inspection", "times"), [20]),
        ("12", ("inputs", "x", "unit"), "12"),
    ],
)
def test_typed_values(text, path, value):
    assert cells.read(text, path) == value


@pytest.mark.parametrize(
    ("text", "path"),
    [
        *((text, MEAN) for text in ("1,5", "1,500", "1 500", "5 %", "20 MPa", "5-7", "nan", "1_0")),
        ("1 to 3", ("constants", "k")),
        ("10 % ± 2 %", ("inputs", "x", "cov")),
        ("7", ("inputs", "x", "interval")),
    ],
)
def test_text_that_could_mean_two_things_is_not_guessed_at(text, path):
    assert cells.read(text, path) == text
    assert cells.fault(text, path)


@given(st.lists(st.floats(allow_nan=False), min_size=2, max_size=2))
def test_every_number_survives_its_field(pair):
    for value in (pair, pair[0]):
        for path in (MEAN, ("constants", "k")):
            assert cells.read(cells.show(value, path), path) == value


def test_a_study_from_blank_gives_the_closed_form():
    editor = Editor.of(State())
    editor.state.change(epsilon=0.05, method="form")
    editor.new()
    editor.edit("model.g", "R - k * S")
    assert set(editor.faults) == {f"inputs.{n}.{key}" for n in "RkS" for key in ("mean", "std")}
    editor.retype("k", "constant")
    editor.edit("constants.k", "2")
    fill(editor, R_mean="190 to 210", R_std="20", S_mean="50", S_std="7.5")
    editor.state.jobs.wait()
    assert not editor.faults
    assert (editor.state.options, editor.state.example) == ({}, "")
    assert editor.state.result.upper.pf == pytest.approx(ndtr(-90 / 25), rel=0.02, abs=0)
    assert editor.state.result.lower.pf == pytest.approx(ndtr(-110 / 25), rel=0.02, abs=0)


def test_a_misspelt_name_leaves_no_input_behind_but_a_filled_one_stays(editor):
    editor.edit("model.g", "strength - lod")
    assert list(editor.draft["inputs"]) == ["strength", "load", "lod"]
    editor.edit("model.g", "strength - lod -")
    editor.edit("model.g", "strength")
    assert list(editor.draft["inputs"]) == ["strength", "load"]
    assert not editor.faults
    assert StudyForm(editor).html().count("no formula uses it") == 2


def test_every_fault_is_at_its_field_and_the_last_valid_study_stays(editor):
    study = editor.state.study
    fill(editor, strength_std="-1", load_mean="6,5", load_std="")
    editor.edit("model.g", "sqr(strength) - load")
    editor.edit("analysis.allowable", "2")
    assert [field for field, _, _ in listed_faults(editor)] == [
        "model.g",
        "inputs.strength.std",
        "inputs.load.mean",
        "inputs.load.std",
        "analysis.allowable",
    ]
    assert "sqrt" in editor.faults["model.g"]
    assert editor.faults["inputs.load.std"] == NEEDED
    assert editor.state.study is study
    editor.discard()
    assert (editor.draft, editor.faults) == (study.to_dict(), {})


def test_renaming_reaches_formulas_and_links_but_not_lookalikes(editor):
    normal = {"dist": "normal", "mean": 1, "std": 1}
    editor.start(
        {
            "model": {"g": "1e3 - exp(e) - e² + ee + f", "define": {"f": "2.e1*e"}},
            "inputs": {"e": normal, "ee": normal},
            "correlation": [{"between": ["e", "ee"], "rho": 0.5}],
        }
    )
    editor.rename("e", "σ_y")
    tables = editor.state.study.to_dict()
    assert tables["model"] == {"g": "1e3 - exp(σ_y) - σ_y² + ee + f", "define": {"f": "2.e1*σ_y"}}
    assert list(tables["inputs"]) == tables["correlation"][0]["between"] == ["σ_y", "ee"]
    for name in ("ee", "f", "pi", "2x", "<b>", "a.b", ""):
        with pytest.raises(pfbox.InputError):
            editor.rename("σ_y", name)
    editor.remove("inputs.ee")
    assert "correlation" not in editor.draft


def test_every_kind_and_form_can_be_entered_and_passing_through_them_loses_nothing(editor):
    before = editor.state.study
    typed = {"mean": "0.5", "std": "0.1", "cov": "20 %", "variance": "0.01", "lower": "0.1"}
    typed |= {"interval": "1 to 2", "fuzzy": "1, 2, 3", "focal": "1, 2, 1", "cdf": "0 0 0\n1 1 1"}
    choices = [(family, form) for family in (*FAMILIES, "any") for form in forms(family)]
    choices += [(kind, ()) for kind in ("interval", "fuzzy", "focal", "cdf")]
    for kind in [*FAMILIES, "any", "interval", "constant", "formula", "cdf", "gumbel"]:
        editor.retype("load", kind)
    assert editor.state.study == before
    for kind, form in choices:
        editor.retype("load", kind, form)
        typed["shape"] = "0.2" if kind == "gev" else "3"
        for key in form or [kind]:
            editor.edit(f"inputs.load.{key}", typed.get(key, "2"))
        assert not editor.faults, (kind, form)
        assert editor.state.study.to_dict()["inputs"]["load"]["unit"] == "kN"


def test_details_dependence_and_named_formulas(editor):
    editor.choose_family("load", "normal", True)
    fill(editor, load_truncate="0 to inf", load_free="true", load_epsilon_factor="0")
    editor.edit(editor.add("correlation") + ".rho", "0.1 to 0.3")
    with pytest.raises(pfbox.InputError, match="two interval inputs"):
        editor.add("ellipsoid")
    editor.edit(editor.add("formula"), "a + b")
    for name in "ab":
        editor.retype(name, "interval")
        editor.edit(f"inputs.{name}.interval", "0 to 1")
    editor.add("ellipsoid")
    space = editor.state.study.space
    assert space.variables[1].families == ("gumbel", "normal")
    assert (space.variables[1].free, space.variables[1].epsilon_factor) == (True, 0)
    assert (space.correlations[0].rho, space.ellipsoids[0].between) == ((0.1, 0.3), ("a", "b"))
    fill(editor, load_truncate="", load_free="false")
    assert not {"truncate", "free"} & set(editor.state.study.to_dict()["inputs"]["load"])


def test_damage_over_time_from_blank(editor):
    editor.new()
    editor.choose_model("damage")
    editor.edit("model.damage", "k * t")
    editor.edit("model.threshold", "20")
    editor.edit("inspection.mission_time", "50")
    fill(editor, k_mean="0.2", k_std="0.1")
    assert pfbox.analyse(editor.state.study).upper.pf == pytest.approx(ndtr(-2), rel=0.02, abs=0)


def test_undo_covers_edits_controls_and_whole_studies(editor, monkeypatch):
    monkeypatch.setattr(history, "_PAUSE", 1e9)
    state, seen = editor.state, []
    for change in (
        lambda: [state.change(epsilon=radius) for radius in (0.03, 0.04, 0.05)],  # one drag
        lambda: state.edit_input("load", std=8),
        lambda: editor.edit("inputs.load.std", "oops"),
        lambda: state.load("margin"),
        editor.new,
    ):
        seen.append((state.study, state.options, state.example, editor.draft, editor.faults))
        change()
    last = editor.draft
    for moment in reversed(seen):
        editor.undo()
        assert (state.study, state.options, state.example, editor.draft, editor.faults) == moment
    assert not editor.can_undo
    for _ in seen:
        editor.redo()
    assert (editor.draft, editor.can_redo) == (last, False)


def test_a_slider_does_not_wipe_an_unfinished_edit(editor):
    editor.edit("inputs.load.std", "oops")
    editor.state.edit_input("strength", std=30)
    assert editor.draft["inputs"]["load"]["std"] == "oops"
    editor.edit("inputs.load.std", "9")
    assert [x["std"] for x in editor.state.study.to_dict()["inputs"].values()] == [30, 9]


def test_the_field_overrules_the_slider(editor):
    editor.state.change(epsilon=0.07)
    assert 'data-value="0.07"' in StudyForm(editor).html()
    editor.edit("analysis.epsilon", "2 %")
    assert editor.state.settings.epsilon == 0.02


def test_every_example_shows_and_survives_retyping_each_field(editor):
    for name in pfbox.examples():
        editor.state.load(name)
        assert 'aria-invalid="true"' not in StudyForm(editor).html()
        for path, value in drafts.cells(editor.draft):
            if cells.shape_of(path) not in ("text", "names", "flag"):
                assert cells.read(cells.show(value, path), path) == value, (name, path)
        if "command" not in editor.draft["model"]:
            assert pfbox.loads(study_text(editor)) == example(name)


def test_an_unfinished_study_can_be_saved_and_opened(editor):
    editor.edit("model.g", "strength - new")
    draft, text = editor.draft, study_text(editor)
    editor.state.load("margin")
    editor.open(text)
    assert (editor.draft, editor.is_new) == (draft, True)


def test_a_misspelt_key_in_an_opened_file_can_be_cleared(editor):
    editor.open('model.g = "x"\ninputs.x = { dist = "normal", mean = 3, std = 1, units = "m" }')
    assert "Did you mean" in editor.faults["inputs.x.units"]
    assert 'data-field="inputs.x.units"' in StudyForm(editor).html()
    editor.edit("inputs.x.units", "")
    assert editor.state.study.space.labels == ["x"]


def test_244_inputs_are_grouped_searched_and_set_together(editor):
    names = [
        f"{stem}_{n}" for stem, count in (("b", 96), ("h", 96), ("E", 51)) for n in range(count)
    ]
    editor.new()
    editor.edit("model.g", f"limit - ({' + '.join(names)})")
    form = StudyForm(editor)
    assert form.html().count('data-action="retype"') == 4
    for key in ("mean", "std"):
        everyone = ["limit", *names]
        form.receive(Message(action="edit", field=f"group.b.{key}", value="1", names=everyone))
    assert editor.state.study.space.dimension == 244
    editor.edit("inputs.h_17.description", "The cracked column")
    form.receive(Message(action="search", value="CRACKED"))
    assert form.html().count('data-action="rename"') == 1
    form.receive(Message(action="edit", field="inputs.h_17.mean", value="2"))
    form.receive(Message(action="search", value="h_"))
    assert form.html().count('placeholder="varies"') == 1
    assert "Show more (67 left)" in form.html()


def test_the_servers_own_model_survives_edits_but_cannot_be_edited(editor, tmp_path):
    (tmp_path / "model.py").write_text("def g(x):\n    return 3 - x\n")
    text = 'model.python = "model.py:g"\ninputs.x = { dist = "normal", mean = 0, std = 1 }'
    (tmp_path / "study.toml").write_text(text)
    editor.state.load(pfbox.load(tmp_path / "study.toml"))
    editor.edit("inputs.x.mean", "1")
    assert editor.state.study.to_dict()["inputs"]["x"]["mean"] == 1
    for field in ("model.python", "model.command", "model.g", "model", "model.define.f"):
        with pytest.raises(pfbox.InputError):
            editor.edit(field, "model.py:other")
    with pytest.raises(pfbox.InputError, match="may not run Python"):
        editor.open(text)


def test_no_run_of_messages_breaks_the_form(editor):
    rng, form = random.Random(1), StudyForm(editor)
    values = [
        "",
        "1",
        "0.5",
        "2 to 3",
        "a, b",
        "a",
        "t",
        "a + b[0]",
        "<b>",
        "true",
        "1 2 1",
        "load",
    ]
    values += [*FAMILIES, "interval", "focal", "constant", "formula", "input", "correlation"]
    values += ["ellipsoid", "damage", "g", "crack_growth", "normal mean cov", "beta alpha beta"]
    values += ["nominal", "require", "requirement", "5 +t/-0.1", "0 < a < k"]
    actions = ["edit"] * 5 + ["add", "retype"] * 3 + ["rename", "remove", "reform", "model"]
    actions += ["family gamma", "unfold", "reveal", "discard", "search", "?"]
    keys = ["size", "dist", "free", "between", "between.0", "interval", "define", "self", ""]
    for _ in range(400):
        fields = [drafts.field_of(path) for path, _ in drafts.cells(editor.draft)]
        field = rng.choice(fields)
        owner = field.rpartition(".")[0]
        field = rng.choice([field, field, owner, owner, f"{owner}.{rng.choice(keys)}"])
        form.receive(Message(action=rng.choice(actions), field=field, value=rng.choice(values)))
        if rng.random() < 0.05:
            editor.undo()
        assert "<b>" not in form.html()
        assert bool(listed_faults(editor)) == (editor.draft != editor.state.study.to_dict()) or (
            editor.is_new
        )
        assert study_text(editor)


def test_a_correlation_may_be_a_formula_of_constants(editor):
    editor.edit(f"{editor.add('correlation')}.rho", "r / 2 to r")
    editor.edit("constants.r", "0.4")
    editor.rename("r", "link")
    assert editor.draft["correlation"][0]["rho"] == ["link / 2", "link"]
    assert not editor.faults and editor.state.study.space.correlations[0].rho == (0.2, 0.4)


def test_the_outputs_in_a_function_s_requirements_are_not_made_inputs(editor):
    model = {"python": lambda a: {"stress": a}, "require": {"holds": "stress <= 3"}}
    editor = Editor.of(State(pfbox.Study(model, {"a": {"dist": "normal", "mean": 0, "std": 1}})))
    editor.edit("inputs.a.mean", "1")
    assert not editor.faults
    assert editor.state.study.to_dict()["inputs"] == {"a": {"dist": "normal", "mean": 1, "std": 1}}
    assert "stress &lt;= 3" in StudyForm(editor).html()
