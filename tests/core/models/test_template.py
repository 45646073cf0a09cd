"""No template hands a solver another number than is meant, unless a warning says so."""

import math
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import pfbox
from pfbox.execution.evaluator import Evaluator
from pfbox.models.model import UndefinedError
from pfbox.models.output import number
from pfbox.models.template import Template
from tests.real_models import in_release_1, write_study

SETTLEMENT = Path(__file__).parents[2] / "reference" / "faults" / "settlement.toml"
SMALL = 0.0051234567890123504  # 21 characters, so it is written with an exponent


def filled(text, x, narrow=False):
    return Template(text, {"x": None}, "", "", narrow).fill({"x": np.array([x])}, {})


def test_names_in_a_template_never_clash():
    values = {f"x{i}": np.array([float(i)]) for i in range(1, 13)}
    values |= {"lambda": np.array([0.5]), "σ_y": np.array([[7.0, 8.0]])}
    sizes = dict.fromkeys(values) | {"σ_y": 2}
    text = '{{x1}} {{ x12 }} x1 $x1 {"a":{{lambda}}}\r\n{{σ_y[1] * x2:8.2f}}|{{x10:.2E}}'
    text = Template(text, sizes, "", "").fill(values, {})
    assert text == '1.0 12.0 x1 $x1 {"a":0.5}\r\n   16.00|1.00E+01'


@pytest.mark.parametrize("sign", ["", "-", "+", "- "])
@pytest.mark.parametrize("exponent", ["", "e3", "D-06"])
@given(
    x=st.floats(1e-280, 1e280) | st.floats(1e-7, 1e7),
    negative=st.booleans(),
    style=st.sampled_from(["", ":.14e", ":+.16E", ":.17g", ":26.16e", ":<26.15e"]),
)
def test_a_field_fits_20_characters_and_keeps_13_digits(sign, exponent, x, negative, style):
    x *= -1 if negative else 1
    text = filled(f"1,{sign}{{{{ x {style}}}}}{exponent},2", x, narrow=True)
    field = text.split(",")[1].replace(" ", "")
    meant = x * float(f"{sign.strip()}1e{exponent[1:] or 0}")
    assert len(field) <= 20
    assert number(field) == pytest.approx(meant, rel=5e-13, abs=0)


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("3, -{{x}}", -0.5, "3, 0.5"),
        ("3 -{{x}}", -0.5, "3 +0.5"),
        ('{"a":+{{x}}}', -0.5, '{"a":-0.5}'),
        ("|-{{x:8.3f}}|", 0.5, "|   -0.500|"),
        ("|-{{x:8.3f}}|", -0.5, "|   +0.500|"),
        ("{{x}}d0", 1e-5, "1.0d-05"),
        ("{{x}}e3", 210.0, "210.0e3"),
        ("1e-{{x:.0f}}", -3.0, "1e+3"),
        ("y = {{x}}**2 - {{x}}^2", -2.0, "y = (-2.0)**2 - (-2.0)^2"),
        ("y = -{{x}}**2", -2.0, "y = -(-2.0)**2"),
        ("{{x:7.4g}}|{{x:<4.4g}}|{{x:9.0e}}", 300.02, "  300.0|300.|  3.0e+02"),
        ("{{x:8.3g}}", 1e-5, " 1.0e-05"),
        # These were right as they stood.
        ("{{x:5g}}{{x:5.0f}}", 300.0, "  300  300"),
        ("loads:\n  - {{x}}", -0.5, "loads:\n  - -0.5"),
        ("y = a-{{x}}", -0.5, "y = a--0.5"),
        ("{{x}} ** the load", -0.5, "-0.5 ** the load"),
        ("{{x:.0f}}000., {{x}}deg", 7.0, "7000., 7.0deg"),
        ("{{x:.17e}}", SMALL, f"{SMALL:.17e}"),
    ],
)
def test_signs_exponents_and_powers_beside_a_number(text, x, expected):
    assert filled(text, x) == expected


