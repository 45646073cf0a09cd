import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import pfbox
from pfbox import AnalysisError, InputError
from pfbox.models.model import UndefinedError
from pfbox.models.output import Reading
from tests.real_models import NORMAL, XY, evaluate, is_gone, wait_until, write_study

SLEEPER = "sleep 600 &\necho $! > ../../pid.tmp; mv ../../pid.tmp ../../pid\nwait"


def program_study(folder, script, inputs=XY, beside=None, **keys):
    model = {"command": ["sh", "solver.sh", "{{x}}"], "runs": "runs"} | keys
    return pfbox.load(write_study(folder, model, {"solver.sh": script} | (beside or {}), inputs))


def call(study, *point):
    """The model itself, in this process."""
    return study.model(study.space.split(np.array([point], float)), study.constants)[0]


@pytest.mark.parametrize(
    ("content", "pattern", "expected"),
    [
        (b"step 1\r\ng=-1.5D+02\r\n\r\n", None, -150),
        (b" 0.1234-105", None, 0.1234e-105),
        ("+.5e1".encode("utf-16"), None, 5),
        (b"s = 1\r\n\xff s = 2\r\ntime 9", r"s = (\S+)$", 2),
        (b"step 3: NaN", None, None),
        (b"s = 1\ns = *****", r"s = (\S+)", None),
        (b"1,5", None, None),
        (b"1e999", None, None),
        (b"", None, None),
        (b"s = 1.0-100", r"s = (\S+)", 1e-100),
        (b"s = 1.5E-03", r"s = ([-\d.]+)", None),
        (b"s = 1.5D+02", r"s = ([-+\d.E]+)", None),
        (b"s = 1.0E-100", r"s = ([\d.]+E[-+]\d\d)", None),
        (b"s = -12.5", r"s\D+([\d.]+)", None),
        (b"s = 112.5", r"s.*(\d\.\d+)", None),
        (b"s = 12.7", r"s = (\d+)", None),
        (b"s = -12.5", r"s = -?([\d.]+)", 12.5),
        (b"s ----12.5", r"s\D+([\d.]+)", 12.5),
        (b"s = 1.2345678", r"s = (\d\.\d{4})", 1.2345),
        (b"S11-2.5mm, 7", r"S11([-\d.]+)", -2.5),
        (b"1.0E+002.0E+00", r"^(\S{7})", 1),
        (b"1.0E+00-2.0E+00", r"^\S{7}(\S+)", -2),
        (b"1,2.5,3", r"1,([\d.]+)", 2.5),
        (b"s = 0.15E 03", None, 150),
        (b"s = 0.15E 03", r"s = ([\d.]+)", None),
        (b"s = 12.50-105", r"s = (\S+)", None),
        (b"s = -1.#IND00", r"s = ([-\d.E+]+)", None),
        (b"s = 1,234.5", r"([\d.]+)$", None),
        (b"s = 1,5", r"s = ([\d.]+)", None),
        (b"s = 9\rs = 1.5\r", r"^s = (\S+)", 1.5),
        (b"s =  9.0\ns =-10.0", r"s =\s+(\S+)", None),
        (b"s =  9.0\ns =*****", r"s = +(\S+)", None),
        (b"s = 9.0\ns = -1.0", r"s = (\d+\.\d+)", None),
        (b"s = 9\ns = NaN", r"s = ([-+\d.E]+)", None),
        (b"s = 9.0\nt = -1.0 NaN\n*** s done ***", r"s .*?(\d+\.\d+)", 9),
        (b" 17 1.0-2.0\n 18 3.0 4.0", r"^\s*17\s+\S+\s+(\S+)", None),
        (b" 17 1.0 2.0\n 18 3.0-4.0", r"^\s*17\s+\S+\s+(\S+)", 2),
        (b"force at time 1.0\n 250 3.0", r"force.*\s+(\S+) ", 250),
    ],
)
def test_output_is_read_exactly_or_not_at_all(tmp_path, content, pattern, expected):
    (tmp_path / "out").write_bytes(content)
    if expected is None:
        with pytest.raises(UndefinedError):
            Reading("out", pattern)(tmp_path)
    else:
        assert Reading("out", pattern)(tmp_path) == expected


