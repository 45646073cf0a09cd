"""Whatever the parsers are given, they answer with a study or with an InputError."""

import math
import random
import time
from contextlib import suppress
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfbox
from pfbox.models.formula import FUNCTIONS, FormulaModel
from pfbox.models.requirements import RequirementsModel
from pfbox.study.dependence_tables import MEASURES
from pfbox.study.external_table import ExternalTable
from pfbox.study.input_table import InputTable
from pfbox.study.study import source_of, with_source

SIZES = {"x": None, "y": None, "v": 3}
VALUES = {"x": np.array([0.7, -2.0]), "y": np.array([1.3, 0.0]), "v": np.ones((2, 3))}
TOKENS = [
    *(
        "x",
        "y",
        "v",
        "v[0]",
        "[-1]",
        "[3]",
        "[٣]",
        "pi",
        "π",
        "0",
        "2",
        ".5",
        "1e308",
        "1e999",
        "٣",
    ),
    *"+-*/^(),<>=![]'\"\\.;:@{}%#_ \n\0²×−≤",
    *("**", "<=", "==", "lambda", "__import__", "x.real", "if", "\ud800", "ª", "½"),
    *(f"{name}(" for name in FUNCTIONS),
]
ODD = [
    *(0, 1, -1, 2, 10**4, 10**30, 10**400, 0.5, 1e308, -1e308, 5e-324, math.inf, math.nan, True),
    *("", "x", "normal", "beta", "weibull", "uniform", "\0", "9^9^9", "building", "../x", "a:b"),
    *([], [1], [0, 1], [2, 1], [-1e308, 1e308], [0, 5e-324], [0, 1, 2], ["x", "x"], [[0, 1, 1]]),
    *([[]], [{}], ["normal", "gamma"], [math.nan, 1], [-math.inf, math.inf], {}, {"x": {}}),
]
KEYS = [*InputTable.model_fields, "g", "define", "damage", "builtin", "python", "command", "self"]
TEXTS = [
    (files("pfbox") / "bundled" / f"{name}.toml").read_text("utf-8")
    for name in ("tie-rod", "inspected", "girder", "linear-17", "harbitz-b", "sphere-004")
]
DESIGNS = [pfbox.load(name).to_toml() for name in ("gearbox", "press-fit", "slope")]
FAMILIES = """
model.require = { a = "t + v <= 99", b = "0 < w + m + d < 1e4" }  # both must hold
constants.r = { value = "0.3", unit = "-" }
correlation = [
    { between = ["v", "w"], pearson = "r" },  # one storm
    { between = ["t", "d"], kendall = [0, 0.2] },
]

[inputs]
t = { dist = ["triangular", "pert"], lower = -1, mode = [0, "1"], upper = 2 }
v = { dist = "gev", location = 30, scale = 4, shape = -0.1 }  # sea level
w = { dist = "weibull", shape = 2, scale = 15, location = "10 * r" }
m = { dist = "any", mean = [4, 5], std = 1, lower = 0, upper = 10, epsilon_of = "std" }
d = { nominal = 20, plus = 0.1, minus = 0, cp = [1, 1.33], drift = 0.2, truncate = [20, "inf"] }
"""
PROGRAM = """
[model]
command = ["solver", "--load={{ x }}"]
template = "deck.txt"
timeout = "60"
require.holds = "stress <= limit"
output.stress = { file = "out.txt", pattern = 'stress (\\S+)' }

[constants]
limit = 235  # MPa

[inputs.x]
interval = [0, 1]
"""


def use(study):
    """An accepted study saves, reads back as itself, and can be evaluated."""
    try:
        assert pfbox.loads(study.to_toml()) == study
    except pfbox.InputError as error:  # which would pass for a refusal of the study
        raise AssertionError(study.to_toml()) from error
    space = study.space
    rho = np.array([correlation.rho[0] for correlation in space.correlations])
    with np.errstate(all="ignore"):
        low, _ = space.focal(np.zeros((2, space.dimension)), 0.0, rho)
        assert study.model(space.split(low), study.constants).shape == (2,)


