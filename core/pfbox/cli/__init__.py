"""The command line. A command is in `analyses`, or else is `command` in the module of its name."""

import sys
from importlib import import_module
from typing import Any

import click

import pfbox
from pfbox.cli import analyses
from pfbox.display import printable
from pfbox.errors import AnalysisError, InputError, suggest

COMMANDS = ("serve", "examples", *analyses.OWN_FLAGS, "fit", "update", "report")


class _Commands(click.Group):
    """Imports a command only when it is asked for, and turns errors into one line."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f"No such command '{cmd_name}'. {suggest(cmd_name, COMMANDS)}")
        if cmd_name in analyses.OWN_FLAGS:
            return analyses.command(cmd_name)
        return import_module(f"{__name__}.{cmd_name}").command

    def main(self, *args: Any, **kwargs: Any) -> Any:
        # Results hold Greek letters, which a legacy code page must not turn into a crash.
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, AnalysisError) as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(pfbox.__version__)
def main() -> None:
    """Bounds on the probability of failure under imprecise inputs.

    STUDY is a study file, or the name of a bundled example. Start with: pfbox serve
    """
