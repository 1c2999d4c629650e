"""NIfTI headers whose sform has another voxel size than the rest of the header, and headers that need a turn."""

import nibabel as nib
import numpy as np
import pytest

from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.formats.images import read_scan
from MorphoSegLogic.pipeline.engine.inputs import Inputs
from MorphoSegLogic.spec import AlignParameters, InputError, given
from MorphoSegLogic.spec.stages.align import T1
from MorphoSegLogic.spec.turns import TURNS, turn_matrix
from Testing.scan_files import head, nifti, saved, small_head


def with_forms(path, data, sform, qform, qform_code=1):
    """Each form is the head's own, with its voxels scaled by three factors."""
    image = nib.Nifti1Image(data, None)
    image.header.set_qform(head().affine @ np.diag([*qform, 1]), qform_code)
    image.header.set_sform(head().affine @ np.diag([*sform, 1]), 1)
    return saved(image, path)


RIGHT = (1, 1, 1)


@pytest.mark.parametrize(
    ("sform", "qform", "qform_code", "codes"),
    [
        ((2, 2, 1), RIGHT, 1, ["sform_unused"]),
        ((4, 4, 1), RIGHT, 1, ["sform_unused"]),
        ((0.5, 0.5, 0.5), RIGHT, 1, ["sform_unused"]),
        ((1, 1, 0.4), RIGHT, 1, ["sform_unused"]),
        ((-2, 2, 1), RIGHT, 1, ["sform_unused", "sides_uncertain"]),
        ((2, 2, 1), RIGHT, 0, ["sform_unused"]),
        (RIGHT, (2, 2, 1), 1, ["forms_disagree"]),
        (RIGHT, (0.5, 0.5, 0.5), 0, []),
        (RIGHT, (0.9, 0.9, 1), 1, ["voxel_size_uncertain"]),
    ],
)
def test_the_voxel_size_that_gives_a_head_is_used(sform, qform, qform_code, codes, tmp_path):
    scan = read_scan(with_forms(tmp_path / "a.nii", head().data, sform, qform, qform_code))
    np.testing.assert_allclose(scan.volume.affine, head().affine, atol=1e-3)
    assert [note.code for note in scan.notes] == codes


def test_bright_air_does_not_pass_for_a_large_head(tmp_path):
    data = np.pad(head().data, 18)
    data[data < 20] = np.random.default_rng(0).integers(0, 160, np.count_nonzero(data < 20))
    scan = read_scan(with_forms(tmp_path / "a.nii", data, RIGHT, (0.7, 0.7, 0.7)))
    assert scan.volume.spacing == pytest.approx((2, 2, 2), abs=1e-3)


def test_two_sizes_that_are_both_too_large_are_refused(tmp_path):
    with pytest.raises(InputError, match="size limit"):
        read_scan(with_forms(tmp_path / "a.nii", head().data, (5, 5, 5), (4, 4, 4)))


@pytest.mark.parametrize("qform", [RIGHT, (2, 2, 1)], ids=["header copied", "sform copied"])
def test_a_mask_with_the_t1s_wrong_sform_stays_on_the_t1(qform, tmp_path):
    mask = np.zeros(head().data.shape, np.uint8)
    mask[40:45, 40:45, 40:45] = 1
    t1 = read_scan(with_forms(tmp_path / "t1.nii", head().data, (2, 2, 1), RIGHT))
    found = read_scan(with_forms(tmp_path / "mask.nii", mask, (2, 2, 1), qform), None, "mask", t1)
    assert np.array_equal(found.volume.affine, t1.volume.affine) and not found.notes


def test_the_turns_are_the_24_rotations_and_say_where_the_headers_axes_point():
    assert len({turn_matrix(code) for code in TURNS}) == 24 and TURNS[0] == "RAS"
    for code in TURNS:
        matrix = nib.affines.from_matvec(np.array(turn_matrix(code)))
        assert np.linalg.det(matrix) == pytest.approx(1) and nib.aff2axcodes(matrix) == tuple(code)
    with pytest.raises(InputError, match="cannot be 'LAS'"):
        AlignParameters(turn="LAS")


def test_a_turn_sets_t1_pd_and_masks_right(tmp_path):
    wrong = nib.affines.from_matvec(np.transpose(turn_matrix("ASR"))) @ small_head().affine
    path = saved(nifti(Volume(small_head().data, wrong)), tmp_path / "a.nii")
    inputs = Inputs.read(path, {"pd": path}, {"lesion": path}, AlignParameters(turn="ASR"))
    for stored in (inputs.t1, inputs.extras[given.PD], inputs.extras[given.LESION]):
        np.testing.assert_allclose(stored.volume.affine, small_head().affine, atol=1e-3)
    assert [note.code for note in inputs.notes[T1]] == ["scan_turned"]
