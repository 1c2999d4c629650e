"""However a head is stored, the stages are given the same image in the same place."""

import gzip

import nibabel as nib
import numpy as np
import pytest

from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.stages.align import ORIENTATIONS
from Testing import scan_files as files
from Testing.scan_files import assert_same, head, nifti, saved, small_head, taken_in

WRITERS = {
    "a.nii": lambda volume, path: saved(nifti(volume), path),
    "two.nii.gz": lambda volume, path: saved(nifti(volume, nib.Nifti2Image), path),
    "pair.img": lambda volume, path: saved(nifti(volume, nib.Nifti1Pair), path),
    "a.mgz": lambda volume, path: saved(nib.MGHImage(volume.data, volume.affine), path),
    "a.mgh": lambda volume, path: saved(nib.MGHImage(volume.data, volume.affine), path),
    "one.mnc": files.save_minc1,
    "two.mnc": files.save_minc2,
    "a.nrrd": lambda volume, path: files.save_itk(volume, path, True),
    "a.nhdr": files.save_itk,
    "a.mha": lambda volume, path: files.save_itk(volume, path, True),
    "a.mhd": files.save_itk,
}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return taken_in(saved(nifti(head()), tmp_path_factory.mktemp("head") / "t1.nii"))[0]


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_under_an_awkward_name(name, tmp_path):
    path = WRITERS[name](small_head(), tmp_path / name)
    path = path.rename(path.with_name(name.upper()))
    folder = tmp_path.rename(tmp_path.with_name(f"{tmp_path.name} Zoë's 头"))
    found, notes = taken_in(folder / path.name)
    assert_same(found, small_head())
    assert not notes


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kept", [0.01, 0.6])
def test_every_format_is_refused_when_truncated(name, kept, tmp_path):
    path = WRITERS[name](small_head(), tmp_path / name)
    largest = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    largest.write_bytes(largest.read_bytes()[: int(kept * largest.stat().st_size)])
    with pytest.raises(InputError, match=r"truncated|corrupt"):
        taken_in(path)


@pytest.mark.parametrize("name", ["two.nii.gz", "a.mgz", "a.nrrd", "a.mha"])
def test_a_flipped_bit_in_a_compressed_file_is_noticed(name, tmp_path):
    content = bytearray((path := WRITERS[name](small_head(), tmp_path / name)).read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    with pytest.raises(InputError, match="corrupt"):
        taken_in(path)


def test_the_content_decides_not_the_name(tmp_path):
    (tmp_path / "packed.nii").write_bytes(gzip.compress(nifti(small_head()).to_bytes()))
    (tmp_path / "plain.nii.gz").write_bytes(nifti(small_head()).to_bytes())
    swapped = nifti(small_head()).header.as_byteswapped(">")
    nib.Nifti1Image(small_head().data, None, swapped).to_filename(tmp_path / "big-endian.nii")
    for path in tmp_path.iterdir():
        assert_same(taken_in(path)[0], small_head())


def reordered(volume, code):
    image = nifti(volume).as_reoriented(
        nib.orientations.ornt_transform(np.c_[:3, [1] * 3], nib.orientations.axcodes2ornt(code))
    )
    return Volume(np.asarray(image.dataobj), image.affine)


def test_all_48_orders_of_axes(tmp_path, expected):
    assert len(set(ORIENTATIONS)) == 48
    for code in ORIENTATIONS:
        assert_same(taken_in(saved(nifti(reordered(small_head(), code)), tmp_path / "a.nii"))[0], small_head())
    for code in ("LAS", "PIL"):  # And where it is resampled.
        assert_same(taken_in(saved(nifti(reordered(head(), code)), tmp_path / "a.nii"))[0], expected)


MIRROR, SHIFT = np.diag([-1, 1, 1, 1]), nib.affines.from_matvec(np.eye(3), [0, 7, 0])


@pytest.mark.parametrize(
    ("qform", "sform", "note"),
    [
        (np.eye(4), None, None),
        (None, np.eye(4), None),
        (SHIFT, np.eye(4), "disagree by up to 7.0 mm"),
        (MIRROR, np.eye(4), "disagree on left and right"),
        (np.eye(4), np.zeros((4, 4)), "sform is invalid"),
    ],
)
def test_the_sform_wins_over_the_qform(qform, sform, note, tmp_path):
    image = nib.Nifti1Image(small_head().data, None)
    for setter, form in ((image.header.set_qform, qform), (image.header.set_sform, sform)):
        setter(None if form is None else form @ small_head().affine, 0 if form is None else 1)
    found, notes = taken_in(saved(image, tmp_path / "a.nii"))
    assert_same(found, small_head())
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    ("unit", "factor", "noted"),
    [("meter", 1e-3, False), ("micron", 1e3, False), ("mm", 1e-3, True), ("meter", 1, True)],
)
def test_units_and_a_fourth_axis_of_length_one(unit, factor, noted, tmp_path, expected):
    image = nib.Nifti1Image(head().data[..., None], np.diag([factor] * 3 + [1]) @ head().affine)
    image.header.set_xyzt_units(unit, "sec")
    found, notes = taken_in(saved(image, tmp_path / "a.nii"))
    assert_same(found, expected)
    assert bool(notes) == noted


