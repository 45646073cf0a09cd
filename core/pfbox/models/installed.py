"""What is installed on this machine, for the cache to see it change: libraries and programs."""

import base64
import csv
import hashlib
import importlib.util
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

# Their releases agree to rounding, so they count only where they always have: by `__version__`.
FOUNDATION = frozenset({"numpy", "scipy", "pfbox", "__main__", *sys.stdlib_module_names})
_CODE = re.compile(r"\.(py|pyd|dll|dylib|so(\.\d+)*)$")
_LARGEST_DATA = 2**26  # bytes; a larger file counts by its size and time
_LARGEST_SCRIPT = 2**17
_IMPORT = re.compile(rb"^[ \t]*(?:import|from(?= +[\w.]+ +import\b)) +(\w+)", re.MULTILINE)
_SCRIPTS = (".sh", ".py", ".bat", ".cmd", ".ps1")
_PROGRAM_MARKS = (b"#!", b"\x7fELF", b"MZ", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
_WORD = re.compile(r"[\w./\\:+-]+")
_VARIABLE = re.compile(r"\$\{?([A-Za-z]\w*)(?::?[-=])?\}?")
_REMARK = re.compile(r"(?:^|\s)#(?!!).*")
# An upgrade of the system should not cost a solver's stored runs.
_UTILITIES = re.compile(
    r"(ba|da|z|k)?sh|[gm]?awk|[ef]?grep|env|cat|echo|printf|sed|cut|tr|head|tail|sort|uniq|wc|tee"
    r"|test|true|false|cp|mv|rm|ln|ls|mkdir|touch|chmod|pwd|dirname|basename|sleep|date|time"
    r"|timeout|kill|find|xargs|expr|bc|seq|paste|file|which|nice|nohup|readlink|realpath"
)
_first_seen: dict[tuple[Path, ...], str] = {}


class Library(NamedTuple):
    digest: str  # empty if it has no files
    released: bool  # it is a published release as it was installed, which its version identifies
    imports: frozenset[str] = frozenset()  # other libraries, if it is not


def library(name: str) -> Library:
    """A top-level module or package. It is not imported for this."""
    if not (places := _places(name)):
        return Library("", False)
    files = sorted(file for place in places for file in _files(place))
    if release := _release_of(places[0], files):
        return Library(release, True)
    sources = (file for file in files if file.suffix == ".py")
    imports = frozenset().union(*(_imports(file) for file in sources))
    # A model may keep its logs and results in a package that is being worked on.
    installed = places[0].parent.name.endswith("-packages")
    counted = [file for file in files if installed or _CODE.search(file.name)]
    return Library(as_loaded(places, digest_of(counted)), False, imports)


def as_loaded(places: tuple[Path, ...], digest: str) -> str:
    """Code that has changed since this process first saw it may still be running as it was."""
    first = _first_seen.setdefault(places, digest)
    return digest if first == digest else f"{first} then {digest}"


def digest_of(files: Iterable[Path]) -> str:
    contents = [(file.name, _content(file)) for file in files]
    return hashlib.sha256(ascii(contents).encode()).hexdigest()


def stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def started_by(files: Iterable[Path], arguments: Iterable[str] = ()) -> set[Path]:
    """The other programs that the scripts among `files` name, directly or not.

    The `arguments` of a command may name some too, as those of mpirun or of `sh -c` do.
    """
    given = {file.resolve() for file in files}
    found = _programs(_words_in(" ".join(arguments)), []) - given
    waiting = [*given, *found]
    while waiting:
        script = waiting.pop()
        waiting += (new := _programs(words_of(script), [script.parent]) - found - given)
        found |= new
    return found


def _programs(words: set[str], folders: list[Path]) -> set[Path]:
    """`folders` are those in which a word may lie, as in "$(dirname $0)/solver"."""
    homes = [Path(word) for word in sorted(words) if Path(word).is_absolute()]
    homes = [home for home in homes if os.path.isdir(home)]  # noqa: PTH112
    found = set()
    for word in words:
        name = re.split(r"[/\\]", word)[-1]
        if len(name) < 2 or _UTILITIES.fullmatch(name):
            continue
        places = [word] if name == word or Path(word).is_absolute() else []
        places += [str(folder / word.lstrip("/")) for folder in folders]
        if name != word:  # as in "$SOLVER_HOME/solver"
            places += [str(home / word.lstrip("/")) for home in homes]
        if program := next(filter(None, map(shutil.which, places)), None):
            found.add(Path(program).resolve())
    return set(filter(_is_program, found))


def _is_program(path: Path) -> bool:
    """On some drives every file may be executed, and a script's log must not count."""
    return path.suffix in _SCRIPTS or start_of(path).startswith(_PROGRAM_MARKS)


def start_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_LARGEST_SCRIPT)
    except OSError:
        return b""


