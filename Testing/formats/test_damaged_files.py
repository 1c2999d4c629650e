"""Whatever the bytes, reading gives an image or a refusal, quickly and in little memory."""

import gzip
import os
import struct
import tracemalloc

import nibabel as nib
import numpy as np
import pytest

from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.formats.images import read_scan
from MorphoSegLogic.spec import InputError
from Testing import scan_files as files
from Testing.scan_files import nifti, saved, small_head, taken_in

TINY = Volume(small_head().data[20:26, 10:17, 10:18], small_head().affine)


def declaring(shape, spacing=1.0):
    header = nib.Nifti2Image(np.zeros((2, 2, 2)), np.diag([spacing] * 3 + [1])).header
    header.set_data_shape(shape)
    return gzip.compress(header.binaryblock + bytes(1000))


HUGE_NRRD = b"NRRD0004\ntype: float\ndimension: 3\nsizes: 9000 9000 9000\nendian: little\nencoding: raw\n\n"
HUGE_MHA = b"NDims = 3\nDimSize = 9000 9000 9000\nElementType = MET_FLOAT\nElementDataFile = LOCAL\n"
REFUSED = [
    ("a.nii", b"", "empty file"),
    ("a.nii.gz", b"<html>Please log in</html>", "no image of a known format"),
    ("a.nii.gz", declaring((256, 256)), "single slice"),
    ("a.nii.gz", declaring((256, 1, 256)), "single slice"),
    ("a.nii.gz", declaring((64, 64, 40, 200)), "time series"),
    ("a.nii.gz", declaring((2**31, 2**31, 2**31)), "size limit"),
    ("a.nii.gz", declaring((8, 8, 8), 500), "size limit"),
    ("a.nii.gz", declaring((600, 600, 600), 0.4), "truncated"),
    ("a.mgh", struct.pack(">7ih", 1, 9000, 9000, 9000, 1, 3, 0, 1) + bytes(300), "size limit"),
    ("a.nrrd", HUGE_NRRD, "size limit"),
    ("a.mha", HUGE_MHA, "size limit"),
    ("a.mha", b"NDims = -3\nDimSize = 9 9 9\nElementDataFile = LOCAL\n", "NDims"),
    ("a.dcm", bytes(128) + b"DICM\2\0\1\0OB\0\0\0\0\0\xf0", "corrupt"),
    ("a.nii.gz", declaring((8, 8, 8), 1e-6), "finer than"),
    ("a.dim", b"9000 9000 9000 -dx 1 -dy 1 -dz 1", "size limit"),
    ("a.dim", b"9 9 9", "no voxel size"),
    ("a.dim", b"9 9 9 -type S16 -dx 1 -dy 1 -dz 1", "no byte order"),
    ("a.dim", b"9 9 9 -dx 1 -dy 1 -dz 1", "lacks its companion a.ima"),
]


@pytest.mark.parametrize(("name", "content", "words"), REFUSED, ids=[words for *_, words in REFUSED])
def test_a_header_is_refused_before_memory_is_taken(name, content, words, tmp_path):
    import SimpleITK  # noqa: F401  Its loading is not to be counted.

    (tmp_path / name).write_bytes(content)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=rf"{name} .*{words}"):
            read_scan(tmp_path / name, "RAS")
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_what_is_no_file_of_intensities_is_refused(tmp_path):
    colours = np.zeros((4, 4, 4), [("R", "u1"), ("G", "u1"), ("B", "u1")])
    cases = {"does not exist": tmp_path / "absent.nii", "Give the image file itself": tmp_path}
    cases["colours"] = saved(nib.Nifti1Image(colours, np.eye(4)), tmp_path / "a.nii")
    if hasattr(os, "mkfifo"):
        os.mkfifo(cases.setdefault("a pipe", tmp_path / "b.nii"))
    for words, path in cases.items():
        with pytest.raises(InputError, match=words):
            read_scan(path)


SEEDS = {
    "nifti": lambda folder: saved(nifti(TINY), folder / "a.nii"),
    "nifti2": lambda folder: saved(nifti(TINY, nib.Nifti2Image), folder / "a.nii"),
    "analyze": lambda folder: saved(nib.AnalyzeImage(TINY.data, TINY.affine), folder / "a.hdr"),
    "mgh": lambda folder: saved(nib.MGHImage(TINY.data, TINY.affine), folder / "a.mgh"),
    "minc": lambda folder: files.save_minc1(TINY, folder / "a.mnc"),
    "gis": lambda folder: files.save_gis(TINY, folder / "a.dim"),
    "nrrd": lambda folder: files.save_itk(TINY, folder / "a.nrrd"),
    "meta": lambda folder: files.save_itk(TINY, folder / "a.mha"),
    "dicom": lambda folder: files.save_dicom(TINY, folder, multi_frame=True)[0],
}


@pytest.mark.parametrize("kind", SEEDS)
def test_fuzzed_headers(kind, tmp_path):
    path, random, refused = SEEDS[kind](tmp_path), np.random.default_rng(0), 0
    original, rounds = path.read_bytes(), int(os.environ.get("MORPHOSEG_FUZZ_ROUNDS", 120))
    header_bytes = len(original) - (TINY.data.nbytes if len(original) > TINY.data.nbytes else 0)
    for _ in range(rounds):
        content = bytearray(original)
        for place in random.integers(header_bytes, size=random.integers(1, 6)):
            content[place] = random.choice([0, 255, 127, *b"-9. ", random.integers(256)])
        path.write_bytes(content)
        try:
            volume = read_scan(path, "RAS").volume
        except InputError:
            refused += 1
            continue
        assert volume.data.ndim == 3 and np.isfinite(np.linalg.inv(volume.affine)).all()
        if np.prod(np.multiply(volume.data.shape, volume.spacing)) < 1e6:
            assert np.isfinite(taken_in(path, orientation="RAS", allow_thick_slices=True)[0].data).all()
    assert 0 < refused < rounds
