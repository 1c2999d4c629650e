import numpy as np
import pytest
from scipy import ndimage

from MorphoSegLogic.anatomy.head.compartments import nested_regions
from MorphoSegLogic.meshing import Mesh, enclosed_volume, is_sphere
from MorphoSegLogic.meshing.hexahedra import CORNERS, hexahedra
from MorphoSegLogic.meshing.interfaces import interfaces
from MorphoSegLogic.meshing.quality import cell_volumes, dihedral_angles, scaled_jacobians
from MorphoSegLogic.meshing.tetrahedra import tetrahedra
from MorphoSegLogic.meshing.volume_mesh import Region, VolumeMesh
from MorphoSegLogic.spec.meshes import MeshParameters
from Testing.validation import four_spheres

SPACING = (1.0, 0.9, 1.1)
REGIONS = [Region(5, 0, (1, 2, 4, 5)), Region(4, 5, (1, 2, 4), True), Region(2, 4, (1, 2), True), Region(1, 2, (1,))]


def lumpy_head(seed, bone=4.0):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(2, 60, 64, 56)), (0, 3, 3, 3))
    noise /= noise.std()
    radius = np.linalg.norm(np.moveaxis(np.indices(noise.shape[1:]), 0, -1) * SPACING - 29.5, axis=-1)
    lumpy = radius + 0.7 * noise[0]
    return np.select([(lumpy < 18) & (noise[1] > 0), lumpy < 18, lumpy < 18 + bone, radius < 27], [1, 2, 4, 5]).astype(
        np.uint8
    )


def volume_ratios(mesh, labels):
    present = [1, 2, 4, 5]
    return np.bincount(mesh.labels, cell_volumes(mesh))[present] / np.bincount(labels.ravel())[present] / 0.99


def joining_nodes(mesh):
    return np.count_nonzero(mesh.nodes_of(mesh.labels == 5) & mesh.nodes_of(mesh.labels <= 2))


def test_measures_of_a_cube_and_its_corner():
    cube = VolumeMesh(CORNERS * [1.0, 2, 3], np.arange(8)[None], np.ones(1, np.uint8))
    corner = VolumeMesh(CORNERS * 1.0, np.array([[0, 1, 3, 4]]), cube.labels)
    assert (cell_volumes(cube), scaled_jacobians(cube), cell_volumes(corner)) == pytest.approx((6, 1, 1 / 6))
    assert dihedral_angles(corner)[0] == pytest.approx([54.7356, 90])
    cube.points[6] = 0.1
    assert scaled_jacobians(cube) < 0


@pytest.mark.parametrize("seed", range(3))
def test_tetrahedra_conform_and_keep_the_volumes(seed):
    labels = lumpy_head(seed)
    mesh = tetrahedra(labels, SPACING, REGIONS, 2.5)
    assert cell_volumes(mesh).min() > 0
    assert dihedral_angles(mesh)[:, 0].min() > 5
    assert volume_ratios(mesh, labels) == pytest.approx(1, abs=0.05)
    # A hanging node or an overlap would show as a face with one or three cells away from the outside.
    faces = np.sort(mesh.cells[:, [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]].reshape(-1, 3), axis=1)
    keys, counts = np.unique(faces @ len(mesh.points) ** np.arange(3), return_counts=True)
    triangles, inner = interfaces(mesh, (5, 4, 2, 1))
    assert counts.max() == 2
    assert np.array_equal(keys[counts == 1], np.sort(np.sort(triangles[inner == 5]) @ len(mesh.points) ** np.arange(3)))
    nodes, numbers = np.unique(triangles[inner == 5], return_inverse=True)
    outside = Mesh(mesh.points[nodes], numbers.reshape(-1, 3))
    assert is_sphere(outside)
    assert enclosed_volume(outside) == pytest.approx(cell_volumes(mesh).sum())
    assert np.linalg.norm(outside.vertices - 29.5, axis=1).std() < 0.2  # The voxels' steps alone would give 0.29.


