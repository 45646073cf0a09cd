"""The files that a `[model]` table names, relative to the study file."""

import os
from collections.abc import Iterable
from pathlib import Path, PurePath

from pfbox.errors import InputError, suggest


def existing(name: str, folder: Path, field: str) -> Path:
    """The readable file `name`."""
    path = folder / name
    if not is_file(path):
        nearest = suggest(name, sorted(entry.name for entry in folder.glob("*.*")))
        raise InputError(field, f"there is no file '{name[:200]}' in {folder}. {nearest}")
    if not os.access(path, os.R_OK):
        raise InputError(field, f"{path} may not be read")
    return path


def is_file(path: Path) -> bool:
    """False also for text that is too long, or otherwise unfit, to be a path."""
    return os.path.isfile(path)  # noqa: PTH113


def place(name: str) -> str:
    """Where a file goes in a run's folder: as beside the study, or at the top if from elsewhere."""
    path = PurePath(name)
    return path.name if path.anchor or ".." in path.parts else path.as_posix()


def expand(names: Iterable[str], folder: Path) -> dict[str, Path]:
    """The files of `model.files` by their place, with folders opened."""
    files: dict[str, Path] = {}
    for name in names:
        if os.path.isdir(top := folder / name):  # noqa: PTH112
            inside = sorted(p for p in top.rglob("*") if "__pycache__" not in p.parts)
            found = {
                (PurePath(place(name)) / path.relative_to(top)).as_posix(): path
                for path in filter(is_file, inside)
            }
        else:
            found = {place(name): existing(name, folder, "model.files")}
        if twice := sorted(found.keys() & files.keys()):
            raise InputError("model.files", f"names '{twice[0]}' twice")
        files |= found
    return files
