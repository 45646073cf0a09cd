"""An external program as a model: fill templates, run it in a folder of its own, read numbers."""

import logging
import shlex
import shutil
import socket
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pfbox.arrays import Array
from pfbox.diagnostics import Diagnostic
from pfbox.errors import InputError
from pfbox.models import calculix, programs
from pfbox.models.installed import digest_of, started_by
from pfbox.models.model import Dependencies, Model, UndefinedError, Values
from pfbox.models.neighbours import modules_of
from pfbox.models.output import Reading
from pfbox.models.placeholder import PATTERN
from pfbox.models.template import Template

_NOTE = "failure.txt"
_MOST_DOUBTS = 3  # of each kind, since a deck may repeat one format on every line
_INSTALL = {
    "ccx": "Install CalculiX: `sudo apt install calculix-ccx` on Debian or Ubuntu, or "
    "`conda install -c conda-forge calculix`"
}
_log = logging.getLogger("pfbox")


@dataclass(eq=False)
class ExternalModel(Model):
    program: str  # an absolute path, or a name to look up on the PATH where the call runs
    arguments: tuple[Template | Path, ...]  # a path is a file outside the study's folder
    templates: Mapping[str, Template]  # by place in the run's folder
    copies: Mapping[str, Path]
    readings: Mapping[str, Reading]
    timeout: float
    runs: Path | None  # where the runs' folders are made; None for the system's temporary folder
    noisy: bool = False

    vectorised = False
    slow = True
    isolated = True
    by_name = True

    def __post_init__(self) -> None:
        # Known by how they are read, so that a stored one is never taken for another of its name.
        self.outputs = tuple(dict.fromkeys(reading.key for reading in self.readings.values()))
        parts = (*self.arguments, *self.templates.values())
        self._filled = [part for part in parts if isinstance(part, Template)]
        self._has_run = False

    @property
    def slips(self) -> tuple[str, ...]:
        return tuple(text for template in self._filled for text in template.slips)

    def reads(self, name: str) -> bool:
        return any(template.reads(name) for template in self._filled)

    def doubts(self, inputs: Values, constants: Values) -> list[Diagnostic]:
        """Where the program may not get the number that is meant, at a sample of points."""
        found: dict[str, list[Diagnostic]] = {}
        for template in self._filled:
            for doubt in template.doubts(inputs, constants):
                found.setdefault(doubt.code, []).append(doubt)
        return [doubt for alike in found.values() for doubt in alike[:_MOST_DOUBTS]]

    def was_misread(self, inputs: Values, constants: Values) -> bool:
        """Whether release 0.1 may have handed the program a wrong number at this one point."""
        return any(template.was_misread(inputs, constants) for template in self._filled)

    def __call__(self, inputs: Values, constants: Values) -> Array:
        return self.solve(inputs, constants)[self.outputs[0]]

    def solve(self, inputs: Values, constants: Values) -> Values:
        command = [self._executable()] + [
            str(part) if isinstance(part, Path) else part.fill(inputs, constants)
            for part in self.arguments
        ]
        texts = {name: part.fill(inputs, constants) for name, part in self.templates.items()}
        folder = self._prepare(texts)
        try:
            solved = self._run(command, folder)
        except UndefinedError as error:
            reason = f"{Path(self.program).name} {error}"
            point = [f"{name} = {x[0].tolist()}" for name, x in inputs.items()]
            note = "\n".join([reason, shlex.join(command), *point, ""])
            (folder / _NOTE).write_text(note, "utf-8", "backslashreplace")
            raise UndefinedError(
                f"{reason}{_complaint(folder)}. Its folder, with the logs {programs.STDOUT} and "
                f"{programs.STDERR}, is kept on {socket.gethostname()} at {folder}"
            ) from None
        shutil.rmtree(folder, ignore_errors=True)
        return solved

    def fingerprint(self) -> str:
        arguments = [part.name if isinstance(part, Path) else part.text for part in self.arguments]
        templates = {name: template.text for name, template in self.templates.items()}
        return ascii([Path(self.program).name, arguments, templates, list(self.copies)])

    def dependencies(self) -> Dependencies:
        name = Path(self.program).name
        words = [
            PATTERN.sub(" ", part.text) for part in self.arguments if isinstance(part, Template)
        ]
        started = sorted(digest_of([path]) for path in started_by(self.files(), words))
        # Calls that were stored before such numbers were written with care must not be found.
        started += ["fitted fields"] * any(template.at_risk for template in self._filled)
        outside = f"the libraries, environment variables and outside files that {name} uses"
        if not shutil.which(self.program):
            outside = f"the program {name}, which is not on this machine"
        return Dependencies(" ".join(started), outside=(outside,))

    def files(self) -> tuple[Path, ...]:
        program = shutil.which(self.program)
        named = [part for part in self.arguments if isinstance(part, Path)]
        named += [Path(program)] if program else []
        modules = [path.parent / name for path in named for name in modules_of(path)]
        return (*named, *modules, *self.copies.values())

    def _executable(self) -> str:
        if found := shutil.which(self.program):
            return str(Path(found).absolute())
        if Path(self.program).is_absolute() and Path(self.program).is_file():
            advice = "Make it executable, or name its interpreter first"
        else:
            advice = "Install it and put it on the PATH, or give its full path"
        advice = _INSTALL.get(self.program.partition("_")[0], advice)
        raise InputError("model.command", f"cannot find a program '{self.program}'. {advice}")

    def _prepare(self, texts: Mapping[str, str]) -> Path:
        try:
            if self.runs:
                self.runs.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix="pfbox-run-", dir=self.runs))
            for name in (*self.copies, *texts):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            for name, source in self.copies.items():
                shutil.copy(source, folder / name)
            for name, text in texts.items():
                (folder / name).write_bytes(text.encode("utf-8", "surrogateescape"))
        except OSError as error:
            raise InputError("model", f"cannot prepare a folder for the run: {error}") from None
        return folder

    def _run(self, command: list[str], folder: Path) -> Values:
        try:
            status = programs.run(command, folder, self.timeout)
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise InputError(
                "model.command",
                f"cannot start '{self.program}': {error.strerror}. A script needs a first line "
                "that starts with #!, or its interpreter first in the command",
            ) from None
        if status is None:
            raise UndefinedError(f"ran past its time limit of {self.timeout:g} s")
        if status:
            raise UndefinedError(programs.how_it_ended(status))
        logs = calculix.logs_in(folder, {*self.copies, *self.templates})
        if not self._has_run and (cards := calculix.skipped_in(logs)):
            for card in cards:
                if meant := calculix.meant_by(card):
                    cause = f"CalculiX does not know the card {card}, and would solve without it"
                    raise InputError("model", f"{cause}. Did you mean *{meant}? See {folder}")
            listed = "; ".join(cards[:_MOST_DOUBTS])
            _log.warning("CalculiX does not know these cards, and solves without them: %s", listed)
        self._has_run = True
        if stop := calculix.error_in(logs):
            raise UndefinedError(f"ended with exit status 0, but its solver stopped at {stop}")
        return {reading.key: np.array([reading(folder)]) for reading in self.readings.values()}


def _complaint(folder: Path) -> str:
    """The last line of the program's complaints, if it made any."""
    for log in (programs.STDERR, programs.STDOUT):
        lines = programs.end_of(folder / log).splitlines()
        wanted = "" if log == programs.STDERR else "error"
        if lines := [line for line in lines if line.strip() and wanted in line.lower()]:
            return f' ("{" ".join(lines[-1].split())[:200]}")'
    return ""
