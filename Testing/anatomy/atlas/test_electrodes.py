"""The tape and the fit of digitised electrodes, on a ball, where the answers are known, and on an egg."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from MorphoSegLogic.anatomy.atlas.digitised import fit_digitised
from MorphoSegLogic.anatomy.atlas.skin import Skin
from MorphoSegLogic.anatomy.atlas.ten_twenty import measure_cap
from MorphoSegLogic.meshing import Mesh, isosurface
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.electrodes import SYSTEMS, Digitised, find_name, parse_point, system_names

DIRECTIONS = {"Nz": (0, 1, 0), "Iz": (0, -1, 0), "LPA": (-1, 0, 0), "RPA": (1, 0, 0)}
TURN = Rotation.from_euler("xyz", (25, -10, 100), degrees=True)


def head(radii, centre=(0, 0, 0)):
    ball = icosphere(5)
    fiducials = {name: np.multiply(direction, radii) + centre for name, direction in DIRECTIONS.items()}
    return Skin(Mesh(ball.vertices * radii + centre, ball.faces)), fiducials


@pytest.fixture(scope="module")
def egg():
    skin, fiducials = head((75.0, 98.0, 120.0), (4, -15, -40))
    return skin, fiducials, measure_cap(skin, fiducials).positions


def digitised(egg, names, unit=1.0, fiducials=("Nz", "LPA", "RPA"), **shifts):
    """As a digitiser would give them, in its own frame."""
    points = {name: egg[2][find_name(name, egg[2])] for name in names}
    points |= {name.replace("Nz", "nasion"): egg[1][name] for name in fiducials}
    moved = [(name, (TURN.apply(at + shifts.get(name, 0)) + 300) / unit) for name, at in points.items()]
    return Digitised.of("cap.sfp", moved)


def test_on_a_ball_the_positions_are_the_textbooks():
    cap = measure_cap(*head((90.0, 90.0, 90.0)))
    angles = {"Cz": (0, 0), "Fz": (36, 90), "Fpz": (72, 90), "C4": (36, 0), "T7": (72, 180), "Oz": (72, 270)}
    angles |= {"Fp2": (72, 72), "F8": (72, 36), "P7": (72, 216), "T10": (90, 0), "C1h": (9, 180), "T8h": (63, 0)}
    for name, degrees in angles.items():
        down, around = np.radians(degrees)
        expected = 90 * np.array([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)])
        assert cap.positions[name] == pytest.approx(expected, abs=0.3), name
    assert (cap.nasion_to_inion, cap.ear_to_ear) == pytest.approx((90 * np.pi,) * 2, rel=0.002)
    assert cap.circumference == pytest.approx(180 * np.pi * np.sin(np.radians(72)), rel=0.002)


def test_the_cap_turns_with_the_head_and_its_rows_are_evenly_spaced(egg):
    skin, fiducials, positions = egg
    turned = Skin(Mesh(TURN.apply(skin.mesh.vertices), skin.mesh.faces))
    found = measure_cap(turned, {name: TURN.apply(point) for name, point in fiducials.items()}).positions
    assert np.array(list(found.values())) == pytest.approx(TURN.apply(list(positions.values())), abs=0.05)
    steps = np.linalg.norm(np.diff([positions[name] for name in ("P7", "P5", "P3", "P1", "Pz")], axis=0), axis=1)
    assert steps == pytest.approx(steps.mean(), rel=0.02)


def test_the_nearest_skin_is_exact_even_at_the_sharp_edge_of_a_cut():
    box = Skin(isosurface(np.pad(np.ones((9, 9, 9), bool), 1), (2.0, 2.0, 2.0)))
    points = np.random.default_rng(0).uniform(-6, 26, (300, 3))
    found = box.nearest(points)
    weights = np.array([(i, j, 12 - i - j) for i in range(13) for j in range(13 - i)]) / 12
    naive = KDTree((weights @ box.mesh.vertices[box.mesh.faces]).reshape(-1, 3))
    assert naive.query(found)[0].max() < 0.15
    assert np.all(np.linalg.norm(found - points, axis=1) <= naive.query(points)[0] + 1e-6)
    assert box.nearest(found) == pytest.approx(found, abs=1e-9)


def test_the_systems_are_nested():
    coarse, middle, fine = (set(system_names(system)) for system in SYSTEMS)
    assert coarse < middle < fine and (len(coarse), len(middle), len(fine)) == (21, 87, 336)
    assert {"FFT7h", "FFC5h", "T9h", "TPP10", "OI1h", "Fp1h", "AFpz"} < fine


@pytest.mark.parametrize(("unit", "mm"), [("mm", 1), ("cm", 10), ("in", 25.4), ("m", 1000)])
@pytest.mark.parametrize(("method", "fiducials"), [("fiducials", ("Nz", "LPA", "RPA")), ("names", ())])
def test_a_fit_finds_the_unit_and_keeps_names_and_order(egg, unit, mm, method, fiducials):
    names = {"o2": "O2", "T3": "T7", "CZ": "Cz", "t6": "P8", "FP1": "Fp1", "T4": "T8", "T5": "P7"}
    fitted = fit_digitised(digitised(egg, names, mm, fiducials), *egg)
    assert (list(fitted.positions), fitted.unit, fitted.method) == (list(names), unit, method)
    for own, standard in names.items():
        assert fitted.positions[own] == pytest.approx(egg[2][standard], abs=0.1)


def test_an_electrode_is_projected_up_to_10_mm_and_named_beyond(egg):
    names = system_names("10-20")
    fitted = fit_digitised(digitised(egg, names, Cz=np.array([0, 0, 9.0])), *egg)
    assert fitted.misfits["Cz"] == pytest.approx(9, abs=0.1)
    assert fitted.positions["Cz"] == pytest.approx(egg[2]["Cz"], abs=0.2)
    with pytest.raises(InputError, match=r"over 10 mm: Cz by 11.0 mm\. Correct"):
        fit_digitised(digitised(egg, names, Cz=np.array([0, 0, 11.0])), *egg)


def test_positions_on_this_head_stay_where_they_are_even_if_their_fiducials_differ(egg):
    points = [("mine", egg[2]["C3"] / 1000), ("ref", egg[2]["Pz"] / 1000)]
    others = [(name, (egg[1][name] + [0, 0, 8]) / 1000) for name in ("Nz", "LPA", "RPA")]
    for fiducials in ([], others):
        fitted = fit_digitised(Digitised.of("a.csv", points + fiducials), *egg)
        assert (fitted.method, fitted.unit) == ("in place", "m")
        assert fitted.positions["mine"] == pytest.approx(egg[2]["C3"], abs=0.1)


def test_positions_on_a_sphere_are_taken_by_name(egg):
    ball = measure_cap(*head((85.0, 85.0, 85.0))).positions
    points = [(name, ball[name] / 85) for name in system_names("10-20")]
    assert fit_digitised(Digitised.of("a.bvef", points), *egg).positions["F3"] == pytest.approx(egg[2]["F3"])
    with pytest.raises(InputError, match="on a sphere, not on a head, and E7"):
        fit_digitised(Digitised.of("a.bvef", [*points, ("E7", ball["C1"] / 85)]), *egg)


def test_what_cannot_be_fitted_is_refused(egg):
    names, across = system_names("10-20"), egg[1]["RPA"] - egg[1]["LPA"]
    for given, message in (
        (digitised(egg, names, LPA=across, RPA=-across), "LPA and RPA are not swapped"),
        (digitised(egg, names, nasion=np.array([0, 25, 0])), "the fiducial Nz by 16"),
        (digitised(egg, names, nasion=np.array([0, -98, 0])), "on one line"),
        (digitised(egg, names, unit=100), "would have to be 100 mm"),
        (digitised(egg, ["Cz", "C3"], fiducials=("LPA",)), "lacks the fiducials Nz, RPA"),
    ):
        with pytest.raises(InputError, match=message):
            fit_digitised(given, *egg)


def test_coordinates_are_read_as_people_type_them():
    for text in ("-38,-22.5,56", " (-38 -22.5 56) ", "x = \N{MINUS SIGN}38, y = -22.5, z = +56 mm", "-38; -22,5; 56"):
        assert parse_point(text) == (-38, -22.5, 56)
    assert not any(map(parse_point, ("C3", "1,2", "-38,-22,5,56", "1,2,nan", "")))
