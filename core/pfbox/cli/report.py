from importlib import import_module
from pathlib import Path
from typing import Any

import click

from pfbox.api.reliability import analyse
from pfbox.cli.common import analysis_flags, given, show
from pfbox.cli.progress import progress_bar
from pfbox.errors import InputError
from pfbox.study.files import load
from pfbox.study.study import Study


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
    the study has a [design].
    """
    loaded, path = load(study), Path(output)
    # Before the analysis, which may take hours; and a study file must never be overwritten.
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError("--output", "must name a file that ends in .html")
    try:
        is_new = not path.exists()
        path.open("a").close()
        if is_new:
            path.unlink()
    except OSError as error:
        raise _unwritable(output, error) from None
    text = (_interactive if interactive else _printable)(loaded, given(options), as_json)
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise _unwritable(output, error) from None
    click.echo(f"Wrote {output}", err=True)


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
        slide = export.analysed(export.Slide(study, options, html=study.description), progress)
    show(slide.result, as_json, study.title)
    with progress_bar() as progress:
        return export.handout(study.title, [slide], progress)


def _unwritable(output: str, error: OSError) -> InputError:
    return InputError("--output", f"cannot write {output[:200]}: {error.strerror}")