def words_of(script: Path) -> set[str]:
    """Those that may name a program, if this is a script."""
    if not ((content := start_of(script)).startswith(b"#!") or script.suffix in _SCRIPTS):
        return set()
    text = _REMARK.sub("", content.decode("utf-8", "replace"))
    if script.suffix == ".py" or "python" in text.partition("\n")[0]:
        text = " ".join(re.findall(r"""(?<!["'])["']([^"'\s]+)""", text))  # each string's start
    return _words_in(text)


def _words_in(text: str) -> set[str]:
    """With what its variables hold in the environment, since one may say where a solver is."""
    held = (os.environ.get(name, "") for name in _VARIABLE.findall(text))
    return set(_WORD.findall(" ".join([_VARIABLE.sub(" ", text), *held])))


def _places(name: str) -> tuple[Path, ...]:
    if module := sys.modules.get(name):
        found = vars(module).get("__path__") or [vars(module).get("__file__")]
    else:
        try:
            spec = importlib.util.find_spec(name)
        except (ImportError, ValueError):
            return ()
        found = (spec.submodule_search_locations or [spec.origin]) if spec else []
    return tuple(Path(place) for place in found if place and os.path.exists(place))  # noqa: PTH110


def _files(place: Path) -> Iterator[Path]:
    if place.is_file():
        yield place
    for folder, folders, names in os.walk(place):
        folders[:] = [name for name in folders if name != "__pycache__" and name[0] != "."]
        yield from (Path(folder, name) for name in names)


def _release_of(place: Path, files: list[Path]) -> str | None:
    """Such as "pandas-2.2.3", if these files are those that an installer took from an index."""
    site, own = place.parent, place.name.partition(".")[0].lower()
    records = site.glob("*.dist-info/RECORD")
    for record in sorted(records, key=lambda each: own not in each.parent.name.lower()):
        with suppress(OSError, ValueError):
            text = record.read_text("utf-8")
            if not re.search(rf"^{re.escape(place.name)}[/,]", text, re.MULTILINE):
                continue
            built_here = record.with_name("direct_url.json").exists()
            if built_here and "conda" not in record.with_name("INSTALLER").read_text("utf-8"):
                return None
            listed = {site / row[0]: row[1] for row in csv.reader(text.splitlines()) if row}
            since = record.stat().st_mtime_ns
            later = (file for file in files if file.stat().st_mtime_ns >= since)
            if all(listed.get(file) == _as_recorded(file) for file in later):
                return record.parent.stem
            return None
    return None


def _as_recorded(file: Path) -> str:
    digest = hashlib.sha256(file.read_bytes()).digest()
    return f"sha256={base64.urlsafe_b64encode(digest).decode().rstrip('=')}"


def _content(file: Path) -> str:
    try:
        if file.stat().st_size > _LARGEST_DATA:
            return str(stamp(file))
        return hashlib.sha256(file.read_bytes()).hexdigest()
    except OSError:
        return "unreadable"


def _imports(file: Path) -> set[str]:
    """Found without parsing, which would take seconds for a large library."""
    try:
        return {name.decode() for name in _IMPORT.findall(file.read_bytes())}
    except OSError:
        return set()
