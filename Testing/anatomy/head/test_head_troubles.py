"""Skull and scalp of young, old and operated heads and of awkward scans, on a ball of known layers."""

import numpy as np
import pytest
from scipy import ndimage

from MorphoSegLogic.anatomy.head import compartments
from MorphoSegLogic.anatomy.head.dokladal import shells_by_dokladal
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.recipe import shells_by_rays
from MorphoSegLogic.anatomy.head.review import review_assumed_bone
from MorphoSegLogic.anatomy.head.scalp import head_mask
from MorphoSegLogic.anatomy.head.wolters_scripts import shells_by_scripts
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.meshing.hexahedra import hexahedra
from MorphoSegLogic.meshing.quality import cell_volumes
from MorphoSegLogic.meshing.tetrahedra import tetrahedra
from MorphoSegLogic.spec import HeadParameters

X, Y, Z = np.indices((151, 151, 151), np.float32) - 75
RADIUS = np.sqrt(X**2 + Y**2 + Z**2)
AFFINE = np.array([[1.0, 0, 0, -75], [0, 1, 0, -75], [0, 0, 1, -75], [0, 0, 0, 1]])
WHITE, GREY, CSF, TABLE, MARROW, MUSCLE, FAT, OIL = 1.0, 0.7, 0.28, 0.06, 0.8, 0.55, 1.5, 1.8
LEAST_BONE = HeadParameters().least_bone
INNER, OUTER, SKIN = 48, 55, 62
# Each layer by the radius at which it ends.
ADULT = {42: WHITE, 46: GREY, INNER: CSF, 50: TABLE, 53: MARROW, OUTER: TABLE, 59: FAT, SKIN: MUSCLE}
CHILD = {42: WHITE, 46: GREY, 48: TABLE, 51: FAT, 53: MUSCLE}


def layered(layers):
    return np.array([*layers.values(), 0], np.float32)[np.digitize(RADIUS, list(layers))]


def scan_of(levels, brain=RADIUS < 46, box=np.s_[0:, 0:, 0:], noise=0.02):
    ventricle = RADIUS < 10
    tissues = (np.select([ventricle, levels == WHITE], [3, 1], 2) * brain).astype(np.uint8)
    image = ndimage.gaussian_filter(np.where(ventricle, np.float32(CSF), levels), 0.5)
    image = np.abs(image + noise * np.random.default_rng(0).standard_normal(image.shape, np.float32))
    return HeadScan.of(Volume(image, AFFINE).cropped(box), tissues[box], np.eye(3))


def shells_of(scan, least_bone=LEAST_BONE):
    shells = shells_by_rays(scan, least_bone)
    assert compartments.leaks(scan.t1.holding(compartments.head_labels(scan, shells, 5))) == 0
    return shells


def error(scan, mask, radius, where=Z > 10):
    """The mean thickness in mm of what lies between the found surface and the true one."""
    return (mask[scan.original] != (radius > RADIUS))[where].sum() / (np.abs(RADIUS - radius) < 0.5)[where].sum()


def apart(scan, mask, other, where=Z > 10):
    """The mean thickness in mm of what lies between two outer skulls."""
    return (mask != other)[scan.original][where].sum() / (np.abs(RADIUS - OUTER) < 0.5)[where].sum()


def capsule(direction):
    along = np.tensordot(np.divide(direction, np.linalg.norm(direction)), [X, Y, Z], 1)
    return (RADIUS**2 - along**2 < 25) & (along > 0) & (RADIUS >= SKIN) & (RADIUS < SKIN + 10)


@pytest.fixture(scope="module")
def child():
    scan = scan_of(layered(CHILD))
    return scan, shells_of(scan)


@pytest.fixture(scope="module")
def adult():
    scan = scan_of(layered(ADULT))
    return scan, shells_of(scan)


@pytest.fixture(scope="module")
def without_marrow():
    scan = scan_of(layered(ADULT | {53: TABLE}))
    return scan, shells_of(scan)


def test_under_bare_fat_the_outer_skull_errs_inward_by_about_a_voxel(without_marrow):
    """The edge is put at the foot of the rise, less a periosteum that this ball lacks."""
    scan, shells = without_marrow
    assert error(scan, shells.cranium, OUTER) < 1.3
    assert not shells.cranium[scan.original][RADIUS > OUTER].any()


