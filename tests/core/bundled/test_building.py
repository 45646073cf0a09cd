import numpy as np
import pytest

import pfbox
from pfbox.bundled import building, frame
from pfbox.errors import InputError
from tests.real_models import evaluate, importance_sampling


@pytest.fixture(scope="module")
def study():
    return pfbox.load("building")


def points(study, count):
    u = np.random.default_rng(0).standard_normal((count, 244))
    return study.space.transform(study.space.box().centre).to_physical(u)


def test_the_three_forms_have_the_papers_uncertainty():
    spaces = [pfbox.load(f"building{form}").space for form in ("", "-imprecise", "-intervals")]
    assert [len(space.labels) for space in spaces] == [244] * 3
    assert [space.dimension for space in spaces] == [244, 244, 52]
    assert [s.box(e).dimension for s, e in zip(spaces, (0, 0.01, 0), strict=True)] == [0, 488, 192]


def test_a_leaning_cantilever_bends_as_beam_theory_says():
    nodes = np.array([[0, 0, 0], [1.5, 0, 2], [3, 0, 4.0]])
    beam = frame.Frame(nodes, np.array([[0, 1], [1, 2]]), np.array([True, False, False]))
    rigidities, weights = np.tile([900.0, 50, 70, 110], (2, 1)), np.full(2, 2.0)
    loads = np.zeros((3, 6))
    loads[2, 1] = 3
    moved = beam.displacements(rigidities, weights, loads)
    across = moved[2, :3] @ [0.8, 0, -0.6]
    assert moved[2, 1] == pytest.approx(3 * 5**3 / (3 * 110), rel=1e-10)
    assert across == pytest.approx(0.6 * 2 * 5**4 / (8 * 70), rel=1e-10)
    root = beam.end_forces(0, moved, rigidities, weights)[0]
    assert np.abs(root) == pytest.approx([8, 3, 6, 0, 15, 15], abs=1e-9)


def test_sections_and_stresses_match_the_tables():
    assert frame.rectangle(np.array(1.0), np.array(2.0)) == pytest.approx(
        [2, 0.229 * 2, 8 / 12, 2 / 12], rel=2e-3
    )
    assert frame.tresca(np.array([[4.0, 0, 0, 0, 2, 1]]), 1, 2) == pytest.approx((2 + 3 + 3) / 2)
    assert frame.tresca(np.array([[0.0, 0, 0, 1, 0, 0]]), 1, 1) == pytest.approx(
        1 / 0.208, rel=5e-3
    )
    assert frame.tresca(np.array([[0.0, 0, 4, 0, 0, 0]]), 1, 2) == pytest.approx(3)


def test_the_solver_agrees_with_pynite(study):
    from Pynite import FEModel3D

    x = points(study, 1)
    point = {name: value[0] for name, value in study.space.split(x).items()}
    plan, (rigidities, weights) = building.layout(), building.properties(point)
    wind = study.constants["wind"] * plan.wind
    peer = FEModel3D()
    peer.add_material("unit", 1.0, 1.0, 0.0, 0.0)
    for i, (east, north, up) in enumerate(plan.frame.nodes):  # PyNite's Y points up
        peer.add_node(f"n{i}", east, up, -north)
        peer.def_support(f"n{i}", *[up < 0] * 6)
        peer.add_node_load(f"n{i}", "FX", wind[i, 0])
        peer.add_node_load(f"n{i}", "FZ", -wind[i, 1])
    for m, (first, second) in enumerate(plan.frame.members):
        axial, torsion, about_y, about_z = rigidities[m]
        peer.add_section(f"s{m}", axial, about_z, about_y, torsion)
        peer.add_member(f"m{m}", f"n{first}", f"n{second}", "unit", f"s{m}")
        if weights[m]:
            peer.add_member_dist_load(f"m{m}", "FY", -weights[m], -weights[m])
    peer.analyze_linear(check_stability=False)

    moved = plan.frame.displacements(rigidities, weights, wind)
    keys = ("DX", "DZ", "DY", "RX", "RZ", "RY")
    theirs = [[getattr(node, key)["Combo 1"] for key in keys] for node in peer.nodes.values()]
    assert moved == pytest.approx(theirs * np.array([1, -1, 1, 1, -1, 1]), rel=1e-8, abs=1e-11)

    normal, _, _, _, about_x, about_y = np.abs(peer.members["m90"].f().reshape(2, 6)).T
    width, depth = point["width"][90], point["depth"][90]
    corner = (normal + 6 * about_y / depth + 6 * about_x / width) / (width * depth)
    assert evaluate(study, x)[0] == pytest.approx(point["strength"] - corner.max() / 2, rel=1e-8)


def test_the_frame_carries_the_whole_weight_and_the_right_column_is_monitored():
    point = {"width": 0.4, "depth": 0.4, "modulus": 35.0, "density": 2.5, "poisson": 0.25}
    point = {name: np.full(building.INPUTS[name], value) for name, value in point.items()}
    plan, (rigidities, weights) = building.layout(), building.properties(point)
    volume = 96 * 0.16 * 4 + 144 * 0.28 * 7 + 6 * 21**2 * 0.25 + 16 * 0.81 * 1.5
    assert weights @ plan.frame.lengths == pytest.approx(volume * 2.5 * 9.81e-3, rel=1e-12)
    moved = plan.frame.displacements(rigidities, weights, 6.1 * plan.wind)
    forces = [plan.frame.end_forces(m, moved, rigidities, weights) for m in range(80, 96)]
    assert 80 + np.argmax([frame.tresca(f, 0.4, 0.4) for f in forces]) == building.MONITORED


def test_line_sampling_agrees_with_importance_sampling(study):
    reference, error = importance_sampling(study, 1200)
    found = pfbox.analyse(study, method="als").upper
    assert abs(found.pf - reference) < 3 * np.hypot(error, found.cov * found.pf)
    assert found.pf == pytest.approx(1e-4, rel=0.2, abs=0)


def test_the_fuzzy_probability_costs_less_than_in_the_paper():
    result = pfbox.fuzzy(pfbox.load("building-imprecise"), epsilon=0.075, levels=6)
    assert result.evaluations <= 1395
    assert np.all(np.diff([level.upper.pf for level in result.levels]) > 0)
    assert np.all(np.diff([level.lower.pf for level in result.levels]) < 0)


def test_importance_goes_to_the_members_that_an_input_describes(study):
    labels, plan = study.space.axis_labels, building.layout()
    direction = np.zeros(244)
    direction[[labels.index("depth[3]"), labels.index("modulus[10]")]] = 0.6, -0.8
    share = building.importance(labels, direction)
    assert share[3] == pytest.approx(0.36)
    assert share[(plan.kind == building.BEAM) & (plan.storey == 4)] == pytest.approx(0.64 / 24)
    assert building.owner("modulus[10]") == "beams of storey 5"
    assert [building.owner(x) for x in ("poisson[12]", "density[18]")] == ["piers"] * 2


def test_a_missing_input_or_an_impossible_section_is_named(study):
    inputs = study.to_dict()["inputs"]
    with pytest.raises(InputError, match=r"inputs\.width: .*size = 96"):
        study.replace(inputs=inputs | {"width": {"interval": [0.3, 0.4]}})
    with pytest.raises(InputError, match=r"constants\.wind"):
        study.replace(constants=None)
    x = points(study, 1)
    x[0, 5] = -0.1
    with pytest.raises(pfbox.AnalysisError, match="every width must be positive"):
        evaluate(study, x, strict=True)
