"""A number in quotes is that number, wherever only a number can be meant."""

import pytest

import pfbox
from pfbox.study.quoted import unquoted
from tests.imprecise import STANDARD


def quoted(value):
    if isinstance(value, dict):  # these two are formulas
        return {k: x if k in ("threshold", "initial") else quoted(x) for k, x in value.items()}
    if isinstance(value, list):
        return [quoted(item) for item in value]
    return repr(value) if type(value) in (int, float) else value


def test_every_number_of_every_example_may_be_quoted():
    for name in pfbox.examples():
        tables = pfbox.load(name).to_dict()
        if "threshold" not in tables.get("constants", ()):
            assert quoted(tables)["format"] == "1"
            assert unquoted(quoted(tables)) == tables, name


def test_so_may_those_that_no_example_has():
    tables = {
        "model": {"python": lambda a, b, x, y: 1 - x, "batch": 8},
        "inputs": {"a": {"interval": [0, 1]}, "b": {"interval": [-1, 1e-3]}},
        "constants": {"k": [1, 2.5], "c": {"value": [3]}},
        "correlation": [{"between": ["x", "y"], "kendall": [-0.1, 0.2]}],
        "ellipsoid": [{"between": ["a", "b"], "rho": 0.5}],
        "analysis": {"seed": 2**70 + 1, "lines": 20, "direction": [1, 0], "allowable": 1e-3},
    }
    tables["inputs"] |= {"x": STANDARD | {"truncate": [0, "inf"]}, "y": STANDARD}
    assert pfbox.Study(**quoted(tables)) == pfbox.Study(**tables)


@pytest.mark.parametrize(
    ("text", "number"),
    [(" 2.5 ", 2.5), ("+3", 3), ("−1.5E−3", -0.0015), (".5", 0.5), ("5.", 5), ("010", 10)],
)
def test_it_means_what_it_means_in_a_formula(text, number):
    inputs = {"x": STANDARD | {"mean": text}, "y": STANDARD | {"mean": f"({text})"}}
    study = pfbox.Study("x + y + k", inputs, constants={"k": text})
    assert study.constants["k"] == number
    assert [x.parameters["mean"] for x in study.space.variables] == [(number, number)] * 2


def test_text_and_formulas_stay_text():
    tables = {
        "title": "2024",
        "model": {"g": "1", "define": {"steps": "2"}},
        "constants": {"unit": {"value": 1, "unit": "1", "description": "2"}},
        "inputs": {"size": STANDARD | {"mean": "2 * unit", "unit": "1", "description": "3"}},
        "design": {"minimise": "unit", "vary": {"unit": [1, 2]}},
    }
    assert pfbox.Study(**tables).to_dict() == {"format": 1} | tables


@pytest.mark.parametrize("text", ["1,5", "1,500", "1.500,5", "1,500.5", "1 500", "1'500", "1_500"])
@pytest.mark.parametrize(
    "place",
    [
        "inputs.y = { dist = 'normal', mean = %s, std = 1 }",
        "inputs.y = { interval = [0, %s] }",
        "inputs.y = { interval = [0, 1], size = %s }",
        "constants.k = %s",
        "constants.k.value = [%s]",
        "analysis.lines = %s",
    ],
)
def test_a_separator_is_never_guessed(place, text):
    with pytest.raises(pfbox.InputError, match=f"{text}.*decimals with a point"):
        pfbox.loads('model.g = "x"\ninputs.x.interval = [0, 1]\n' + place % f'"{text}"')


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "0x10", "5 %", "2 mm", "٣", "1/2"])
def test_other_text_is_no_constant(text):
    with pytest.raises(pfbox.InputError, match=r"constants\.k: must be a number"):
        pfbox.Study("x", {"x": STANDARD}, constants={"k": text})
