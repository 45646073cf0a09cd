"""The flags that commands share, and how a command prints a result."""

import inspect
import json
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import click

from pfbox.bounds.options import APPROACHES, ON_UNDEFINED, SEARCHES, SURROGATES
from pfbox.display import Summary, printable
from pfbox.errors import InputError
from pfbox.estimators import METHODS

Command = Callable[..., Any]


def numbers(ctx: click.Context, parameter: click.Parameter, text: str | None) -> list[float] | None:
    """Read a flag such as `--direction 0,1`."""
    if text is None:
        return None
    try:
        return [float(part) for part in text.replace("−", "-").strip("[]() ").split(",")]
    except ValueError:
        raise InputError(str(parameter.name), "must be numbers separated by commas") from None


class _FloatOrText(click.types.FloatParamType):
    """Text that is no plain number is left for the library to read, or to refuse."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return float(value)
        except ValueError:
            return value


def _true_or_none(ctx: click.Context, parameter: click.Parameter, on: bool) -> bool | None:
    return on or None


def _choice(names: tuple[str, ...], text: str) -> dict[str, Any]:
    return {"metavar": "NAME", "help": f"{text}: {', '.join(names)}."}


# No flag has a default here: one that is left out falls to the study's [analysis] table.
_FLAGS: dict[str, dict[str, Any]] = {
    "method": _choice(METHODS, "The estimator"),
    "approach": _choice(APPROACHES, "How imprecision is propagated"),
    "search": _choice(SEARCHES, "How the double loop finds the extremes"),
    "epsilon": {"type": float, "help": "The radius of imprecision: 0.05 is 5 %."},
    "allowable": {
        "type": _FloatOrText(),
        "metavar": "P",
        "help": "The target: 1e-3, 0.1%, 1000ppm or beta=3.1.",
    },
    "direction": {"callback": numbers, "metavar": "A,B,...", "help": "The first line direction."},
    "lines": {"type": int, "help": "A fixed number of lines, in place of --cov."},
    "cov": {"type": float, "help": "The target coefficient of variation (default 0.05)."},
    "max_evaluations": {"type": float, "metavar": "N", "help": "The most model calls in all."},
    "seed": {"type": int, "help": "The seed of the random numbers (default 1)."},
    "on_undefined": _choice(ON_UNDEFINED, "Where g has no value"),
    "surrogate": _choice(SURROGATES, "Whether to learn a stand-in for the model"),
    "workers": {"type": int, "help": "Model calls to run at once on this machine."},
    "scheduler": {"metavar": "ADDRESS", "help": "A Dask scheduler to run the model on."},
    "cache": {"metavar": "DIR", "help": "A folder that keeps every model call."},
    "check_cache": {
        "is_flag": True,
        "callback": _true_or_none,
        "help": "Make a few stored calls again.",
    },
}


json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
DATA_FLAGS = (
    click.option("--column", metavar="NAME", help="The column, by name or by position from 1."),
    click.option("--upper-column", metavar="NAME", help="The upper ends of intervals."),
    click.option("--count-column", metavar="NAME", help="How many each row stands for, or none."),
    click.option("--status-column", metavar="NAME", help="Which rows failed or survived, or none."),
    click.option("--decimal", metavar="MARK", help="The decimal mark, . or , if it is in doubt."),
    click.option("--confidence", type=float, help="From 0.5 to 0.999 (default 0.95)."),
)


def analysis_flags(function: Command, *own: Command) -> Callable[[Command], Command]:
    """Give a command its `own` flags, then one for each option of `function`, then `--json`."""
    keywords = inspect.signature(function).parameters
    # An option's default is None. With another, it is a keyword of the function's own.
    names = [name for name in _FLAGS if name in keywords and keywords[name].default is None]
    shared = [click.option(f"--{name.replace('_', '-')}", **_FLAGS[name]) for name in names]
    flags = [*own, *shared, json_flag]
    return lambda command: reduce(lambda built, flag: flag(built), reversed(flags), command)


def given(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were given. The others fall to the defaults of the library."""
    return {key: value for key, value in flags.items() if value is not None}


def show(result: Summary, as_json: bool, title: str = "") -> None:
    if as_json:
        click.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False))
    else:
        click.echo(f"{printable(title)}\n\n{result}" if title else str(result))
