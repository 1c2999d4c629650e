"""`align`, `tissues` and `structures` on the bundled head, which lies in MNI space."""

import numpy as np
import pytest

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import linear_ramp
from MorphoSegLogic.anatomy.align.prior import PRIOR_FILE, load_prior
from MorphoSegLogic.anatomy.structures.hemispheres import LEFT, RIGHT, split_hemispheres
from MorphoSegLogic.anatomy.structures.recipe import GivenMasks, label_structures
from MorphoSegLogic.anatomy.tissues.brain_mask import find_brain
from MorphoSegLogic.anatomy.tissues.levels import Levels
from MorphoSegLogic.anatomy.tissues.recipe import classify_tissues
from MorphoSegLogic.anatomy.tissues.review import mask_against_prior, middle_of
from MorphoSegLogic.core.arrays import among, bounding_box
from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.pipeline import Result
from MorphoSegLogic.spec import TissuesParameters, labels, read_report
from MorphoSegLogic.spec.labels import Brain, Head
from MorphoSegLogic.spec.stages import align, structures, tissues

# Read off the sample's slices, in mm.
KNOWN = {
    Brain.LEFT_WHITE: (-27, -15, 35),
    Brain.RIGHT_WHITE: (27, -15, 35),
    Brain.BRAINSTEM: (0, -25, -33),
    Brain.LEFT_LATERAL_VENTRICLE: (-9, 0, 20),
    Brain.RIGHT_LATERAL_VENTRICLE: (10, 0, 20),
    Brain.FOURTH_VENTRICLE: (0, -44, -31),
    Brain.LEFT_THALAMUS: (-11, -18, 7),
    Brain.RIGHT_CAUDATE: (14, 14, 8),
    Brain.RIGHT_PUTAMEN: (26, 5, 2),
    Brain.LEFT_HIPPOCAMPUS: (-27, -20, -16),
    Brain.LEFT_CEREBELLUM_WHITE: (-20, -52, -36),
}


@pytest.fixture(scope="module")
def result(sample_result):
    return Result(sample_result)


@pytest.fixture(scope="module")
def brain(result):
    """The T1 on the tissue scale, and the levels, classes and labels around the brain, and the fitted prior."""
    classes, found = result.labels(tissues.TISSUE_LABELS).data, result.json(tissues.INTENSITIES)
    box, levels = bounding_box(classes > 0, 4), Levels(found["csf"], found["grey"], found["white"])
    image = result.volume(tissues.T1_DENOISED).cropped(box)
    alignment = result.alignment(structures.FINE_ALIGNMENT)
    return (
        image.holding(levels.on_tissue_scale(image.data)),
        levels,
        classes[box],
        result.labels(structures.BRAIN_LABELS).data[box],
        alignment,
    )


def dice(a, b):
    return 2 * (a & b).sum() / (a.sum() + b.sum())


def test_the_prior_is_small_and_has_every_label_on_its_own_side():
    prior = load_prior().labels
    assert PRIOR_FILE.stat().st_size < 3e6
    for label in set(Brain) - set(labels.LESION):
        x = transform_points(prior.affine, np.argwhere(prior.data == label).mean(axis=0))[0]
        assert np.sign(round(x)) == {"LEFT": -1, "RIGHT": 1}.get(label.name.split("_")[0], 0)


def test_the_head_frame_is_rigid_and_points_go_to_mni_and_back(result):
    alignment = result.alignment(structures.FINE_ALIGNMENT)
    rotation, points = alignment.head_frame[:3, :3], np.array(list(KNOWN.values()), float)
    np.testing.assert_allclose(rotation @ rotation.T, np.eye(3), atol=1e-9)
    np.testing.assert_allclose(rotation, np.eye(3), atol=0.06)
    np.testing.assert_allclose(alignment.points_from_mni(alignment.points_to_mni(points)), points, atol=0.05)


@pytest.mark.parametrize("label", KNOWN, ids=lambda label: label.name)
def test_each_structure_lies_where_it_is_seen(result, label):
    found = result.labels(structures.BRAIN_LABELS)
    assert found.data[tuple(np.rint(transform_points(np.linalg.inv(found.affine), KNOWN[label])).astype(int))] == label


