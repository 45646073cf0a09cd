"""The command line. A command is in `analyses`, or else is `command` in the module of its name."""

import sys
from contextlib import redirect_stdout
from importlib import import_module
from typing import Any

import click

import pfbox
from pfbox.cli.terminal import interruptible, spelling_streams
from pfbox.errors import AnalysisError, InputError, suggest
from pfbox.spelling import spelled

_ANALYSES = (
    *("run", "prove", "fuzzy", "tolerance", "pinch", "design", "optimise"),
    *("sweep", "response", "extremes", "schedule"),
)
COMMANDS = ("serve", "examples", *_ANALYSES, "fit", "update", "report")


class _SpelledHelp(click.HelpFormatter):
    def write(self, string: str) -> None:
        super().write(spelled(string))


class _HelpContext(click.Context):
    formatter_class = _SpelledHelp


class _Commands(click.Group):
    """Turns errors and Ctrl+C into one line. So the library is imported only within `main`."""

    context_class = _HelpContext

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f"No such command '{cmd_name}'. {suggest(cmd_name, COMMANDS)}")
        if cmd_name in _ANALYSES:
            command = import_module(f"{__name__}.analyses").command(cmd_name)
        else:
            command = import_module(f"{__name__}.{cmd_name}").command
        command.context_class = _HelpContext
        return command

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with spelling_streams():
            return super().main(*args, **kwargs)

    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        with interruptible():  # --help imports every command
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with interruptible():
                return super().invoke(ctx)
        except (InputError, AnalysisError) as error:
            from pfbox.display import printable

            with redirect_stdout(sys.stderr):  # whose encoding then decides the spelling
                click.echo(f"Error: {printable(str(error))}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(pfbox.__version__)
def main() -> None:
    """Bounds on the probability of failure under imprecise inputs.

    STUDY is a study file, or the name of a bundled example. Start with: pfbox serve
    """
