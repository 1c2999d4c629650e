"""The bundled sample at 2 mm, and writers for the formats that scans come in."""

from functools import cache

import h5py
import nibabel as nib
import numpy as np
import pydicom
import SimpleITK as sitk
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import generate_uid
from scipy.spatial.transform import Rotation

from MorphoSegLogic.anatomy.align.working_grid import in_ras_order
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.pipeline.engine.inputs import Inputs
from MorphoSegLogic.spec import SAMPLE, AlignParameters
from MorphoSegLogic.spec.stages.align import T1

TO_LPS = np.diag([-1.0, -1, 1, 1])
SECRETS = {"PatientName": "Zqxname^Wvyfirst", "PatientID": "JKP4711", "PatientBirthDate": "19570312"}


@cache
def head(oblique=True):
    """Every second voxel of the sample."""
    image, turn = nib.load(SAMPLE), np.eye(4)
    if oblique:
        turn[:3, :3] = Rotation.from_euler("xyz", (9, -4, 6), degrees=True).as_matrix()
    return Volume(
        np.asarray(image.dataobj)[::2, ::2, :-2:2].astype(np.int16), turn @ image.affine @ np.diag([2, 2, 2, 1])
    )


@cache
def small_head():
    """A part of `head` on a grid that is kept as it is, which makes reading quick."""
    return Volume(head().data[5:45, ::3, ::2], head().affine @ np.diag([0.5, 0.52, 0.55, 1]))


def taken_in(path, **parameters):
    """What the stages would be given, and the warnings."""
    inputs = Inputs.read(path, {}, {}, AlignParameters(**parameters))
    return in_ras_order(inputs.t1.values()), " ".join(inputs.notes[T1])


def assert_same(found, expected, tolerance=1e-4):
    """Up to a factor."""
    assert found.data.shape == expected.data.shape
    np.testing.assert_allclose(found.affine, expected.affine, atol=2e-3)
    assert np.abs(found.data / found.data.max() - expected.data / expected.data.max()).max() <= tolerance


def nifti(volume, kind=nib.Nifti1Image):
    return kind(volume.data, volume.affine, dtype=volume.data.dtype)


def saved(image, path):
    image.to_filename(path)
    return path


def save_itk(volume, path, compressed=False):
    image, lps = sitk.GetImageFromArray(volume.data.T), TO_LPS @ volume.affine
    image.SetSpacing(volume.spacing)
    image.SetOrigin(lps[:3, 3].tolist())
    image.SetDirection((lps[:3, :3] / volume.spacing).ravel().tolist())
    sitk.WriteImage(image, str(path), compressed)
    return path


def _minc_axes(volume):
    starts = np.linalg.solve(volume.affine[:3, :3] / volume.spacing, volume.affine[:3, 3])
    for axis, name in enumerate(("xspace", "yspace", "zspace")):
        step = np.float64(volume.spacing[axis])
        cosines = volume.affine[:3, axis] / step
        yield name, {"step": step, "start": starts[axis], "direction_cosines": cosines, "spacing": b"regular__"}


def save_minc1(volume, path):
    with nib.externals.netcdf.netcdf_file(str(path), "w") as file:
        for (name, attributes), length in zip(_minc_axes(volume), volume.data.shape, strict=True):
            file.createDimension(name, length)
            variable = file.createVariable(name, "i", ())
            for key, value in attributes.items():
                setattr(variable, key, value)
        for name in ("image-max", "image-min"):
            file.createVariable(name, "d", ())
        file.createVariable("image", "f", ("zspace", "yspace", "xspace"))[:] = volume.data.T
    return path


def save_minc2(volume, path):
    with h5py.File(path, "w") as file:
        for (name, attributes), length in zip(_minc_axes(volume), volume.data.shape, strict=True):
            axis = file.create_dataset(f"minc-2.0/dimensions/{name}", data=0)
            axis.attrs.update(attributes | {"length": length, "spacing": np.bytes_("regular__")})
        group = file.create_group("minc-2.0/image/0")
        group["image"], group["image-max"], group["image-min"] = volume.data.T.astype(np.float32), 1.0, 0.0
        group["image"].attrs["dimorder"] = np.bytes_("zspace,yspace,xspace")
    return path