def test_any_row_of_tokens_is_a_formula_or_is_refused():
    rng, accepted = random.Random(1), 0
    for _ in range(15_000):
        text = "".join(rng.choices(TOKENS, k=rng.randint(1, 4))) + ")" * rng.randint(0, 1)
        try:
            model = FormulaModel(text, {}, SIZES)
        except pfbox.InputError as error:
            assert error.field == "model.g"
        else:
            accepted += 1
            assert model(VALUES, {}).shape == (2,), text
    assert accepted > 200


def joined(parts):
    return st.one_of(
        st.builds("{} {} {}".format, parts, st.sampled_from(["+", "-", "*", "/", "**"]), parts),
        st.builds("{}({})".format, st.sampled_from(["", "-", "sin", "abs", "atan"]), parts),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "atan2"]), parts, parts),
    )


@settings(max_examples=300)
@given(st.recursive(st.sampled_from(["x", "y", "2.0", "0.25"]), joined, max_leaves=8))
def test_formulas_mean_what_they_mean_in_python(text):
    names = {"x": 0.7, "y": 1.3, "sin": math.sin, "atan": math.atan, "atan2": math.atan2}
    with suppress(ArithmeticError, TypeError, pfbox.InputError):
        expected = eval(text, names)
        value = FormulaModel(text, {}, SIZES)(VALUES, {})[0]
        if isinstance(expected, float) and not math.isnan(value):
            assert value == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_a_damaged_file_is_a_study_or_is_refused():
    rng, accepted = random.Random(2), 0
    pieces = [
        *TOKENS,
        "[[",
        "]]",
        '"""',
        "'''",
        "“",
        "”",
        "\r",
        "\ufeff",
        "1979-05-27",
        "nan",
        "0x",
    ]
    for _ in range(900):
        text = rng.choice([*TEXTS, DESIGNS[0], FAMILIES])
        for _ in range(rng.randint(1, 2)):
            at, start = rng.randrange(len(text)), rng.randrange(len(text))
            piece = rng.choice([rng.choice(pieces), "", text[start : start + 30]])
            text = text[:at] + piece + text[at + rng.choice([0, 1, 5]) :]
        content = rng.choice([text, text.encode("utf-8", "surrogatepass")])
        with suppress(pfbox.InputError):
            use(pfbox.loads(content))
            accepted += 1
    assert accepted > 100


@given(st.binary(max_size=60))
def test_any_bytes_are_refused(content):
    with pytest.raises(pfbox.InputError):
        pfbox.loads(content)


def containers(value):
    if isinstance(value, dict | list) and value:
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from containers(item)


def test_any_value_at_any_key_is_a_study_or_is_refused():
    rng, accepted = random.Random(3), 0
    studies = [pfbox.loads(text) for text in TEXTS]
    studies.append(
        pfbox.Study(
            "a + b + c + d + e + f * k[1]",
            {
                "a": {"fuzzy": [0, 1, 2]},
                "b": {"focal": [[0, 1, 0.5], [1, 3, 0.5]]},
                "c": {"cdf": [[0, 0, 0.5], [1, 1, 1]]},
                "d": {"interval": [0, 1]},
                "e": {"interval": [0, 1]},
                "f": {"dist": "beta", "mean": [0.4, 0.5], "std": 0.1, "truncate": [0, 0.9]},
            },
            constants={"k": [1, 2]},
            correlation=[{"between": ["a", "f"], "rho": [0, 0.5]}],
            ellipsoid=[{"between": ["d", "e"], "rho": 0.2}],
        )
    )
    for _ in range(1_500):
        tables = rng.choice([*studies, studies[-1]]).to_dict()
        table = rng.choice(list(containers(tables)))
        keys = [*table, rng.choice(KEYS)] if isinstance(table, dict) else range(len(table))
        table[rng.choice(keys)] = rng.choice(ODD)
        with suppress(pfbox.InputError):
            study = pfbox.Study.from_dict(tables)
            assert not {"python", "command"} & set(tables["model"])
            use(study)
            accepted += 1
    assert accepted > 100


