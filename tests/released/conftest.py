import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A user's folder: the saved studies, the files that they name, and the cache."""
    folder = tmp_path_factory.mktemp("user")
    for source in (HERE / "own_models", HERE / "stored" / "studies"):
        shutil.copytree(source, folder, dirs_exist_ok=True)
    (folder / "solver.sh").chmod(0o755)
    (folder / "calls").mkdir()
    shutil.copy(HERE / "stored" / "calls.sqlite", folder / "calls")
    return folder
