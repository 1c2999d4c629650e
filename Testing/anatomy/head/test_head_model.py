"""Skull and scalp on an egg of known layers, whose inner skull is far from a dilated brain."""

import functools

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from MorphoSegLogic.anatomy.align.second_scan import registered
from MorphoSegLogic.anatomy.head import compartments
from MorphoSegLogic.anatomy.head.bem import bem_surfaces
from MorphoSegLogic.anatomy.head.dokladal import shells_by_dokladal
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.recipe import shells_by_rays
from MorphoSegLogic.anatomy.head.wolters_scripts import shells_by_scripts
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.meshing import crossing_table, is_sphere
from MorphoSegLogic.meshing.gaps import gaps
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.meshing.rays import encloses
from MorphoSegLogic.morphology import topology
from MorphoSegLogic.morphology.connectivity import BALL, HOLLOW_SPHERE

WHITE, GREY, CSF, TABLE, MARROW, MUSCLE, FAT = range(1, 8)
T1 = np.array([0, 1.0, 0.7, 0.3, 0.06, 0.8, 0.55, 1.5])
PD = np.array([0, 0.8, 0.9, 1.0, 0.05, 0.7, 0.8, 1.0])
AFFINE = np.array([[1.0, 0, 0, -63], [0, 1, 0, -69], [0, 0, 1, -63], [0, 0, 0, 1]])


@functools.cache
def egg():
    """The layers, and each voxel's height in mm over the inner and the outer skull."""
    x, y, z = np.moveaxis(transform_points(AFFINE, np.moveaxis(np.indices((127, 139, 127)), 0, -1)), -1, 0)
    depth = np.sqrt(x**2 + (y / 1.1) ** 2 + z**2) - 38
    fluid, bone = 3.5 + x / 25, 8 + y / 25
    inner, outer = depth - fluid, depth - fluid - bone
    ventricles = ((np.abs(x) - 10) ** 2 + (y / 2) ** 2 + (z - 5) ** 2 < 36) | (np.sin(x / 4) * np.sin(y / 5) > 0.8)
    layers = [ventricles & (depth < 0), depth < -4, depth < 0, inner < 0, inner < 2, outer < -2, outer < 0, outer < 2]
    return np.select([*layers, outer < 7], [CSF, WHITE, GREY, CSF, TABLE, MARROW, TABLE, MUSCLE, FAT]), inner, outer


def picture(levels):
    clean = ndimage.gaussian_filter(levels[egg()[0]].astype(np.float32), 0.5)
    return np.abs(clean + np.random.default_rng(0).normal(0, 0.02, clean.shape)).astype(np.float32)


def scan_of(image, box=np.s_[0:, 0:, 0:]):
    tissues = np.where(egg()[0] <= CSF, egg()[0], 0).astype(np.uint8)
    return HeadScan.of(Volume(image, AFFINE).cropped(box), tissues[box], np.eye(3))


def error_over_vault(scan, mask, height):
    """The mean thickness in mm of what lies between the found and the true surface."""
    wrong = (mask[scan.original] != (height < 0))[..., 75:]
    return wrong.sum() / (np.abs(height) < 0.5)[..., 75:].sum()


@pytest.fixture(scope="module")
def scan():
    return scan_of(picture(T1))


@pytest.fixture(scope="module")
def shells(scan):
    return shells_by_rays(scan, 3.0)


def test_the_skull_follows_the_bone_and_not_the_brain(scan, shells):
    _, inner, outer = egg()
    assert error_over_vault(scan, shells.cavity, inner) < 0.5
    assert error_over_vault(scan, shells.cranium, outer) < 0.5
    assert error_over_vault(scan, shells.head, outer - 7) < 0.7
    assert not shells.assumed[scan.original][..., 75:].any()


def test_three_five_and_six_compartments(scan, shells):
    labels = {count: compartments.head_labels(scan, shells, count) for count in (3, 5, 6)}
    present = [np.unique(found)[1:].tolist() for found in labels.values()]
    assert present == [[2, 4, 5], [1, 2, 3, 4, 5], [1, 2, 3, 5, 7, 8]]
    spongy, marrow = (labels[6][scan.original] == 8)[..., 75:], (egg()[0] == MARROW)[..., 75:]
    assert 2 * (spongy & marrow).sum() / (spongy.sum() + marrow.sum()) > 0.85


def test_a_moved_and_partial_pd_finds_the_inner_skull_that_the_t1_hides():
    hidden = T1.copy()
    hidden[[CSF, MARROW]] = hidden[TABLE]
    scan = scan_of(picture(hidden))
    motion = np.eye(4)
    motion[:3, :3], motion[:3, 3] = Rotation.from_rotvec([0.06, 0, -0.08]).as_matrix(), [4, -6, 3]
    pd = registered(scan.t1, scan.brain, Volume(picture(PD), motion @ AFFINE).cropped(np.s_[0:, 0:, 40:]))
    without, found = (shells_by_rays(scan, 3.0, image) for image in (None, pd))
    assert error_over_vault(scan, found.cavity, egg()[1]) < 0.4 < error_over_vault(scan, without.cavity, egg()[1])
    assert 0.5 < found.share_from_pd < 0.85
    assert np.array_equal(found.cavity[..., :25], without.cavity[..., :25])