def save_gis(volume, path):
    path.with_suffix(".ima").write_bytes(volume.data.astype(">i2").tobytes(order="F"))
    text = "{} {} {} 1\n-type S16\n-dx {} -dy {} -dz {}\n-bo ABCD\n".format(*volume.data.shape, *volume.spacing)
    path.with_suffix(".dim").write_text(text)
    return path


def _dataset(**tags):
    dataset = Dataset()
    for name, value in tags.items():
        setattr(dataset, name, value)
    return dataset


def compress(path, method):
    """A DICOM file in place, without loss: by RLE, or by the JPEG or JPEG2000 of ITK's writer."""
    file = pydicom.dcmread(path)
    if method == "RLE":
        file.compress(pydicom.uid.RLELossless)
    else:
        writer = sitk.ImageFileWriter()
        writer.SetImageIO("GDCMImageIO")
        writer.SetFileName(str(path))
        writer.SetCompressor(method)
        writer.UseCompressionOn()
        writer.Execute(sitk.GetImageFromArray(file.pixel_array))
        packed = pydicom.dcmread(path)
        file["PixelData"], file.file_meta.TransferSyntaxUID = packed["PixelData"], packed.file_meta.TransferSyntaxUID
    file.save_as(path)


def _decimals(values):
    return [f"{value:.6f}" for value in values]


def save_dicom(volume, folder, number=1, multi_frame=False, **tags):
    """The files, by slice. Their names are in another order, and each slice has a slope of its own."""
    folder.mkdir(parents=True, exist_ok=True)
    lps, (columns, rows, count) = TO_LPS @ volume.affine, volume.data.shape
    common = SECRETS | {"Modality": "MR", "SeriesInstanceUID": generate_uid(), "SeriesNumber": number}
    common |= {"Rows": rows, "Columns": columns, "SamplesPerPixel": 1, "PhotometricInterpretation": "MONOCHROME2"}
    common |= {"BitsAllocated": 16, "BitsStored": 16, "HighBit": 15, "PixelRepresentation": 1} | tags
    turn = {"ImageOrientationPatient": _decimals((lps[:3, :2] / volume.spacing[:2]).T.ravel())}
    size = {"PixelSpacing": _decimals(volume.spacing[1::-1])}
    places = [{"ImagePositionPatient": _decimals(lps[:3] @ [0, 0, k, 1])} for k in range(count)]
    slopes = [{"RescaleSlope": 1 / (1 + k % 2), "RescaleIntercept": -3} for k in range(count)]
    pixels = [((volume.data[..., k].T + 3) * (1 + k % 2)).astype("<i2").tobytes() for k in range(count)]
    order = np.random.default_rng(0).permutation(count)
    if not multi_frame:
        files = [turn | size | places[k] | slopes[k] | {"PixelData": pixels[k]} for k in range(count)]
    else:
        shared = _dataset(PlaneOrientationSequence=[_dataset(**turn)], PixelMeasuresSequence=[_dataset(**size)])
        frames = [
            _dataset(
                PlanePositionSequence=[_dataset(**places[k])], PixelValueTransformationSequence=[_dataset(**slopes[k])]
            )
            for k in order
        ]
        groups = {"SharedFunctionalGroupsSequence": [shared], "PerFrameFunctionalGroupsSequence": frames}
        files = [groups | {"NumberOfFrames": count, "PixelData": b"".join(pixels[k] for k in order)}]
    paths = [folder / f"{number}-{name}.IMA" for name in order[: len(files)]]
    for path, own in zip(paths, files, strict=True):
        kind = pydicom.uid.EnhancedMRImageStorage if multi_frame else pydicom.uid.MRImageStorage
        dataset = _dataset(**common | own, SOPClassUID=kind, SOPInstanceUID=generate_uid())
        dataset.file_meta = FileMetaDataset(_dataset(TransferSyntaxUID=pydicom.uid.ExplicitVRLittleEndian))
        dataset.save_as(path, enforce_file_format=True)
    return paths
