from typing import Any

import click

from pfbox.api.questions import NOT_FOR_PINCH, pinch
from pfbox.cli.common import analysis_flags, run_analysis


@click.command()
@click.argument("study")
@analysis_flags(*NOT_FOR_PINCH)
def command(**arguments: Any) -> None:
    """Which input's imprecision matters most."""
    run_analysis(pinch, **arguments)
