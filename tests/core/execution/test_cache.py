import functools
import json
import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import numpy as np
import pytest

import pfbox
from pfbox import AnalysisError, InputError, Study
from pfbox.models.fingerprint import Fingerprint
from tests.real_models import NORMAL, XY, evaluate, function_study, wait_until, write_study

ORIGIN = [[0, 0]]


@pytest.mark.parametrize("vectorised", [True, False])
def test_a_second_run_makes_no_call_and_gives_the_same_result(tmp_path, vectorised):
    calls = []

    def g(x, y):
        calls.append(x)
        return 3 - x + 0.1 * y**2

    study = Study({"python": g, "vectorised": vectorised}, XY)
    options = {"method": "ls", "lines": 8}
    fresh = pfbox.analyse(study, **options).to_dict()
    assert pfbox.analyse(study, cache=tmp_path, **options).to_dict() == fresh
    paid = len(calls)
    assert pfbox.analyse(study, cache=tmp_path, **options).to_dict() == fresh
    assert len(calls) == paid


def test_no_edit_of_a_model_file_is_served_a_stale_value(tmp_path):
    def value(a=1, b=1, c=1, d=1, e=1, k=1):
        source = f"""
            from pathlib import Path
            import helper

            C = float((Path(__file__).parent / "c.txt").read_text())

            def g(x, y, k):
                d = float((Path(__file__).parent / "d.txt").read_text())
                return x + {a} * helper.b() * C * d * k
        """
        helper = f"def b():\n    import deep\n    return {b} * deep.E"
        files = {"helper.py": helper, "deep.py": f"E = {e}", "c.txt": str(c), "d.txt": str(d)}
        model = {"python": "model.py:g", "files": "d.txt"}
        path = write_study(tmp_path, model, files | {"model.py": source}, constants={"k": k})
        return evaluate(pfbox.load(path), ORIGIN, cache=tmp_path / "cache")[0]

    for name in "abcdek":
        assert (value(), value(**{name: 2})) == (1, 2), name
    with closing(sqlite3.connect(tmp_path / "cache" / "calls-2.sqlite")) as store:
        assert store.execute("SELECT count(*) FROM batches").fetchone() == (7,)


def test_inputs_in_another_order_are_another_point(tmp_path):
    studies = Study("x - 2 * y", XY), Study("x - 2 * y", {"y": NORMAL, "x": NORMAL})
    assert [evaluate(study, [[1, 0]], cache=tmp_path)[0] for study in studies] == [1, -2]


@pytest.mark.parametrize(
    "source",
    [
        "g = lambda x: x + {k}",
        "K = {k}\ndef g(x): return [x + K for _ in 'a']",
        "def make(k): return lambda x: x + k\ng = make({k})",
        "def g(x, k={k}): return x + k",
        "def h(): return {k}\ndef g(x): return h() + g(x)",
        "import numpy\nK = numpy.arange(5000.0); K[2500] = {k}\ndef g(x): return K",
        "import functools\ng = functools.partial(lambda x, k: x, k={k})",
        "import functools\n@functools.cache\ndef h(): return {k}\ndef g(x): return h()",
        "import numpy\ng = numpy.vectorize(lambda x: x + {k})",
        "import numpy\n@numpy.errstate(all='ignore')\ndef g(x): return x + {k}",
        "class M:\n  def __call__(self, x): return self.k\ng = M(); g.k = {k}",
        "class M:\n  @property\n  def k(self): return {k}\n  def f(self): return self.k\ng = M().f",
        "K = [dict(a={{'s', 't', {k}}})]\ndef g(x): K.append(1); return K[0]",
        "import numpy\nf = [numpy.sin, numpy.cos][{k}]\ndef g(x): return f(x)",
        "import math\nf = [math.sin, math.cos][{k}]\ndef g(x): return f(x)",
        "from scipy.sparse import eye_array\nK = {k} * eye_array(3).tocsr()\ndef g(x): return K",
    ],
)
def test_a_notebook_functions_fingerprint_follows_its_content_alone(source):
    def fingerprint(k, cell):
        scope = {"__name__": "__main__"}
        exec(compile("\n" * cell + source.format(k=k), f"<cell {cell}>", "exec"), scope)
        return Fingerprint(scope["g"]).text

    assert fingerprint(0, 1) == fingerprint(0, 2) != fingerprint(1, 1)


