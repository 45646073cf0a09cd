"""Studies around small model files, independent references, and a Dask cluster on loopback."""

import json
import os
import subprocess
import sys
import textwrap
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psutil
import tomli_w
from scipy.optimize import minimize

import pfbox
from pfbox.execution.evaluator import Evaluator

NORMAL = {"dist": "normal", "mean": 0, "std": 1}
XY = {"x": NORMAL, "y": NORMAL}


def write_study(folder, model, files=None, inputs=XY, **tables):
    """Write `study.toml` and the `files` beside it, and return its path."""
    folder.mkdir(exist_ok=True)
    for name, text in (files or {}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text).lstrip("\n"), "utf-8")
    data = {"format": 1, "model": model, "inputs": inputs, **tables}
    (folder / "study.toml").write_text(tomli_w.dumps(data), "utf-8")
    return folder / "study.toml"


def function_study(folder, source, beside=None, **keys):
    model = {"python": "model.py:g"} | keys
    return pfbox.load(write_study(folder, model, {"model.py": source} | (beside or {})))


def evaluate(study, x, **where):
    deadline = time.monotonic() + 120

    def in_time(calls):  # a cluster without workers is waited for
        assert time.monotonic() < deadline, "waited in vain"

    where.setdefault("progress", in_time)
    with Evaluator(study.model, study.space, **where) as evaluator:
        return evaluator(np.array(x, float), study.constants)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def importance_sampling(study, samples, seed=0):
    """pF of a precise study and its standard error, with none of pfbox's estimators."""
    space, dimension = study.space, study.space.dimension
    transform = space.transform(space.box().centre)

    def g(u):
        return evaluate(study, transform.to_physical(np.atleast_2d(u)))

    # Any centre gives an unbiased estimate; this one is where the gradient's ray fails.
    gradient = g(0.1 * np.eye(dimension)) - g(np.zeros(dimension))
    ray = -gradient / np.linalg.norm(gradient)
    centre = ray * minimize(lambda c: g(c * ray)[0] ** 2, [3.0], tol=1e-2).x
    offsets = np.random.default_rng(seed).standard_normal((samples, dimension))
    terms = (g(centre + offsets) <= 0) * np.exp(-offsets @ centre - centre @ centre / 2)
    return terms.mean(), terms.std(ddof=1) / np.sqrt(samples)


@contextmanager
def dask_cluster(folder, workers=2):
    """`dask scheduler` and `dask worker` on 127.0.0.1.

    Yields the address, the workers, and a function that starts another.
    """
    from distributed import Client

    with ExitStack() as stack:
        log = stack.enter_context((folder / "dask.log").open("w"))

        def start(*words):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *words, *local]
            process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        file = folder / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), 120)
        address = json.loads(file.read_text())["address"]
        own = ["--nthreads", "1", "--no-nanny", "--local-directory", str(folder)]
        processes = [start("worker", address, *own) for _ in range(workers)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address, processes, lambda: start("worker", address, *own)


def in_release_1(folder, script):
    """Run a script in `folder` with the library of release 0.1, and return what it prints."""
    library = Path(__file__).parent / "released" / "stored" / "library.zip"
    start = (
        "import numpy as np, pfbox\n"
        "from pfbox.models.evaluator import Evaluator\n"
        "def evaluate(study, x, cache):\n"
        "    with Evaluator(study.model, study.space, cache=cache) as evaluator:\n"
        "        return evaluator(np.array(x, float), study.constants).tolist()\n"
    )
    command = [sys.executable, "-c", start + textwrap.dedent(script)]
    environment = os.environ | {"PYTHONPATH": str(library)}
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))
