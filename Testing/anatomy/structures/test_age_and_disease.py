"""The bundled head with the marks of age, surgery and disease."""

import numpy as np
import pytest

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.structures.abnormal_regions import find_abnormal_regions
from MorphoSegLogic.anatomy.tissues.levels import Levels
from MorphoSegLogic.anatomy.tissues.recipe import classify_tissues
from MorphoSegLogic.anatomy.tissues.review import fault_of_lesion
from MorphoSegLogic.core.arrays import among
from MorphoSegLogic.pipeline import Result, run
from MorphoSegLogic.spec import TissuesParameters, labels, read_report
from MorphoSegLogic.spec.labels import Brain
from MorphoSegLogic.spec.stages import align, structures, tissues
from Testing import awkward_scans as make


@pytest.fixture(scope="module")
def sample(sample_result):
    return make.Scan.of(sample_result)


def test_dark_patches_a_cavity_and_lost_signal_in_one_head(sample, sample_result, tmp_path):
    scan = make.lost_signal(make.resected(make.dark_white_matter(sample)))
    report = run(scan.saved(tmp_path / "t1.nii.gz"), tmp_path / "result", until="structures")
    result, dice = Result(tmp_path / "result"), scan.dice(tmp_path / "result")
    assert min(dice.values()) > 0.93, dice

    found, patches = result.labels(structures.BRAIN_LABELS).data, make.deep_white_patches(scan)
    assert among(found[patches], labels.WHITE).mean() > 0.95
    assert result.mask(structures.HYPOINTENSITIES).data[patches].mean() > 0.8
    assert report.volumes["white_matter_hypointensities"] == pytest.approx(patches.sum() / 1000, rel=0.35)
    assert read_report(sample_result).volumes["white_matter_hypointensities"] < 1

    cavity = m.erosion(scan.labels.data == Brain.CSF, 4) & (make.mm_from(scan, (-50, 20, 25)) < 24)
    assert (found[cavity] == Brain.CSF).mean() > 0.98
    (warning,) = report.warnings
    assert warning.code == "cavity" and "left frontal" in warning.message
    assert np.linalg.norm(np.subtract(warning.position, (-50, 20, 25))) < 20


def regions_with(sample_result, sample, centre, radius, label, brightness):
    result, ball = Result(sample_result), (make.mm_from(sample, centre) < radius) & (sample.labels.data > 0)
    found = result.json(tissues.INTENSITIES)
    levels = Levels(found["csf"], found["grey"], found["white"])
    return find_abnormal_regions(
        sample.labels.holding(np.where(ball, np.uint8(label), sample.labels.data)),
        np.where(ball, np.float32(brightness), result.volume(tissues.T1_DENOISED).data),
        levels,
        result.mask(structures.HYPOINTENSITIES).data,
        result.alignment(structures.FINE_ALIGNMENT),
    )


@pytest.mark.parametrize(
    ("centre", "radius", "label", "brightness", "kind", "place"),
    [
        ((-48, -20, -15), 14, Brain.LEFT_CORTEX, 0.7, "grey mass", "left temporal"),
        ((28, -50, 35), 12, Brain.CSF, 0.3, "dark white matter", "right parietal"),
        ((25, -62, -35), 10, Brain.CSF, 1.6, "bright mass", "right hindbrain"),
        ((-22, -85, 5), 20, Brain.CSF, 0.2, "cavity", "left occipital"),
    ],
)
def test_each_kind_of_region_is_found_where_it_is(
    sample_result, sample, centre, radius, label, brightness, kind, place
):
    (region,) = regions_with(sample_result, sample, centre, radius, label, brightness)
    assert (region.kind, region.place) == (kind, place)
    assert np.linalg.norm(region.position - centre) < radius / 2


def test_a_labelled_lesion_is_no_abnormal_region(sample_result, sample):
    assert regions_with(sample_result, sample, (-48, -20, -15), 14, Brain.LEFT_LESION, 0.7) == []


def test_a_given_lesion_does_not_bend_the_gain(sample, sample_result):
    result, lesion = Result(sample_result), make.mm_from(sample, (28, 10, 30)) < 22
    mask, alignment = result.mask(tissues.BRAIN_MASK).data, result.alignment(align.ALIGNMENT)
    t1, plain = make.painted(sample, lesion, 0.9).t1, result.volume(tissues.T1_CORRECTED).data
    around = m.dilation(lesion, 8) & ~m.dilation(lesion, 3) & among(sample.labels.data, labels.WHITE)

    def error(given):
        corrected = t1.data / classify_tissues(t1, mask, alignment, (1, 1, 1), TissuesParameters(), given).gain
        return abs(np.mean(corrected[around] / plain[around]) / np.median(corrected[mask] / (plain[mask] + 1e-6)) - 1)

    assert error(lesion) < 0.01 < error(None)


@pytest.mark.parametrize(
    ("centre", "radius", "words"),
    [((0, 0, 0), 0, "no voxel"), ((0, -20, 10), 65, "too much"), ((70, 75, -55), 12, "outside the brain")],
)
def test_a_mask_that_is_no_lesion_of_this_brain_is_named(sample, sample_result, centre, radius, words):
    alignment = Result(sample_result).alignment(align.ALIGNMENT)
    assert words in fault_of_lesion(sample.t1.holding(make.mm_from(sample, centre) < radius), alignment)
    assert fault_of_lesion(sample.t1.holding(make.mm_from(sample, (60, -10, 30)) < 15), alignment) is None
