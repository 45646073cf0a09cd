"""No point of a slow model is paid for twice, and none is served a value that is not its own."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

import pfbox
from pfbox import Study
from pfbox.execution import points
from pfbox.execution.evaluator import Evaluator
from tests.real_models import NORMAL, XY, evaluate, write_study
from tests.released.files import STORED, stored


@contextmanager
def opened(study, cache=None):
    with Evaluator(study.model, study.space, cache=cache) as evaluator:
        yield evaluator


def slow(function, inputs=XY, constants=None, **keys):
    model = {"python": function} | ({} if "batch" in keys else {"vectorised": False}) | keys
    return Study(model, inputs, constants=constants or {})


def paid(study, x, cache):
    with opened(study, cache) as evaluator:
        return evaluator(np.array(x, float), study.constants).tolist(), evaluator.paid


@pytest.mark.parametrize("keys", [{}, {"batch": 3}])
@pytest.mark.parametrize("seed", range(3))
def test_any_batches_get_their_own_values_and_each_point_is_run_once(tmp_path, keys, seed):
    def g(x, y):
        if np.any((x == 2) & (y == 1)):
            raise ValueError("no mesh")
        return x - 10 * y

    study, rng, seen = slow(g, **keys), np.random.default_rng(seed), set()
    for _ in range(2):
        batches = [rng.integers(0, 4, (n, 2)).astype(float) for n in (7, 0, 1, 12)]
        every = np.vstack(batches)
        with opened(study, tmp_path) as evaluator:
            found = np.concatenate([evaluator(x, {}) for x in batches])
        crashed = (every == [2, 1]).all(axis=1)
        np.testing.assert_array_equal(found, np.where(crashed, np.nan, every @ [1, -10]))
        assert (evaluator.calls, evaluator.undefined) == (20, crashed.sum())
        assert evaluator.paid == len({*map(tuple, every)} - seen)
        if crashed.any():
            assert "x = 2, y = 1: ValueError: no mesh" in str(evaluator.first_undefined)
        seen |= {*map(tuple, every[~crashed])}


def test_memory_is_bounded_and_a_fast_model_has_none(monkeypatch):
    monkeypatch.setattr(points, "_MOST_POINTS", 5)
    x = np.arange(16.0).reshape(8, 2)
    for study, kept in ((slow(lambda x, y: x), 5), (Study(lambda x, y: x, XY), 0)):
        with opened(study) as evaluator:
            evaluator(x, {})
            assert evaluator.known({})[0].tolist() == x[8 - kept :].tolist()
            assert evaluator(x, {}).tolist() == x[:, 0].tolist()
            assert evaluator.paid == 16 - kept


def test_a_noisy_models_repeats_are_new_calls_which_a_second_run_finds_again(tmp_path):
    study = slow(lambda x, y: np.random.default_rng().normal(), noisy=True)
    g, count = paid(study, np.zeros((3, 2)), tmp_path)
    assert len(set(g)) == count == 3
    again, count = paid(study, np.zeros((4, 2)), tmp_path)
    assert (again[:3], count) == (g, 1)


def test_only_what_a_function_reads_tells_its_calls_apart(tmp_path):
    def g(x, y, k):
        return k * x - y

    yx = {"y": NORMAL | {"mean": "cost"}, "x": NORMAL}
    assert paid(slow(g, XY, {"k": 2}), [[3, 1]], tmp_path) == ([5], 1)
    assert paid(slow(g, yx, {"k": 2, "cost": 7}), [[1, 3]], tmp_path) == ([5], 0)
    assert paid(slow(g, yx, {"k": 2, "cost": 7}), [[3, 1]], tmp_path) == ([-1], 1)
    assert paid(slow(g, XY, {"k": 3}), [[3, 1]], tmp_path) == ([8], 1)


def test_a_function_that_can_see_the_order_of_its_inputs_is_another_model_in_another(tmp_path):
    def first(**inputs):
        return next(iter(inputs.values()))

    assert paid(slow(first), [[3, 1]], tmp_path) == ([3], 1)
    assert paid(slow(first, {"y": NORMAL, "x": NORMAL}), [[1, 3]], tmp_path) == ([1], 1)


def test_a_programs_runs_serve_other_margins_and_requirements(tmp_path):
    def study(k=1, script="echo a $1; echo b 7", names="ab", **keys):
        output = {name: {"pattern": rf"{of} (\S+)"} for name, of in zip(names, "ab", strict=False)}
        model = {"command": ["sh", "run.sh", "{{ x }}"], "output": output} | keys
        return pfbox.load(write_study(tmp_path, model, {"run.sh": script}, constants={"k": k}))

    x, cache = [[2, 0], [2, 1]], tmp_path / "cache"
    assert paid(study(margin="a + y - k"), x, cache) == ([1, 2], 1)  # y never reaches it
    assert paid(study(5, require={"r": "k <= a <= b"}), x, cache) == ([-3, -3], 0)
    assert paid(study(names="ba", margin="a"), x, cache) == ([7, 7], 0)
    assert paid(study(script="echo a 0; echo b 7", margin="a"), x, cache) == ([0, 0], 1)


def test_known_points_of_earlier_runs_stay_the_same_through_a_kill(tmp_path):
    def g(x, y, k):
        return k * x - y

    def at(k):
        return {"k": np.array(float(k))}

    study = slow(g, {"y": NORMAL, "x": NORMAL}, {"k": 1})
    with opened(study, tmp_path) as evaluator:
        evaluator(np.array([[1.0, 2.0]]), at(1))
        evaluator(np.array([[1.0, 2.0]]), at(3))
    study = slow(g, XY, {"k": 1})
    with pytest.raises(KeyboardInterrupt), opened(study, tmp_path) as evaluator:
        evaluator(np.array([[9.0, 4.0]]), at(1))
        raise KeyboardInterrupt
    with opened(study, tmp_path) as evaluator:
        assert [a.tolist() for a in evaluator.known(at(1))] == [[[2, 1]], [[1]]]
        evaluator.margins(np.array([[9.0, 4.0], [2.0, 1.0]]), at(1))
        assert evaluator.paid == 0
        assert evaluator.known(at(1), "earlier")[0].tolist() == [[2, 1]]
        assert evaluator.known(at(1))[0].tolist() == [[2, 1], [9, 4]]
        assert [a.shape for a in evaluator.known(at(2))] == [(0, 2), (0, 1)]
        table = np.hstack(evaluator.known(at(2), varying=["k"]))
        assert sorted(table.tolist()) == [[2, 1, 1, 1], [2, 1, 3, 5], [9, 4, 1, 5]]


def test_a_cache_of_format_1_is_left_as_it_is_and_its_points_become_known(tmp_path):
    old = STORED / "calls.sqlite"
    shutil.copy(old, tmp_path)
    study = pfbox.load(STORED / "studies" / "oscillator.toml")
    facts = stored("studies")["oscillator"]
    assert paid(study, facts["x"], tmp_path) == (facts["g"], 0)
    with opened(study, tmp_path) as evaluator:
        assert sorted(evaluator.known(study.constants)[0].tolist()) == sorted(facts["x"])
    assert (tmp_path / old.name).read_bytes() == old.read_bytes()


def test_runs_at_once_may_make_and_fill_one_cache(tmp_path):
    study, x = slow(lambda x, y: x - y), np.arange(12.0).reshape(6, 2) ** 2
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda i: evaluate(study, x[i : i + 4], cache=tmp_path), range(3)))
    assert paid(study, x, tmp_path) == ((x @ [1, -1]).tolist(), 0)


def test_a_large_batch_takes_little_more_room_than_its_values(tmp_path):
    x = np.random.default_rng(0).standard_normal((50_000, 2))
    evaluate(slow(lambda x, y: x, batch=10_000), x, cache=tmp_path)
    assert (tmp_path / "calls-2.sqlite").stat().st_size < 10 * len(x)
