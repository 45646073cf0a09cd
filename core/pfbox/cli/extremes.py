from typing import Any

import click

from pfbox.api.questions import NOT_FOR_EXTREMES, extremes
from pfbox.cli.common import analysis_flags, run_analysis


@click.command()
@click.argument("study")
@click.option("--samples", type=int, help="The sample size (default 1000).")
@analysis_flags(*NOT_FOR_EXTREMES)
def command(**arguments: Any) -> None:
    """The realisations behind the random-set bounds."""
    run_analysis(extremes, **arguments)
