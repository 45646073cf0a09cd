import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import pfbox
from tests.imprecise import STANDARD, normal


def space(inputs, **tables):
    return pfbox.Study("1", inputs, **tables).space


def test_epsilon_widens_parameters_as_written_and_leaves_intervals():
    inputs = {
        "a": normal([-4, 2], 0.5),
        "b": {"dist": "lognormal", "mean": 10, "cov": 0.2, "epsilon_factor": 2},
        "c": normal(7, 1) | {"epsilon_factor": 0},
        "d": {"interval": [1, 3], "size": 2},
    }
    inputs = space(inputs)
    box = inputs.box(0.1)
    assert inputs.describe(box.lower, box.imprecise) == pytest.approx(
        {"a.mean": -4.4, "a.std": 0.45, "b.mean": 8, "b.cov": 0.16, "d[0]": 1, "d[1]": 1}
    )
    assert box.upper[box.imprecise] == pytest.approx([2.2, 0.55, 12, 0.24, 3, 3])
    assert inputs.axis_labels == ["a", "b", "c"]


def test_a_radius_that_makes_a_parameter_invalid_is_named():
    inputs = space({"x": {"dist": "uniform", "lower": 10, "upper": 11}})
    with pytest.raises(pfbox.InputError, match=r"inputs.x.lower: at epsilon = 0.1.*overlap"):
        inputs.box(0.1)


@given(rho=st.floats(-0.999, 0.999))
def test_correlated_normals_have_the_joint_density_and_round_trip(rho):
    inputs = space(
        {"a": normal(1, 2), "i": {"interval": [0, 1]}, "b": normal(-3, 0.5)},
        correlation=[{"between": ["b", "a"], "rho": rho}],
    )
    transform = inputs.transform(inputs.box().centre)
    u = np.random.default_rng(0).standard_normal((5, 2))
    x = transform.to_physical(u)
    peer = stats.multivariate_normal([1, -3], [[4, rho], [rho, 0.25]])
    assert transform.log_density(x) == pytest.approx(peer.logpdf(x[:, [0, 2]]), rel=1e-7, abs=1e-9)
    assert transform.to_standard(x) == pytest.approx(u, abs=1e-8)


def test_each_point_may_have_its_own_theta():
    inputs = space(
        {"a": {"dist": ["gamma", "weibull"], "mean": [2, 3], "std": 1, "size": 2}, "b": STANDARD},
        correlation=[{"between": ["a[1]", "b"], "rho": [-1, 1]}],
    )
    rng, box = np.random.default_rng(1), inputs.box()
    thetas, u = box.theta(rng.random((6, box.dimension))), rng.standard_normal((6, 3))
    singly = [inputs.transform(t).to_physical(x[None])[0] for t, x in zip(thetas, u, strict=True)]
    assert inputs.transform(thetas).to_physical(u) == pytest.approx(np.array(singly), rel=1e-12)


@pytest.mark.parametrize("rho", [0.9, [0.1, 0.9]])
def test_an_impossible_matrix_names_its_inputs(rho):
    links = [{"between": ["a", "b"], "rho": rho}, {"between": ["b", "c"], "rho": 0.9}]
    with pytest.raises(pfbox.InputError, match="among a, b, c cannot all hold"):
        space(dict.fromkeys("abcd", STANDARD), correlation=links)


def test_an_impossible_corner_is_found_among_many_correlations():
    def chain(most):
        links = [{"between": [f"x[{i}]", f"x[{i + 1}]"], "rho": [-most, 0.1]} for i in range(19)]
        return space({"x": STANDARD | {"size": 20}}, correlation=links)

    assert chain(0.5).box().dimension == 19
    with pytest.raises(pfbox.InputError, match="throughout their ranges"):
        chain(0.52)


@pytest.mark.parametrize("family", ["lognormal", "weibull", "gamma"])
def test_the_envelope_of_a_p_box_matches_a_dense_grid(family):
    inputs = space({"x": {"dist": family, "mean": [2, 3], "std": [0.3, 4]}})
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 81)] * 2), axis=-1).reshape(-1, 2)
    transform = inputs.transform(inputs.box().theta(grid))
    for z in (-2.0, 0.3, 0.8, 3.0):
        x = transform.to_physical(np.full((len(grid), 1), z))
        ends = inputs.variables[0].focal(np.array([z]), 0.0)
        assert np.ravel(ends) == pytest.approx([x.min(), x.max()], rel=2e-3)


@pytest.mark.parametrize(
    ("table", "level", "ends"),
    [
        ({"fuzzy": [1, 2, 5]}, 0.25, (1.25, 4.25)),
        ({"fuzzy": [1, 2, 3, 5]}, 0.5, (1.5, 4)),
        ({"focal": [[4, 6, 0.7], [0, 5, 0.3]]}, 0.29, (0, 5)),
        ({"focal": [[4, 6, 0.7], [0, 5, 0.3]]}, 0.31, (4, 6)),
        ({"cdf": [[0, 0, 0.2], [2, 0, 0.6], [2, 0.5, 1], [4, 1, 1]]}, 0.1, (0, 2)),
        ({"cdf": [[0, 0, 0.2], [2, 0, 0.6], [2, 0.5, 1], [4, 1, 1]]}, 0.4, (1, 2)),
        ({"cdf": [[0, 0, 0.2], [2, 0, 0.6], [2, 0.5, 1], [4, 1, 1]]}, 0.75, (2, 3)),
    ],
)
def test_focal_intervals(table, level, ends):
    found = space({"x": table}).variables[0].focal(special.ndtri([level]), 0.0)
    assert np.ravel(found) == pytest.approx(ends)


@given(rho=st.floats(-0.45, 0.95))
def test_an_ellipsoid_holds_every_point_and_touches_its_intervals(rho):
    inputs = space(
        {"x": {"interval": [1, 5], "size": 3}},
        ellipsoid=[{"between": ["x[0]", "x[1]", "x[2]"], "rho": rho}],
    )
    scaled = (inputs.box().theta(np.random.default_rng(0).random((50_000, 3))) - 3) / 2
    inverse = np.linalg.inv((1 - rho) * np.eye(3) + rho)
    assert np.einsum("ni,ij,nj->n", scaled, inverse, scaled).max() == pytest.approx(1)
    assert scaled.max(axis=0) == pytest.approx(1, rel=0.01)