@pytest.mark.parametrize(
    "text",
    [
        "{{x:5.2f}}",
        "{{x * 1e-120:9.3e}}",
        "{{sqrt(-x)}}",
        "-{{1 / (x - x):9.1e}}",
        "{{x * 1e20}}e300",
    ],
)
def test_a_value_that_a_deck_cannot_hold_is_undefined(text):
    with pytest.raises(UndefinedError):
        filled(text, 1234.0)


def doubts(text, name="deck.txt", narrow=False):
    x = np.random.default_rng(0).normal(0.005, 0.001, 200)
    template = Template(text, {"x": None, "k": None}, "model.template", name, narrow)
    return [each.code for each in template.doubts({"x": x}, {"k": np.array(1 / 3)})]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("{{x:.2f}}", "altered_number"),
        ("{{x:.0f}}", "altered_number"),
        ("{{100 + x:.4e}}", "altered_number"),
        ("{{k:.1f}}", "altered_number"),
        ("{{x:.4f}}", "likely_slip"),
        ("{{x:.15e}}", "likely_slip"),
        ("{{x}}000", "altered_number"),
        ("{{x}}.0", "altered_number"),
        ("1.{{x}}", "altered_number"),
        ("1e-{{x}}", "altered_number"),
        ("{{x:.6e}}e{{k * 3:.0f}}", "altered_number"),
        ("{{x:.6e}} {{k:.5f}} {{x:24.16e}} {{x:.17f}}", None),
        ("{{floor(1000 * x + 0.5):.0f}}000", None),
        ("{{x:12.5e}}{{x:12.5e}}0.0 {{x:+.5e}}{{x:+.5e}}", None),
        ("x1={{x}}. run{{x}}.dat 2-{{x}}", None),
        ("** about {{x:.1f}}", None),
        ("{{1e6 * x:10.0f}}", "likely_slip"),
        ("{{900 * k:10g}}", "likely_slip"),
        ("{{1e6 * x:#10.0f}}{{floor(1e6 * x):10.0f}}{{0 * k:10g}}", None),
    ],
)
def test_what_cannot_be_mended_is_said(text, code):
    assert doubts(text) == [code] * bool(code)


PIECES = [
    "{{x}}",
    "{{x:9.2e}}",
    "{{-x:.0f}}",
    "{{x:<+24.15E}}",
    "{{x:08.3f}}",
    "{{x: .20g}}",
    "**2",
]


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from([*PIECES * 2, *"-+ ,.1eD^{}\n", "e-3"]), max_size=8).map("".join),
    st.floats(),
    st.booleans(),
)
def test_any_neighbours_give_a_deck_or_a_reason(text, x, narrow):
    try:
        template = Template(text, {"x": None}, "model.template", "deck", narrow)
    except pfbox.InputError:
        return
    point = {"x": np.array([x])}
    assert all("deck, line" in doubt for doubt in template.doubts(point, {}))
    try:
        assert not re.search(r"x|nan|inf", template.fill(point, {}), re.IGNORECASE)
    except UndefinedError:
        return
    assert template.at_risk or not template.was_misread(point, {})


def test_columns_and_the_ends_of_lines_are_watched():
    assert doubts("GRID    1       {{x}}", "wing.bdf") == ["altered_number"]
    assert doubts("GRID,1,,{{x}}\nGRID    2       {{x:8.6f}}", "wing.bdf") == []
    assert doubts(f"{' ' * 60}{{{{x}}}}", "umat.f") == ["altered_number"]
    assert doubts(f"{' ' * 50}{{{{x}}}}\n" * 2, "umat.f") == []
    assert doubts("{{x}}, " * 61, "a.inp", narrow=True) == ["altered_number"]
    assert doubts("{{x}}, " * 16, "a.inp", narrow=True) == []


def test_a_format_that_hides_failure_gives_no_verdict(tmp_path):
    inputs = {"s": {"dist": "normal", "mean": 0.002, "std": 0.0005}}
    model = {"command": ["echo", "{{ s:.2f }}"], "margin": "0.003 - result"}
    study = pfbox.load(write_study(tmp_path, model, inputs=inputs))
    result = pfbox.analyse(study, method="mc", max_evaluations=20, allowable=0.5)
    assert (result.upper.pf, result.verdict) == (0, "unclear")
    (warning,) = (each for each in result.diagnostics if each.code == "altered_number")
    assert "{{ s:.2f }}: the format turns 0.00" in warning