def test_a_skull_of_two_mm_stays_out_of_the_scalp(child):
    scan, shells = child
    assert error(scan, shells.cranium, 48) < 0.5
    assert error(scan, shells.head, 53) < 0.6
    assert review_assumed_bone(scan, shells)[1] is None


def test_least_bone_thickens_a_thin_skull(child):
    scan, _ = child
    shells = shells_of(scan, 4.0)
    assert apart(scan, shells.cavity, shells.cranium) * (OUTER / 49) ** 2 == pytest.approx(4, abs=0.5)
    assert error(scan, shells.cavity, 46) < 1.2


@pytest.mark.parametrize(("mesher", "size"), [(tetrahedra, 2.2), (hexahedra, 1.0)])
def test_the_meshes_of_a_thin_skull_do_not_leak(child, mesher, size):
    labels = compartments.head_labels(*child, 3)
    mesh = mesher(labels, (1, 1, 1), compartments.nested_regions([2, 4, 5]), size)
    assert not (mesh.nodes_of(mesh.labels == 2) & mesh.nodes_of(mesh.labels == 5)).any()
    volumes = np.bincount(mesh.labels, cell_volumes(mesh))
    assert volumes[[2, 4, 5]] == pytest.approx(np.bincount(labels.ravel())[[2, 4, 5]], rel=0.05)


def test_an_atrophic_brain_does_not_shrink_the_skull():
    levels = layered({30: WHITE, 34: GREY} | {radius: level for radius, level in ADULT.items() if radius >= INNER})
    sulci = (np.sin(X / 4) * np.sin(Y / 4) > 0.5) & (RADIUS > 22) & (RADIUS < 34)
    levels[sulci] = CSF
    scan = scan_of(levels, (RADIUS < 34) & ~sulci)
    shells = shells_of(scan)
    assert error(scan, shells.cavity, INNER, Z > 20) < 0.6
    assert error(scan, shells.cranium, OUTER, Z > 20) < 0.6


@pytest.mark.parametrize("place", [(28, 24, 20), (34, 12, -22)], ids=["frontal", "temporal"])
def test_a_cavity_that_the_brain_mask_lacks_does_not_dent_the_skull(without_marrow, place):
    near = (X - place[0]) ** 2 + (Y - place[1]) ** 2 + (Z - place[2]) ** 2 < 22**2
    levels = layered(ADULT | {53: TABLE})
    levels[near & (RADIUS < INNER)] = CSF
    scan = scan_of(levels, (RADIUS < 46) & ~near)
    shells = shells_of(scan)
    assert shells.cavity[scan.original][near & (RADIUS < 45)].mean() > 0.99
    assert apart(scan, shells.cranium, without_marrow[1].cranium, near) < 0.4


def test_suppressed_fat_is_not_bone():
    scan = scan_of(layered({42: WHITE, 46: GREY, INNER: CSF, 52: 0.12, 53: MUSCLE, 58: 0.3, 62: 0.65}))
    assert error(scan, shells_of(scan).cranium, 52) < 1.1  # With the fat as bone, it would be 6 mm.


def test_a_shaded_scalp_keeps_skull_and_skin(adult):
    levels = layered(ADULT)
    scan = scan_of(levels * np.where(RADIUS > INNER, 1.1 + X / 130, 1).astype(np.float32))
    shells = shells_of(scan)
    assert apart(scan, shells.cranium, adult[1].cranium) < 0.4
    assert error(scan, shells.head, SKIN) < 0.6


