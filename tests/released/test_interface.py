"""The names, keywords, flags and JSON keys of release 0.1 are all still there."""

import inspect
import json

import pytest
from click.testing import CliRunner

import pfbox
from pfbox.cli import main
from tests.released.files import ROOT, stored

FUNCTIONS, FLAGS, KEYS = stored("functions"), stored("flags"), stored("keys")
ANALYSES = [name for name in FUNCTIONS if "options" in FUNCTIONS[name]]
NEEDED = {"design": {"constant": "c"}, "sweep": {"parameter": "x"}, "update": {"data": []}}
INPUTS = {"x": {"interval": [0, 1]}}


def refusal(function, *arguments, **keywords):
    with pytest.raises(pfbox.InputError) as error:
        function(*arguments, **keywords)
    return error.value.field, error.value.cause


def test_the_names_and_examples():
    names = stored("names")
    assert set(names["public"]) <= set(pfbox.__all__)
    assert set(names["examples"]) <= set(pfbox.examples())
    assert issubclass(pfbox.InputError, ValueError)
    assert issubclass(pfbox.AnalysisError, RuntimeError)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_keeps_its_parameters(name):
    old, parameters = FUNCTIONS[name], inspect.signature(getattr(pfbox, name)).parameters
    new = [[p.name, p.kind.name, repr(p.default)] for p in parameters.values()]
    positional = [row for row in old["parameters"] if row[1] != "KEYWORD_ONLY"]
    assert new[: len(positional)] == positional
    assert [row for row in old["parameters"] if row not in new] == []
    assert set(old.get("options", ())) <= set(parameters)


@pytest.mark.parametrize("name", ANALYSES)
def test_each_option_is_read_or_refused_as_it_was(name):
    def call(study, **keywords):
        return refusal(getattr(pfbox, name), study, **NEEDED.get(name, {}), **keywords)

    margin, refused = pfbox.load("margin"), FUNCTIONS[name]["refused"]
    for option in FUNCTIONS[name]["options"]:
        field, cause = call(margin, **{option: ...})
        assert field == option and "does not apply" not in cause
    for option in refused:
        assert call(margin, **{option: 1}) == (option, "does not apply to this analysis")
    assert call(margin, sead=1) == ("sead", "unknown key. Did you mean 'seed'?")
    # None is not given, whatever its name. So the first fault that it finds is the study.
    assert call("margin", sead=None, **dict.fromkeys(refused))[0] == "study"


def test_none_falls_to_the_study_s_default():
    study = pfbox.load("margin").replace(analysis={"method": "form", "seed": 7})
    result = pfbox.analyse(study, **dict.fromkeys(FUNCTIONS["analyse"]["options"])).to_dict()
    assert (result["method"], result["seed"]) == ("form", 7)


def test_the_keywords_of_a_study():
    study = pfbox.Study(model="x", inputs=INPUTS, format=1, title="a", inspection=None)
    assert (study.title, study.description) == ("a", "")
    assert study.replace(title=None, titel=None) == pfbox.Study("x", INPUTS)
    assert study.replace(model={"g": "2 - x"}).title == "a"
    mistyped = "titel", "unknown key. Did you mean 'title'?"
    assert refusal(study.replace, titel="b") == mistyped
    assert refusal(pfbox.Study, "x", INPUTS, titel="b") == mistyped
    assert refusal(pfbox.Study, "x", INPUTS, titel=None) == mistyped
    assert refusal(pfbox.Study, "x", INPUTS, title=None)[0] == "title"


@pytest.mark.parametrize("name", FLAGS)
def test_a_command_keeps_its_flags(name):
    parameters = main.get_command(None, name).params
    new = [[p.opts + p.secondary_opts, p.type.name, p.required] for p in parameters]
    assert [flag for flag in FLAGS[name] if flag not in new] == []
    assert [flag for flag in new if flag[2]] == [flag for flag in FLAGS[name] if flag[2]]


def lost(old, new, path=""):
    """The places in the shape `old` that `new` lacks, or fills with another type."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            yield from lost(old[key], new.get(key, ...), f"{path}.{key}")
    elif isinstance(old, list) and isinstance(new, list):
        if old and not new and path != ".warnings":
            yield path
        for first, other in zip(old, new, strict=False):
            yield from lost(first, other, f"{path}[0]")
    elif new is ... or old not in ("NoneType", type(new).__name__):
        yield path


@pytest.mark.parametrize("line", KEYS)
def test_a_command_keeps_its_json_keys(line, monkeypatch):
    monkeypatch.chdir(ROOT)
    printed = CliRunner().invoke(main, f"{line} --json", catch_exceptions=False).stdout
    assert list(lost(KEYS[line], json.loads(printed))) == []
