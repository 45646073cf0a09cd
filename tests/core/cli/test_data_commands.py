import json
from pathlib import Path

from click.testing import CliRunner

import pfbox
from pfbox.api.data import fit
from pfbox.cli import main

ASSETS = Path(__file__).parents[3] / "assets"
TENSILE, MARGINS = ASSETS / "tensile-tests.csv", ASSETS / "margins.csv"


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_fit_prints_what_python_gives_and_a_table_to_paste():
    arguments = "fit", TENSILE, "--column", "Strength", "--dist", "lognormal", "--confidence", 0.9
    expected = fit(TENSILE, column="strength", dist="lognormal", confidence=0.9)
    assert json.loads(run(*arguments, "--json").stdout) == expected.to_dict()
    text = run(*arguments).stdout
    assert "Read 40 measurements" in text
    study = pfbox.loads('model.g = "strength"\n' + text[text.index("[inputs") :])
    assert study.to_dict()["inputs"]["strength"] == expected.input


def test_fit_asks_for_the_column():
    result = run("fit", TENSILE)
    assert result.exit_code == 2 and "strength, elongation" in result.stderr


def test_update_saves_the_narrower_study(tmp_path):
    saved = tmp_path / "new.toml"
    result = run("update", "margin", MARGINS, "--epsilon", 0.05, "--json", "--save", saved)
    data = json.loads(result.stdout)
    low, high = data["intervals"]["R.mean"]
    assert 200 < low < 208 < high <= 210
    assert data["after"]["upper"]["pf"] < data["before"]["upper"]["pf"] / 5
    assert pfbox.analyse(pfbox.load(saved)).upper.pf == data["after"]["upper"]["pf"]
    assert "overwrite" in run("update", saved, MARGINS, "--save", saved).stderr


def test_update_saves_nothing_when_nothing_fits(tmp_path):
    saved = tmp_path / "new.toml"
    result = run(
        "update", "tie-rod", TENSILE, "--column", 2, "--output", "g", "--no-bounds", "--save", saved
    )
    assert result.exit_code == 1 and "No θ in the box fits" in result.stdout
    assert not saved.exists()
