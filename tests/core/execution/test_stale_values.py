"""A cache sees a change behind a model, or says that it cannot."""

import ctypes
import importlib.metadata
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import pfbox
from pfbox import AnalysisError, InputError, Study
from pfbox.cli import main
from pfbox.execution.evaluator import Evaluator
from pfbox.models import fingerprint, installed
from tests.real_models import NORMAL, XY, evaluate, function_study, in_release_1, write_study

X = {"x": NORMAL}
POINTS = np.arange(1.0, 21.0)[:, None]
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


def notebook(source):
    scope = {"__name__": "__main__"}
    exec(f"import functools, numpy as np\n{source}", scope)
    return scope["g"]


def run(study, cache, x=POINTS[:1], **keywords):
    """The first value, the calls paid for, and the remarks."""
    with Evaluator(study.model, study.space, cache=cache, **keywords) as evaluator:
        return evaluator(x, study.constants)[0], evaluator.paid, evaluator.cache_remarks()


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder of installed libraries. Calling it installs some, as if for a new process."""
    folder = tmp_path / "site-packages"
    folder.mkdir()
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    places = (*fingerprint._installed(), str(folder))
    monkeypatch.setattr(fingerprint, "_installed", lambda: places)

    def install(files):
        for name, text in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text, "utf-8")
        for name in [name for name in sys.modules if name.startswith(("beams", "steels"))]:
            del sys.modules[name]
        installed._first_seen.clear()
        importlib.invalidate_caches()

    yield install
    install({})


@pytest.mark.parametrize(
    "source",
    [
        "g = functools.update_wrapper(functools.partial(f, k={k}), f)",
        "p = functools.wraps(f)(functools.partial(f, k={k}))\ng = lambda x: p(x)",
        "u = np.frompyfunc(lambda x: f(x, {k}), 1, 1)\ng = lambda x: u(x).astype(float)",
        "u = {{np.frompyfunc(lambda x: f(x, {k}), 1, 1)}}\ng = lambda x: [*u][0](x).astype(float)",
        "v = np.vectorize(functools.wraps(f)(functools.partial(f, k={k})))\ng = lambda x: v(x)",
        "v = np.vectorize(lambda x: 2.5, otypes=[[int, bool][{k} % 2]])\ng = lambda x: 1. * v(x)",
        "c = functools.lru_cache(functools.partial(f, k={k}))\ng = lambda x: [c(x[0])]",
        "class C:\n  def __call__(s, x): return f(x, s.k)\n"
        "c = functools.update_wrapper(C(), f); c.k = {k}\ng = lambda x: c(x)",
        "class C:\n  m = functools.partialmethod(lambda s, x, k: x * k, k={k})\n"
        "m = C().m\ng = lambda x: m(x)",
        "import re\nr = re.compile('a' * {k})\ng = lambda x: x * len(r.pattern)",
        "get = dict(k={k}).get\ng = lambda x: x * get('k')",
    ],
)
def test_a_change_inside_a_wrapper_is_seen(tmp_path, source):
    studies = (
        Study(notebook(f"def f(x, k=0): return k * x\n{source.format(k=k)}"), X) for k in (1, 2, 1)
    )
    assert [run(study, tmp_path) for study in studies] == [(1, 1, []), (2, 1, []), (1, 0, [])]


LAW = "def f(x): return {k} * x"
RECORD = "beams/__init__.py,sha256=other,1"


@pytest.mark.parametrize(
    ("source", "files"),
    [
        ("import beams\ng = lambda x: beams.f(x)", {"beams.py": LAW}),
        ("from beams import f as g", {"beams/__init__.py": LAW}),
        ("import beams\nbeams.K = {k}\ng = lambda x: beams.K * x", {"beams.py": "K = 0"}),
        ("def g(x):\n  import beams\n  return beams.f(x)", {"beams.py": LAW}),
        ("from beams import f as g", {"beams.py": f"__version__ = '1'\n{LAW}"}),
        (
            "from beams import g",
            {"beams.py": "import steels\ng = lambda x: steels.f(x)", "steels.py": LAW},
        ),
        (
            "from beams import g",
            {
                "beams/__init__.py": "K = open(__path__[0] + '/k').read()\n"
                "g = lambda x: x * int(K)",
                "beams/k": "{k}",
            },
        ),
        (
            "from beams import f as g",
            {"beams-1.dist-info/RECORD": RECORD, "beams/__init__.py": f"__version__ = '1'\n{LAW}"},
        ),
        (
            "import beams\n@beams.times({k})\ndef g(x): return x",
            {
                "beams.py": "from functools import wraps\n"
                "times = lambda k: lambda f: wraps(f)(lambda x: k * f(x))"
            },
        ),
    ],
)
def test_a_change_in_an_installed_library_is_seen(tmp_path, site, source, files):
    found = []
    for k in (1, 2, 1):
        site({name: text.format(k=k) for name, text in files.items()})
        found.append(run(Study(notebook(source.format(k=k)), X), tmp_path))
    assert found == [(1, 1, []), (2, 1, []), (1, 0, [])]


def test_a_published_release_counts_by_its_version():
    assert installed.library("tqdm")[:2] == (f"tqdm-{importlib.metadata.version('tqdm')}", True)
    source = "import tqdm, math\nfrom scipy.special import ndtr\ng = lambda x: (tqdm, math, ndtr)"
    assert Study(notebook(source), X).model.dependencies()[:3] == ("", (), ())


def test_a_library_that_is_upgraded_while_in_use_does_not_spoil_the_cache(tmp_path, site):
    site({"beams.py": LAW.format(k=1)})
    study = Study(notebook("from beams import f as g"), X)
    run(study, tmp_path)
    (tmp_path / "site-packages" / "beams.py").write_text(LAW.format(k=2), "utf-8")
    assert run(study, tmp_path)[0] == 1
    site({})
    assert run(Study(notebook("from beams import f as g"), X), tmp_path)[0] == 2


EXTENSION = """
#include <Python.h>
double factor(void) { return K; }
static PyObject *k(PyObject *self, PyObject *none) { return PyFloat_FromDouble(K); }
static PyMethodDef methods[] = {{"k", k, METH_NOARGS}, {NULL}};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, "beams", NULL, -1, methods};
PyMODINIT_FUNC PyInit_beams(void) { return PyModule_Create(&module); }
"""


@needs_cc
def test_rebuilt_compiled_code_is_seen(tmp_path, site):
    include = Path(sysconfig.get_path("include"))
    if not (include / "Python.h").exists():
        pytest.skip("needs Python's headers")
    found = []
    for k in (1, 2):
        # A folder for each build, since a process cannot load one path twice.
        (folder := tmp_path / "site-packages" / str(k)).mkdir()
        command = ["cc", "-shared", "-fPIC", f"-DK={k}", f"-I{include}", "-xc", "-", "-o"]
        command += [
            folder / "beams.so",
            *["-undefined", "dynamic_lookup"] * (sys.platform == "darwin"),
        ]
        subprocess.run(command, input=EXTENSION.encode(), check=True)
        site({})
        with pytest.MonkeyPatch.context() as patch:
            patch.syspath_prepend(folder)
            study = Study(notebook("from beams import k\ng = lambda x: k() * x"), X)
            found.append(run(study, tmp_path))
        compiled = ctypes.CDLL(folder / "beams.so")
        compiled.factor.restype = ctypes.c_double
        for g in (lambda x, c=compiled: c.factor() * x, lambda x, f=compiled.factor: f() * x):
            found.append(run(Study(g, X), tmp_path))
            assert run(Study(g, X), tmp_path) == (k, 0, [])
    assert found == [(1, 1, [])] * 3 + [(2, 1, [])] * 3


def test_a_solver_that_a_script_starts_is_seen(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    found = []
    for k in (1, 2, 1):
        files = {"run.sh": "fem $1 | cat", "bin/fem": f"#!/bin/sh\necho {k}"}
        path = write_study(tmp_path, {"command": ["sh", "run.sh", "{{x}}"]}, files, X)
        (tmp_path / "bin" / "fem").chmod(0o755)
        found.append(run(pfbox.load(path), tmp_path / "cache")[:2])
    assert found == [(1, 1), (2, 1), (1, 0)]


READER = """
    from pathlib import Path

    def g(x, y):
        return float(Path(__file__).with_name("k").read_text()) - x
