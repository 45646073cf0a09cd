import json

import pytest
from click.testing import CliRunner

import pfbox
from pfbox.cli import COMMANDS, main


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.mark.parametrize(
    ("line", "options"),
    [
        (
            "run tie-rod --method cls --direction -1,1 --lines 20",
            {"method": "cls", "direction": [-1, 1], "lines": 20},
        ),
        ("run linear-2 --max-evaluations 1e4 --seed 4", {"max_evaluations": 10_000, "seed": 4}),
        ("fuzzy tie-rod --levels 3", {"levels": 3}),
        ("tolerance margin --allowable 1e-3", {"allowable": 1e-3}),
        ("pinch tie-rod", {}),
        (
            "design tie-rod --constant area --between 300,500",
            {"constant": "area", "between": [300, 500]},
        ),
        ("sweep tie-rod --parameter load.mean --points 3", {"parameter": "load.mean", "points": 3}),
        ("response tie-rod --quantiles 0.1,0.9", {"quantiles": [0.1, 0.9]}),
        ("extremes tie-rod --samples 50", {"samples": 50}),
    ],
)
def test_a_command_gives_the_library_s_numbers(line, options):
    command, name = line.split()[:2]
    study = pfbox.load(name)
    result = getattr(pfbox, "analyse" if command == "run" else command)(study, **options)
    assert strict(run(f"{line} --json").stdout) == result.to_dict()
    assert run(line).stdout == f"{study.title}\n\n{result}\n"


def test_the_keys_that_scripts_rely_on():
    result = strict(run("run linear-2 --json").stdout)
    assert {"lower", "upper", "evaluations", "method", "approach", "seed", "warnings"} <= set(
        result
    )
    assert {"pf", "beta", "cov", "ci", "at"} <= set(result["lower"])
    level = strict(run("fuzzy margin --epsilon 0.05 --json").stdout)["levels"][0]
    assert set(level) == {"epsilon", "membership", "lower", "upper"}


# Their searches would go on for tens of seconds. A budget takes them through the same stages.
BUDGETS = {"building-intervals": 1500, "nasa": 8000}


@pytest.mark.parametrize("name", pfbox.examples())
def test_every_example_runs(name):
    study = pfbox.load(name)
    if "command" in study.to_dict()["model"]:
        pytest.skip("its solver has a test of its own")
    budget = f"--max-evaluations {BUDGETS[name]}" if name in BUDGETS else ""
    result = strict(run(f"run {name} {budget} --json").stdout)
    assert 0 <= result["lower"]["pf"] <= result["upper"]["pf"] <= 1
    assert result["upper"]["pf"] > 0
    assert name not in BUDGETS or result["lower"]["pf"] < result["upper"]["pf"] / 10


def test_examples_and_help():
    assert strict(run("examples --json").stdout) == pfbox.examples()
    assert "Steel tie rod" in run("examples").stdout
    assert all(command in run("--help").stdout for command in COMMANDS)


@pytest.mark.parametrize(
    ("g", "flags", "status", "message"),
    [
        ("3 - y", "", 2, "Error: model.g: unknown name 'y'"),
        (
            "3 - x",
            "--method asl",
            2,
            "Error: method: 'asl' is not one of the choices. Did you mean",
        ),
        ("3 - x", "--direction a", 2, "Error: direction: must be numbers"),
        ("sqrt(-1 - x^2)", "", 1, "Error: g is undefined at x = "),
    ],
)
def test_a_mistake_is_one_line_and_an_exit_status(g, flags, status, message, tmp_path):
    file = tmp_path / "study.toml"
    file.write_text(f'[model]\ng = "{g}"\n[inputs.x]\ndist = "normal"\nmean = 0\nstd = 1\n')
    outcome = run(f"run {file} {flags}")
    assert (outcome.exit_code, outcome.stdout) == (status, "")
    assert outcome.stderr.startswith(message)
    assert outcome.stderr.count("\n") == 1


def test_a_title_cannot_steer_the_terminal(tmp_path):
    study = pfbox.load("margin").replace(title="a\x1b[2Jb")
    (tmp_path / "s.toml").write_text(study.to_toml())
    assert (
        CliRunner()
        .invoke(main, ["run", str(tmp_path / "s.toml")], color=True)
        .stdout.startswith("a [2Jb")
    )
