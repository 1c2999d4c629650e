import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from MorphoSegLogic.meshing import Mesh, is_sphere, mutual_crossings, self_crossings
from MorphoSegLogic.meshing.gaps import gaps
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.meshing.rays import Rays, encloses


def tilted_rays(level):
    frame = np.eye(4)
    frame[:3, :3], frame[:3, 3] = Rotation.from_rotvec([0.3, 0.2, -0.4]).as_matrix(), [5, -20, 10]
    return Rays(frame, level)


def test_each_icosphere_is_a_sphere_that_begins_with_the_last():
    for level in range(1, 5):
        coarse, fine = icosphere(level - 1), icosphere(level)
        assert is_sphere(fine)
        assert len(fine.faces) == 20 * 4**level
        assert np.array_equal(fine.vertices[: len(coarse.vertices)], coarse.vertices)


def test_no_radii_make_surfaces_cross():
    rays, random = tilted_rays(3), np.random.default_rng(0)
    inner = random.uniform(20, 60, len(rays))
    outer = inner + random.uniform(0.5, 20, len(rays))
    assert self_crossings(rays.mesh(inner)) == mutual_crossings(rays.mesh(inner), rays.mesh(outer)) == 0


def test_enclosing_raises_the_surface_only_where_the_mesh_juts_out():
    rays, radii = tilted_rays(3), np.full(642, 45.0)
    rod = icosphere(3).transformed(np.diag([60, 12, 12, 1]))
    rod = Mesh(rod.vertices + rays.centre, rod.faces)
    assert not all(encloses(rays.mesh(radii), point) for point in rod.vertices)
    raised = rays.enclosing(radii, rod, 0.1)
    assert all(encloses(rays.mesh(raised), point) for point in rod.vertices)
    assert mutual_crossings(rays.mesh(raised), rod) == 0
    assert np.mean(raised == 45) > 0.9


def test_the_search_overrules_stray_edges_and_bridges_rays_without_any():
    rays, random = tilted_rays(4), np.random.default_rng(2)
    true = np.rint(15 + 6 * rays.directions[:, 0]).astype(int)
    costs, kind = np.zeros((len(rays), 30)), random.random(len(rays))
    costs[kind > 0.3, true[kind > 0.3]] = -1
    costs[kind > 0.85, 2] = -1.5
    assert np.mean(np.abs(costs.argmin(axis=1) - true) <= 1) < 0.6
    assert np.mean(np.abs(rays.cheapest(costs, 0.15) - true) <= 1) > 0.99


def test_gaps_match_a_dense_sampling():
    rays, random = tilted_rays(1), np.random.default_rng(3)
    radii = random.uniform(10, 16, len(rays))
    inner, outer = rays.mesh(radii), rays.mesh(radii + random.uniform(1, 5, len(rays)))
    weights = np.array([(a, b, 40 - a - b) for a in range(41) for b in range(41 - a)]) / 40
    inside, outside = (weights @ mesh.vertices[mesh.faces] for mesh in (inner, outer))
    sampled = cKDTree(inside.reshape(-1, 3)).query(outside)[0].min(axis=1).clip(None, 2.5)
    assert gaps(outer, inner, 2.5) == pytest.approx(sampled - 0.01, abs=0.0101)


def test_the_gap_between_two_edges():
    def triangle(*corners):
        return Mesh(np.array(corners, float), np.array([[0, 1, 2]]))

    below, above = triangle((-5, 0, 0), (5, 0, 0), (0, 0, -5)), triangle((0, -5, 1), (0, 5, 1), (0, 0, 6))
    assert gaps(below, above, 10) == pytest.approx(1)


def test_each_ray_knows_its_mirror_image():
    rays = Rays(np.eye(4), 4)
    assert rays.directions[rays.mirrored] == pytest.approx(rays.directions * [-1, 1, 1], abs=0.05)
