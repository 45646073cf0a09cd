from typing import Any

import click

from pfbox.api.questions import NOT_FOR_SWEEP, sweep
from pfbox.cli.common import analysis_flags, run_analysis


@click.command()
@click.argument("study")
@click.option("--parameter", required=True, help="An imprecise parameter, such as R.mean.")
@click.option("--points", type=int, help="How many values (default 9).")
@analysis_flags(*NOT_FOR_SWEEP)
def command(**arguments: Any) -> None:
    """The failure probability along one imprecise parameter."""
    run_analysis(sweep, **arguments)
