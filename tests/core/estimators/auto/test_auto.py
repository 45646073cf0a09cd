import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gammainc, gammaincc, gammainccinv, log_ndtr, ndtr

from pfbox.estimators.auto import estimate
from pfbox.estimators.auto.cells import stretches_inside
from pfbox.estimators.auto.feet import MOST_AXES, FootDensity
from pfbox.estimators.estimate import Settings
from pfbox.numerics.design_point.branches import Branch, Branches
from pfbox.numerics.gradient import Mode
from tests.problems import PEER_CALLS, PRECISE, precise


def run(g, dimension, seed=0, **options):
    return estimate(g, dimension, np.random.default_rng(seed), Settings(**options))


def tail(distance):
    return ndtr(-np.asarray(distance, dtype=float))


def either(*probabilities):
    return -np.expm1(np.log1p(-np.hstack(probabilities)).sum())


def turned(g, dimension, used):
    """g of a few random combinations of many inputs."""
    axes = np.linalg.qr(np.random.default_rng(1).standard_normal((dimension, used)))[0]
    return lambda u: g(u @ axes)


def squares(u):
    return (u * u).sum(axis=1)


def two_planes(u):
    return np.minimum(3 - u[:, 0], 3.2 + u[:, 1])


LEVELS = np.linspace(3.3, 4.0, 6)
SHAPES = {
    "modes in different units among 60 inputs": (
        turned(lambda v: ((LEVELS - v) * 10.0 ** np.arange(6)).min(axis=1), 60, 6),
        60,
        either(tail(LEVELS)),
    ),
    "forty modes": (lambda u: 4.5 - np.abs(u).max(axis=1), 20, either(np.full(20, 2 * tail(4.5)))),
    "three modes at 1e-8": (
        lambda u: np.minimum(5.7 - np.abs(u[:, 0]), np.tanh(5.8 - u[:, 1])),
        12,
        either(2 * tail(5.7), tail(5.8)),
    ),
    "parallel system among 30 inputs": (
        turned(lambda v: (2 - v).max(axis=1), 30, 3),
        30,
        tail(2) ** 3,
    ),
    "series of parallel systems": (
        lambda u: np.minimum((2 - u[:, :2]).max(axis=1), 50 * (2.1 + u[:, 2:]).max(axis=1)),
        4,
        either(tail(2) ** 2, tail(2.1) ** 2),
    ),
    "pass or fail": (turned(lambda v: np.where(v[:, 0] > 3.5, 0.0, 1), 12, 1), 12, tail(3.5)),
    "a drop in strength": (
        lambda u: 4 - u[:, 0] - 1.5 * (u[:, 1] > 1.5),
        2,
        tail(1.5) * tail(2.5) + ndtr(1.5) * tail(4),
    ),
    "coarse rounding": (lambda u: np.round(3.5 - u.sum(axis=1) / 2, 1) + 0.01, 4, tail(3.55)),
    "a band as the second mode": (
        lambda u: np.minimum(3.5 - u[:, 0], 30 * (np.abs(u[:, 1] - 3) - 0.25)),
        5,
        either(tail(3.5), tail(2.75) - tail(3.25)),
    ),
    "sum of exponentials": (lambda u: gammainccinv(20, 1e-5) + log_ndtr(-u).sum(axis=1), 20, 1e-5),
    "failure all round": (lambda u: 25 - squares(u), 4, gammaincc(2, 12.5)),
    "small failure at the origin": (lambda u: squares(u) - 0.01, 3, gammainc(1.5, 0.005)),
    "a mode beside a failing origin": (
        lambda u: np.minimum(np.abs(u[:, 0]) - 1e-3, 3.1 - u[:, 1]),
        4,
        either(1 - 2 * tail(1e-3), tail(3.1)),
    ),
    "likely failure": (lambda u: np.abs(u[:, 0]) - 1.64, 3, 1 - 2 * tail(1.64)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_is_right_on_awkward_shapes(shape):
    g, dimension, truth = SHAPES[shape]
    results = [run(g, dimension, seed) for seed in range(8)]
    assert np.mean([r.pf for r in results]) == pytest.approx(truth, rel=0.05, abs=0)
    assert sum(r.ci[0] <= truth <= r.ci[1] for r in results) >= 7
    assert not any(r.warnings for r in results)


def test_the_references_are_met_in_few_calls_and_wide_batches():
    covered, costs, batches = [], [], []
    for name in PRECISE:
        g, dimension, truth = precise(name)

        def counted(u, g=g):
            batches.append(len(u))
            return g(u)

        results = [run(counted, dimension, seed) for seed in range(6)]
        assert np.mean([r.pf for r in results]) == pytest.approx(truth, rel=0.06, abs=0), name
        covered += [r.ci[0] <= truth <= r.ci[1] for r in results]
        if name in PEER_CALLS:
            costs.append(np.mean([r.evaluations for r in results]) / PEER_CALLS[name])
    assert np.mean(covered) >= 0.93
    assert np.exp(np.mean(np.log(costs))) <= 0.5
    assert sum(batches) / np.ceil(np.array(batches) / 8).sum() >= 6


@pytest.mark.parametrize("dimension", [1, 2, 17])
@pytest.mark.parametrize("distance", [-4, -1.5, 0, 3, 11, 20])
def test_a_linear_limit_state_is_exact(dimension, distance):
    result = run(lambda u: distance - u.sum(axis=1) / dimension**0.5, dimension)
    assert result.pf == pytest.approx(tail(distance), rel=1e-4, abs=0)
    assert (result.method, result.warnings) == ("auto", ())


def test_the_trace_names_each_mode_and_adds_up():
    result = run(two_planes, 3)
    first, second = result.trace.modes
    assert (*first.direction, first.distance, first.slope) == pytest.approx((1, 0, 0, 3, 1))
    assert (*second.direction, second.distance) == pytest.approx((0, -1, 0, 3.2), abs=0.01)
    lines = result.trace.lines
    replicates = 8 * np.bincount(lines.group, lines.weights * lines.masses())
    assert replicates.mean() == pytest.approx(result.pf, rel=1e-12)
    assert replicates == pytest.approx(result.pf, rel=0.3)
    assert two_planes(lines.points(lines.root_line, lines.root)) == pytest.approx(0, abs=0.01)
    assert not result.trace.points.weights.any()


def test_a_trusted_warm_start_is_cheap():
    start = (Mode(np.array([1.0, 0.0]), 2.8, 1.0), Mode(np.array([0.0, -1.0]), 3.3, 1.0))
    result = run(two_planes, 2, cov=0.15, start=start, explore=False)
    assert result.pf == pytest.approx(either(tail(3), tail(3.2)), rel=0.1)
    assert result.evaluations < 80
    assert result.trace.points is None


@pytest.mark.parametrize("lines", [1, 13, 200])
def test_draws_exactly_the_lines_asked_for(lines):
    assert len(run(two_planes, 2, lines=lines).trace.lines.feet) == lines


def test_starts_from_the_users_direction_and_recovers_from_a_poor_one():
    calls = []

    def g(u):
        calls.append(u)
        return two_planes(u)

    result = run(g, 2, direction=np.array([-1.0, 1.0]))
    assert calls[1][0] / calls[1][0, 1] == pytest.approx([-1, 1])
    assert result.pf == pytest.approx(either(tail(3), tail(3.2)), rel=0.08)


def test_copes_with_sampling_noise_in_g():
    rng = np.random.default_rng(0)

    def g(u):
        return 3.5 - u.sum(axis=1) / 3**0.5 + 0.05 * rng.standard_normal(len(u))

    results = [run(g, 3, seed, noisy=True) for seed in range(8)]
    assert np.mean([r.pf for r in results]) == pytest.approx(tail(3.5), rel=0.05)


def test_no_input_goes_much_farther_out_than_can_matter():
    def g(u):
        assert np.abs(u).max() < 6.5
        return 3 - u.sum(axis=1) / 10

    assert run(g, 100).pf == pytest.approx(tail(3), rel=1e-4)


def test_turns_to_another_estimator_on_a_chequerboard_and_says_so():
    result = run(lambda u: np.sin(9 * u[:, 0] + 1) * np.sin(9 * u[:, 1] + 1), 2)
    assert result.method != "auto"
    assert "Lines suit this limit state poorly" in result.warnings[0]
    assert result.pf == pytest.approx(0.5, rel=0.15)


def test_too_many_modes_for_the_budget_is_a_warning_and_widens_the_interval():
    result = run(lambda u: 4 - u.max(axis=1), 50, max_evaluations=4000)
    assert "may have been missed" in " ".join(result.warnings)
    assert result.ci[1] > 1.3 * result.pf


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), count=st.integers(2, 6), core=st.booleans())
def test_the_cells_count_every_point_once(seed, count, core):
    rng, branches = np.random.default_rng(seed), Branches(3)
    for k, vector in enumerate(rng.standard_normal((count, 3))):
        distance = -0.1 if core and k == 0 else rng.uniform(1, 4)
        branches.add(Branch(vector / np.linalg.norm(vector), distance, 1.0))
    points, counted = 3 * rng.standard_normal((100, 3)), np.zeros(100)
    for k, direction in enumerate(branches.directions):
        along = points @ direction
        start, end = stretches_inside(
            branches, points - np.outer(along, direction), np.full(100, k)
        )
        counted += (start < along) & (along < end)
    assert (counted == 1).all()


def test_weighted_feet_are_standard_normal_on_the_hyperplane():
    rng, axes = np.random.default_rng(0), np.eye(6)
    density = FootDensity(axes[0], axes[1:3], np.array([0.8, 0.0]), np.array([0.6, 1.5]), 1.2)
    feet = density.draw(rng.random((100_000, MOST_AXES + 2)), rng)
    weights = density.ratios(feet) / len(feet)
    assert weights.sum() == pytest.approx(1, rel=0.02)
    assert weights @ feet**2 == pytest.approx([0, 1, 1, 1, 1, 1], abs=0.06)