def test_the_scripts_follow_dark_bone_and_a_partial_pd_corrects_their_inner_skull():
    without_marrow = np.where(np.arange(len(T1)) == MARROW, T1[TABLE], T1)
    scan, (_, inner, outer) = scan_of(picture(without_marrow)), egg()
    pd = np.full(scan.brain.shape, np.nan, np.float32)
    pd[scan.original][..., 40:] = picture(PD)[..., 40:]
    alone, found = (shells_by_scripts(scan, 3.0, image) for image in (None, pd))
    assert error_over_vault(scan, found.cavity, inner) < min(0.5, error_over_vault(scan, alone.cavity, inner))
    assert error_over_vault(scan, found.cranium, outer) < 0.7
    assert error_over_vault(scan, found.head, outer - 7) < 1
    assert 0.5 < found.share_from_pd < 0.85
    assert np.mean(found.cavity[..., :35] != alone.cavity[..., :35]) < 0.005


def test_the_scripts_keep_their_estimate_where_the_pd_shows_no_inner_table(scan):
    levels = np.where(np.arange(len(PD)) == TABLE, PD[MARROW], PD)
    pd = np.full(scan.brain.shape, np.nan, np.float32)
    pd[scan.original] = np.concatenate([picture(PD)[..., :70], picture(levels)[..., 70:]], axis=2)
    alone, found = (shells_by_scripts(scan, 3.0, image) for image in (None, pd))
    inner = egg()[1]
    assert error_over_vault(scan, found.cavity, inner) < error_over_vault(scan, alone.cavity, inner) + 0.2
    assert 0.2 < found.share_from_pd < 0.6


def test_a_t1_given_as_pd_is_not_used(scan, shells):
    found = shells_by_rays(scan, 3.0, scan.t1.data)
    assert found.share_from_pd == 0
    assert np.array_equal(found.cavity, shells.cavity)


@pytest.mark.parametrize("method", [shells_by_rays, shells_by_scripts, shells_by_dokladal])
def test_a_cut_off_and_defaced_head_is_closed_by_assumed_bone(method):
    image = picture(T1)
    image[40:90, 114:, 30:90] = 0
    scan = scan_of(image, np.s_[0:, 0:, 0:95])
    shells = method(scan, 3.0)
    labels = compartments.head_labels(scan, shells, 5)
    assert compartments.leaks(scan.t1.holding(labels)) == 0
    assert topology(shells.cavity) == topology(shells.cranium) == BALL
    assert compartments.least_grid(scan, labels)[2].stop > scan.original[2].stop
    beyond = np.s_[:, :, scan.original[2].stop :]
    assert np.array_equal(shells.assumed[beyond], labels[beyond] == 4)
    if method is not shells_by_dokladal:
        assert shells.assumed[scan.original][63, 112:, 63].any()
    else:
        assert (topology(shells.head), topology(shells.skin)) == (BALL, HOLLOW_SPHERE)


def test_a_stripped_scan_has_no_tissue_around_the_brain(scan):
    stripped = scan_of(picture(T1) * (egg()[0] <= CSF))
    assert stripped.share_of_tissue_around_brain() < 0.05 < 0.5 < scan.share_of_tissue_around_brain()


def test_a_leak_through_a_corner_counts():
    labels = np.full((5, 5, 5), 4, np.uint8)
    labels[2, 2, 2], labels[0, 2, 2] = 3, 5
    assert compartments.leaks(Volume(labels, np.eye(4))) == 0
    labels[1, 1, 1] = 5
    assert compartments.leaks(Volume(labels, np.eye(4))) == 1


def test_edited_structures_overrule_the_tissue_classes():
    structures, classes = np.array([2, 42, 24, 16, 10, 0], np.uint8), np.array([2, 3, 1, 1, 1, 0], np.uint8)
    assert compartments.brain_tissues(classes, structures).tolist() == [1, 2, 3, 1, 1, 0]


def test_a_lesion_is_enclosed_and_is_brain_in_three_compartments():
    layers, inner, _ = egg()
    structures = np.zeros(layers.shape, np.uint8)
    structures[58:68, 64:74, 90:] = 57 * (inner < 0.5)[58:68, 64:74, 90:]
    tissues = compartments.brain_tissues(np.where(layers <= CSF, layers, 0).astype(np.uint8), structures)
    scan = HeadScan.of(Volume(picture(T1), AFFINE), tissues, np.eye(3))
    shells = shells_by_rays(scan, 3.0)
    for count, label in ((3, 2), (5, 51)):
        labels = compartments.head_labels(scan, shells, count)
        assert (labels[scan.original][structures > 0] == label).all()
        assert compartments.leaks(scan.t1.holding(labels)) == 0


@pytest.mark.parametrize("level", [3, 4, 5])
def test_bem_surfaces_keep_their_gap_around_a_cortex_that_juts_out(scan, shells, level):
    labels = scan.t1.holding(compartments.head_labels(scan, shells, 3))
    cortex = icosphere(4).transformed(np.diag([55, 20, 20, 1]))
    inner, outer, scalp = surfaces = bem_surfaces(labels, np.eye(3), level, 4.0, [cortex])
    assert all(map(is_sphere, surfaces))
    assert not crossing_table([cortex, *surfaces]).any()
    assert encloses(inner, cortex.vertices[0])
    assert 4 <= gaps(outer, inner, 6).min() < 5
    assert gaps(scalp, outer, 6).min() >= 4
