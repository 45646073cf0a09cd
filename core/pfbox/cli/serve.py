from importlib import import_module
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
def command(study: str, port: int, address: str, no_browser: bool, **machine: Any) -> None:
    """Open the dashboard, on STUDY if one is named."""
    # By name, because the library itself never depends on Panel.
    import_module("pfbox_dashboard.app").serve(
        study,
        address=address,
        port=port,
        browser=not no_browser,
        machine={key: value for key, value in machine.items() if value is not None},
        announce=lambda url: click.echo(f"pfbox is running at {url} (Ctrl+C stops it)"),
    )
