"""The commands that load a study, pass it to one function of the library and print the result."""

import re
from typing import Any

import click
from click import option

import pfbox
from pfbox.cli.common import Command, analysis_flags, given, numbers, show
from pfbox.cli.progress import progress_bar


def _times(ctx: click.Context, parameter: click.Parameter, text: str | None) -> list[float] | None:
    if text is not None and text.strip("[] ").lower() in ("", "none"):
        return []
    return numbers(ctx, parameter, text)


_SAMPLES = option("--samples", type=int, help="The sample size (default 1000).")
# By command: its flags besides the options, which follow from the signature of its function.
_OWN_FLAGS: dict[str, list[Command]] = {
    "run": [],
    "prove": [
        option("--gap", type=float, help="How near each limit should come (default 0.05)."),
        option("--max-boxes", type=float, metavar="N", help="The most boxes to examine."),
    ],
    "fuzzy": [option("--levels", type=int, help="How many radii (default 6).")],
    "tolerance": [],
    "pinch": [],
    "design": [
        option("--constant", required=True, help="The constant to choose."),
        option("--between", callback=numbers, metavar="A,B", help="The range to look in."),
    ],
    "optimise": [option("--levels", type=int, help="How many radii from 0 (default 1).")],
    "sweep": [
        option("--parameter", required=True, help="An imprecise parameter, such as R.mean."),
        option("--points", type=int, help="How many values (default 9)."),
    ],
    "response": [
        option("--requirement", metavar="NAME", help="Whose quantity (default the first)."),
        _SAMPLES,
        option("--quantiles", callback=numbers, metavar="P,Q,...", help="Default 0.05,0.5,0.95."),
    ],
    "extremes": [_SAMPLES],
    "schedule": [
        option("--times", callback=_times, metavar="A,B,...", help="When to inspect, or none."),
        option("--quality", type=float, help="The quality of every inspection."),
        option("--optimise", is_flag=True, help="Find the cheapest plan that meets --allowable."),
        option("--inspections", type=int, help="Their number, when optimising."),
        option("--method", metavar="NAME", help="auto (forced Monte Carlo), or mc (direct)."),
    ],
}


def command(name: str) -> click.Command:
    function = getattr(pfbox, "analyse" if name == "run" else name)

    @analysis_flags(function, *_OWN_FLAGS[name])
    def run(study: str, as_json: bool, **flags: Any) -> None:
        loaded = pfbox.load(study)
        with progress_bar() as progress:
            result = function(loaded, progress=progress, **given(flags))
        show(result, as_json, loaded.title)

    summary = re.sub(r"`(\w+)`", r"--\1", function.__doc__.partition("\n")[0])
    return click.command(name, help=summary)(click.argument("study")(run))
