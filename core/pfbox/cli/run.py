from typing import Any

import click

from pfbox.api.reliability import analyse
from pfbox.cli.common import analysis_flags, run_analysis


@click.command()
@click.argument("study")
@analysis_flags()
def command(**arguments: Any) -> None:
    """The failure probability, or its bounds."""
    run_analysis(analyse, **arguments)
