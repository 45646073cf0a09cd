import json

import click

from pfbox.cli.common import json_flag
from pfbox.display import printable
from pfbox.study.files import example_groups, examples


@click.command()
@json_flag
def command(as_json: bool) -> None:
    """List the bundled studies."""
    titles = examples()
    if as_json:
        click.echo(json.dumps(titles, indent=2))
        return
    width = max(map(len, titles))
    blocks = (
        "\n".join([f"{group}:", *(f"{name:{width}}   {title}" for name, title in members.items())])
        for group, members in example_groups().items()
    )
    click.echo(printable("\n\n".join(blocks)))
