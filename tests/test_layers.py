"""Imports go one way, a name means one thing, and the docstrings' examples run."""

import ast
import doctest
import graphlib
import importlib
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

import pfbox

ROOT = Path(__file__).parent.parent
CORE = ROOT / "core" / "pfbox"
LAYERS = [
    *("spelling", "arrays", "errors", "sides", "diagnostics", "validation", "targets", "display"),
    *("numerics", "data", "inputs", "models", "execution", "bundled", "estimators", "enclosure"),
    *("surrogate", "bounds", "analyses", "inspection", "study", "api", "geometry", "cli"),
]
PAGE = {"panel", "holoviews", "bokeh", "param", "pfbox_dashboard"}
SOURCES = sorted(p for p in CORE.rglob("*.py") if p.parent != CORE or p.stem in LAYERS)


@cache
def imports(path):
    return tuple(imported(path))


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def module_of(path):
    return ".".join(path.relative_to(CORE.parent).with_suffix("").parts).removesuffix(".__init__")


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


@pytest.mark.parametrize("depth", [3, None], ids=["rooms inside a layer", "modules"])
def test_no_import_goes_in_a_circle(depth):
    """Imports inside functions and for types alone count too."""
    modules = {module_of(path): path for path in SOURCES}
    graph = defaultdict(set)
    for module, path in modules.items():
        for name in (name for name in imports(path) if name.startswith("pfbox.")):
            used = name if name in modules else name.rpartition(".")[0]
            user, used = (".".join(each.split(".")[:depth]) for each in (module, used))
            graph[user] |= {used} - {user}
    assert set(graph) <= set(graphlib.TopologicalSorter(graph).static_order())


def test_one_name_means_one_class():
    homes = defaultdict(list)
    for path in [*SOURCES, *(ROOT / "dashboard").rglob("*.py")]:
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(str(path.relative_to(ROOT)))
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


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


def test_every_public_name_exists():
    assert [getattr(pfbox, name).__name__ for name in pfbox.__all__] == pfbox.__all__


@pytest.mark.parametrize(
    "path", [p for p in SOURCES if ">>>" in p.read_text(encoding="utf-8")], ids=lambda p: p.stem
)
def test_docstring_examples(path):
    assert doctest.testmod(importlib.import_module(module_of(path))).failed == 0
