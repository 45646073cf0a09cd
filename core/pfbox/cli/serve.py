import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import click


@click.command()
@click.argument("study", default="tie-rod")
@click.option("--port", type=click.IntRange(0, 65535), default=5006, help="0 picks a free one.")
@click.option("--address", default="127.0.0.1", help="Where to listen (default 127.0.0.1).")
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
@click.option("--workers", type=int, help="Model calls to run at once on this machine.")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to run the model on.")
@click.option("--cache", metavar="DIR", help="A folder that keeps every model call.")
@click.option("--check-cache", is_flag=True, help="Make a few stored calls again.")
def command(study: str, port: int, address: str, no_browser: bool, **machine: Any) -> None:
    """Open the dashboard, on STUDY if one is named."""
    _restart_with_malloc()
    machine["check_cache"] = machine["check_cache"] or None
    # By name, because the library itself never depends on Panel.
    import_module("pfbox_dashboard.app").serve(
        study,
        address=address,
        port=port,
        browser=not no_browser,
        machine={key: value for key, value in machine.items() if value is not None},
        announce=lambda url: click.echo(f"pfbox is running at {url} (Ctrl+C stops it)"),
    )


def _restart_with_malloc() -> None:
    """Python's own allocator keeps the memory of a class that has left, and glibc's does not.

    It can only be chosen as Python starts. What the server itself starts keeps Python's, for speed.
    """
    script = Path(sys.argv[0])
    is_the_program = script.name == "pfbox" or script.parts[-2:] == ("pfbox", "__main__.py")
    if sys.platform == "linux" and is_the_program and not os.environ.pop("PYTHONMALLOC", None):
        arguments = [sys.executable, *sys.orig_argv[1:]]
        os.execve(sys.executable, arguments, os.environ | {"PYTHONMALLOC": "malloc"})
