import numpy as np
import pytest
from scipy import ndimage

from MorphoSegLogic.meshing.connections import boundary_nodes, largest_piece
from MorphoSegLogic.meshing.hexahedra import hexahedra
from MorphoSegLogic.meshing.quality import cell_volumes, dihedral_angles
from MorphoSegLogic.meshing.tetrahedra import tetrahedra
from MorphoSegLogic.meshing.volume_mesh import Region
from Testing.validation.scalp_tilt import outside_of, tilts

WHOLE = [Region(1, 0, (1,))]


def test_a_rough_ball_gets_a_smooth_outside_and_keeps_its_ear():
    x, y, z = np.indices((104, 92, 92)) - 45.5
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=x.shape), 2)
    ear = (np.abs(y) < 2.5) & (np.hypot(x - 42, z) < 12)
    labels = ((np.sqrt(x**2 + y**2 + z**2) + 0.3 * noise / noise.std() < 42) | ear).astype(np.uint8)
    directions = np.random.default_rng(1).normal(size=(300, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    places = 45.5 + 42 * directions[directions[:, 0] < 0.3]

    rough, smooth = (tetrahedra(labels, (1, 1, 1), [Region(1, 0, (1,), smoothing=mm)], 2.2) for mm in (0, 8.5))
    before, after = (tilts(mesh.points, outside_of(mesh), places)[0] for mesh in (rough, smooth))
    assert np.median(before) > 4 and (np.percentile(after, (50, 95, 100)) < (1.5, 4, 10)).all()
    assert cell_volumes(smooth).sum() == pytest.approx(labels.sum(), rel=0.005)
    assert smooth.points[:, 0].max() - 45.5 > 52 and dihedral_angles(smooth)[:, 0].min() > 8


@pytest.mark.parametrize("seed", range(2))
def test_boundary_nodes_and_pieces_against_triangles_and_voxels(seed):
    mask = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(24, 24, 24)), 1.5) > 0.06
    mesh = tetrahedra(mask.astype(np.uint8), (1, 1, 1), WHOLE, 2)
    assert np.array_equal(np.flatnonzero(boundary_nodes(mesh)), np.unique(outside_of(mesh)))
    pieces, count = ndimage.label(mask, np.ones((3, 3, 3)))
    cubes = hexahedra(mask.astype(np.uint8), (1, 1, 1), WHOLE, 1)
    assert count > 1 and len(largest_piece(cubes).cells) == np.bincount(pieces[mask]).max()
