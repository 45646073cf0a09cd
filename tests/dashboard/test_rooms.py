"""The rooms of the dashboard import one way, and reach the core through a named surface."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pfbox_dashboard

ROOT = Path(pfbox_dashboard.__file__).parent
ROOMS = [
    *("model", "editor", "lessons", "plots", "runtime"),
    *("components", "export", "views", "page", "state", "app"),
]
# The library's face, and the small vocabulary that all its layers share.
SURFACE = ("api", "geometry", "arrays", "diagnostics", "display", "errors", "sides")
# What these rooms need beyond it: types of results, and the grammar of a study file.
BEYOND = {
    "model": {
        *("analyses", "bounds.options", "data", "estimators", "execution.evaluator"),
        *("inputs.variables", "inspection", "study.files", "study.revision", "validation"),
        *("inputs.toleranced", "models.formula", "models.parser", "study.study", "study.toml_text"),
    },
    "editor": {
        "bounds.options",
        "inputs.families",
        "inputs.toleranced",
        "models",
        "study",
        "targets",
        "validation",
    },
    "lessons": {"data.text", "study", "validation"},
    "page": {"study.statements", "study.toml_text", "validation"},
}


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imports(path):
    """Also those inside functions, and those for types alone."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


SOURCES = {module_of(p): list(imports(p)) for p in ROOT.rglob("*.py") if p != ROOT / "__init__.py"}


def used_by(module):
    for name in SOURCES[module]:
        if name.startswith("pfbox_dashboard."):
            name = name.removeprefix("pfbox_dashboard.")
            yield name if name in SOURCES else name.rpartition(".")[0]


def room(module):
    return module.partition(".")[0]


def test_no_room_imports_a_later_one():
    assert set(map(room, SOURCES)) == set(ROOMS)
    upward = {
        (module, used)
        for module in SOURCES
        for used in used_by(module)
        if ROOMS.index(room(used)) > ROOMS.index(room(module))
    }
    assert not upward


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(used_by(module)) for module in SOURCES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(SOURCES)


def test_the_model_loads_without_panel_bokeh_or_holoviews():
    modules = [f"pfbox_dashboard.{module}" for module in SOURCES if room(module) == "model"]
    code = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"panel", "bokeh", "holoviews"} & set(loaded.stdout.split())


def test_the_core_is_reached_through_its_surface():
    strays = {
        (module, name)
        for module, names in SOURCES.items()
        for name in names
        if room(module) in BEYOND and name.startswith("pfbox.") and name.count(".") > 1
        if not f"{name}.".startswith(
            tuple(f"pfbox.{x}." for x in (*SURFACE, *BEYOND[room(module)]))
        )
    }
    assert not strays
