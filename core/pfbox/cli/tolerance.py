from typing import Any

import click

from pfbox.api.questions import NOT_FOR_TOLERANCE, tolerance
from pfbox.cli.common import analysis_flags, run_analysis


@click.command()
@click.argument("study")
@analysis_flags(*NOT_FOR_TOLERANCE)
def command(**arguments: Any) -> None:
    """The largest radius that meets --allowable."""
    run_analysis(tolerance, **arguments)
