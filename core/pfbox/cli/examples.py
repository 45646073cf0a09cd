import json

import click

from pfbox.cli.common import json_flag
from pfbox.study.files import examples


@click.command()
@json_flag
def command(as_json: bool) -> None:
    """List the bundled studies."""
    titles = examples()
    width = max(map(len, titles))
    lines = (f"{name:{width}}   {title}" for name, title in titles.items())
    click.echo(json.dumps(titles, indent=2) if as_json else "\n".join(lines))