@pytest.mark.parametrize("log", ["| cat", "> job.log; echo done"])
def test_a_script_cannot_hide_that_calculix_stopped(tmp_path, log):
    script = f"""
        echo 0.5 > job.dat
        echo " *ERROR in nonlingeo: max. # of increments reached
        $([ $1 = 1.0 ] && echo Job finished)" {log}
    """
    study = program_study(tmp_path, script, output={"u": {"file": "job.dat"}})
    assert call(study, 1, 0) == 0.5
    with pytest.raises(UndefinedError, match=r"stopped at \*ERROR in nonlingeo: max"):
        call(study, 2, 0)


def test_a_card_that_calculix_skips_is_named_once(tmp_path, caplog):
    script = r"printf ' *WARNING reading the input file. Card image:\n     *PREPRINT\n 0.0'"
    study = program_study(tmp_path, script)
    assert call(study, 1, 0) == call(study, 2, 0) == 0
    assert caplog.text.count("solves without them: *PREPRINT") == 1


@pytest.mark.parametrize("card", ["*C_LOAD", "*DLAOD,OP=NEW", "*BOUNDRY", "*TEMPERATUR"])
def test_a_misspelt_load_that_calculix_skips_stops_the_run(tmp_path, card):
    script = rf"printf ' *WARNING reading the input file. Card image:\n     {card}\n 0.0'"
    with pytest.raises(InputError, match="Did you mean"):
        call(program_study(tmp_path, script), 1, 0)


def test_a_program_gets_its_files_and_its_arguments_as_written(tmp_path):
    script = """
        [ "$1" = '$HOME; *' ] && [ ! -e out.txt ] || exit 1
        cat deck.in mesh/k.txt > out.txt
    """
    study = program_study(
        tmp_path / "a folder",
        script,
        {"E": NORMAL, "I": NORMAL},
        {"deck.in": "a {{E * I}}\n", "mesh/k.txt": "b 4"},
        command=["sh", "solver.sh", "$HOME; *"],
        template="deck.in",
        files=["mesh"],
        output={name: {"file": "out.txt", "pattern": rf"{name} (\S+)"} for name in "ab"},
        margin="a / b - E",
    )
    assert evaluate(study, [[2, 6], [1, 2]], workers=2).tolist() == [1, -0.5]
    assert not list((tmp_path / "a folder" / "runs").iterdir())


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo 1; echo singular matrix >&2; exit 3", r'exit status 3 \("singular matrix"\)'),
        ("echo 1; kill -KILL $$", "signal 9"),
        ("echo NaN", "'NaN' in stdout.log"),
    ],
)
def test_a_failed_run_keeps_its_folder_and_says_where(tmp_path, script, reason):
    with pytest.raises(UndefinedError, match=reason) as caught:
        call(program_study(tmp_path, script), 0.25, 0)
    (folder,) = (tmp_path / "runs").iterdir()
    assert str(folder) in str(caught.value)
    assert (folder / "stdout.log").read_text()
    assert "x = 0.25" in (folder / "failure.txt").read_text()


def test_a_solver_that_crashes_near_failure_widens_the_bounds(tmp_path):
    script = """awk -v x="$1" 'BEGIN { if (x > 0.5 && x < 1.5) exit 1; print 1.5 - x }'"""
    result = pfbox.analyse(program_study(tmp_path, script), method="mc", cov=0.3)
    assert result.lower.ci[0] < ndtr(-1.5) < ndtr(-0.5) < result.upper.ci[1]
    assert result.lower.pf < result.upper.pf / 2
    assert any(str(tmp_path / "runs") in warning for warning in result.warnings)


def test_a_time_out_kills_all_that_the_program_started(tmp_path):
    with pytest.raises(UndefinedError, match="time limit of 1 s"):
        call(program_study(tmp_path, SLEEPER, timeout=1), 0, 0)
    wait_until(lambda: is_gone(int((tmp_path / "pid").read_text())))


def test_cancelling_stops_a_program_in_mid_call(tmp_path):
    def progress(calls):
        if (tmp_path / "pid").exists():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evaluate(program_study(tmp_path, SLEEPER), [[0, 0]], progress=progress)
    wait_until(lambda: is_gone(int((tmp_path / "pid").read_text())))
    assert not list((tmp_path / "runs").iterdir())


def test_a_killed_analysis_leaves_no_solver_running(tmp_path):
    program_study(tmp_path, SLEEPER)
    with subprocess.Popen([sys.executable, "-m", "pfbox", "run", tmp_path / "study.toml"]) as run:
        try:
            wait_until((tmp_path / "pid").exists)
        finally:
            run.kill()
    wait_until(lambda: is_gone(int((tmp_path / "pid").read_text())))