def test_an_update_without_bounds_doubts_a_format_too(tmp_path):
    inputs = {"s": {"dist": "normal", "mean": [0, 1], "std": 0.5}}
    model = {"command": ["echo", "{{ k:.0f }}"], "margin": "result + s"}
    study = pfbox.load(write_study(tmp_path, model, inputs=inputs, constants={"k": 0.4}))
    result = pfbox.update(study, [0.1, 0.4, 0.9], bounds=False, samples=32, realisations=32)
    assert sum("{{ k:.0f }}: the format turns" in text for text in result.warnings) == 1


@pytest.mark.parametrize(
    ("files", "listed"),
    [
        ({"run.sh": "solver=ccx_2.20"}, []),
        ({"run.sh": "", "model/job.inp": ""}, ["model"]),
        ({"run.sh": "", "job.txt": "*Step\n*Include, input=load.txt"}, ["job.txt"]),
    ],
)
def test_calculix_is_known_behind_a_script(tmp_path, files, listed):
    # The script adds a sign to its argument, and reads 20 characters of each number.
    script = "; tr -d ' ' < load.txt | cut -c 1-20 > a; echo -$1 | cut -c 1-20 > b"
    files = files | {"run.sh": f"{files['run.sh'] or 'true'}{script}", "load.txt": "{{-x:21.14e}}"}
    model = {"command": ["sh", "run.sh", "{{x}}"], "template": "load.txt", "files": listed}
    model |= {"output": {"a": {"file": "a"}, "b": {"file": "b"}}, "margin": "a + b"}
    study = pfbox.load(write_study(tmp_path, model, files))
    x = 1.23456789012341e-05
    assert study.model({"x": np.array([x])}, {})[0] == pytest.approx(-2 * x, rel=1e-12, abs=0)


def test_only_the_misread_calls_of_an_old_cache_are_made_again(tmp_path):
    model = {"command": ["sh", "cut.sh"], "template": "deck"}
    files = {"cut.sh": "cut -c 1-20 deck", "deck": "-{{ x }}"}
    study = pfbox.load(write_study(tmp_path, model, files))
    x = [[SMALL, 0], [0.25, 0], [0.012345678901234567, 0]]
    old = in_release_1(tmp_path, f"print(evaluate(pfbox.load('study.toml'), {x}, 'cache'))")
    assert old[0] == pytest.approx(-1000 * SMALL)
    with Evaluator(study.model, study.space, cache=tmp_path / "cache") as evaluator:
        np.testing.assert_allclose(evaluator(np.array(x), {}), -np.array(x)[:, 0], rtol=1e-12)
    assert evaluator.paid == 1


@pytest.mark.skipif(
    not (shutil.which("ccx") or os.environ.get("CI")), reason="needs CalculiX (calculix-ccx)"
)
def test_a_settlement_with_a_minus_sign_in_calculix(tmp_path):
    variance = math.log1p(0.2**2)
    exact = ndtr((math.log(0.005 / 0.009) - variance / 2) / math.sqrt(variance))
    result = pfbox.analyse(pfbox.load(SETTLEMENT))
    assert result.upper.pf == pytest.approx(exact, rel=0.02)
    assert not result.warnings
    deck = SETTLEMENT.with_suffix(".inp").read_text("utf-8")
    for field, s in [("-{{ s }}", -SMALL), ("{{ -s:.14e }}", SMALL), ("-{{ s * 10 }}e-1", SMALL)]:
        (tmp_path / "settlement.inp").write_text(deck.replace("-{{ s }}", field), "utf-8")
        study = pfbox.load(shutil.copy(SETTLEMENT, tmp_path))
        g = study.model({"s": np.array([s])}, study.constants)
        assert g == pytest.approx(0.009 - s, rel=1e-6)
