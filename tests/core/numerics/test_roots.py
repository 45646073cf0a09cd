import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from pfbox.numerics.counter import Counter
from pfbox.numerics.lines import join
from pfbox.numerics.root_fit import LineFit
from pfbox.numerics.roots import LineSearch

ALONG = np.array([[1.0, 0.0]])


def search(g, across, *, typical=1e-6, kind=LineSearch, budget=100_000, cell=None, slope=np.nan):
    """Lines along the first input, at the given values of the second."""
    feet = np.column_stack([np.zeros(len(across)), across])
    model = Counter(lambda u: g(u[:, 0], u[:, 1]), budget)
    direction = np.zeros(len(feet), dtype=np.intp)
    return kind(
        model, feet, ALONG, direction, slope=slope, typical=typical, tolerance=1e-3, cell=cell
    )


def masses(lines, guess, scanned=False):
    lines.call(np.full(len(lines.feet), float(guess)))
    if scanned:
        lines.scan(np.random.default_rng(0))
    lines.solve()
    return lines.lines().masses()


SHAPES = {
    "linear": lambda gap: gap,
    "exponential": lambda gap: np.expm1(2 * gap),
    "jump": lambda gap: np.where(gap > 0, 1.0, -1.0),
    "zero plateau": lambda gap: np.maximum(gap, 0),
    "lopsided jump": lambda gap: np.where(gap > 0, 1e150, -1e-150),
    "steep kink": lambda gap: np.minimum(1 + 0.01 * gap, 1e6 * gap),
}


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=15)
@given(root=st.floats(-3, 12), miss=st.floats(-2, 2), power=st.integers(-15, 12))
def test_finds_a_signed_root_of_any_shape_and_scale(shape, root, miss, power):
    truth = ndtr(-root)
    lines = search(lambda c, _: 10.0**power * SHAPES[shape](root - c), [0.0], typical=truth / 100)
    assert masses(lines, root + miss)[0] == pytest.approx(truth, rel=0.02, abs=0)
    assert not lines.unsettled.any()


@pytest.mark.parametrize(
    ("g", "truth"),
    [
        (lambda c, _: 3.2 - abs(c), 2 * ndtr(-3.2)),
        (lambda c, _: (c - 3) ** 2 - 0.25, ndtr(-2.5) - ndtr(-3.5)),
        (lambda c, _: abs(c - 1.3) - 0.01, ndtr(1.31) - ndtr(1.29)),
        (lambda c, _: (1 - c) * (2 - c) * (3 - c), ndtr(2) - ndtr(1) + ndtr(-3)),
        (lambda c, _: 1 + c * c, 0.0),
        (lambda c, _: -1 + 0 * c, 1.0),
    ],
)
def test_a_scan_measures_every_failing_stretch(g, truth):
    assert masses(search(g, np.zeros(5)), 3, scanned=True) == pytest.approx(truth, rel=5e-3, abs=0)


@pytest.mark.parametrize("shape", [lambda gap: gap**3, lambda gap: np.tanh(5 * gap)])
def test_a_root_at_an_inflection_is_rough_but_hardly_biased(shape):
    across = np.linspace(2.5, 3.5, 500)
    lines = search(lambda c, y: shape(y - c), across)
    assert np.mean(masses(lines, 3) / ndtr(-across)) == pytest.approx(1, rel=0.01)
    assert lines.lines().root == pytest.approx(across, abs=0.1)


def test_a_failing_first_call_is_followed_back_to_its_root():
    lines = search(lambda c, _: np.where((abs(c - 2) < 0.5) | (c > 3.5), -1.0, 1.0), [0.0])
    lines.call(np.array([[2.0, 3.0, 4.0]]))
    lines.solve()
    truth = ndtr(2.5) - ndtr(1.5) + ndtr(-3.5)
    assert lines.lines().masses()[0] == pytest.approx(truth, rel=0.01)


def test_a_thousand_lines_take_a_few_batches():
    batches = []

    def g(c, y):
        batches.append(len(c))
        return np.expm1(0.3 * (3 + 0.2 * y - c))

    across = np.linspace(-3, 3, 1000)
    lines = search(g, across, slope=0.3)
    assert masses(lines, 3) == pytest.approx(ndtr(-3 - 0.2 * across), rel=2e-3, abs=0)
    assert len(batches) <= 5
    assert lines.lines().root_slope == pytest.approx(-0.3, rel=0.05)


def test_only_the_part_of_a_line_inside_its_cell_counts():
    cell = np.array([-np.inf, 2.5, 0.0, 30.0]), np.array([np.inf, np.inf, 3.0, np.inf])
    lines = search(lambda c, _: 2 - c, np.zeros(4), cell=cell)
    truth = [ndtr(-2), ndtr(-2.5), ndtr(-2) - ndtr(-3), 0]
    assert masses(lines, 2.1) == pytest.approx(truth, rel=1e-9, abs=0)
    assert 3 not in lines.line


def test_lines_that_the_budget_cuts_short_are_marked():
    lines = search(lambda c, _: np.where(c > 2, -1.0, 1.0), np.zeros(4), budget=10)
    masses(lines, 1)
    assert lines.model.used == 10
    assert lines.unsettled.all()


def test_regression_sees_through_noise_in_about_five_calls():
    rng = np.random.default_rng(0)
    lines = search(
        lambda c, _: 3.5 - c + 0.05 * rng.standard_normal(len(c)),
        np.zeros(400),
        kind=LineFit,
        slope=1.3,
    )
    masses(lines, 3)
    roots = lines.lines().root
    assert roots.mean() == pytest.approx(3.5, abs=0.005)
    assert roots.std() < 0.03
    assert lines.model.used <= 5.5 * 400


def test_joined_batches_keep_each_line_its_own_stretches():
    parts = [search(lambda c, y: y - c, across) for across in ([1.0, 2.0], [3.0])]
    for part in parts:
        masses(part, 0)
    joined = join([part.lines() for part in parts])
    assert joined.masses() == pytest.approx(ndtr([-1, -2, -3]), rel=1e-9)
    assert joined.points(joined.root_line, joined.root) == pytest.approx(
        np.outer([1, 2, 3], [1, 1])
    )