def with_formula(g, more=""):
    return f'[model]\ng = "{g}"\n[inputs.x]\ninterval = [0, 1]\n{more}'


PAST_A_LIMIT = {
    "tower of powers": with_formula("9^9^9^9 - x"),
    "long formula": with_formula("x+" * 25_000 + "x"),
    "deep brackets": with_formula("(" * 101 + "x" + ")" * 101),
    "large file": with_formula("x", "#" * 1_000_001),
    "large vector": with_formula("sum(x)", "size = 1000000000"),
    "many inputs": with_formula("x", "size = 10000\n[inputs.y]\ninterval = [0, 1]"),
    "deep lists": with_formula("x", "unit = " + "[" * 100_000),
    "deep keys": with_formula("x", "a." * 200_000 + "a = 1"),
    "long number": with_formula("x", "size = " + "9" * 500_000),
    "open quotes": "“" * 300_000,
    "many quotes": "'''a" * 200_000,
    "long blank line": " " * 900_000 + "é",
    "long unknown name": with_formula("y" * 49_000),
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused_briefly_and_without_a_stall(case):
    start = time.process_time()
    with pytest.raises(pfbox.InputError) as refusal:
        pfbox.loads(PAST_A_LIMIT[case])
    assert len(str(refusal.value)) < 400
    # No measure of speed: work that grew with the square of these sizes would take minutes.
    assert time.process_time() - start < 10


def mutated(rng, study):
    texts = ["gap", "depth", "t_gear / 2", "+-inf", "1 ± 2", "1 <= 2", "5 %", "beta = 1e9", "std"]
    texts += ["0.5", "2", "1,5", "1e999", "any", "gev", "triangular", "{{ y }}", "{{ x:q }}", "("]
    table = rng.choice(list(containers(tables := study.to_dict())))
    more = rng.choice([*KEYS, *MEASURES, *ExternalTable.model_fields])
    key = rng.choice([*table, more] if isinstance(table, dict) else range(len(table)))
    table[key] = rng.choice(rng.choice([ODD, texts]))
    return tables


@pytest.mark.parametrize("texts", [DESIGNS, [FAMILIES]], ids=["designs", "families"])
def test_any_revision_is_a_study_or_is_refused(texts):
    rng, accepted = random.Random(4), 0
    studies = [pfbox.loads(text) for text in texts]
    for _ in range(400):
        tables = mutated(rng, study := rng.choice(studies))
        try:
            revised = with_source(pfbox.Study.from_dict(tables), source_of(study))
        except pfbox.InputError:
            continue
        accepted += 1
        use(revised)
    assert accepted > 20


def test_any_value_in_a_program_s_table_is_a_study_or_is_refused(tmp_path):
    """The program is never run."""
    (tmp_path / "deck.txt").write_text("*LOAD\n{{ x }}, {{ limit }}\n")
    (path := tmp_path / "study.toml").write_text(PROGRAM)
    rng, accepted, study = random.Random(6), 0, pfbox.load(path)
    for _ in range(400):
        try:
            other = pfbox.Study.from_dict(mutated(rng, study), tmp_path)
        except pfbox.InputError:
            continue
        accepted += 1
        path.write_text(with_source(other, PROGRAM).to_toml(), "utf-8")
        assert pfbox.load(path) == other
    assert accepted > 20


def test_any_row_of_tokens_is_a_requirement_or_is_refused():
    rng, accepted = random.Random(5), 0
    for _ in range(1_500):
        sides = [rng.choice(rng.choice([TOKENS, TOKENS[:4]])) for _ in range(rng.randint(2, 3))]
        text = rng.choice(["<=", " > ", "≥", "⩽", "=", " and "]).join(sides)
        try:
            model = RequirementsModel({"r": text}, {}, SIZES, SIZES)
        except pfbox.InputError as error:
            assert error.field.startswith("model.require"), text
        else:
            accepted += 1
            assert model(VALUES, {}).shape == (2,), text
    assert accepted > 100
