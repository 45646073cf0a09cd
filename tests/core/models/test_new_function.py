"""Every function of the language is in each place that it needs. See pfbox/models/formula.py."""

import re
from pathlib import Path

import numpy as np
import pytest

import pfbox
from pfbox.models.formula import FUNCTIONS, FormulaModel

ROOT = Path(__file__).parents[3]


def applied(name):
    arity = FUNCTIONS[name][1] or 1
    return "where(x < 1, x, x)" if name == "where" else f"{name}({', '.join('x' * arity)})"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_check_of_lengths_knows_whether_it_reduces_a_vector(name):
    operation, arity = FUNCTIONS[name]
    reduces = operation(
        *[np.full((2, 3), 1.5 if name == "acosh" else 0.5)] * (arity or 1)
    ).shape == (2, 1)
    try:
        is_scalar = bool(FormulaModel(applied(name), {}, {"x": 3}))
    except pfbox.InputError:
        is_scalar = False
    assert is_scalar == reduces, "_REDUCING, in models/formula.py, must list those that reduce."


@pytest.mark.parametrize("name", FUNCTIONS)
def test_its_enclosure_agrees_with_its_value(name):
    x = 1.5 if name == "acosh" else 0.5
    value = FormulaModel(applied(name), {}, {"x": None})({"x": np.array([x])}, {}).item()
    inputs = {"x": {"interval": [x, x + 1e-6]}}
    advice = f"Give {name} an enclosure in enclosure/formula.py."
    for shift, pf in [(1e-3, 0), (-1e-3, 1)]:
        try:
            proof = pfbox.prove(pfbox.Study(f"{applied(name)} - {value - shift!r}", inputs))
        except LookupError as error:
            pytest.fail(f"{advice} ({error!r})")
        assert (proof.low, proof.high) == pytest.approx((pf, pf), abs=1e-6), advice


@pytest.mark.parametrize("folder", ["docs", "dashboard"])
def test_users_are_told_of_it(folder):
    files = [path for path in (ROOT / folder).rglob("*") if path.suffix in (".md", ".html", ".py")]
    texts = {path: path.read_text(encoding="utf-8") for path in files}
    # The list of functions is in the file that names most of them.
    missing, path = min(
        ((FUNCTIONS.keys() - re.findall(r"\w+", text), path) for path, text in texts.items()),
        key=lambda found: len(found[0]),
    )
    assert not missing, f"Add {missing} to the list of functions in {path.relative_to(ROOT)}."
