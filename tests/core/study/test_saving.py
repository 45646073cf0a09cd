"""A saved study keeps its file's comments and layout, and always reads back as itself."""

import pickle
import random
import re
import tomllib
from importlib.resources import files
from pathlib import Path

import pytest
import tomli_w
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import pfbox
from pfbox.cli import main
from pfbox.study.revision import with_constants, with_input
from pfbox.study.saving import saved
from pfbox.study.statements import dumps, joined, split, value_text
from pfbox.study.toml_text import read_tables

TEXT = """\
# Bracket, revision C
# Checked by AB

title = 'Bracket # 2'

[model]  # see sheet 3
g = "R - S - k * d - e"

[constants]
k = 1_000e-3    # stiffness
gain = { value = 2.50, unit = "-" }  # unused

# ---- Resistance ----

# From the mill
[inputs.R]
  dist = "normal"
  # twelve tests
  mean = 2e2      # MPa
  std = "20"      # assumed
  # std = 25

# Site survey
[inputs.S]
dist = "normal"
mean = [
    90,   # summer
    110,  # winter
]
std = 15

# Same supplier
[[correlation]]
between = ["R", "S"]
pearson = 0.30  # a guess

[inputs.d]
focal = [
    # Three experts
    [0, 1, 0.50],  # Ann
    [1, 2, 0.25],  # Bo
    [1, 3, 0.25],  # Cy
]

[inputs.e]
dist = "normal"
mean = 0
std = 1

# Wind
[[correlation]]
between = ["S", "e"]
rho = 0.1

[analysis]
epsilon = 0.02  # agreed with the client

# The end
"""
STUDY = pfbox.loads(TEXT)


def text_after(change, study=STUDY):
    change(tables := study.to_dict())
    revised = study.replace(**dict.fromkeys(study.to_dict()) | tables)
    back = pfbox.loads(text := revised.to_toml())
    assert back == revised and back.space.labels == revised.space.labels
    return text


def with_changes(*pairs, text=TEXT):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def between(start, end):
    return TEXT[TEXT.index(start) : TEXT.index(end)]


def test_an_unchanged_study_is_saved_as_it_was_read(tmp_path):
    (path := tmp_path / "s.toml").write_bytes(TEXT.replace("\n", "\r\n").encode("utf-8-sig"))
    for study in (pfbox.load(path), STUDY.replace(), pickle.loads(pickle.dumps(STUDY))):
        assert study.to_toml() == TEXT


def test_comments_are_no_part_of_a_study():
    bare = pfbox.Study.from_dict(STUDY.to_dict())
    assert "assumed" not in bare.to_toml()
    assert (bare, hash(bare)) == (STUDY, hash(STUDY))
    assert bare.model.fingerprint() == STUDY.model.fingerprint()


def test_a_revision_does_no_work_on_text(monkeypatch):
    monkeypatch.setattr("pfbox.study.study.saved", None)
    monkeypatch.setattr("tomllib.loads", None)
    assert with_constants(STUDY, {"k": 2}).constants["k"] == 2


def test_only_what_changed_is_written_anew():
    def change(tables):
        tables["inputs"]["R"]["mean"] = [190, 210]
        tables["inputs"]["S"]["mean"][1] = 120
        tables["inputs"]["d"]["focal"][0][1] = 1.5
        tables["constants"]["gain"]["unit"] = "dB"

    assert text_after(change) == with_changes(
        *("2e2      # MPa", "[190, 210]  # MPa", "110,", "120,"),
        *("[0, 1, 0.50]", "[0, 1.5, 0.50]", '"-"', '"dB"'),
    )
    assert with_constants(STUDY, {"k": 2}).to_toml() == with_changes("1_000e-3", "2       ")


def test_a_value_that_returns_has_its_first_spelling():
    assert with_constants(with_constants(STUDY, {"k": 2}), {"k": 1}).to_toml() == TEXT


def test_a_removed_key_becomes_a_comment_if_it_had_one():
    fitted = with_input(STUDY, "R", {"dist": "normal", "mean": 200, "cov": 0.1})
    assert fitted.replace(analysis=None).to_toml() == with_changes(
        '  std = "20"      # assumed\n  # std = 25\n',
        '  cov = 0.1\n  # std = "20"      # assumed\n  # std = 25\n',
        "[analysis]\nepsilon",
        "# epsilon",
    )