def test_the_cache_follows_the_script_and_the_template(tmp_path):
    def value(a, b):
        files = {"deck": f"{{{{x + {b}}}}}"}
        study = program_study(tmp_path, f"printf {a}; cat deck", beside=files, template="deck")
        return evaluate(study, [[0, 0]], cache=tmp_path / "cache")[0]

    assert [value(1, 1), value(2, 1), value(1, 2)] == [11, 21, 12]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"command": "sh solver.sh"}, "model.command: must be a list"),
        ({"command": ["sh", "solver.sh", ">", "out"]}, "no shell"),
        ({"command": ["sh", "solver.sh", "{x}"]}, "no input reaches the program"),
        ({"command": ["no-such-solver", "{{x}}"]}, "cannot find a program 'no-such-solver'"),
        ({"command": ["./solver.sh", "{{x}}"]}, "Make it executable"),
        ({"template": "deck"}, r"deck, line 2, \{\{X\}\}: unknown name 'X'. Did you mean 'x'"),
        ({"command": ["sh", "{{x:s}}"]}, "the format must look like"),
        ({"template": "missing.inp"}, "no file 'missing.inp'"),
        ({"output": {"file": "out"}}, r"write \[model.output.NAME\]"),
        ({"output": {"x": {}}}, "model.output.x: needs a name"),
        ({"output": {"a": {}, "b": {}}}, "model.margin: is missing"),
        ({"output": {"a": {"pattern": "a"}}}, "needs one group"),
        ({"output": {"a": {"pattern": "("}}}, "no regular expression"),
        ({"output": {"a": {"file": "../out"}}}, "inside the run's folder"),
        ({"output": {"a": {"file": "deck"}}, "files": "deck"}, "an old value"),
        ({"timeout": 0}, "model.timeout"),
    ],
)
def test_mistakes_in_the_table_are_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        call(program_study(tmp_path, "echo 1", beside={"deck": "a\n{{X}}"}, **keys), 0, 0)


def test_a_python_script_runs_with_the_modules_beside_it(tmp_path):
    beside = {"solver.py": "import sys, law\nprint(law.K * float(sys.argv[1]))", "law.py": "K = 3"}
    command = [sys.executable, "solver.py", "{{x}}"]
    study = program_study(tmp_path, "", beside=beside, command=command)
    assert call(study, -2, 0) == -6
    assert tmp_path / "law.py" in study.model.files()


def test_a_mistyped_argument_stops_after_a_few_runs(tmp_path):
    study = program_study(tmp_path, "", command=["sh", "slover.sh", "{{x}}"])
    with pytest.raises(AnalysisError, match=r"first 16 points.*slover\.sh"):
        evaluate(study, np.arange(20_000).reshape(-1, 2))
    assert len(list((tmp_path / "runs").iterdir())) == 16


def test_a_missing_calculix_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="apt install calculix-ccx"):
        pfbox.analyse(pfbox.load("calculix-cantilever"))


@pytest.mark.skipif(
    not (shutil.which("ccx") or os.environ.get("CI")), reason="needs CalculiX (calculix-ccx)"
)
def test_calculix_agrees_with_beam_theory(monkeypatch, tmp_path):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    study = pfbox.load("calculix-cantilever")
    unit = 4 * 2000**3 / 50  # F L³ / 3EI, without F / (E depth³)
    for load, modulus, depth in [(2, 210, 100), (10 / 3, 190.123456789, 280 / 3)]:
        theory = unit * load / (modulus * depth**3)
        assert 12 - call(study, load, modulus, depth) == pytest.approx(theory, rel=2e-3)
    # The deflection is a product of lognormals.
    means, powers = np.array([2, 210, 100]), np.array([1, -1, -3])
    variances = np.log1p((np.array([0.3, 8, 2.5]) / means) ** 2)
    median = np.log(unit) + powers @ (np.log(means) - variances / 2)
    exact = ndtr((median - np.log(12)) / np.sqrt(powers**2 @ variances))
    found = pfbox.analyse(study, method="als", lines=8).upper.pf
    assert found == pytest.approx(exact, rel=0.05, abs=0)
    assert not list(Path(tmp_path).iterdir())