"""


@pytest.mark.parametrize("keys", [{}, {"vectorised": False}])
def test_a_file_that_a_call_reads_is_announced_and_can_be_checked(tmp_path, caplog, keys):
    study = function_study(tmp_path, READER, {"k": "3"}, **keys)
    options = {"cache": tmp_path / "cache"}
    first = pfbox.analyse(study, **options).to_dict()
    again = pfbox.analyse(study, **options).to_dict()
    assert "cannot see the files that it reads" in again["warnings"].pop()
    assert again["diagnostics"].pop()["code"] == "blind_cache"
    assert again == first
    assert pfbox.analyse(study, check_cache=True, **options).to_dict() == first
    assert "were made again and agree" in caplog.text
    (tmp_path / "k").write_text("2.999")
    with pytest.raises(AnalysisError, match="holds values of another model"):
        pfbox.analyse(study, check_cache=True, epsilon=0.1, **options)
    line = ["run", str(tmp_path / "study.toml"), "--cache", str(tmp_path / "cache")]
    assert CliRunner().invoke(main, [*line, "--check-cache"]).exit_code == 1


def test_a_run_does_not_doubt_the_calls_that_it_stored_itself(tmp_path):
    study = function_study(tmp_path, READER, {"k": "3"})
    x = np.ones((3, 2))
    with Evaluator(study.model, study.space, cache=tmp_path / "cache") as evaluator:
        assert evaluator(x, {}).tolist() == evaluator(x, {}).tolist()
        assert (evaluator.paid, evaluator.cache_remarks()) == (3, [])


@pytest.mark.parametrize(
    "body",
    [
        "import sys; sys.path.append('lib'); import found_late; return found_late.K - x",
        "import linecache; return float(linecache.getline('k', 1)) - x",
        "return ElementTree.parse('k.xml').findtext('k') - x",
    ],
)
def test_other_ways_to_read_during_a_call_are_named(body):
    assert Study(notebook(f"def g(x): {body}"), X).model.dependencies().outside


@pytest.mark.parametrize(
    "command",
    [
        ["env", "A=1", "mock-solver"],
        ["sh", "-c", "mock-solver | cat"],
        ["sh", "-c", "$SOLVER"],
        ["sh", "-c", "${SOLVER_HOME}/opt/mock-solver"],
        ["sh", "run.sh"],
    ],
)
def test_a_solver_is_seen_behind_a_launcher_or_a_variable(tmp_path, monkeypatch, command):
    solver = tmp_path / "opt" / "mock-solver"
    monkeypatch.setenv("PATH", f"{solver.parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("SOLVER", str(solver))
    monkeypatch.setenv("SOLVER_HOME", str(tmp_path))
    files = {"run.sh": f"H={solver.parent}\n$H/mock-solver", "opt/mock-solver": ""}
    study = pfbox.load(write_study(tmp_path, {"command": [*command, "{{x}}"]}, files, X))
    solver.chmod(0o755)
    digests = []
    for value in (1, 1, 2):
        solver.write_text(f"#!/bin/sh\necho {value}")
        digests.append(study.model.simulator.dependencies().digest)
    assert digests[0] == digests[1] != digests[2]


def test_a_check_needs_a_cache():
    with pytest.raises(InputError, match="check_cache: has nothing to check"):
        pfbox.analyse(Study("x", XY), check_cache=True)


@pytest.mark.parametrize(("declared", "paid"), [(True, 0), (False, 2)])
def test_noise_is_not_taken_for_a_change(tmp_path, caplog, declared, paid):
    model = {"python": lambda x: np.random.default_rng().normal(), "vectorised": False}
    study = Study(model | {"noisy": declared}, X)
    first = run(study, tmp_path, POINTS)[0]
    assert run(study, tmp_path, POINTS, check_cache=True)[:2] == (first, paid)
    assert "cannot be checked" in caplog.text


def test_an_object_that_cannot_be_read_is_checked_unasked(tmp_path):
    def study(k):
        view = memoryview(bytes([k]))
        return Study({"python": lambda x: view[0] - x, "vectorised": False}, X)

    assert run(study(3), tmp_path, POINTS) == (2, 20, [])
    assert run(study(3), tmp_path, POINTS)[:2] == (2, 5)
    results = [pfbox.analyse(study(3), method="form", cache=tmp_path) for _ in range(2)]
    assert "blind_cache" in [each.code for each in results[1].diagnostics]
    with pytest.raises(AnalysisError, match="where 2 is stored, a new call gives 3"):
        run(study(4), tmp_path, POINTS)


def test_what_release_1_could_not_see_is_checked_before_its_calls_are_used(tmp_path):
    source = (
        "def f(x, k): return k * x\np = functools.wraps(f)(functools.partial(f, k={k}))\n"
        "g = lambda x: p(x)"
    )
    script = f"import functools\n{source.format(k=1)}\n" + (
        f"print([evaluate(pfbox.Study(dict(python=g, vectorised=v), {X}), {POINTS.tolist()}, 'c')"
        " for v in (True, False)])"
    )
    in_release_1(tmp_path, script)
    for vectorised, checks in ((True, 20), (False, 5)):
        same, other = (
            Study({"python": notebook(source.format(k=k)), "vectorised": vectorised}, X)
            for k in (1, 2)
        )
        value, paid, (remark,) = run(same, tmp_path / "c", POINTS)
        assert (value, paid, remark.code) == (1, checks, "blind_cache")
        for _ in range(2):
            assert evaluate(other, POINTS, cache=tmp_path / "c").tolist() == [*2 * POINTS[:, 0]]
