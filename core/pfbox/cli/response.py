from typing import Any

import click

from pfbox.api.questions import NOT_FOR_RESPONSE, response
from pfbox.cli.common import analysis_flags, numbers, run_analysis


@click.command()
@click.argument("study")
@click.option("--samples", type=int, help="The sample size (default 1000).")
@click.option("--quantiles", callback=numbers, metavar="P,Q,...", help="Default 0.05,0.5,0.95.")
@analysis_flags(*NOT_FOR_RESPONSE)
def command(**arguments: Any) -> None:
    """The p-box of g, with bounds on its mean and quantiles."""
    run_analysis(response, **arguments)
