from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from pfbox.api.reliability import analyse
from pfbox.cli.common import analysis_flags, given, show
from pfbox.cli.progress import progress_bar
from pfbox.data.text import read_bytes
from pfbox.errors import InputError
from pfbox.study.files import load
from pfbox.study.study import Study
from pfbox.study.toml_text import MAX_BYTES, read_tables


@click.command()
@click.argument("study")
@click.option("-o", "--output", metavar="FILE.html", required=True, help="The file to write.")
@click.option(
    "--interactive",
    is_flag=True,
    help="Write the dashboard's first screen instead, in which ε and the lines can be moved.",
)
@analysis_flags(analyse)
def command(study: str, output: str, interactive: bool, as_json: bool, **options: Any) -> None:
    """What run prints, and a self-contained HTML report of it.

    With a target, a fast model's report also has the tolerable drift, and the cheapest design if
    the study has a [design]. With --interactive, STUDY may be a lesson file.
    """
    loaded, path = _lesson(study) or load(study), Path(output)
    # Before the analysis, which may take hours; and a study file must never be overwritten.
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError("--output", "must name a file that ends in .html")
    try:
        is_new = not path.exists()
        path.open("ab").close()
        if is_new:
            path.unlink()
    except OSError as error:
        raise _unwritable(output, error) from None
    if isinstance(loaded, Study):
        text = (_interactive if interactive else _printable)(loaded, given(options), as_json)
    elif not interactive:
        raise InputError(study[:200], "is a lesson, which is written with --interactive")
    elif as_json or given(options):
        flag = "json" if as_json else next(iter(given(options))).replace("_", "-")
        raise InputError(f"--{flag}", "does not apply to a lesson, whose steps set the controls")
    else:
        with progress_bar() as progress:
            text = import_module("pfbox_dashboard.export.lesson").offline(loaded, progress)
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise _unwritable(output, error) from None
    click.echo(f"Wrote {output}", err=True)


def _lesson(source: str) -> dict[str, Any] | None:
    """The tables of a lesson file. What is wrong with any other file is for `load` to say."""
    with suppress(InputError, OSError):
        if Path(source).is_file() and b"step" in (content := read_bytes(Path(source), MAX_BYTES)):
            return tables if "step" in (tables := read_tables(content)) else None
    return None


def _printable(study: Study, options: dict[str, Any], as_json: bool) -> str:
    # By name, because the library itself never depends on the dashboard.
    written = import_module("pfbox_dashboard.export.report").written
    with progress_bar() as progress:
        result = analyse(study, progress=progress, **options)
    show(result, as_json, study.title)
    with progress_bar() as progress:
        return written(study, options, result, progress=progress)


def _interactive(study: Study, options: dict[str, Any], as_json: bool) -> str:
    export = import_module("pfbox_dashboard.export.handout")
    with progress_bar() as progress:
        slide = export.Slide(study, options, html=export.introduction(study))
        slide = export.analysed(slide, progress)
    show(slide.result, as_json, study.title)
    with progress_bar() as progress:
        return export.handout(study.title, [slide], progress)


def _unwritable(output: str, error: OSError) -> InputError:
    return InputError("--output", f"cannot write {output[:200]}: {error.strerror}")
