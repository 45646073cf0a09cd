"""The flags that commands share, and how a command runs and prints an analysis."""

import json
from collections.abc import Callable
from typing import Any

import click

from pfbox.bounds.options import APPROACHES, ON_UNDEFINED, SEARCHES
from pfbox.cli.progress import progress_bar
from pfbox.display import Summary, printable
from pfbox.errors import InputError
from pfbox.estimators import METHODS
from pfbox.study.files import load

Command = Callable[..., Any]


def numbers(ctx: click.Context, parameter: click.Parameter, text: str | None) -> list[float] | None:
    """Read a flag such as `--direction 0,1`."""
    if text is None:
        return None
    try:
        return [float(part) for part in text.replace("−", "-").strip("[]() ").split(",")]
    except ValueError:
        raise InputError(str(parameter.name), "must be numbers separated by commas") from None


def _choice(names: tuple[str, ...], text: str) -> dict[str, Any]:
    return {"metavar": "NAME", "help": f"{text}: {', '.join(names)}."}


# No flag has a default here: one that is left out falls to the study's [analysis] table.
_FLAGS: dict[str, dict[str, Any]] = {
    "method": _choice(METHODS, "The estimator"),
    "approach": _choice(APPROACHES, "How imprecision is propagated"),
    "search": _choice(SEARCHES, "How the double loop finds the extremes"),
    "epsilon": {"type": float, "help": "The radius of imprecision: 0.05 is 5 %."},
    "allowable": {"type": float, "help": "The allowable failure probability."},
    "direction": {"callback": numbers, "metavar": "A,B,...", "help": "The first line direction."},
    "lines": {"type": int, "help": "A fixed number of lines, in place of --cov."},
    "cov": {"type": float, "help": "The target coefficient of variation (default 0.05)."},
    "max_evaluations": {"type": float, "metavar": "N", "help": "The most model calls in all."},
    "seed": {"type": int, "help": "The seed of the random numbers (default 1)."},
    "on_undefined": _choice(ON_UNDEFINED, "Where g has no value"),
    "workers": {"type": int, "help": "Model calls to run at once on this machine."},
    "scheduler": {"metavar": "ADDRESS", "help": "A Dask scheduler to run the model on."},
    "cache": {"metavar": "DIR", "help": "A folder that keeps every model call."},
}


def analysis_flags(*unused: str) -> Callable[[Command], Command]:
    """Give a command `--json` and every shared flag but the `unused` ones."""

    def decorate(command: Command) -> Command:
        command = json_flag(command)
        for name, settings in reversed(_FLAGS.items()):
            if name not in unused:
                command = click.option(f"--{name.replace('_', '-')}", **settings)(command)
        return command

    return decorate


def json_flag(command: Command) -> Command:
    return click.option("--json", "as_json", is_flag=True, help="Print JSON.")(command)


def show(result: Summary, as_json: bool, title: str = "") -> None:
    if as_json:
        click.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False))
    else:
        click.echo(f"{printable(title)}\n\n{result}" if title else str(result))


def run_analysis(
    analysis: Callable[..., Summary], study: str, as_json: bool, **options: Any
) -> None:
    """Load `study`, pass it to `analysis` with the flags that were given, and print the result."""
    loaded = load(study)
    given = {key: value for key, value in options.items() if value is not None}
    with progress_bar() as progress:
        result = analysis(loaded, progress=progress, **given)
    show(result, as_json, loaded.title)
