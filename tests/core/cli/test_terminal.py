"""Outputs without Greek letters, as on Windows, and Ctrl+C."""

import io
import os
import re
import signal
import subprocess
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner

import pfbox
from pfbox.cli import COMMANDS, main
from pfbox.spelling import spelled
from tests.real_models import is_gone, wait_until, write_study

ENCODINGS = ("ascii", "cp1252", "cp437")


def printed(thing, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="")
    with redirect_stdout(stream):
        print(thing, flush=True)
    assert (stream.encoding, stream.errors) == (encoding, "strict")
    return stream.buffer.getvalue().decode(encoding)


def is_readable(text):
    """With no escape, and no question mark but a question's or an unknown limit's."""
    return not re.search(r"\\[ux][0-9a-f]{2}|(?<!to )\?(?!\n| to )", text)


@pytest.fixture(scope="module")
def results():
    inputs = {
        "σ_y": {"dist": "normal", "mean": [9.9, 10.1], "std": 1, "unit": "N/mm²"},
        "Δ": {"nominal": 5, "tolerance": 1, "unit": "µm"},
    }
    tables = {"constants": {"κ": 1}, "analysis": {"allowable": "beta = 3"}, "title": "Stab ±5 °C"}
    study = pfbox.Study({"require": {"τ": "Δ <= κ * σ_y"}}, inputs, **tables)
    form = {"method": "form"}
    result = pfbox.analyse(study)
    quick = pfbox.analyse(study, epsilon=0.01, **form)
    cheapest = study.replace(design={"minimise": "κ", "vary": {"κ": [0.5, 2]}})
    return [
        *(study, result, result.upper, result.enclosure, quick, quick.warnings, *quick.warnings),
        pfbox.prove(study, max_boxes=200),
        pfbox.fuzzy(study, epsilon=0.01, levels=2, **form),
        pfbox.tolerance(study, **form),
        pfbox.pinch(study, **form),
        pfbox.design(study, constant="κ", between=(0.5, 2), **form),
        pfbox.optimise(cheapest, **form),
        pfbox.sweep(study, parameter="σ_y.mean", points=2, **form),
        pfbox.response(study, samples=50),
        pfbox.extremes(study, samples=50),
        pfbox.fit([9.1, 10.2, 9.8, 11.0, 10.4]),
        pfbox.update(study, [9.1, 10.2, 9.8], output="σ_y", bounds=False, realisations=50),
        pfbox.schedule(pfbox.load("girder"), cov=0.5),
        pfbox.InputError("inputs.σ_y", "ε ≤ 0"),
        pfbox.AnalysisError("no θ fits"),
    ]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_everything_that_the_library_returns_prints_readably(results, encoding):
    public = {getattr(pfbox, name) for name in pfbox.__all__ if name[0].isupper()}
    assert public <= {type(result) for result in results}
    for result in results:
        assert is_readable(text := printed(result, encoding)), text


def test_spelling_keeps_what_fits_and_the_columns(results):
    assert "β" in printed(results[1], "utf-8")
    assert "N/mm²" in printed(results[1], "cp1252")
    text = printed(results[1], "ascii")
    header, *rows = text.partition("Design point")[2].split("\n\n")[0].splitlines()[1:]
    assert "N/mm^2" in text
    assert all(row[header.index("alpha") - 1 :][:2] in (" 0", " -", " 1") for row in rows)
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii")):
        assert spelled("Φ⁻¹(λᵢ) ≥ −3·10³ é 梁") == "Phi^-1(lambdai) >= -3*10^3 e ?"
        assert results[4].to_dict()["warnings"] == [w.message for w in results[4].warnings]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_command_line_is_readable(encoding):
    lines = ["--help", "examples", "run margin", "extremes margin", "run margin --method β"]
    for line in [*lines, *(f"{name} --help" for name in COMMANDS)]:
        raw = CliRunner(charset=encoding).invoke(main, line, catch_exceptions=False).output_bytes
        assert is_readable(text := raw.decode(encoding)) and "Î" not in text, text


def test_no_file_is_left_to_the_system_s_encoding():
    root = Path(__file__).parents[3]
    calls = re.compile(r"(\.(read|write)_text|(?<![\w.])open|path\.open)\(.*")
    lines = [
        f"{path.name}: {call[0]}"
        for package in ("core", "dashboard")
        for path in (root / package).rglob("*.py")
        for call in calls.finditer(path.read_text("utf-8"))
        if not re.search(r'utf-8|"[rwa]b"|\((cls|self)\b|\($', call[0])
    ]
    assert lines == []


def test_what_a_model_prints_is_no_fault_of_its_values(tmp_path):
    files = {"m.py": "def g(x, y):\n    print('β')\n    return 3 - x"}
    path = write_study(tmp_path, {"python": "m.py:g", "vectorised": False}, files)
    command = [sys.executable, "-m", "pfbox", "run", path, "--method=form", "--workers=2"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, capture_output=True, env=environment, check=True)
    assert re.search(rb"beta.*1\.350e-3", done.stdout, re.DOTALL)
    assert b"undefined" not in done.stdout


def test_the_command_line_loads_nothing_slow_before_it_can_take_ctrl_c():
    script = "import sys, pfbox.cli; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


WAITING = (
    "import pathlib, time\npathlib.Path(__file__).with_name('waiting').touch()\ntime.sleep(600)"
)
MODELS = {
    "while loading": (
        {"python": "m.py:g"},
        f"try:\n    exec({WAITING!r})\nexcept BaseException:\n    raise ImportError('as C does')",
    ),
    "in workers": ({"python": "m.py:g", "vectorised": False}, f"def g(x, y): exec({WAITING!r})"),
    "in a program": ({"command": [sys.executable, "m.py", "{{x}}"], "runs": "runs"}, WAITING),
}


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("case", MODELS)
def test_ctrl_c_leaves_no_traceback_and_no_process(tmp_path, case):
    model, source = MODELS[case]
    path = write_study(tmp_path, model, {"m.py": source})
    start = (
        "import signal, pfbox.cli; signal.signal(2, signal.default_int_handler); pfbox.cli.main()"
    )
    command = [sys.executable, "-c", start, "run", path, "--workers=2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as run:
        try:
            wait_until(lambda: any(tmp_path.rglob("waiting")))
            family = psutil.Process(run.pid).children(recursive=True)
            for process in [*psutil.Process(run.pid).children(), run]:  # as a console would
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(signal.SIGINT)
            said = run.communicate(timeout=60)[1].decode()
        finally:
            run.kill()
    assert (run.returncode, re.sub(r"Model: .*", "", said).strip()) == (1, "Aborted!")
    wait_until(lambda: all(is_gone(process.pid) for process in family))
    assert not list(tmp_path.glob("runs/*"))
