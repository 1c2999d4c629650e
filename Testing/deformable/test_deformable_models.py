import numpy as np
import pytest
from scipy import ndimage

from MorphoSegLogic import deformable, meshing
from MorphoSegLogic.deformable.sampling import values_at, vectors_at
from MorphoSegLogic.morphology import BALL, topology

X, Y, Z = np.indices((32, 32, 32)) - 15.3
RADIUS = np.sqrt(X**2 + Y**2 + Z**2)


def smooth_noise(seed):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(20, 21, 22)), 1.0)
    return np.clip(noise / noise.std(), -1, 1)


def test_sampling_agrees_with_scipy_also_beyond_the_edge():
    random = np.random.default_rng(0)
    field, points = random.random((3, 5, 6, 7)), random.uniform(-2, 9, (200, 3))
    spacing = (1.0, 0.8, 1.2)
    expected = np.column_stack(
        [ndimage.map_coordinates(f, (points / spacing).T, order=1, mode="nearest") for f in field]
    )
    assert np.allclose(vectors_at(field, spacing, points), expected, atol=1e-6)
    assert np.allclose(values_at(field[0], spacing, points - 2, np.ones((200, 3)), 2.0), expected[:, 0], atol=1e-6)


def test_no_argument_leads_a_kernel_out_of_its_arrays():
    image = np.arange(8.0).reshape(4, 2, 1)
    assert values_at(image, (1, 1, 1), [[np.nan] * 3, [1e30] * 3, [0.5, 1, 0.5]]).tolist() == [0, 7, 2]
    with pytest.raises(ValueError, match="needs a direction"):
        values_at(image, (1, 1, 1), np.zeros((5, 3)), np.zeros((4, 3)))
    with pytest.raises(ValueError, match="one shape"):
        deformable.arrival_time(RADIUS - 5, np.ones((4, 4, 4)), (1, 1, 1), 3)


@pytest.mark.parametrize("seed", range(6))
def test_any_object_becomes_a_ball_within_what_is_allowed(seed):
    evidence, allowed = smooth_noise(seed), smooth_noise(seed + 100) > -0.99
    ball = deformable.topological_ball(evidence, allowed)
    assert topology(ball) == BALL
    assert not ball[~allowed].any()
    assert np.count_nonzero(ball & (evidence > 0)) > 0.75 * np.count_nonzero(allowed & (evidence > 0))


def test_a_faint_bridge_is_cut_and_a_faint_hole_is_filled():
    evidence = np.full((30, 20, 20), -1.0)
    evidence[2:28, 2:18, 2:6] = evidence[4:7, 2:18, 2:16] = evidence[12:15, 2:18, 2:16] = 1
    evidence[7:12, 9, 14] = 0.2
    evidence[21:23, 9:11, 2:6] = -0.2
    assert topology(evidence > 0).handles == 2
    ball = deformable.topological_ball(evidence)
    assert ball[evidence == 1].all()
    assert not ball[evidence == -1].any()
    assert np.count_nonzero(ball[7:12, 9, 14]) == 4
    assert ball[21:23, 9:11, 2:6].all(axis=(0, 1)).any()


@pytest.mark.parametrize("spacing", [(1.0, 1.0, 1.0), (0.9, 1.0, 1.2)])
@pytest.mark.parametrize("start", [6, 12])
def test_the_level_set_comes_to_rest_between_voxels(spacing, start):
    radius = np.sqrt((X * spacing[0]) ** 2 + (Y * spacing[1]) ** 2 + (Z * spacing[2]) ** 2)
    phi = deformable.evolve_level_set(radius < start, 9.3 - radius, spacing, reach=8)
    surface = meshing.isosurface(phi < 0, spacing, -phi)
    assert np.abs(np.linalg.norm(surface.vertices - np.multiply(15.3, spacing), axis=1) - 9.3).mean() < 0.06


@pytest.mark.parametrize("seed", range(4))
def test_the_level_set_keeps_any_topology(seed):
    mask, speed = smooth_noise(seed) > 0.6, smooth_noise(seed + 50)
    moved = deformable.evolve_level_set(mask, speed, reach=5) < 0
    assert topology(moved) == topology(mask)
    assert np.mean(moved == (speed > 0)) > 0.8


def test_tension_rounds_a_corner_and_a_barrier_holds():
    cube = np.maximum(np.maximum(abs(X), abs(Y)), abs(Z)) < 6
    rounded = deformable.evolve_level_set(cube, np.zeros(cube.shape), reach=4, tension=0.4) < 0
    assert cube[10, 10, 10] and not rounded[10, 10, 10] and rounded[10, 15, 15]
    grown = deformable.evolve_level_set(cube, np.ones(cube.shape), allowed=X < 6) < 0
    assert grown[7, 15, 15] and not grown[X >= 6].any()


def test_arrival_time_is_distance_times_slowness():
    time = deformable.arrival_time(np.clip(RADIUS - 7, -1, 1), np.where(RADIUS < 9.5, 1, 3), (1.0, 1.0, 1.0), 6)
    near, far = (RADIUS > 7) & (RADIUS < 9), np.abs(RADIUS - 12) < 0.3
    assert np.abs(time - (RADIUS - 7))[near].max() < 0.15
    assert time[far].mean() == pytest.approx(2.5 + 3 * 2.5, rel=0.15)


def test_gradient_vector_flow_points_to_the_middle_of_a_sheet_from_within_and_without():
    sheet = (np.abs(X) < 3).astype(float)
    flow = deformable.gradient_vector_flow(sheet, iterations=40)[:, :, 16, 16]
    assert (flow[0, 8:15] > 0).all() and (flow[0, 17:23] < 0).all()
    assert not flow[1:].any()


def test_pressure_is_off_in_grey_matter():
    pressure = deformable.constrained_pressure(np.array([1, 0.3, 0, 0]), np.array([0, 0.7, 0.7, 0]))
    assert pressure.tolist() == [1, 0, 0, -1]
