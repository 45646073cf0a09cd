from pathlib import Path
from typing import Any

import click

from pfbox.analyses.updating.narrowing import WAYS
from pfbox.api.update import update
from pfbox.cli.common import DATA_FLAGS, analysis_flags, given, show
from pfbox.cli.progress import progress_bar
from pfbox.errors import AnalysisError, InputError
from pfbox.study.files import load


@click.command()
@click.argument("study")
@click.argument("data")
@click.option("--output", metavar="NAME", help="What was observed: g, a named formula or an input.")
@click.option("--by", metavar="NAME", help=f"How to update: {', '.join(WAYS)} (default ks).")
@click.option("--samples", type=int, help="Simulated outputs for each θ.")
@click.option("--realisations", type=int, help="How many θ are carried along.")
@click.option("--bounds/--no-bounds", default=True, help="Bound pF before and after, or skip it.")
@click.option("--save", type=Path, metavar="FILE", help="Write the updated study to this file.")
@analysis_flags(update, *DATA_FLAGS)
def command(study: str, data: str, save: Path | None, as_json: bool, **options: Any) -> None:
    """A smaller epistemic box, from observations of an output."""
    loaded = load(study)
    if save and (save.is_dir() or not save.parent.is_dir()):
        raise InputError("save", f"{save} is not a file in a folder that exists")
    if save and save.exists() and any(Path(x).exists() and save.samefile(x) for x in (study, data)):
        raise InputError("save", "would overwrite a file that this update reads; give a new name")
    with progress_bar() as progress:
        result = update(loaded, data, progress=progress, **given(options))
    show(result, as_json, loaded.title)
    if save and not result.fits:
        raise AnalysisError(f"{save} was not written, because no θ fits the data.")
    if save:
        try:
            save.write_text(result.study.to_toml(), encoding="utf-8")
        except OSError as error:
            raise InputError("save", f"{save} cannot be written: {error.strerror}") from None
