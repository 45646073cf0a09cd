import re
from typing import Any

import click

from pfbox.analyses.fit import DISTS
from pfbox.api.data import fit
from pfbox.cli.common import DATA_FLAGS, analysis_flags, given, numbers, show
from pfbox.display import printable


@click.command()
@click.argument("data")
@click.option("--dist", default="normal", metavar="NAME", help=f"One of {', '.join(DISTS)}.")
@click.option("--support", callback=numbers, metavar="A,B", help="The limits of a free p-box.")
@analysis_flags(fit, *DATA_FLAGS)
def command(data: str, as_json: bool, **options: Any) -> None:
    """A p-box from measurements in a CSV, TSV or xlsx file."""
    result = fit(data, **given(options))
    show(result, as_json)
    if not as_json:
        name = re.sub(r"^[\W\d]+", "", re.sub(r"\W+", "_", result.data.name)).strip("_")
        click.echo(f"\n{printable(result.to_toml(name or 'x'))}", nl=False)