@pytest.mark.parametrize(("mesher", "size"), [(tetrahedra, 2.2), (hexahedra, 1.5)])
@pytest.mark.parametrize(("place", "radius"), [(5, 2.5), (17, 4), (20, 2.5)])
def test_a_small_lesion_keeps_its_volume_in_any_tissue(mesher, size, place, radius):
    x, y, z = np.indices((64, 64, 64)) - 31.5
    labels = np.array([1, 2, 3, 4, 5, 0], np.uint8)[np.digitize(np.sqrt(x**2 + y**2 + z**2), [15, 18, 22, 25, 30])]
    labels[((x - place) ** 2 + y**2 + z**2 < radius**2) & np.isin(labels, (1, 2, 3))] = 51
    present = [1, 2, 3, 4, 5, 51]
    mesh = mesher(labels, (1, 1, 1), nested_regions(present), size)
    volumes = np.bincount(mesh.labels, cell_volumes(mesh), 52)[present]
    assert volumes == pytest.approx(np.bincount(labels.ravel())[present], rel=0.05, abs=10)
    assert not (mesh.nodes_of(mesh.labels == 5) & mesh.nodes_of(mesh.labels == 51)).any()


def test_tetrahedra_grow_away_from_the_interfaces():
    mesh = four_spheres.sphere_mesh((30, 32, 35, 38), MeshParameters(kind="tet", tet_size=2))
    depth, volumes = np.linalg.norm(mesh.points[mesh.cells].mean(axis=1), axis=1), cell_volumes(mesh)
    assert np.median(volumes[depth < 15]) > 30 * np.median(volumes[depth > 30])


@pytest.mark.parametrize("size", [1.0, 2.0])
@pytest.mark.parametrize("shift", [0.0, 0.33])
def test_hexahedra_keep_the_volumes(size, shift):
    labels = lumpy_head(0)
    mesh = hexahedra(labels, SPACING, REGIONS, size, shift)
    assert volume_ratios(mesh, labels) == pytest.approx(1, abs=0.05)
    assert (0 < scaled_jacobians(mesh).min() < 0.9) if shift else scaled_jacobians(mesh).min() == pytest.approx(1)


def test_regular_hexahedra_are_the_voxels():
    labels = lumpy_head(1)
    mesh = hexahedra(labels, (1, 1, 1), REGIONS[:1], 1.0)
    assert np.allclose(mesh.points[mesh.cells].mean(axis=1), np.argwhere(labels))


def test_node_shift_smooths_and_never_inverts():
    def roughness(shift):
        mesh = four_spheres.sphere_mesh((8, 10, 13, 16), MeshParameters(kind="hex", node_shift=shift))
        return np.linalg.norm(mesh.points[np.bincount(mesh.cells.ravel()) < 8], axis=1).std()

    assert roughness(0.3) < 0.7 * roughness(0)
    noise = np.random.default_rng(0).integers(0, 2, (20, 20, 20), np.uint8) * 5
    assert scaled_jacobians(hexahedra(noise, (1, 1, 1), REGIONS[:1], 1.0, 0.33)).min() > 0
    with pytest.raises(ValueError, match="under 1/3"):
        hexahedra(noise, (1, 1, 1), REGIONS[:1], 1.0, 0.49)


@pytest.mark.parametrize("mesher", [hexahedra, tetrahedra])
def test_a_sealed_layer_holds_when_it_is_thinner_than_the_cells(mesher):
    labels = lumpy_head(2, bone=1.0)
    unsealed = [Region(region.label, region.within, region.holds) for region in REGIONS]
    assert joining_nodes(mesher(labels, SPACING, unsealed, 3.0)) > 0
    mesh = mesher(labels, SPACING, REGIONS, 3.0)
    assert joining_nodes(mesh) == 0
    assert cell_volumes(mesh.transformed(np.diag([-1.0, 1, 1, 1]))).min() > 0


def test_the_series_gives_the_known_potential_of_a_uniform_sphere():
    directions = np.eye(3)
    found = four_spheres.analytic(directions, np.array([0, 0, 0.01]), np.array([0, 0, 1.0]), (7, 8, 9, 10), (2,) * 4)
    assert found == pytest.approx(3 * directions[:, 2] / (4 * np.pi * 2 * 10**2), abs=1e-5)


@pytest.mark.parametrize("parameters", [MeshParameters(kind="hex"), MeshParameters(kind="tet", tet_size=1.8)])
def test_four_spheres_give_the_analytic_eeg(parameters):
    radii = (19, 21, 24, 27)
    rdm, magnitude = four_spheres.errors(four_spheres.sphere_mesh(radii, parameters), radii)
    assert rdm.max() < 0.05
    assert magnitude == pytest.approx(1, abs=0.1)
