"""Every family is in each place that it needs. The steps are in inputs/families/__init__.py."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import pfbox
from pfbox.inputs.distribution import distribution
from pfbox.inputs.families import FAMILIES, Family, family_named
from pfbox.inputs.frozen import SciPyFamily
from pfbox.study.input_table import InputTable, forms

DOCS = Path(__file__).parents[3] / "docs"
MOMENTS = {"mean": 0.4, "std": 0.1}  # within every family's support
LIMITS = {"lower": 0.1, "mode": 0.4, "upper": 0.8}
SHAPES = {"gev": 0.1, "student_t": 5.0}


def test_every_subclass_is_listed():
    missing = set(Family.__subclasses__()) - {type(family) for family in FAMILIES.values()}
    assert missing == {SciPyFamily}, "List it in FAMILIES, in inputs/families/__init__.py."


@pytest.mark.parametrize("name", FAMILIES)
def test_a_study_file_has_its_keys(name):
    assert family_named(name.upper()) == name, "A study finds a family by its letters."
    missing = {*FAMILIES[name].native, *FAMILIES[name].optional} - set(InputTable.model_fields)
    assert not missing, f"Add {missing} to InputTable, in study/input_table.py."


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("form", ["moments", "native", "truncated"])
def test_its_enclosure_holds_its_probability(name, form):
    known = MOMENTS | LIMITS | {"shape": SHAPES.get(name)}
    parameters = {key: known[key] for key in forms(name)[0]}
    if form == "native":
        native = distribution(name, parameters).native
        parameters = dict(zip(FAMILIES[name].native, map(float, native), strict=False))
        parameters |= {"location": 0.1} if FAMILIES[name].shifts else {}
    cut = {"truncate": (0.35, 0.6)} if form == "truncated" else {}
    arrays = {key: np.array(value) for key, value in parameters.items()}
    quantile = float(distribution(name, arrays, **cut).from_standard(np.array(-1.0)))
    study = pfbox.Study(f"x - {quantile!r}", {"x": {"dist": name, **parameters, **cut}})
    advice = f"Write the {name}'s quantile, and its native parameters, in enclosure/quantiles.py."
    try:
        proof = pfbox.prove(study, epsilon=1e-4)  # precise parameters would take a short cut
    except LookupError as error:
        pytest.fail(f"{advice} ({error!r})")
    assert 0.9 * proof.high < proof.low <= ndtr(-1) <= proof.high, advice


def test_the_manual_has_a_row_for_each():
    manual = "".join(page.read_text(encoding="utf-8") for page in DOCS.rglob("*.md"))
    missing = [name for name in FAMILIES if f"| `{name}` |" not in manual]
    assert not missing, f"Add {missing} to the manual's table of families."
