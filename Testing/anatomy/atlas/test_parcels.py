"""Registration and parcels, on fsaverage itself in disguise, and measures on spheres."""

import dataclasses

import mne
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.atlas.folds import Hemisphere, blurred
from MorphoSegLogic.anatomy.atlas.fsaverage import LEVEL, average_hemisphere, fsaverage_sphere
from MorphoSegLogic.anatomy.atlas.morphometry import parcel_curvatures, parcel_sizes, vertex_volumes
from MorphoSegLogic.anatomy.atlas.parcels import cortex_on_fsaverage, parcels_at, values_on_fsaverage
from MorphoSegLogic.anatomy.atlas.registration import register_hemisphere
from MorphoSegLogic.meshing import Mesh, enclosed_volume, folded_faces, mean_curvature
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.meshing.sphere_lookup import locate

GRID, AVERAGE = icosphere(LEVEL), average_hemisphere("lh")
IS_CORTEX, NOWHERE = AVERAGE.parcels > 0, np.empty((0, 3))


@pytest.fixture(scope="module")
def disguised():
    """The average, small and turned in the world, with a volume fit that is off by 5 mm."""
    turn, to_mni = Rotation.from_euler("xyz", (100, -40, 170), degrees=True).as_matrix(), np.eye(4)
    white = Mesh(0.8 * AVERAGE.central @ turn, GRID.faces)
    to_mni[:3] = np.column_stack([turn / 0.8, (0, 4, -3)])
    alignment = Alignment(to_mni, np.zeros((3, 2, 2, 2), np.float32), np.eye(4))
    return Hemisphere("lh", white, white.vertices, mean_curvature(white, 1), IS_CORTEX, alignment, NOWHERE, NOWHERE)


def test_the_average_finds_itself_around_a_lesion(disguised):
    is_lesion = AVERAGE.within("supramarginal")
    lesioned = dataclasses.replace(disguised, is_cortex=IS_CORTEX & ~is_lesion, lesion=disguised.central[is_lesion])
    found = register_hemisphere(lesioned)
    assert folded_faces(found.sphere) == 0 and found.correlation > 0.85
    assert np.median(np.linalg.norm(found.sphere.vertices - 100 * GRID.vertices, axis=1)[IS_CORTEX]) < 3


def test_the_sulcus_that_is_held_becomes_the_central_one(disguised):
    before, behind = (blurred(AVERAGE.within(name), 1) > 0 for name in ("postcentral", "supramarginal"))
    postcentral_sulcus = before & behind & (AVERAGE.convexity > 0.3)
    held = dataclasses.replace(disguised, central_sulcus=disguised.central[postcentral_sulcus])
    places = locate(GRID, register_hemisphere(held).sphere.vertices[postcentral_sulcus])
    from_fundus = np.linalg.norm(places.interpolated(AVERAGE.central) - AVERAGE.central[postcentral_sulcus], axis=1)
    assert places.voted(AVERAGE.within("precentral", "postcentral")).all() and np.median(from_fundus) > 8


def test_the_rim_of_the_wall_is_named_but_no_island_and_a_stray_gyrus_goes_home():
    inner_wall, gyrus = blurred(IS_CORTEX, 4) == 0, AVERAGE.within("entorhinal")
    rim, island = (blurred(IS_CORTEX, 1) > 0) & ~IS_CORTEX, np.flatnonzero(inner_wall)[:3]
    has_thickness = IS_CORTEX | rim | np.isin(np.arange(len(rim)), island)
    astray = np.where(gyrus[:, None], GRID.vertices[AVERAGE.within("cuneus")][0], GRID.vertices)
    directions = cortex_on_fsaverage("lh", Mesh(astray, GRID.faces), AVERAGE.central, has_thickness)
    parcels = parcels_at(directions, GRID, AVERAGE.parcels, GRID.faces)
    assert np.mean(parcels[IS_CORTEX] == AVERAGE.parcels[IS_CORTEX]) > 0.999
    assert parcels[rim].all() and not parcels[~IS_CORTEX & ~rim].any()


def test_values_reach_fsaverage_in_its_own_order_and_undiluted():
    theirs = mne.surface._get_ico_surface(7)["rr"]
    assert np.abs(fsaverage_sphere().vertices - theirs).max() < 1e-3 and folded_faces(fsaverage_sphere(6)) == 0
    is_north = GRID.vertices[:, 2] > 0.01
    found = values_on_fsaverage(GRID, np.where(is_north, 3 + GRID.vertices[:, 0], 0), is_north)
    assert np.allclose(found[found > 0], 3 + theirs[found > 0, 0], atol=0.03) and 0.48 < np.mean(found > 0) < 0.5


def test_the_measures_of_two_half_spheres():
    white, pial = (Mesh(radius * GRID.vertices, GRID.faces) for radius in (20, 23))
    halves = 1 + (GRID.vertices @ (0.31, 0.57, 0.76) > 0)
    sizes = parcel_sizes(white, pial, 1.0 + halves, halves, 4)
    assert sizes.area[1:3] == pytest.approx(2 * np.pi * 20**2, rel=0.01)
    assert sizes.volume[1:3] == pytest.approx(2 / 3 * np.pi * (23**3 - 20**3), rel=0.01)
    assert sizes.thickness == pytest.approx([np.nan, 2, 3, np.nan], nan_ok=True)
    assert parcel_curvatures(white, mean_curvature(white), halves, 4)[1] == pytest.approx(
        [1 / 20, 1 / 400, 0, 0.5], rel=0.02, abs=0.02
    )


def test_the_vertices_volumes_add_up_exactly():
    rng, grid = np.random.default_rng(0), icosphere(2)
    inner, outer = (Mesh(radius * grid.vertices + rng.normal(size=(162, 3)), grid.faces) for radius in (20, 25))
    assert vertex_volumes(inner, outer).sum() == pytest.approx(enclosed_volume(outer) - enclosed_volume(inner))
