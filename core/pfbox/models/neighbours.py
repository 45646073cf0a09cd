"""The modules that lie beside a model's file: finding them, and letting the file import them."""

import ast
import importlib
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import all_suffixes
from pathlib import Path

_owners: dict[str, Path] = {}  # the folder from which each neighbour was last imported


def imported_files(source: str | bytes, folder: Path) -> dict[str, bytes]:
    """The content of each module in `folder` that `source` may import, directly or not.

    Keys are paths within `folder`. A package counts whole.
    """
    found: dict[str, bytes] = {}
    waiting, tried = imports_of(source), set()
    while waiting:
        tried.add(name := waiting.pop())
        files = [folder / f"{name}{suffix}" for suffix in all_suffixes()]
        if (folder / name).is_dir():
            suffixes = (".py", ".so", ".pyd")
            files += [path for path in (folder / name).rglob("*") if path.suffix in suffixes]
        for path in filter(Path.is_file, files):
            content = found[path.relative_to(folder).as_posix()] = path.read_bytes()
            if path.suffix == ".py":
                waiting |= imports_of(content) - tried
    return dict(sorted(found.items()))


def modules_of(script: Path) -> list[str]:
    """The files beside a Python script that it may import; none for any other file."""
    if script.suffix != ".py" or not script.is_file():
        return []
    return list(imported_files(script.read_bytes(), script.parent))


def forget(folder: Path, files: Collection[str]) -> None:
    """Make the next import read these files again, since they may have been edited."""
    importlib.invalidate_caches()
    for file in files:
        # Compiled code is trusted if its source has the same size and the same whole second.
        for compiled in (folder / file).parent.glob(f"__pycache__/{Path(file).stem}.*.pyc"):
            with suppress(OSError):
                compiled.unlink()
    for name in top_level(files):
        origin = getattr(sys.modules.get(name), "__file__", None)
        if name != "pfbox" and origin and Path(origin).resolve().is_relative_to(folder):
            _unload(name)


def top_level(files: Collection[str]) -> set[str]:
    return {file.partition("/")[0].partition(".")[0] for file in files} - {"pfbox"}


@contextmanager
def beside(folder: Path, names: Collection[str]) -> Iterator[None]:
    """Let imports find `folder` first, and not another study's modules of the same `names`."""
    for name in names:
        if _owners.get(name, folder) != folder:
            _unload(name)
        _owners[name] = folder
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        if str(folder) in sys.path:
            sys.path.remove(str(folder))


def _unload(package: str) -> None:
    for name in [name for name in list(sys.modules) if name.partition(".")[0] == package]:
        del sys.modules[name]


def imports_of(source: str | bytes) -> set[str]:
    """The top-level modules that it names, apart from relative imports."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module and not n.level]
    return {name.partition(".")[0] for name in names}
