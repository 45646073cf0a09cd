"""The reading flags, from the command line to the result."""

import json

import pytest
from click.testing import CliRunner

from pfbox.cli import main

LIVES = "hours,status,n\n110,1,2\n205,1,1\n330,1,4\n260,0,1\n600,0,9\n"
STUDY = '[model]\ng = "hours"\n\n[inputs.hours]\ndist = "exponential"\nmean = [100, 20000]\n'


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lives.csv").write_text(LIVES)
    (tmp_path / "study.toml").write_text(STUDY)
    return lambda command: CliRunner().invoke(main, command.split())


@pytest.mark.parametrize(
    "command", ["fit lives.csv --dist exponential", "update study.toml lives.csv --no-bounds"]
)
def test_each_refusal_names_the_flag_that_settles_it(run, command):
    assert "status_column: 'status' holds '1' or '0'" in run(command).output
    command += " --status-column status=1"
    assert "count_column: 'n' may say" in run(command).output
    assert json.loads(run(f"{command} --count-column n --json").output)["n"] == 17
    assert json.loads(run(f"{command} --count-column none --json").output)["n"] == 5


def test_an_exponential_mean_is_the_total_time_over_the_failures(run):
    done = run("fit lives.csv --dist exponential --status-column status=1 --count-column n --json")
    total = 2 * 110 + 205 + 4 * 330 + 260 + 9 * 600
    assert json.loads(done.output)["estimate"]["mean"] == pytest.approx(total / 7, rel=1e-3)
