import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pfbox.numerics.box_search import best_of, minimise, most_calls


@given(m=st.integers(1, 6), seed=st.integers(0, 1000), power=st.sampled_from([1, 2]))
def test_many_bowls_and_cones_at_once(m, seed, power):
    centres = np.random.default_rng(seed).uniform(-0.3, 1.3, (7, m))
    calls = np.zeros(7)

    def f(rows, points):
        assert ((points >= 0) & (points <= 1)).all()
        np.add.at(calls, rows, 1)
        return (np.abs(points - centres[rows]) ** power).sum(axis=1)

    found = minimise(f, best_of(f, np.zeros((7, 1, m))), levels=5, rounds=7, tolerance=1e-6)
    # A kink within half a level of a face looks, to the first scan, like a monotone function.
    hidden = (power == 1) & (np.minimum(centres, 1 - centres) < 0.125)
    assert (np.abs(found.point - np.clip(centres, 0, 1)) <= np.where(hidden, 0.125, 0.02)).all()
    assert calls.max() <= 1 + most_calls(m, 5, 7)
