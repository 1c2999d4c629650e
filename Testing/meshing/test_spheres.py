"""Looking up, registering and warping on the sphere."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from MorphoSegLogic.meshing import Mesh, folded_faces, sphere_warping
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.meshing.sphere_lookup import Places, locate, on_unit_sphere
from MorphoSegLogic.meshing.sphere_warping import best_rotation, coverings, subdivided, warped_sphere
from MorphoSegLogic.meshing.spherical_registration import register_sphere


def random_sphere(rng, count, squeeze=1.0):
    """Squeezing it makes thin triangles, which are not Delaunay's."""
    points = on_unit_sphere(rng.normal(size=(count, 3)))
    faces = ConvexHull(points).simplices
    faces = np.where(np.linalg.det(points[faces])[:, None] > 0, faces, faces[:, ::-1])
    return Mesh(on_unit_sphere(points * (squeeze, 1, 1)), faces.astype(np.int32))


def twisted(points, turn):
    return Rotation.from_rotvec(turn * points[:, 2:] * (0, 0, 1)).apply(points)


def registered(features, template_features, weight, level=3):
    grid = icosphere(level)
    weights, stiffness = np.full(features.shape, weight), np.ones(len(grid.faces))
    return register_sphere(grid, grid.vertices[grid.faces], features, weights, grid, template_features, stiffness, 150)


@pytest.mark.parametrize("seed", range(3))
def test_a_ray_meets_the_triangle_that_a_full_search_finds(seed):
    rng = np.random.default_rng(seed)
    sphere, rays = random_sphere(rng, 200, squeeze=20), rng.normal(size=(300, 3))
    shares = np.einsum("fij,nj->nfi", np.linalg.inv(sphere.vertices[sphere.faces].transpose(0, 2, 1)), rays)
    places = locate(sphere, rays)
    assert np.array_equal(np.sort(places.corners), np.sort(sphere.faces[shares.min(axis=2).argmax(axis=1)]))
    assert np.allclose(on_unit_sphere(places.interpolated(sphere.vertices)), on_unit_sphere(rays))
    assert np.array_equal(locate(sphere, sphere.vertices).voted(np.arange(200)), np.arange(200))


def test_two_corners_outvote_the_nearest():
    places = Places(np.array([[0, 1, 2]] * 2), np.array([[0.4, 0.3, 0.3], [0.6, 0.2, 0.2]]))
    assert places.voted(np.array([7, 5, 5])).tolist() == [5, 7]


def test_a_known_twist_is_found():
    points = icosphere(3).vertices
    found = registered(twisted(points, 0.4), points, weight=300.0)
    assert np.abs(found.vertices - twisted(points, 0.4)).max() < 0.02


def test_without_features_the_distortion_relaxes_to_a_rotation():
    grid, nothing = icosphere(2), np.zeros((162, 1))
    start = Mesh(twisted(grid.vertices, 0.8), grid.faces)
    found = register_sphere(start, grid.vertices[grid.faces], nothing, nothing, grid, nothing, np.ones(320), 200)
    assert np.allclose(grid.vertices @ best_rotation(grid.vertices, found.vertices), found.vertices, atol=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_features_that_only_folding_could_match_fold_nothing(seed):
    rng, points = np.random.default_rng(seed), icosphere(3).vertices
    found = registered(points + rng.normal(0, 0.3, points.shape), points, weight=300.0)
    finer = Mesh(subdivided(found.vertices, 4), icosphere(4).faces)
    warped = warped_sphere(fine := random_sphere(rng, 5000), icosphere(3), found.vertices)
    assert [folded_faces(mesh) for mesh in (found, finer, warped)] == [0, 0, 0]
    assert np.array_equal(warped.vertices, warped.vertices.astype(np.float32))

    plainly = Mesh(100 * on_unit_sphere(locate(icosphere(3), fine.vertices).interpolated(found.vertices)), fine.faces)
    assert folded_faces(plainly) > 0 and np.median(np.abs(plainly.vertices - warped.vertices)) < 0.01


def test_a_fold_that_will_not_open_costs_the_deformation_only_around_it(monkeypatch):
    monkeypatch.setattr(sphere_warping, "_ROUNDS", 1)
    rng, grid, fine = np.random.default_rng(0), icosphere(3), icosphere(4)
    moved = twisted(grid.vertices, 0.5)
    moved[grid.vertices[:, 0] > 0.95] += rng.normal(0, 0.1, (np.count_nonzero(grid.vertices[:, 0] > 0.95), 3))
    moved = on_unit_sphere(moved)
    plainly = 100 * on_unit_sphere(locate(grid, fine.vertices).interpolated(moved))
    warped = warped_sphere(fine, grid, moved)
    assert folded_faces(warped) == 0 < folded_faces(Mesh(plainly, fine.faces))
    assert np.abs(warped.vertices - plainly)[fine.vertices[:, 0] < -0.3].max() < 0.01


def test_a_warp_that_cannot_be_unfolded_is_taken_in_part(monkeypatch):
    monkeypatch.setattr(sphere_warping, "_ROUNDS", 1)
    grid, fine = icosphere(2), random_sphere(np.random.default_rng(0), 2000)
    warped = warped_sphere(fine, grid, twisted(grid.vertices, 3.0))
    assert folded_faces(warped) == 0 and coverings(warped) == pytest.approx(1)


def test_a_sphere_that_wraps_twice_has_no_fold_but_is_found():
    x, y, z = (grid := icosphere(3)).vertices.T
    doubled = (x + 1j * y) ** 2 / np.hypot(x, y).clip(1e-9)
    assert coverings(Mesh(np.column_stack([doubled.real, doubled.imag, z]), grid.faces)) == pytest.approx(2)
