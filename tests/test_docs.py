"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import pfbox
from pfbox.cli import COMMANDS, main
from pfbox.diagnostics import Code, Diagnostic

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|toml|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(text(p))], ids=lambda p: p.stem)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in BLOCK.findall(text(page)):
        # A block whose first line is a comment such as `# rod.toml` is that file.
        if named := re.match(r"# (\S+\.(?:toml|py))\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        if language == "python" and not named:
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "toml" and re.search(r"^format = 1", code, re.MULTILINE):
            Path("block.toml").write_text(code, encoding="utf-8")
            assert pfbox.load("block.toml").space.labels
        elif language == "console":
            for line in re.findall(r"^\$ pfbox (.*)", code, re.MULTILINE):
                outcome = CliRunner().invoke(
                    main, shlex.split(line, comments=True), catch_exceptions=False
                )
                assert outcome.exit_code == 0, f"{line}\n{outcome.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text(page)):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page():
    assert [p.name for p in PAGES[1:] if f"docs/{p.name}" not in text(PAGES[0])] == []


def test_every_command_and_flag_is_documented():
    manual = text(ROOT / "docs" / "command-line.md")
    for name in COMMANDS:
        assert f"pfbox {name}" in manual
        for parameter in main.get_command(None, name).params:
            flags = [flag for flag in parameter.opts if flag.startswith("-")]
            assert not flags or any(flag in manual for flag in flags), f"{name} {flags}"


def test_every_code_of_a_warning_is_documented_under_its_kind():
    doubts, remarks = text(ROOT / "docs" / "diagnostics.md").split("## Remarks")
    for code in Code:
        assert f"| `{code}` |" in (doubts if Diagnostic(code, "").doubts("upper") else remarks)
