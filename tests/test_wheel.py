"""A built wheel holds everything, and works away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import pfbox

ROOT = Path(__file__).parent.parent


def test_the_wheel_is_whole_and_runs_elsewhere(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    assert Path(wheel).name.startswith(f"pfbox-{pfbox.__version__}-")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        packed = {name for name in archive.namelist() if ".dist-info" not in name}
    packages = (ROOT / "core" / "pfbox", ROOT / "dashboard" / "pfbox_dashboard")
    files = (path for package in packages for path in package.rglob("*") if path.is_file())
    assert packed == {
        "/".join(path.relative_to(ROOT).parts[1:]) for path in files if path.suffix != ".pyc"
    }

    script = (
        "import pfbox.cli as c; assert 'site' in c.__file__; c.main(['run', 'margin', '--json'])"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert json.loads(output)["upper"]["pf"] == pytest.approx(3.167e-5, rel=1e-3, abs=0)
