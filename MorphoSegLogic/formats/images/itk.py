"""NRRD and MetaImage, through SimpleITK."""

import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from MorphoSegLogic.formats.images.files import ending, first_bytes
from MorphoSegLogic.formats.images.scan import ReadRequest, Scan, Unusable, require_one_volume
from MorphoSegLogic.formats.transforms import LPS_TO_RAS
from MorphoSegLogic.spec.warning_codes import WarningCode

_NRRD_FIELD = re.compile(r"^([a-z ]+): (.*)", re.MULTILINE)
_NRRD_SPACES = {
    **dict.fromkeys(("ras", "rast", "rightanteriorsuperior"), (1, 1, 1)),
    **dict.fromkeys(("las", "last", "leftanteriorsuperior"), (-1, 1, 1)),
    **dict.fromkeys(("lps", "lpst", "leftposteriorsuperior"), (-1, -1, 1)),
}
_MM_PER_UNIT = {"m": 1000.0, "cm": 10.0, "um": 0.001, "microns": 0.001}
_META_ORIENTATION = re.compile(rb"^\s*(TransformMatrix|Orientation|Rotation) *=", re.MULTILINE)
_META_LETTERS = re.compile(rb"^ *AnatomicalOrientation *= *(\S{3})", re.MULTILINE)
_META_AXES = re.compile(rb"^ *NDims *=(.*)", re.MULTILINE)
_SIZES = re.compile(rb"^(?:sizes:|DimSize *=)((?: *\d{1,18})+)\s*$", re.MULTILINE)
_META_PACKED_DATA = re.compile(
    rb"^CompressedData *= *[Tt].*?^ElementDataFile *= *([^\r\n]*)\r?\n", re.MULTILINE | re.DOTALL
)


def read(path: Path, request: ReadRequest) -> Scan | None:
    """Read a NRRD or MetaImage file.

    Args:
        path: The file that holds the header.
        request: It gives the orientation if the header has none, and collects the warnings.

    Returns:
        The scan in RAS mm; None if the file is of another format.

    Raises:
        Unusable: The file is damaged, no single 3D image, or cannot be placed.
    """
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
    if is_nrrd:
        affine = _nrrd_matrix(header, shape, request)
    else:
        affine = _meta_matrix(header, reader, request)
        _require_intact(path, header)
    if affine is None:  # ITK would quietly take the axes for left, posterior and superior.
        affine = request.assumed(shape, reader.GetSpacing(), "has no anatomical orientation in its header")
    return request.finished(sitk.GetArrayFromImage(reader.Execute()).reshape(shape[2::-1]).T, affine)


def _nrrd_matrix(header: bytes, shape: tuple[int, ...], request: ReadRequest) -> np.ndarray | None:
    """Read the matrix from the header's text, as ITK 5.4 turns the space LAS, and RAS with time, back to front."""
    text = header.replace(b"\r", b"").partition(b"\n\n")[0].decode("latin-1").lower()
    fields = {name.replace(" ", ""): value for name, value in _NRRD_FIELD.findall(text)}
    signs = _NRRD_SPACES.get(re.sub(r"[ -]|time", "", fields.get("space", "")))
    directions = _vectors(fields.get("spacedirections", ""))
    if signs is None or len(directions) < 3:
        return None
    origin = np.nan_to_num(_vectors(fields.get("spaceorigin", "(0,0,0)")))
    affine = np.eye(4)
    affine[:3] = (np.vstack([directions[:3], origin]) * signs).T
    unit = re.match(r'\s*"(\w+)"', fields.get("spaceunits", ""))
    return request.recorded(shape, affine, _MM_PER_UNIT.get(unit[1], 1.0) if unit else 1.0)


def _vectors(text: str) -> list[list[float]]:
    """Read the first three numbers of each bracketed vector in a NRRD field."""
    return [[float(part) for part in vector.split(",")[:3]] for vector in re.findall(r"\((.*?)\)", text)]


def _meta_matrix(header: bytes, reader: Any, request: ReadRequest) -> np.ndarray | None:
    if not _META_ORIENTATION.search(header):
        return None
    affine, count = np.eye(4), reader.GetDimension()
    directions = np.reshape(reader.GetDirection(), (count, count))[:3, :3]
    affine[:3, :3], affine[:3, 3] = directions * reader.GetSpacing()[:3], reader.GetOrigin()[:3]
    # The letters name where the axes come from, so RAI is LPS. ITK writes them, but never reads them.
    letters = _META_LETTERS.search(header)
    if letters and letters[1] != b"RAI" and np.array_equal(directions, np.eye(3)):
        request.warn(
            WarningCode.SIDES_UNCERTAIN,
            "The header's TransformMatrix is the default, and its AnatomicalOrientation does not confirm it. The "
            "matrix was used: check the sides against something that you know of this head.",
        )
    return request.recorded(reader.GetSize(), LPS_TO_RAS @ affine)


def _require_intact(path: Path, header: bytes) -> None:
    """Test the checksum of compressed data, which MetaImage's own reader passes over."""
    if not (packed := _META_PACKED_DATA.search(header)):
        return
    name = packed[1].decode().strip()
    path, offset = (path, packed.end()) if name.upper() == "LOCAL" else (path.parent / name, 0)
    if not path.is_file():
        return
    unpacker = zlib.decompressobj(wbits=32 + zlib.MAX_WBITS)
    with path.open("rb") as file:
        file.seek(offset)
        while not unpacker.eof:
            if not (chunk := file.read(1 << 14)):
                raise Unusable("is truncated: its compressed data end early. Copy or export it again.")
            unpacker.decompress(chunk)
