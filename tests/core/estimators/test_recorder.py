import numpy as np
import pytest

from pfbox.estimators.recorder import Recorder


def test_thinned_points_keep_the_rare_failures_and_the_total_weight():
    recorder, rng = Recorder(2), np.random.default_rng(0)
    batches = [rng.standard_normal((size, 2)) for size in (7, 1000, 50_000, 33_333)]
    for u in batches:
        recorder.add(u, 3 - u[:, 0], 1.0)
    failed = np.vstack(batches)[:, 0] >= 3
    points = recorder.points(failed.mean())
    assert len(points.u) <= 4000
    assert (points.values <= 0).sum() == failed.sum()
    assert points.weights.sum() == pytest.approx(1, rel=0.01)
