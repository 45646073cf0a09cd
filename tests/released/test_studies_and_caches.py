"""Studies that release 0.1 saved mean the same, and the calls that it cached are not made again."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest

import pfbox
from pfbox.bundled import building, frame, oscillator, source_digest
from pfbox.execution.cache import Cache
from pfbox.execution.evaluator import Evaluator
from tests.released.files import STORED, stored

FACTS = stored("studies")


def g(study, x, cache=None):
    with Evaluator(study.model, study.space, cache=cache) as evaluator:
        return evaluator(np.array(x), study.constants).tolist()


@pytest.fixture
def new_calls(monkeypatch):
    """The calls that the cache did not have: each is put in it, wherever it ran."""
    calls = []
    monkeypatch.setattr(Cache, "put", lambda self, call, outcome: calls.append(call))
    return calls


@pytest.mark.parametrize("name", FACTS)
def test_a_saved_study_opens_whole_and_means_the_same(name, folder):
    path, facts = folder / f"{name}.toml", FACTS[name]
    study = pfbox.load(path)
    tables = tomllib.loads(path.read_text(encoding="utf-8"))
    assert study.to_dict() == tables == tomllib.loads(study.to_toml())
    space, box = study.space, study.space.box(0.01)
    assert space.theta_labels == facts["theta"]
    np.testing.assert_allclose([box.lower, box.upper], [facts["lower"], facts["upper"]], 1e-12)
    u = np.outer([0.5, -0.25], np.ones(space.dimension))
    np.testing.assert_allclose(space.transform(space.box().centre).to_physical(u), facts["x"], 1e-9)
    np.testing.assert_allclose(g(study, facts["x"]), facts["g"], 1e-8)


@pytest.mark.parametrize("name", sorted(FACTS.keys() - {"python-file"}))
def test_cached_calls_are_found_again(name, folder, new_calls):
    study, facts = pfbox.load(folder / f"{name}.toml"), FACTS[name]
    found = g(study, facts["x"], folder / "calls")
    assert not new_calls, (
        f"The key has changed; the fingerprint is {study.model.fingerprint()[:200]}. "
        "See _STORED_AS in execution/cache.py for a renamed class, and _SAME_NUMBERS in "
        "bundled/__init__.py for a built-in model."
    )
    assert found == facts["g"]


def test_cached_calls_of_python_functions_are_found_again(folder, new_calls):
    library = STORED / "library.zip"
    command = [sys.executable, STORED.parent / "record.py", "python-calls"]
    environment = os.environ | {"PYTHONPATH": str(library)}
    calls = json.loads(subprocess.check_output(command, cwd=folder, env=environment))
    notebook = {"__name__": "__main__"}
    with chdir(folder):
        exec(Path("notebook.py").read_text(encoding="utf-8"), notebook)
    for name, study in notebook["STUDIES"].items():
        assert g(study, calls[name]["x"], folder / "calls") == calls[name]["g"]
        assert not new_calls, name


def test_a_point_that_was_not_cached_is_seen_as_a_new_call(folder, new_calls):
    g(pfbox.load(folder / "tie-rod.toml"), [[300.0, 64.0]], folder / "calls")
    assert len(new_calls) == 1


@pytest.mark.parametrize(
    ("modules", "old", "new"),
    [
        ([building, frame], "9.81e-3", "9.80e-3"),
        ([building, frame], "0.21 *", "0.22 *"),
        ([oscillator], "2001, 0.01", "2001, 0.02"),
    ],
)
def test_an_edited_built_in_model_leaves_its_cache_behind(modules, old, new, tmp_path):
    files = [Path(shutil.copy(module.__file__, tmp_path)) for module in modules]
    before = source_digest(*files)
    for file in files:
        file.write_bytes(file.read_bytes().replace(old.encode(), new.encode()))
    assert source_digest(*files) != before
