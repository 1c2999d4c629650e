"""Awkward scans, several troubles at a time. Testing/validation/awkward.py takes them one by one."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.intensity.resampling import resample_labels
from MorphoSegLogic.pipeline import Result, run
from MorphoSegLogic.spec import SAMPLE
from MorphoSegLogic.spec.stages import align, head, sulcus
from Testing import awkward_scans as make


@pytest.fixture(scope="module")
def sample(sample_result):
    return make.Scan.of(sample_result)


def outcome(scan, folder, until):
    report = run(scan.saved(folder / "t1.nii.gz"), folder / "result", until=until)
    return scan.dice(folder / "result"), " ".join(warning.message for warning in report.warnings)


def test_a_turned_mirrored_and_shaded_head_keeps_its_landmarks_and_swaps_its_sides(sample, sample_result, tmp_path):
    scan = make.far_origin(make.turned(make.mirrored(make.shaded(sample)), (25, -14, 12)))
    dice, _ = outcome(scan, tmp_path, None)
    assert min(dice.values()) > 0.9, dice
    plain, found = Result(sample_result), Result(tmp_path / "result")
    for name in ("AC", "PC"):
        assert (
            np.linalg.norm(
                transform_points(scan.moved, plain.points(align.LANDMARKS)[name]) - found.points(align.LANDMARKS)[name]
            )
            < 1
        )
    before, after = plain.labels(sulcus.CENTRAL_SULCUS), found.labels(sulcus.CENTRAL_SULCUS)
    for number in (1, 2):
        expected = transform_points(scan.moved @ before.affine, np.argwhere(before.data == 3 - number))
        assert (
            np.mean(KDTree(expected).query(transform_points(after.affine, np.argwhere(after.data == number)))[0] < 3)
            > 0.9
        )


def test_a_defaced_and_cropped_scan_with_contrast_agent(sample, tmp_path):
    scan = make.tightly_cropped(make.lowest_slices_empty(make.defaced(make.with_contrast_agent(sample))))
    dice, warnings = outcome(scan, tmp_path, "structures")
    assert min(dice.values()) > 0.93, dice
    assert "ends within the brain" in warnings and "contrast agent" in warnings


def test_mp2rage_with_a_long_neck_and_unequal_voxels(sample, sample_result, tmp_path):
    dice, warnings = outcome(make.with_voxels(make.mp2rage(make.long_neck(sample)), (0.7, 2.0, 1.0)), tmp_path, None)
    assert min(dice.values()) > 0.88, dice
    assert "up to 2.0 mm" in warnings and "MP2RAGE" in warnings
    plain, found = (Result(folder).volume(head.HEAD_LABELS) for folder in (sample_result, tmp_path / "result"))
    above_neck = np.s_[:, :, 20:]
    found = resample_labels(found.data, np.linalg.inv(found.affine) @ plain.affine, plain.data.shape)[above_neck]
    assert np.mean((found > 0) == (plain.data[above_neck] > 0)) > 0.97


def test_a_small_faint_brain_with_large_ventricles(sample, tmp_path):
    dice, _ = outcome(make.child(make.large_ventricles(sample)), tmp_path, "structures")
    assert min(dice.values()) > 0.86, dice


def test_every_file_is_the_same_at_another_thread_count(sample_result, tmp_path):
    run(SAMPLE, tmp_path, threads=3)
    files = [
        path.relative_to(tmp_path) for ending in ("nii.gz", "gii", "mrk.json") for path in tmp_path.rglob(f"*.{ending}")
    ]
    assert len(files) > 30
    assert [file for file in files if (tmp_path / file).read_bytes() != (sample_result / file).read_bytes()] == []
