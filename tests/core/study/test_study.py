import numpy as np
import pytest
from scipy.special import ndtr

import pfbox
from tests.imprecise import STANDARD, normal


@pytest.mark.parametrize("name", pfbox.examples())
def test_every_example_survives_a_round_trip(name, tmp_path):
    study = pfbox.load(name)
    assert study.title
    if not {"python", "command"} & study.to_dict()["model"].keys():
        (tmp_path / "copy.toml").write_text(study.to_toml(), encoding="utf-8")
        assert pfbox.load(tmp_path / "copy.toml") == pfbox.loads(study.to_toml()) == study


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (normal(0, -1), r"inputs.x.std: must be above zero, but reaches -1"),
        (normal([2, 1]), r"inputs.x.mean: the bounds are reversed; write \[1, 2\]"),
        (normal([1, 2, 3]), r"inputs.x.mean: must be one number, or \[low, high\]"),
        (normal("three"), r"inputs.x.mean: unknown name 'three'"),
        (normal(True), r"inputs.x.mean: must be a number"),
        (normal(np.nan), r"inputs.x.mean: must be a finite number"),
        ({"dist": "normal", "mean": 0, "sdt": 1}, r"inputs.x.sdt: unknown key. Did you mean 'std'"),
        ({"dist": "normal", "mean": 0}, r"inputs.x: a normal takes mean and std"),
        (STANDARD | {"cov": 1}, r"inputs.x: a normal takes .* It has mean, std, cov"),
        (STANDARD | {"dist": "gumble"}, r"inputs.x.dist: .*Did you mean 'gumbel'"),
        (STANDARD | {"dist": "lognormal"}, r"inputs.x.mean: must be above zero for a lognormal"),
        ({"dist": "normal", "mean": [-1, 1], "cov": 0.1}, r"inputs.x.cov: has no meaning"),
        ({"dist": "beta", "mean": 0.5, "std": 0.6}, r"inputs.x.mean: no beta distribution"),
        ({"dist": "uniform", "lower": [1, 3], "upper": [2, 4]}, r"inputs.x.lower: .*overlap"),
        ({"dist": "exponential", "rate": 1, "truncate": [-2, -1]}, r"inputs.x.truncate: .*no prob"),
        ({"dist": ["gamma", "weibull"], "shape": 1, "scale": 1}, r"inputs.x: .*need moments"),
        (STANDARD | {"size": 10_001}, r"inputs.x.size: must be less than or equal to 10000"),
        (STANDARD | {"interval": [0, 1]}, r"inputs.x: needs exactly one"),
        ({"interval": [0, 1], "std": 1}, r"inputs.x.std: belongs with dist"),
        ({"interval": [0]}, r"inputs.x.interval: has too few values"),
        ({"fuzzy": [1, 3, 2]}, r"inputs.x.fuzzy: .*rising order"),
        ({"focal": [[0, 1, 0.5]]}, r"inputs.x.focal: the masses must add up to 1, not 0.5"),
        ({"cdf": [[0, 0.5, 0.2], [1, 1, 1]]}, r"inputs.x.cdf: row 1"),
        ({"cdf": [[0, 0, 0.2], [1, 0.9, 1]]}, r"inputs.x.cdf: the last row"),
    ],
)
def test_a_bad_input_is_named_with_its_cause(table, message):
    with pytest.raises(pfbox.InputError, match=message):
        pfbox.Study("x", {"x": table})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"titel": "a"}, "titel: unknown key. Did you mean 'title'"),
        ({"format": 2}, "format: this version of pfbox reads format 1"),
        ({"constants": {"x": 1}}, "constants.x: .*already has this name"),
        ({"constants": {"a b": 1}}, "constants.a b: a name is"),
        ({"constants": {"a": "one"}}, "constants.a: must be a number"),
        ({"analysis": {"workers": 2}}, "analysis.workers: unknown key"),
        ({"analysis": {"method": "asl"}}, "analysis.method: .*Did you mean 'als'"),
        ({"correlation": [{"between": ["x", "z"], "rho": 0}]}, "'z' is no scalar input"),
        ({"correlation": [{"between": ["x", "i"], "rho": 0}]}, "'i' is an interval"),
        ({"correlation": [{"between": ["x", "x"], "rho": 0}]}, "two different inputs"),
        ({"correlation": [{"between": ["x", "y"], "rho": 1.1}]}, "between -1 and 1"),
        ({"ellipsoid": [{"between": ["x", "i"]}]}, "'x' is not an interval"),
        ({"inspection": {}}, "needs a model of damage"),
    ],
)
def test_a_bad_table_is_named_with_its_cause(tables, message):
    with pytest.raises(pfbox.InputError, match=message):
        pfbox.Study("x", {"x": STANDARD, "y": STANDARD, "i": {"interval": [0, 1]}}, **tables)


def test_the_limit_on_scalar_inputs_counts_every_vector():
    with pytest.raises(pfbox.InputError, match="12,000 scalar inputs"):
        pfbox.Study("1", {name: STANDARD | {"size": 6000} for name in "ab"})


def test_spellings_of_a_family_and_numpy_values_are_accepted():
    study = pfbox.Study(
        "x", {"x": {"dist": "Log-Normal", "mean": np.array([1, 2]), "std": np.int64(1)}}
    )
    assert study.space.variables[0].families == ("lognormal",)
    assert pfbox.loads(study.to_toml()) == study


def test_a_study_cannot_be_changed_through_what_went_in_or_came_out():
    inputs = {"x": normal([0, 1])}
    study = pfbox.Study("x", inputs)
    inputs["x"]["mean"][0] = -9
    study.to_dict()["inputs"]["x"]["mean"][1] = 9
    assert study.to_dict()["inputs"]["x"]["mean"] == [0, 1]


def test_only_a_named_file_may_run_python(tmp_path):
    (tmp_path / "model.py").write_text("def g(x):\n    return 3 - x\n")
    text = '[model]\npython = "model.py:g"\n[inputs.x]\ndist = "normal"\nmean = 0\nstd = 1\n'
    (tmp_path / "study.toml").write_text(text)
    study = pfbox.load(tmp_path / "study.toml")
    edited = study.replace(inputs={"x": normal(1)})
    assert pfbox.analyse(edited).upper.pf == pytest.approx(ndtr(-2), rel=1e-3)
    for untrusted in (lambda: pfbox.loads(text), lambda: study.replace(model={"python": "b.py:g"})):
        with pytest.raises(pfbox.InputError, match="may not run Python"):
            untrusted()


def test_a_family_s_name_may_be_in_wide_letters_but_its_digits_count():
    table = {"mean": 1, "std": 1}
    study = pfbox.Study("x", {"x": table | {"dist": "Ｇｕｍｂｅｌ"}})
    assert study.space.variables[0].families == ("gumbel",)
    for name in ("Gumbel 2", "log10-normal", "pareto2"):
        with pytest.raises(pfbox.InputError, match="unknown family"):
            pfbox.Study("x", {"x": table | {"dist": name}})
