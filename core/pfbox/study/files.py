"""Read studies from files, from text, and from the examples in the package."""

import os
import tomllib
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from pfbox.data.text import read_bytes
from pfbox.errors import InputError, suggest
from pfbox.study.study import Study, with_source
from pfbox.study.toml_text import MAX_BYTES, read_source

_BUNDLED = Path(__file__).parent.parent / "bundled"
# Patterns of the examples' names, in the order of a menu.
_GROUPS = {
    "Engineering design": ("gearbox", "clutch", "press-fit", "beam", "slope", "dike"),
    "First steps": ("tie-rod", "margin"),
    "Fatigue and inspections": ("inspected", "girder"),
    "Large and slow models": ("building", "building-*", "oscillator", "calculix-*", "nasa"),
    "Imprecise inputs, from papers": ("linear-2", "linear-*", "harbitz-*", "interior-*"),
    "Hard limit states, from papers": ("circle-*", "sphere-*", "wavy", "noisy", "grooteman-*"),
}


def load(study: str | Path) -> Study:
    """Read a study file, or the bundled example of that name.

    The file may name Python code or a command, which then runs: load only files you trust.

    Parameters
    ----------
    study : str or Path
        The path of a TOML file, or a name from `examples`. A file comes before an example.

    Returns
    -------
    Study
        The study. Files that it names are looked for beside it.

    Raises
    ------
    InputError
        If there is no such file or example, or it is not a valid study.

    Examples
    --------
    >>> import pfbox
    >>> list(pfbox.load("margin").to_dict()["inputs"])
    ['R', 'S']
    """
    name = str(study)
    # Unlike Path's, these tests do not raise on a name that is too long.
    exists, is_folder = os.path.exists(name), os.path.isdir(name)  # noqa: PTH110, PTH112
    if (is_folder or not exists) and name in examples():
        return example(name)
    if not exists:
        raise InputError(name[:200], f"no such file or example. {suggest(name, examples())}")
    return _read(read_bytes(study, MAX_BYTES), Path(study).resolve().parent)


def loads(content: str | bytes) -> Study:
    """Read a study from text. It runs no code and reads no file, so the text may be anyone's.

    Parameters
    ----------
    content : str or bytes
        What a study file holds, up to 1 MB.

    Returns
    -------
    Study
        The study.

    Raises
    ------
    InputError
        If it is not a valid study, or its model is Python or a command.

    Examples
    --------
    >>> import pfbox
    >>> pfbox.loads('''
    ... title = "Gap"
    ... model.g = "3 - x"
    ... inputs.x.interval = [0, 1]
    ... ''').title
    'Gap'
    """
    return _read(content, None)


def example(name: str) -> Study:
    """The bundled example of that name, and never a file of the user's."""
    if name not in examples():
        raise InputError("study", f"no example '{name[:60]}'. {suggest(name, examples())}")
    return _read((_BUNDLED / f"{name}.toml").read_bytes(), _BUNDLED)


def _read(content: str | bytes, folder: Path | None) -> Study:
    tables, source = read_source(content)
    return with_source(Study.from_dict(tables, folder), source)


def examples() -> dict[str, str]:
    """The bundled examples, which `load` reads by name.

    Returns
    -------
    dict of str to str
        Their titles, by name.

    Examples
    --------
    >>> import pfbox
    >>> "tie-rod" in pfbox.examples()
    True
    """
    return dict(_titles())


def example_groups() -> dict[str, dict[str, str]]:
    """The titles of the bundled examples, by group and then by name, in the order of a menu."""
    titles = _titles()
    return {
        group: {name: titles[name] for each in names for name in titles if fnmatchcase(name, each)}
        for group, names in _GROUPS.items()
    }


@cache
def _titles() -> dict[str, str]:
    files = sorted(_BUNDLED.glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: tomllib.loads(path.read_text("utf-8"))["title"] for path in files}
