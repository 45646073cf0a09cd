"""The documented examples of release 0.1 run unchanged.

tests/test_docs.py runs the present manual, so an example that is still there word for word is left
to it. Once the manual drops or edits one, its frozen copy runs here.
"""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

import pfbox
from pfbox.cli import main
from tests.released.files import ROOT, STORED

BLOCK = re.compile(r"^```(python|toml|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE = re.compile(r"# (\S+\.(?:toml|py))\n")  # the first line of a block that is a file


def steps(page):
    """Each block of a page, or for the console each command, as (kind, text)."""
    found = []
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "console":
            found += [("command", line) for line in re.findall(r"^\$ pfbox (.*)", code, re.M)]
        else:
            found.append(("file" if FILE.match(code) else language, code))
    return found


def to_run(page, manual):
    """The steps of a frozen page, less those that a page of `manual` runs in the same setting."""

    def of(kind, among):
        return [step for step in among if step[0] == kind]

    names = [FILE.match(code)[1] for _, code in of("file", page)]
    same_files = [other for other in manual if set(of("file", page)) <= set(other)]
    # The Python blocks of a page share their names, so they count only all together.
    shared = {"python": any(set(of("python", page)) <= set(other) for other in same_files)}

    def is_shared(step):
        if step[0] != "command":
            return shared.get(step[0], False)
        pages = same_files if any(name in step[1] for name in names) else manual
        return any(step in other for other in pages)

    return [step for step in page if not is_shared(step)]


FROZEN = {page.stem: steps(page) for page in sorted((STORED / "examples").iterdir())}
MANUAL = [steps(page) for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]]


def read_toml(code):
    tables = tomllib.loads(code)
    if "step" in tables:  # a lesson, which is among the stored lessons too
        assert code == (STORED / "lessons/7-from-the-manual.toml").read_text(encoding="utf-8")
        return
    if "inputs" not in tables:  # the [model] table of the CalculiX example
        rest = pfbox.load("calculix-cantilever").to_dict()
        shutil.copy(Path(pfbox.__file__).parent / "bundled" / "cantilever.inp", ".")
        assert pfbox.Study(**rest | tables).space.labels
        return
    assert pfbox.loads(code).to_dict() == tables


@pytest.mark.parametrize("page", [name for name in FROZEN if to_run(FROZEN[name], MANUAL)])
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "assets", tmp_path / "assets", ignore=shutil.ignore_patterns("*.png"))
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for kind, code in to_run(FROZEN[page], MANUAL):
        if kind == "file":
            Path(name := FILE.match(code)[1]).write_text(code, encoding="utf-8")
            assert name.endswith(".py") or pfbox.load(name).space.labels
        elif kind == "toml":
            read_toml(code)
        elif kind == "python":
            exec(compile(code, page, "exec"), namespace)
        else:
            outcome = CliRunner().invoke(main, shlex.split(code), catch_exceptions=False)
            assert outcome.exit_code == 0, f"{code}\n{outcome.output}"
    if "state" in namespace:
        assert namespace["state"].status == "exact"
        namespace["state"].close()


def test_a_frozen_example_takes_over_when_the_manual_changes():
    page = FROZEN["tutorial"]
    file, first, *_, python = page
    assert to_run(page, []) == page
    assert to_run(page, [page]) == [file]
    assert to_run(page, [[step for step in page if step != first]]) == [file, first]
    assert to_run(page, [[*page[:-1], ("python", python[1] + "1\n")]]) == [file, python]
    assert to_run(page, [[("file", file[1].replace("400", "401")), *page[1:]]]) == page
