from typing import Any

import click

from pfbox.api.reliability import NOT_FOR_PROOF, prove
from pfbox.cli.common import analysis_flags, run_analysis


@click.command()
@click.argument("study")
@click.option("--gap", type=float, help="How near each limit should come (default 0.05).")
@click.option(
    "--max-boxes", type=float, metavar="N", help="The most boxes (default: seconds' worth)."
)
@analysis_flags(*NOT_FOR_PROOF)
def command(**arguments: Any) -> None:
    """Certain limits on a formula's failure probability."""
    run_analysis(prove, **arguments)
