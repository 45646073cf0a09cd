"""The flags that `fit` and `update` share."""

import click

from pfbox.cli.common import Command

_FLAGS = (
    click.option("--column", metavar="NAME", help="The column, by name or by position from 1."),
    click.option("--upper-column", metavar="NAME", help="The upper ends of intervals."),
    click.option("--decimal", metavar="MARK", help="The decimal mark, . or , if it is in doubt."),
    click.option(
        "--confidence", type=float, default=0.95, help="From 0.5 to 0.999 (default 0.95)."
    ),
)


def data_flags(command: Command) -> Command:
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command
