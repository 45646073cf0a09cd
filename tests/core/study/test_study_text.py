import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfbox.errors import InputError
from pfbox.study.files import load, loads
from pfbox.study.toml_text import read_tables

CLEAN = """format = 1
title = "Stäbe – “A” − 1"  # it's a “comment”

[model]
g = "R - 1"

[inputs.R]
dist = "normal"
mean = [-2.5, 3e2]
std = 1.5
"""
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "old mac": CLEAN.replace("\n", "\r"),
    "minus": CLEAN.replace("-2.5", "−2.5"),
    "dash": CLEAN.replace("-2.5", "–2.5"),
    "power": CLEAN.replace("3e2", "3 × 10²"),
    "curly quotes": CLEAN.replace('"normal"', "“normal”").replace('"R - 1"', "‘R - 1’"),
    "hard spaces": CLEAN.replace(" = ", "\xa0=\xa0"),
    "fence": f"```toml\n{CLEAN}```",
}


@pytest.mark.parametrize("variant", SAME)
def test_a_variant_is_the_same_study(variant):
    study = loads(SAME[variant])
    assert study == loads(CLEAN)
    assert study.title == "Stäbe – “A” − 1"


def test_a_code_page_is_read_with_a_warning(caplog):
    assert loads(CLEAN.replace("−", "-").encode("cp1252")).title == "Stäbe – “A” - 1"
    assert "Windows-1252" in caplog.text


def test_a_greek_name_needs_no_quotes():
    study = loads(CLEAN.replace("R", "σ_y") + "[constants]\nγ = 2\n")
    assert (study.space.labels, list(study.constants)) == (["σ_y"], ["γ"])


@pytest.mark.parametrize(
    ("value", "hint"),
    [
        ("1,5", "decimals with a point"),
        ("[1,5; 2,5]", "decimals with a point"),
        ("1 500", "without spaces"),
        ("5 %", "as a fraction"),
        (".5", "digit on both sides"),
        ("1.5 MPa", "takes no unit"),
        ("large", "between quotation marks"),
        ('"1.5', "not closed"),
        ("1\nstd = 2", "given twice"),
    ],
)
def test_a_slip_gets_its_line_and_a_hint(value, hint):
    with pytest.raises(InputError, match=rf"line 1[01] .*{hint}"):
        loads(CLEAN.replace("std = 1.5", f"std = {value}"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a" + ".a" * 400_000 + " = 1", "nested"),
        ('"a"' + '."a"' * 200_000 + " = 1", "nested"),
        ("a = " + "[" * 900_000, "nested"),
        ("a = " + "{a=" * 300_000, "nested"),
        ("a = " + "9" * 900_000, "2,000 characters"),
        ("a = " + "é" * 400_000, "2,000 characters"),
        ("a = " + "“" * 100_000, "not valid TOML"),
        ("a = " + "„a" * 100_000, "not valid TOML"),
        ('a = """' + '\\"' * 400_000, "not valid TOML"),
        ("# " + "é" * 600_000, "limit of 1 MB"),
    ],
    ids=lambda value: value[:8],
)
def test_pathological_text_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        loads(text)


def test_paths_that_are_no_study(tmp_path):
    for path, cause in ((tmp_path, "cannot be read"), ("x" * 5000, "no such file")):
        with pytest.raises(InputError, match=cause):
            load(path)


@settings(max_examples=200)
@given(st.text(st.sampled_from([*"a1 '\"\\#“”‘’−\n[.=σ"]), max_size=20), st.booleans())
def test_strings_are_left_as_they_are(text, multiline):
    import tomli_w

    assert read_tables(tomli_w.dumps({"a": text}, multiline_strings=multiline)) == {"a": text}