VALUES = {
    "uint8": lambda data: data.astype(np.uint8),
    "up to 32767": lambda data: np.rint(data * (32767 / data.max())).astype(np.int16),
    "int64": lambda data: data.astype(np.int64) * 10**12,
    "complex": lambda data: (data * np.exp(1j)).astype(np.complex64),
    "tiny": lambda data: data * 1e-60,
    "huge": lambda data: data * 1e200,
    "offset": lambda data: data + np.float32(5000),
    "negative": lambda data: data - np.int16(1024),
    "centred on the tissue, with 0 for air": lambda data: np.where(data > 0, (data - 80.5) / 30, 0),
    "NaN for air": lambda data: np.where(data > 0, data, np.nan),
    "infinite air": lambda data: np.where(data > 0, data, -np.inf),
    "padded far below": lambda data: np.where(data > 0, data, -32768).astype(np.int16),
}


@pytest.mark.parametrize("name", VALUES)
def test_any_type_scale_or_offset(name, tmp_path):
    found, _ = taken_in(saved(nifti(small_head().holding(VALUES[name](small_head().data))), tmp_path / "a.nii"))
    assert found.data.dtype == np.float32
    # Where the air's own level is lost, the darkest tissue stands in for it.
    assert_same(found, small_head(), 0.05 if "air" in name or "padded" in name else 1e-4)


def test_the_headers_scaling_is_applied(tmp_path):
    image = nifti(small_head().holding(-small_head().data))
    image.header.set_slope_inter(-2.5, 40)
    assert_same(taken_in(saved(image, tmp_path / "a.nii"))[0], small_head())


def test_a_few_very_bright_voxels_cost_no_precision(tmp_path):
    data = small_head().data.astype(np.float32)
    data[21, 18:20, 21] = 1e12
    found, _ = taken_in(saved(nifti(small_head().holding(data)), tmp_path / "a.nii"))
    assert np.abs(found.data - data)[data < 1e12].max() < 0.05 and found.data.max() < 1200


def _without_forms(volume, path):
    image = nib.Nifti1Image(volume.data, None)
    image.header.set_zooms(volume.spacing)
    return saved(image, path)


def _bare_nrrd(volume, path):
    text = "NRRD0004\ntype: short\ndimension: 3\nsizes: {} {} {}\nspacings: {} {} {}\nendian: little\nencoding: raw\n\n"
    path.write_bytes(text.format(*volume.data.shape, *volume.spacing).encode() + volume.data.tobytes(order="F"))
    return path


UNORIENTED = {
    "a.hdr": lambda volume, path: saved(nib.AnalyzeImage(volume.data, volume.affine), path),
    "a.ima": files.save_gis,
    "a.dim": files.save_gis,
    "a.nii": _without_forms,
    "a.nrrd": _bare_nrrd,
}


@pytest.mark.parametrize("name", UNORIENTED)
@pytest.mark.parametrize("code", ["LAS", "PIR"])
def test_an_orientation_that_is_not_recorded_is_asked_for(name, code, tmp_path):
    path = UNORIENTED[name](reordered(small_head(), code), tmp_path / name)
    with pytest.raises(InputError, match=r"left and right would be a guess.*--orientation"):
        taken_in(path)
    found, notes = taken_in(path, orientation=code)
    spacing = np.array(small_head().spacing)
    centred = nib.affines.from_matvec(np.diag(spacing), spacing * (1 - np.array(found.data.shape)) / 2)
    assert_same(found, Volume(small_head().data, centred))
    assert code in notes


def test_a_recorded_orientation_is_never_overruled(tmp_path):
    found, notes = taken_in(saved(nifti(small_head()), tmp_path / "a.nii"), orientation="LAS")
    assert_same(found, small_head())
    assert "LAS was not used" in notes
