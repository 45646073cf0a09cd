"""The manual's examples run, its links lead somewhere, and its site builds."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from sphinx.cmd.build import build_main

import pfbox
import pfbox_dashboard
from pfbox.cli import COMMANDS, main
from pfbox.diagnostics import Code, Diagnostic

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
TOPICS = sorted(DOCS.glob("[a-z]*/*.md"))
PAGES = [ROOT / "README.md", *DOCS.glob("*.md"), *TOPICS]
BLOCK = re.compile(r"^```(python|toml|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def prose(page):
    return re.sub(r"^```.*?^```", "", text(page), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """As a git host makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(text(p))], ids=name_of)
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


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / file if file else page
            assert target.exists(), f"{name_of(page)}: {file}"
            assert not anchor or anchor in anchors(target), f"{name_of(page)}: {file}#{anchor}"


def test_the_index_lists_every_page():
    listed = re.findall(r"\]\((.*?\.md)\)", text(DOCS / "index.md"))
    assert sorted(DOCS / page for page in listed) == TOPICS


def test_every_public_name_is_on_the_api_page():
    manual = text(DOCS / "reference" / "api.md")
    for name in (*pfbox.__all__, *pfbox_dashboard.__all__):
        assert re.search(rf"`(pfbox\.)?{name}\b", manual), name


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # between Sphinx and its plug-ins
def test_the_site_builds_whole_and_needs_no_network(tmp_path):
    assert build_main(["--quiet", "--fail-on-warning", str(DOCS), str(tmp_path)]) == 0

    api = text(tmp_path / "reference" / "api.html")
    for package in (pfbox, pfbox_dashboard):
        for name in package.__all__:
            assert not callable(getattr(package, name)) or f'id="{package.__name__}.{name}"' in api
    fetched = r"""(src=|<link[^>]*href=|url\(|@import )["']?(https?:)?//"""
    for file in (*tmp_path.rglob("*.html"), *tmp_path.rglob("*.css")):
        assert not re.search(fetched, text(file)), file.name
    # A command that the converter does not know stays in the formula as text.
    pages = "".join(map(text, tmp_path.rglob("*.html")))
    formulas = re.findall(r"<math.*?</math>", pages, re.DOTALL)
    assert formulas and [formula for formula in formulas if "\\" in formula] == []


def test_every_command_and_flag_is_documented():
    manual = text(DOCS / "reference" / "command-line.md")
    for name in COMMANDS:
        assert f"pfbox {name}" in manual
        for parameter in main.get_command(None, name).params:
            flags = [flag for flag in parameter.opts if flag.startswith("-")]
            assert not flags or any(flag in manual for flag in flags), f"{name} {flags}"


def test_every_code_of_a_warning_is_documented_under_its_kind():
    doubts, remarks = text(DOCS / "reference" / "warnings.md").split("## Remarks")
    for code in Code:
        assert f"| `{code}` |" in (doubts if Diagnostic(code, "").doubts("upper") else remarks)
