"""NRRD and MetaImage, through SimpleITK."""

import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from MorphoSegLogic.formats.images.files import ending, first_bytes
from MorphoSegLogic.formats.images.scan import LPS_TO_RAS, Request, Scan, Unusable, require_one_volume

# Without these fields ITK quietly takes the axes for left, posterior and superior.
_NRRD_ORIENTATION = re.compile(rb"^space: *(left|right|[lr][ap]s)", re.MULTILINE | re.IGNORECASE)
_META_ORIENTATION = re.compile(rb"^\s*(TransformMatrix|Orientation|Rotation) *=", re.MULTILINE)
_META_AXES = re.compile(rb"^ *NDims *=(.*)", re.MULTILINE)
_SIZES = re.compile(rb"^(?:sizes:|DimSize *=)((?: *\d{1,18})+)\s*$", re.MULTILINE)
_META_PACKED_DATA = re.compile(
    rb"^CompressedData *= *[Tt].*?^ElementDataFile *= *([^\r\n]*)\r?\n", re.MULTILINE | re.DOTALL
)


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
    # And MetaImage's crashes on a wrong count of axes.
    if not is_nrrd and [count.strip() for count in _META_AXES.findall(header)] != [b"%d" % len(lengths)]:
        raise Unusable("is corrupt: its NDims does not match its DimSize. Copy or export it again.")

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
    if not is_nrrd and (packed := _META_PACKED_DATA.search(header)):
        name = packed[1].decode().strip()
        if name.upper() == "LOCAL":
            _require_intact(path, packed.end())
        elif (path.parent / name).is_file():
            _require_intact(path.parent / name, 0)
    return request.finished(sitk.GetArrayFromImage(reader.Execute()).reshape(shape[2::-1]).T, affine)


def _require_intact(path: Path, offset: int) -> None:
    """MetaImage's own reader passes over a wrong checksum."""
    unpacker = zlib.decompressobj(wbits=32 + zlib.MAX_WBITS)
    with path.open("rb") as file:
        file.seek(offset)
        while not unpacker.eof:
            if not (chunk := file.read(1 << 14)):
                raise Unusable("is truncated: its compressed data end early. Copy or export it again.")
            unpacker.decompress(chunk)


def _matrix_of(reader: Any) -> np.ndarray:
    affine, count = np.eye(4), reader.GetDimension()
    affine[:3, :3] = np.reshape(reader.GetDirection(), (count, count))[:3, :3] * reader.GetSpacing()[:3]
    affine[:3, 3] = reader.GetOrigin()[:3]
    return affine