def test_comments_inside_a_list_outlive_it():
    text = text_after(lambda tables: tables["inputs"]["S"].update(mean=100))
    assert text == with_changes(between("mean = [", "std = 15"), "# summer\n# winter\nmean = 100\n")


def test_a_deleted_row_takes_its_comment():
    rows = [[0, 1, 0.5], [1, 3, 0.5]]
    text = text_after(lambda tables: tables["inputs"]["d"].update(focal=rows))
    assert "# Three experts\n    [0, 1, 0.50],  # Ann\n" in text and text.count("],  #") == 2


def test_a_deleted_input_and_its_link_take_their_comments_but_not_a_heading():
    def change(tables):
        tables["model"]["g"] = "S - k * d - e"
        del tables["inputs"]["R"], tables["correlation"][0]

    assert text_after(change) == with_changes(
        *(between("# From the mill", "# Site"), "", between("# Same", "[inputs.d]"), ""),
        *("R - S", "S"),
    )


def test_a_renamed_input_keeps_its_comments():
    def change(tables):
        tables["model"]["g"] = "σ - S - k * d - e"
        tables["inputs"] = {"σ": tables["inputs"].pop("R")} | tables["inputs"]
        tables["correlation"][0]["between"][0] = "σ"

    assert text_after(change) == with_changes("R - S", "σ - S", ".R]", '."σ"]', '"R"', '"σ"')


def test_another_input_in_the_same_place_inherits_no_comment():
    def change(tables):
        tables["model"]["g"] = "R - S - k * w - e"
        new = {"w": {"interval": [0, 1]}}
        tables["inputs"] = {n: (tables["inputs"] | new)[n] for n in "RSwe"}

    assert "Ann" not in text_after(change)


def test_comments_move_with_their_input():
    text = text_after(lambda tables: tables.update(inputs=dict(reversed(tables["inputs"].items()))))
    assert "# From the mill\n[inputs.R]" in text and "# Site survey\n[inputs.S]" in text
    assert sorted(text.splitlines()) == sorted(TEXT.splitlines())


@pytest.mark.parametrize(
    ("inputs", "added"),
    [
        ("[inputs.x]\ninterval = [0,1]\n", "\n[inputs.y]\ninterval = [2, 3]\n"),
        ("[inputs]\nx = {interval=[0,1]}  # x\n", "y = { interval = [2, 3] }\n"),
        ("inputs.x.interval = [0,1]\n", "inputs.y = { interval = [2, 3] }\n"),
    ],
)
def test_a_new_input_is_written_like_its_neighbour(inputs, added):
    text = f'model.g = "x"\n{inputs}'
    more = {"y": {"interval": [2, 3]}}
    assert text_after(lambda t: t["inputs"].update(more), pfbox.loads(text)) == text + added


def test_where_no_edit_will_do_the_comments_go_to_the_top():
    study = pfbox.loads(
        'model.g = "x"\n[inputs]\nx.interval = [0, 1]  # a\n[inputs.y]  # b\ninterval = [0, 1]'
    )
    text = text_after(lambda t: t.update(inputs=dict(reversed(t["inputs"].items()))), study)
    assert text.startswith("# a\n# b\nformat = 1\n")


def test_a_file_at_the_limit_of_size_still_reads_back():
    study = pfbox.loads(TEXT + "#" * (1_000_000 - len(TEXT))).replace(title="A longer title")
    assert pfbox.loads(study.to_toml()) == study


def test_every_example_is_cut_into_statements_without_loss():
    for name in pfbox.examples():
        text = (files("pfbox") / "bundled" / f"{name}.toml").read_text("utf-8")
        statements, end = split(text)
        assert joined(statements) + end == text


ODD_TEXT = st.text(st.sampled_from([*"a \"'\\#\n\r\t\0\x1b\x7f“−`\u200b\u0301\ufeff\xa0σ😀"]))


@settings(max_examples=100)
@given(ODD_TEXT, ODD_TEXT, st.floats(allow_nan=False))
def test_any_text_and_number_read_back(key, text, number):
    tables = {"title": text, "a": {key: [number, {key: text}]}, "b": [{"c": {key: True}}, {}]}
    assert read_tables(dumps(tables)) == tomllib.loads(tomli_w.dumps(tables)) == tables


# Random files in every style that TOML has, and random revisions of them.

VALUES = (1, 2.5, -1e-7, True, "a # b", "'''", [], [1, 2], [1, 2, 3], [[0, 1], [2, 3]], ["a"])