def test_a_method_whose_object_holds_the_study_is_cached_and_sent_to_workers(tmp_path):
    class Beam:
        def __init__(self, limit):
            self.limit, self.study = limit, Study(self.g, XY)

        def g(self, x, y):
            return self.limit - x

    for limit in (3, 2):
        result = pfbox.analyse(Beam(limit).study, method="form", cache=tmp_path, workers=limit - 1)
        assert result.upper.beta == pytest.approx(limit, rel=1e-3)


def test_a_scripts_fingerprint_is_the_same_in_every_process_until_its_module_changes(tmp_path):
    (tmp_path / "script.py").write_text(
        "import helper\n"
        "from pfbox.models.fingerprint import Fingerprint\n"
        "NAMES = {'a', 'b', 'c', 'd'}\n"
        "print(Fingerprint(lambda x: helper.f(x in NAMES or x in {'e', 'f', 'g'})).text)"
    )

    def fingerprint(seed, k):
        (tmp_path / "helper.py").write_text(f"def f(x): return {k}")
        command = [sys.executable, "-B", tmp_path / "script.py"]
        return subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed})

    assert fingerprint("1", 1) == fingerprint("2", 1) != fingerprint("1", 2)


def test_state_that_cannot_be_read_is_announced(tmp_path, caplog):
    stream, lock = (k for k in (1, 2)), threading.Lock()
    g = functools.partial(lambda x, y, hidden: x, hidden=(stream, lock))
    evaluate(Study(g, XY), ORIGIN, cache=tmp_path)
    assert "cannot see inside the model's generator." in caplog.text


def test_a_crash_is_tried_again_in_the_next_run(tmp_path):
    source = f"def g(x, y): return x + float(open({str(tmp_path / 'licence')!r}).read())"
    study = function_study(tmp_path, source)
    assert np.isnan(evaluate(study, ORIGIN, cache=tmp_path)[0])
    (tmp_path / "licence").write_text("5")
    assert evaluate(study, ORIGIN, cache=tmp_path)[0] == 5


def test_a_file_edited_during_a_run_stops_it(tmp_path):
    source = f"def g(x, y): return x + open({str(tmp_path / 'k.txt')!r}, 'a').write('1')"
    study = function_study(tmp_path, source, {"k.txt": "1"}, files=["k.txt"])
    with pytest.raises(AnalysisError, match="changed during the analysis"):
        evaluate(study, ORIGIN, cache=tmp_path)


def test_an_unusable_cache_is_refused_and_left_alone(tmp_path):
    study, file = Study("x", XY), tmp_path / "calls-2.sqlite"
    evaluate(study, ORIGIN, cache=tmp_path)
    with closing(sqlite3.connect(file)) as store:
        assert store.execute("PRAGMA user_version").fetchone() == (2,)
        store.execute("PRAGMA user_version = 3")
    with pytest.raises(InputError, match="has format 3"):
        evaluate(study, ORIGIN, cache=tmp_path)
    file.write_text("notes " * 100)
    for folder in (tmp_path, file):
        with pytest.raises(InputError, match="cache: cannot use"):
            evaluate(study, ORIGIN, cache=folder)
    assert file.read_text() == "notes " * 100


@pytest.mark.parametrize("workers", [1, 2])
def test_a_killed_run_resumes_and_repeats_only_the_calls_in_flight(tmp_path, workers):
    source = """
        import os, time
        from pathlib import Path

        def g(x, y):
            log = Path(__file__).with_name("calls.log")
            with log.open("a") as file:
                print(repr(x), repr(y), file=file)
            print("chatter that must stay out of the JSON")
            if "STALL" in os.environ and len(log.read_text().splitlines()) > 15:
                time.sleep(600)
            return 3 - x + 0.1 * y**2
    """
    study, log = function_study(tmp_path, source, vectorised=False), tmp_path / "calls.log"
    expected = pfbox.analyse(study, method="ls", lines=12).to_dict()
    needed = set(log.read_text().splitlines())
    log.write_text("")
    command = [sys.executable, "-m", "pfbox", "run", tmp_path / "study.toml", "--json"]
    command += ["--method=ls", "--lines=12", f"--workers={workers}", f"--cache={tmp_path}"]
    with subprocess.Popen(command, env=os.environ | {"STALL": "1"}) as first:
        try:
            wait_until(lambda: len(log.read_text().splitlines()) > 15)
        finally:
            first.kill()
    resumed = json.loads(subprocess.check_output(command))
    assert "the environment variables that it reads" in resumed["warnings"].pop()
    assert resumed["diagnostics"].pop()["code"] == "blind_cache"
    assert resumed == expected
    made = log.read_text().splitlines()
    assert set(made) == needed
    assert len(needed) > 25
    assert 1 <= len(made) - len(needed) <= workers
