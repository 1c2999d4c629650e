"""Stacking a DICOM series by the positions of its slices. File names and instance numbers play no part."""

import dataclasses
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pydicom

from MorphoSegLogic.formats.images.dicom_series import Series, find_series, pick
from MorphoSegLogic.formats.images.files import ENDINGS, ending, files_below, opened_dicom
from MorphoSegLogic.formats.images.scan import COLOURS, ReadRequest, Scan, Unusable, require_one_volume
from MorphoSegLogic.formats.transforms import LPS_TO_RAS
from MorphoSegLogic.spec.warning_codes import WarningCode

_WIDEST_GAP_MM = 4.5
_MOST_MISSING = 0.05
_AGAIN = "Copy or export the series again"
_FOR_DECODING = (
    *("SOPClassUID", "NumberOfFrames", "Rows", "Columns", "SamplesPerPixel"),
    *("BitsAllocated", "BitsStored", "HighBit", "PixelRepresentation", "PixelData"),
)


class _CannotUnpack(Unusable):
    """The fault is the computer's, so the slice must not pass for a damaged one."""


def read(path: Path, request: ReadRequest) -> Scan:
    """Read a DICOM series, and fill in a few missing slices from their neighbours.

    Args:
        path: A folder, in which the series of the wanted contrast is sought; or one file of the series to read.
        request: What is wanted. It collects the warnings.

    Returns:
        The scan in RAS mm.

    Raises:
        Unusable: There is no such series, or it is no single, evenly spaced MRI with nearly all its slices.
    """
    if request.contrast == "mask":
        request = dataclasses.replace(request, contrast="T1")  # A mask's series is named after its scan.
    series = _series_at(path, request)
    if request.contrast == "CT":
        if series.tags["Modality"] not in ("CT", "OT", None):
            raise Unusable("is no CT, by its DICOM header. Give the CT's own folder.")
    elif series.tags["Modality"] not in ("MR", "OT", None):
        kind = "a CT" if series.tags["Modality"] == "CT" else "no MRI"
        raise Unusable(f"is {kind}, by its DICOM header. Give a {request.contrast}-weighted MRI.")
    if series.tags["SamplesPerPixel"] not in (1, None) or series.tags["PhotometricInterpretation"] == "PALETTE COLOR":
        raise Unusable(COLOURS)
    if series.is_of_type("MOSAIC") or len(series.slices) > len(series.distinct) > 1:
        raise Unusable("is a time series: it has several images of each slice. Give one 3D scan.")
    plane = (series.tags["Columns"], series.tags["Rows"])
    require_one_volume((*plane, len(series.distinct)))
    places, affine = _stacking(series)
    shape = (*plane, int(places.max()) + 1)
    affine = request.recorded(shape, LPS_TO_RAS @ affine)
    _require_few_missing(places, shape[2], series.step)
    layers = _layers(series, places)
    _require_few_missing(np.array(list(layers)), shape[2], series.step)
    if missing := shape[2] - len(layers):
        request.warn(
            WarningCode.DAMAGED_DICOM,
            f"Missing or damaged DICOM slices: {missing} of {shape[2]}. They were filled in from their neighbours. "
            f"{_AGAIN} if you can.",
        )
    data = _stacked(layers, shape)
    if series.tags["PhotometricInterpretation"] == "MONOCHROME1":
        request.warn(
            WarningCode.NEGATIVE_IMAGE, "The DICOM images are stored as negatives (MONOCHROME1), so they were inverted."
        )
        np.subtract(data.max(), data, out=data)
    return request.finished(data, affine)


def _series_at(path: Path, request: ReadRequest) -> Series:
    if path.is_file():
        found, _ = find_series([path, *sorted(other for other in path.parent.iterdir() if other != path)])
        own = [each for each in found if any(piece.path == path for piece in each.slices)]
        if not own:
            raise Unusable("is a DICOM file that is corrupt or holds no slice of a scan. Give the folder of the scan.")
        return pick(own, request.contrast)
    files = list(files_below(path))
    found, damaged = find_series(files)
    if not found:
        image = next((file for file in files if ending(file) in ENDINGS), None)
        cure = f"Give the image file itself, such as {image}." if image else "Give the folder of the scan."
        raise Unusable(f"holds no {'intact ' if damaged else ''}DICOM images. {cure}")
    series = pick(found, request.contrast)
    if len(found) > 1:
        request.warn(
            WarningCode.SERIES_CHOSEN,
            f"Of {len(found)} DICOM series, {series.summary} was taken as the {request.contrast}. "
            "For another, give one of its files in place of the folder.",
        )
    if damaged:
        request.warn(WarningCode.DAMAGED_DICOM, f"Damaged DICOM files that were left out: {damaged}.")
    return series


