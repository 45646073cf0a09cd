from typing import Any

import click

from pfbox.api.inspections import UNUSED, schedule
from pfbox.cli.common import analysis_flags, numbers, run_analysis


def _times(ctx: click.Context, parameter: click.Parameter, text: str | None) -> list[float] | None:
    if text is not None and text.strip("[] ").lower() in ("", "none"):
        return []
    return numbers(ctx, parameter, text)


@click.command()
@click.argument("study")
@click.option("--times", callback=_times, metavar="A,B,...", help="When to inspect, or none.")
@click.option("--quality", type=float, help="The quality of every inspection.")
@click.option("--optimise", is_flag=True, help="Find the cheapest plan that meets --allowable.")
@click.option("--inspections", type=int, help="Their number, when optimising.")
@click.option("--method", metavar="NAME", help="auto (forced Monte Carlo), or mc (direct).")
@analysis_flags(*UNUSED)
def command(**arguments: Any) -> None:
    """The risk and cost of inspections, or the best schedule."""
    run_analysis(schedule, **arguments)
