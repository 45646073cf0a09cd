"""Where a Python function leads outside itself: to libraries, compiled code and other sources."""

import re
import sys
import types
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pfbox.models.installed import FOUNDATION, as_loaded, digest_of, library
from pfbox.models.model import Dependencies
from pfbox.models.neighbours import imports_of, top_level

FILES = "the files that it reads"
_CODE = "the code that it loads during a call"
# By what a call may reach for itself, the names in its code that give this away.
_SIGNS = {
    FILES: re.compile(
        r"open|open_\w+|read|read_\w+|readlines?|load|load(txt|mat|_workbook)|genfromtxt|fromfile"
        r"|memmap|imread|File|connect|urlopen|load_\w+|from_file|fromregex|getlines?|i?parse"
        r"|(Zip|Excel|Gzip)File|Dataset|HDFStore|netcdf_file|mmread|listdir|r?glob|iterdir"
    ),
    "the environment variables that it reads": re.compile(r"environb?|getenvb?|expandvars"),
    "the programs that it starts": re.compile(r"subprocess|Popen|popen|system|check_(call|output)"),
    _CODE: re.compile(
        r"import_module|__import__|eval|exec|globals|run_path|CDLL|cdll|WinDLL|load_library|dlopen"
    ),
}


@dataclass
class Trail:
    """It is noted while the function's objects are read, and followed only for a cache."""

    reached: set[str] = field(default_factory=set)  # libraries, whose `__version__` has counted
    imported: set[str] = field(default_factory=set)  # libraries that a call imports
    sources: dict[str, bytes] = field(default_factory=dict)  # the user's modules, by their paths
    compiled: set[str] = field(default_factory=set)  # files
    new: set[str] = field(default_factory=set)  # these three are as in `Dependencies`
    opaque: set[str] = field(default_factory=set)
    outside: set[str] = field(default_factory=set)

    def meet(self, module: str) -> None:
        self.reached.add(module.partition(".")[0])

    def join(self, other: "Trail") -> None:
        for name, found in vars(self).items():
            found |= getattr(other, name)

    def note_reads(self, code: types.CodeType) -> None:
        self.outside |= _reads(code)

    def dependencies(self) -> Dependencies:
        digests, new, opaque, outside = {}, {*self.new}, {*self.opaque}, {*self.outside}
        for name in self.compiled:
            if (file := Path(name)).is_file():
                digests[file.name] = as_loaded((file,), digest_of([file]))
                new.add(file.name)
            else:  # the system has looked it up
                opaque.add(f"library {name}")
        waiting, done = self.reached | self.imported, {"", *FOUNDATION}
        for name, source in self.sources.items():
            if name.endswith(".py"):
                waiting |= imports_of(source) - top_level(self.sources)
                outside.update(*map(_reads, _functions_in(source)))
        while waiting := waiting - done:
            done.add(name := waiting.pop())
            found, is_named = library(name), name in self.reached or name in self.imported
            waiting |= found.imports
            if found.released:
                outside.add(f"the libraries that {name} uses")
            if not found.digest:
                if name in self.reached and name[0] != "_":  # as Cython's run time is called
                    opaque.add(f"module {name}")
                elif name in self.imported:  # the call may first add its folder to `sys.path`
                    outside.add(_CODE)
            elif not (found.released and name in self.reached and _has_version(name)):
                digests[name] = found.digest
                if is_named or not found.released:
                    new.add(f"the library {name}")
        digest = ascii(sorted(digests.items())) if digests else ""
        return Dependencies(digest, *(tuple(sorted(names)) for names in (new, opaque, outside)))


def _functions_in(source: bytes) -> list[types.CodeType]:
    """What a module reads as it loads is in its variables, so its own code is left out."""
    try:
        constants = compile(source, "module", "exec", dont_inherit=True).co_consts
    except (SyntaxError, ValueError):
        return []
    return [code for code in constants if isinstance(code, types.CodeType)]


def _reads(code: types.CodeType) -> set[str]:
    names = set(_names(code))
    return {what for what, sign in _SIGNS.items() if any(map(sign.fullmatch, names))}


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _has_version(name: str) -> bool:
    return "__version__" in getattr(sys.modules.get(name), "__dict__", {})