def _stacking(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """Each slice's index, and the matrix to LPS. Its third axis is askew if the gantry was tilted."""
    positions = np.array([piece.position for piece in series.slices])
    # Counted gap by gap, since the rounding of positions in the header would add up over the stack.
    order = np.argsort(series.heights)
    gaps = np.rint(np.diff(series.heights[order]) / series.step).clip(1, 1e6)
    places = np.empty(len(order), int)
    places[order] = np.cumsum([0, *gaps])
    first, last = positions[order[[0, -1]]]
    step = (last - first) / places.max()
    if np.linalg.norm(first + places[:, None] * step - positions, axis=1).max() > 0.25 * series.step:
        raise Unusable("has unevenly spaced slices. Give one 3D acquisition, or resample it to even slices.")
    affine = np.eye(4)
    affine[:3] = np.transpose([*series.plane, step, first])
    return places, affine


def _require_few_missing(present: np.ndarray, count: int, step: float) -> None:
    missing, run = count - len(present), np.diff([-1, *np.sort(present), count]).max() - 1
    if missing > max(_MOST_MISSING * count, 1) or (run > 1 and (run + 1) * step > _WIDEST_GAP_MM):
        raise Unusable(f"has {missing} of its {count} slices missing or corrupt, too many to fill in. {_AGAIN}.")


def _layers(series: Series, places: np.ndarray) -> dict[int, np.ndarray]:
    """The rescaled slices that can be decoded, by index."""
    by_file = defaultdict(list)
    for piece, place in zip(series.slices, places, strict=True):
        by_file[piece.path].append((piece, int(place)))
    layers = {}
    for path, pieces in by_file.items():
        try:
            frames = _stored_values(path).reshape(-1, series.tags["Rows"], series.tags["Columns"])
            for piece, place in pieces:
                layers[place] = frames[piece.frame].astype(np.float32) * piece.slope + piece.intercept
        except (MemoryError, _CannotUnpack):
            raise
        except Exception:  # The decoders raise a dozen kinds. The slice counts as missing.
            continue
    if not layers:
        raise Unusable(f"has pixels that are corrupt, or compressed in an unknown way. {_AGAIN}, uncompressed.")
    return layers


def _stored_values(path: Path) -> np.ndarray:
    with opened_dicom(path) as source:
        file = pydicom.dcmread(source, force=True)
    require_one_volume((file.Columns, file.Rows, max(int(file.get("NumberOfFrames") or 1), 2)))
    syntax = file.file_meta.setdefault("TransferSyntaxUID", pydicom.uid.ImplicitVRLittleEndian).value
    return _decompressed(file) if syntax.is_compressed else file.pixel_array


def _decompressed(file: pydicom.Dataset) -> np.ndarray:
    """Decode the pixels with ITK, which has the JPEG decoders that pydicom leaves to other packages.

    It is given a copy of the bare pixels, or it would rescale every frame as the first, and invert MONOCHROME1.
    """
    import SimpleITK as sitk  # Slow to load.

    for tag in list(file.keys()):
        if pydicom.datadict.keyword_for_tag(tag) not in _FOR_DECODING:
            del file[tag]
    file.PhotometricInterpretation = "MONOCHROME2"
    try:
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            file.save_as(copy := str(Path(folder, "pixels.dcm")))
            return sitk.GetArrayFromImage(sitk.ReadImage(copy, imageIO="GDCMImageIO"))
    except OSError as error:
        cure = "Free some space there, or set TMPDIR to another folder"
        raise _CannotUnpack(
            f"is compressed, and cannot be unpacked in the temporary folder ({error}). {cure}."
        ) from error


def _stacked(layers: dict[int, np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    present = np.array(sorted(layers))
    data = np.empty(shape[::-1], np.float32)
    for place in range(shape[2]):
        if place in layers:
            data[place] = layers.pop(place)
    for place in np.setdiff1d(np.arange(shape[2]), present):
        below, above = present[np.clip(np.searchsorted(present, place) + np.array([-1, 0]), 0, len(present) - 1)]
        share = (place - below) / (above - below) if above > below else 0
        data[place] = (1 - share) * data[below] + share * data[above]
    return data.T