def test_capsules_and_a_pad_are_not_scalp_but_ears_and_nose_are():
    capsules = capsule([1, 0, 0.2]) | capsule([0.3, 1, 0.5]) | capsule([0, -0.3, 1]) | capsule([0.7, 0.7, -0.7])
    pad = (RADIUS > SKIN + 2) & (RADIUS < SKIN + 10) & (Y < 0) & (np.abs(X) < 30) & (np.abs(Z) < 25)
    nose = (np.abs(X) < 6) & (np.abs(Z + 30) < 12) & (Y > 0) & (RADIUS >= SKIN) & (RADIUS < SKIN + 14)
    ear = (np.abs(Y) < 2) & (np.abs(Z + 28) < 18) & (X < 0) & (RADIUS >= SKIN) & (RADIUS < SKIN + 12)
    scan = scan_of(np.select([capsules, pad, nose | ear], [OIL, GREY, MUSCLE], layered(ADULT)).astype(np.float32))
    head = head_mask(scan)[scan.original]
    assert head[(capsules | pad) & (RADIUS > SKIN + 3)].sum() < 50
    assert head[RADIUS < SKIN - 1.5].all()
    assert head[nose].mean() > 0.9
    bare = scan_of(np.where(nose | ear, np.float32(MUSCLE), layered(ADULT)))
    assert head[ear].sum() >= 0.98 * head_mask(bare)[bare.original][ear].sum() > ear.sum() / 2


def test_a_pad_that_touches_the_skin_is_neither_scalp_nor_moves_the_skull(adult):
    pad = (RADIUS >= SKIN) & (RADIUS < SKIN + 10) & (Y < 0) & (np.abs(X) < 25) & (np.abs(Z - 15) < 20)
    scan = scan_of(np.where(pad, np.float32(0.8), layered(ADULT)))
    shells = shells_of(scan)
    head = shells.head[scan.original]
    assert head[pad & (RADIUS > SKIN + 3)].sum() < 0.05 * pad.sum()
    assert head[RADIUS < SKIN - 3].all()
    assert apart(scan, shells.cranium, adult[1].cranium, (Y < -40) & (Z > 0)) < 0.4


def test_a_thick_and_even_scalp_is_no_pad():
    scan = scan_of(layered({42: WHITE, 46: GREY, INNER: CSF, OUTER: TABLE, 68: FAT, 70: MUSCLE}))
    assert head_mask(scan)[scan.original][RADIUS < 69].all()


def test_noise_and_a_ghost_are_not_scalp():
    levels = layered(ADULT)
    scan = scan_of(levels + np.float32(0.06) * np.roll(levels, 75, axis=1), noise=0.1)
    assert not head_mask(scan)[scan.original][RADIUS > SKIN + 3].any()


def test_a_cut_under_the_brain_is_normal_but_one_at_the_vertex_is_a_gap():
    low, high = (scan_of(layered(ADULT), box=box) for box in (np.s_[0:, 0:, 30:], np.s_[0:, 0:, 0:122]))
    percent, gap = review_assumed_bone(low, shells_of(low))
    assert percent["base"] > 20 and gap is None
    _, gap = review_assumed_bone(high, shells_of(high))
    assert (gap.sides, gap.cut_off) == (["top"], True)
    assert gap.position == pytest.approx([0, 0, 49], abs=6)


def test_an_open_skull_is_closed_and_located():
    levels = layered(ADULT)
    levels[(X > 40) & (RADIUS > 46) & (RADIUS < SKIN)] = MUSCLE
    scan = scan_of(levels)
    _, gap = review_assumed_bone(scan, shells_of(scan))
    assert (gap.sides, gap.cut_off) == (["right"], False)
    assert gap.position[0] > 40


def test_the_scripts_cross_red_marrow():
    scan = scan_of(layered(ADULT | {53: 0.45}))
    assert error(scan, shells_by_scripts(scan, LEAST_BONE).cranium, OUTER) < 1


def test_dokladal_keeps_a_thin_outer_table_and_takes_the_marrow_under_it_as_seen():
    scan = scan_of(np.where(Z > 0, layered(ADULT), layered(ADULT | {53: TABLE})))  # The tables meet at the base.
    shells = shells_by_dokladal(scan, LEAST_BONE)
    assert error(scan, shells.cranium, OUTER) < 1
    assert review_assumed_bone(scan, shells)[1] is None


def test_the_released_names_of_the_search_still_work(child):
    from MorphoSegLogic.anatomy.scalp import wolters_head
    from MorphoSegLogic.anatomy.skull import wolters_skull

    scan, _ = child
    skull = wolters_skull(scan, wolters_head(scan), LEAST_BONE)
    assert np.median(skull.outer) == pytest.approx(48, abs=0.5)