def random_tables(rng):
    def some(keys, value):
        return {key: value() for key in rng.sample(keys, rng.randint(1, len(keys)))}

    def table():
        return some(["mean", "std", "unit", "a b"], lambda: rng.choice(VALUES))

    tables = {
        "title": rng.choice(VALUES[4:6]),
        "model": {"g": "x", "define": some([*"fh"], lambda: "x")},
        "constants": some([*"ck"], lambda: rng.choice([table(), *VALUES[:2]])),
        "inputs": some([*"xyzσ"], table),
        "correlation": [table() | {"between": [name]} for name in some([*"xyz"], table)],
        "design": {"vary": some([*"ck"], lambda: [0, 1])},
    }
    return {key: tables[key] for key in some([*tables], table)}


def random_file(rng, tables):
    """Each comment has a number of its own."""
    numbers = iter(range(10_000))

    def note(form):
        return form.format(f"#{next(numbers)}; [x] = 'a") if rng.random() < 0.4 else ""

    def value(x):
        if isinstance(x, dict):
            return "{" + ",".join(f"'{key}'={value(item)}" for key, item in x.items()) + "}"
        if not isinstance(x, list):
            return value_text(x)
        return "[" + "".join(value(item) + "," + note(" {}\n") for item in x) + "]"

    def line(code):
        return note("\n{}\n\n") + note("{}\n") + code + note("   {}") + "\n"

    def body(table, header, dotted):
        entries, sections = "", ""
        for key, x in table.items():
            name, style = f"{dotted}'{key}'", rng.choice("hhhdi")
            if isinstance(x, dict) and style == "d":
                entries += body(x, header, f"{name} . ")
            elif dotted or style != "h" or not (isinstance(x, dict) or key == "correlation"):
                entries += line(f"{name} = {value(x)}")
            elif isinstance(x, dict):
                sections += line(f"[{header}{name}]") + body(x, f"{header}{name}.", "")
            else:
                sections += "".join(line(f"[[ {name} ]]") + body(item, "", "") for item in x)
        return entries + sections

    return body(tables, "", "") + note("{}")


def blend(rng, old, other, delete):
    """`old` with some values and keys from `other`."""
    if isinstance(old, dict) and isinstance(other, dict):
        keys = [key for key in old if key in other or not delete or rng.random() < 0.5]
        keys += [key for key in other if key not in old and rng.random() < 0.5]
        return {k: blend(rng, (other | old)[k], (old | other)[k], delete) for k in keys}
    if not delete and isinstance(old, list) and isinstance(other, list):
        return [*old, *other] if rng.random() < 0.5 else old
    return rng.choice([old, other])


@pytest.mark.parametrize("delete", [False, True])
def test_any_revision_of_any_file_reads_back_in_the_file_s_own_layout(delete, monkeypatch):
    monkeypatch.setattr("pfbox.study.saving.dumps", None)  # the last resort
    for seed in range(200):
        rng = random.Random(seed)
        source = random_file(rng, random_tables(rng))
        new = blend(rng, tomllib.loads(source), random_tables(rng), delete)
        back = read_tables(text := saved(new, source))
        assert back == new and list(back.get("inputs", ())) == list(new.get("inputs", ())), seed
        assert saved(new, text) == text, seed
        notes = [re.findall(r"#\d+;", each) for each in (source, text)]
        assert len(set(notes[1])) == len(notes[1]), seed
        assert delete or set(notes[0]) == set(notes[1]), seed


def test_update_saves_the_comments(tmp_path):
    text = pfbox.load("margin").to_toml().replace("mean = 200", "mean = [190, 210]  # mill")
    (old := tmp_path / "old.toml").write_text(f"# Ours\n{text}", "utf-8")
    data, new = Path(__file__).parents[3] / "assets/margins.csv", tmp_path / "new.toml"
    CliRunner().invoke(main, ["update", str(old), str(data), "--no-bounds", "--save", str(new)])
    mean = pfbox.load(new).to_dict()["inputs"]["R"]["mean"]
    assert mean[0] > 200
    assert new.read_text("utf-8") == f"# Ours\n{text}".replace("[190, 210]", f"[{mean[0]}, 210]")


def test_a_list_that_loses_most_of_its_rows_is_written_afresh():
    source = "a = [\n" + "".join(f"{i},  # row {i}\n" for i in range(300)) + "]\n"
    assert saved({"a": [0, 1]}, source).endswith("# row 299\na = [0, 1]\n")
