from typing import Any

import click

from pfbox.api.reliability import fuzzy
from pfbox.cli.common import analysis_flags, run_analysis


@click.command()
@click.argument("study")
@click.option("--levels", type=int, help="How many radii (default 6).")
@analysis_flags()
def command(**arguments: Any) -> None:
    """Nested bounds at radii from 0 to --epsilon."""
    run_analysis(fuzzy, **arguments)
