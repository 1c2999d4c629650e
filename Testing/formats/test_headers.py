"""Headers that are rare but valid, written by hand so that no library's writer hides its reader's habits."""

import struct

import nibabel as nib
import numpy as np
import pytest

from MorphoSegLogic.formats.images import read_scan
from MorphoSegLogic.spec import InputError

DATA = np.arange(120, dtype=np.uint8).reshape(4, 5, 6)
AXES = "space directions: (0,1,0) (2,0,0) (0,0,3)\nspace origin: (4,5,6)"
AXES_WITH_TIME = "space directions: (0,1,0,0) (2,0,0,0) (0,0,3,0) (0,0,0,1)\nspace origin: (4,5,6,0)"
MATRIX = np.array([[0, 2, 0, 4], [1, 0, 0, 5], [0, 0, 3, 6]])


def scan_of(path, header):
    path.write_bytes(header + DATA.tobytes(order="F"))
    return read_scan(path)


def nrrd(fields, sizes="4 5 6"):
    return (
        f"NRRD0004\ntype: uchar\ndimension: {len(sizes.split())}\nsizes: {sizes}\n{fields}\nencoding: raw\n\n".encode()
    )


def nifti(kind=nib.Nifti1Header, **fields):
    header = kind()
    header.set_data_shape(DATA.shape)
    header.set_data_dtype(DATA.dtype)
    for name, value in {"qform_code": 1, **fields}.items():
        header[name] = value
    return header.binaryblock + bytes(4)


@pytest.mark.parametrize(
    ("header", "to_ras"),
    [
        (nrrd(f"space: RAS\n{AXES}"), (1, 1, 1)),
        (nrrd(f"space: left-anterior-superior\n{AXES}"), (-1, 1, 1)),
        (nrrd(f"space: left posterior superior\n{AXES}").replace(b"\n", b"\r\n"), (-1, -1, 1)),
        (nrrd(f"space: right-anterior-superior-time\n{AXES_WITH_TIME}", "4 5 6 1"), (1, 1, 1)),
        (nrrd(f'space: RAS\n{AXES}\nspace units: "cm" "cm" "cm"'), (10, 10, 10)),
    ],
    ids=["RAS", "LAS", "LPS", "time", "cm"],
)
def test_the_spaces_of_nrrd(header, to_ras, tmp_path):
    volume = scan_of(tmp_path / "a.nrrd", header).volume
    assert np.array_equal(volume.data, DATA)
    assert np.array_equal(volume.affine[:3], np.diag(to_ras) @ MATRIX)


@pytest.mark.parametrize("fields", ["space: RAS", f"space: scanner-xyz\n{AXES}"])
def test_nrrd_needs_both_a_space_of_the_body_and_axes_in_it(fields, tmp_path):
    with pytest.raises(InputError, match="--orientation"):
        scan_of(tmp_path / "a.nrrd", nrrd(fields))


@pytest.mark.parametrize(("letters", "doubted"), [("RAI", False), ("LAI", True), ("???", True)])
def test_a_default_matrix_that_metaimage_does_not_confirm(letters, doubted, tmp_path):
    header = f"NDims = 3\nDimSize = 4 5 6\nTransformMatrix = 1 0 0 0 1 0 0 0 1\nAnatomicalOrientation = {letters}\n"
    scan = scan_of(tmp_path / "a.mha", f"{header}ElementType = MET_UCHAR\nElementDataFile = LOCAL\n".encode())
    assert nib.aff2axcodes(scan.volume.affine) == tuple("LPS")
    assert any("check the sides" in note for note in scan.notes) == doubted


@pytest.mark.parametrize("kind", [nib.Nifti1Header, nib.Nifti2Header])
def test_a_half_turn_whose_quaternion_was_rounded_up(kind, tmp_path):
    affine = scan_of(tmp_path / "a.nii", nifti(kind, quatern_c=0.70711, quatern_d=0.70711)).volume.affine
    np.testing.assert_allclose(affine[:3, :3], [[-1, 0, 0], [0, 0, 1], [0, 1, 0]], atol=1e-5)


@pytest.mark.parametrize(("qfac", "code"), [(0, "RAS"), (-1, "RAI"), (-0.5, "RAI")])
def test_the_sign_of_qfac_decides(qfac, code, tmp_path):
    affine = scan_of(tmp_path / "a.nii", nifti(pixdim=[qfac, *[1] * 7])).volume.affine
    assert nib.aff2axcodes(affine) == tuple(code)


def test_a_slope_without_an_intercept(tmp_path):
    assert np.array_equal(scan_of(tmp_path / "a.nii", nifti(scl_slope=2, scl_inter=np.nan)).volume.data, 2 * DATA)


def test_mgh_with_an_intent_in_its_version(tmp_path):
    image = nib.MGHImage(DATA, np.vstack([MATRIX, [0, 0, 0, 1]]))
    volume = scan_of(tmp_path / "a.mgh", struct.pack(">i", 257) + image.to_bytes()[4:284]).volume
    assert np.array_equal(volume.data, DATA)
    assert np.array_equal(volume.affine[:3], MATRIX)
