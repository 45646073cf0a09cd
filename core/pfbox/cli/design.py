from typing import Any

import click

from pfbox.api.questions import design
from pfbox.cli.common import analysis_flags, numbers, run_analysis


@click.command()
@click.argument("study")
@click.option("--constant", required=True, help="The constant to choose.")
@click.option("--between", callback=numbers, metavar="A,B", help="A range that holds the answer.")
@analysis_flags()
def command(**arguments: Any) -> None:
    """The value of a constant that just meets --allowable."""
    run_analysis(design, **arguments)
