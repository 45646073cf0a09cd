"""Read studies from files, from text, and from the examples in the package."""

import tomllib
from functools import cache
from pathlib import Path

from pfbox.errors import InputError, suggest
from pfbox.study.study import Study

MAX_BYTES = 1_000_000
_BUNDLED = Path(__file__).parent.parent / "bundled"


def load(study: str | Path) -> Study:
    """Read a study file, or the bundled example of that name.

    The file may name Python code or a command, which then runs: load only files you trust.
    """
    path = Path(study)
    if not path.is_file():
        if str(study) in examples():
            return example(str(study))
        raise InputError(str(study), f"no such file or example. {suggest(str(study), examples())}")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(str(study), f"cannot be read: {error.strerror}") from None
    return Study.from_dict(_tables(content), path.resolve().parent)


def loads(content: str | bytes) -> Study:
    """Read a study from text. It runs no code and reads no file, so the text may be anyone's."""
    return Study.from_dict(_tables(content))


def example(name: str) -> Study:
    """The bundled example of that name, and never a file of the user's."""
    if name not in examples():
        raise InputError("study", f"no example '{name[:60]}'. {suggest(name, examples())}")
    return Study.from_dict(_tables((_BUNDLED / f"{name}.toml").read_bytes()), _BUNDLED)


def examples() -> dict[str, str]:
    """The titles of the bundled examples, by name."""
    return dict(_titles())


@cache
def _titles() -> dict[str, str]:
    files = sorted(_BUNDLED.glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: _tables(path.read_bytes())["title"] for path in files}


def _tables(content: str | bytes) -> dict:
    if len(content) > MAX_BYTES:
        raise InputError("study file", "is larger than the limit of 1 MB")
    try:
        return tomllib.loads(content if isinstance(content, str) else content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError("study file", f"is not valid TOML: {error}") from None
