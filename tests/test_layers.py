"""Imports go one way, and the public surface is what the manual says."""

import ast
import doctest
import importlib
import re
from pathlib import Path

import pytest

import pfbox

ROOT = Path(__file__).parent.parent
CORE = ROOT / "core" / "pfbox"
LAYERS = [
    *("arrays", "errors", "sides", "diagnostics", "validation", "display", "data"),
    *("inputs", "models", "execution", "bundled", "numerics", "estimators", "enclosure"),
    *("bounds", "analyses", "inspection", "study", "api", "geometry", "cli"),
]
PAGE = {"panel", "holoviews", "bokeh", "param", "pfbox_dashboard"}
SOURCES = sorted(p for p in CORE.rglob("*.py") if p.parent != CORE or p.stem in LAYERS)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer(path):
    return path.relative_to(CORE).parts[0].removesuffix(".py")


def test_every_part_of_the_core_is_a_layer():
    found = {layer(path) for path in CORE.rglob("*.py")} - {"__init__", "__main__"}
    assert found == set(LAYERS)


def test_no_layer_imports_a_later_one():
    upward = [
        f"{path.relative_to(CORE)} imports {name}"
        for path in SOURCES
        for name in imports(path)
        if name.startswith("pfbox.")
        and name.split(".")[1] not in LAYERS[: LAYERS.index(layer(path)) + 1]
    ]
    assert upward == []


def test_estimators_know_nothing_of_inputs_or_models():
    used = {name for path in SOURCES if layer(path) == "estimators" for name in imports(path)}
    assert {name.split(".")[1] for name in used if name.startswith("pfbox.")} <= {
        "arrays",
        "diagnostics",
        "estimators",
        "numerics",
    }


def test_the_core_reaches_the_page_only_lazily_and_from_two_commands():
    assert not PAGE & {name.split(".")[0] for path in SOURCES for name in imports(path)}
    lazy = [path for path in SOURCES if "pfbox_dashboard" in path.read_text(encoding="utf-8")]
    assert lazy == [CORE / "cli" / "report.py", CORE / "cli" / "serve.py"]


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in pfbox.__all__:
        assert getattr(pfbox, name).__name__ == name
        assert re.search(rf"`{name}\b", manual), name


@pytest.mark.parametrize(
    "path", [p for p in SOURCES if ">>>" in p.read_text(encoding="utf-8")], ids=lambda p: p.stem
)
def test_docstring_examples(path):
    name = ".".join(path.relative_to(CORE.parent).with_suffix("").parts)
    assert doctest.testmod(importlib.import_module(name)).failed == 0
