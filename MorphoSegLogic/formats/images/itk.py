"""NRRD and MetaImage, through SimpleITK."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from MorphoSegLogic.formats.images.files import ending, first_bytes
from MorphoSegLogic.formats.images.scan import LPS_TO_RAS, Request, Scan, Unusable, require_one_volume

# Without these fields ITK quietly takes the axes for left, posterior and superior.
_NRRD_ORIENTATION = re.compile(rb"^space: *(left|right|[lr][ap]s)", re.MULTILINE | re.IGNORECASE)
_META_ORIENTATION = re.compile(rb"^\s*(TransformMatrix|Orientation|Rotation) *=", re.MULTILINE)
_SIZES = re.compile(rb"^(?:sizes:|DimSize *=)((?: *\d{1,18})+)\s*$", re.MULTILINE)


def read(path: Path, request: Request) -> Scan | None:
    header = first_bytes(path, 1 << 16)
    is_nrrd = header.startswith(b"NRRD")
    if not is_nrrd and ending(path) not in (".mha", ".mhd"):
        return None
    import SimpleITK as sitk  # Slow to load, and most scans do not need it.

    # ITK's own parsers may take memory by the declared sizes.
    if not (sizes := _SIZES.search(header)):
        raise Unusable("is corrupt: its header gives no dimensions. Copy or export it again.")
    lengths = [int(length) for length in sizes[1].split()]
    require_one_volume(sorted(lengths, reverse=True))

    reader = sitk.ImageFileReader()
    reader.SetImageIO("NrrdImageIO" if is_nrrd else "MetaImageIO")
    reader.SetFileName(str(path))
    reader.ReadImageInformation()
    shape = (*reader.GetSize(), reader.GetNumberOfComponents())
    require_one_volume(shape)
    if (_NRRD_ORIENTATION if is_nrrd else _META_ORIENTATION).search(header):
        affine = request.recorded(shape, LPS_TO_RAS @ _matrix_of(reader))
    else:
        affine = request.assumed(shape, reader.GetSpacing(), "has no anatomical orientation in its header")
    return request.finished(sitk.GetArrayFromImage(reader.Execute()).reshape(shape[2::-1]).T, affine)


def _matrix_of(reader: Any) -> np.ndarray:
    affine, count = np.eye(4), reader.GetDimension()
    affine[:3, :3] = np.reshape(reader.GetDirection(), (count, count))[:3, :3] * reader.GetSpacing()[:3]
    affine[:3, 3] = reader.GetOrigin()[:3]
    return affine