def test_the_labels_fill_the_mask_and_are_of_a_brain(result, sample_result):
    assert np.array_equal(result.labels(structures.BRAIN_LABELS).data > 0, result.mask(tissues.BRAIN_MASK).data)
    assert m.topology(result.mask(structures.CSF_SHELL).data) == m.HOLLOW_SPHERE
    volumes = read_report(sample_result).volumes
    assert 1750 < volumes["brain_mask"] < 2050
    for name in ("white", "cortex", "thalamus", "cerebellum_cortex"):
        assert volumes[f"left_{name}"] == pytest.approx(volumes[f"right_{name}"], rel=0.1)


def test_a_hole_in_the_mask_is_measured_and_placed(result):
    mask = result.mask(tissues.BRAIN_MASK)
    mask = mask.holding(mask.data.copy())
    mask.data[105:135, 90:120, 80:110] = False
    lacking, extra = mask_against_prior(mask, result.alignment(align.ALIGNMENT))
    assert lacking.data.sum() * lacking.voxel_ml == pytest.approx(27, abs=2) and not extra.data.any()
    assert middle_of(lacking) == pytest.approx(transform_points(mask.affine, [120, 105, 95]), abs=4)


def test_stop_and_pass_are_obeyed(result):
    t1, plain = result.volume(align.T1), result.mask(tissues.BRAIN_MASK).data
    stop, passable = np.zeros_like(plain), np.zeros_like(plain)
    stop[20:40, 90:110, 80:100], passable[85:95, 100:110, 150:170] = True, True
    alignment = result.alignment(align.ALIGNMENT)
    found = find_brain(t1, alignment, (1, 1, 1), stop, passable, TissuesParameters())
    assert plain[stop].any() and not found[stop].any()
    assert not plain[passable].all() and found[passable].all()
    assert dice(found, plain) > 0.99


@pytest.mark.parametrize("method", ["fcm", "isodata", "dokladal"])
def test_the_other_classifiers_come_near_the_default(result, method):
    alignment = result.alignment(align.ALIGNMENT)
    found = classify_tissues(
        result.volume(align.T1),
        result.mask(tissues.BRAIN_MASK).data,
        alignment,
        (1, 1, 1),
        TissuesParameters(method=method),
    )
    default = result.labels(tissues.TISSUE_LABELS).data[found.box]
    assert dice(found.classes == Head.WHITE, default == Head.WHITE) > 0.88
    # Five classes over brain and scalp put the grey level lower than three within the brain.
    assert dice(found.classes == Head.GREY, default == Head.GREY) > (0.83 if method == "dokladal" else 0.85)
    if method == "dokladal":
        assert m.topology(found.classes == Head.WHITE) == m.BALL
        assert m.topology(among(found.classes, (Head.WHITE, Head.GREY))) == m.BALL


@pytest.mark.parametrize("kind", ["plain", "intersected", "rectangular"])
def test_each_kind_of_marker_parts_the_hemispheres(brain, kind):
    image, _, _, found, alignment = brain
    cerebrum = among(found, (*labels.WHITE, *labels.CORTEX))
    x = linear_ramp((alignment.head_frame @ image.affine)[0], cerebrum.shape)
    sides = split_hemispheres(
        cerebrum,
        image.data,
        alignment.pull_coordinate(image, 0),
        alignment.head_frame @ image.affine,
        kind,
        image.spacing,
    )
    assert (sides[cerebrum & (x < -6)] == LEFT).mean() > 0.99
    assert (sides[cerebrum & (x > 6)] == RIGHT).mean() > 0.99


@pytest.mark.parametrize("kind", ["plain", "intersected", "rectangular"])
def test_a_lone_hemisphere_keeps_its_side(kind):
    x = np.indices((60, 30, 30))[0] - 30.0
    assert (split_hemispheres(x > 5, np.full(x.shape, 2.0), x, np.eye(4), kind, (1, 1, 1))[x > 5] == RIGHT).all()


def test_the_users_own_structures_replace_those_found(brain):
    image, levels, classes, found, alignment = brain
    white, brainstem = m.erosion(among(found, labels.WHITE), 1), m.erosion(found == Brain.BRAINSTEM, 2)
    cerebellum, csf = m.erosion(among(found, labels.CEREBELLUM), 2), among(found, labels.FLUID)
    own, _ = label_structures(
        image, levels, classes, alignment, GivenMasks(white, csf, cerebellum, brainstem), "intersected"
    )
    assert np.array_equal(own == Brain.BRAINSTEM, brainstem)
    assert np.array_equal(among(own, labels.CEREBELLUM), cerebellum)
    assert dice(among(own, labels.WHITE), white) > 0.995
    assert among(own[csf], labels.FLUID).all()
