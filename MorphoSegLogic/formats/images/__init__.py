"""Reading a scan of any supported format, in the file's own axis order."""

import warnings
from pathlib import Path

import numpy as np

from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.formats.images import gis, itk, neuro
from MorphoSegLogic.formats.images.files import is_dicom
from MorphoSegLogic.formats.images.scan import Note, ReadRequest, Scan, Unusable
from MorphoSegLogic.spec.errors import InputError

__all__ = ["Note", "Scan", "read_image", "read_scan"]


def read_image(path: str | Path) -> Volume:
    """Read a scan as `read_scan` does with its defaults, and return the volume without the warnings."""
    return read_scan(path).volume


def read_scan(
    path: str | Path, orientation: str | None = None, contrast: str = "T1", beside: Scan | None = None
) -> Scan:
    """Read one 3D image and place it in RAS mm.

    Args:
        path: An image file, a DICOM folder, or one file of a DICOM series.
        orientation: For a file that records none: the directions in which its three axes run, such as "LAS".
        contrast: "T1", "PD", "T2" or "CT" picks among DICOM series. "mask" says that the file shows no head.
        beside: The scan that this file belongs to. If both have the same wrong sform, they are placed alike.

    Returns:
        The volume in the file's own axis order, and the warnings from reading it.

    Raises:
        InputError: The file is missing, damaged, too large, no single 3D image, or cannot be placed.
    """
    path = Path(path)
    try:
        if not path.exists():
            raise Unusable("does not exist. Check the path.")
        if not (path.is_file() or path.is_dir()):
            raise Unusable("is a pipe or a device. Save the scan as a file.")
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return _read(path, ReadRequest(orientation, contrast, beside))
    except Unusable as error:
        raise InputError(f"{path} {error}") from None
    except PermissionError as error:
        raise InputError(f"{error.filename} may not be read. Check its permissions.") from error
    except MemoryError:
        raise
    except Exception as error:  # The libraries raise a dozen kinds for a damaged file.
        cause = (str(error).strip().splitlines() or [type(error).__name__])[-1][:200]
        raise InputError(f"{path} is truncated or corrupt ({cause}). Copy or export it again.") from error


def _read(path: Path, request: ReadRequest) -> Scan:
    if path.is_dir() or is_dicom(path):
        from MorphoSegLogic.formats.images import dicom  # Slow to load, and most scans do not need it.

        return dicom.read(path, request)
    if not path.stat().st_size:
        raise Unusable("is an empty file. Copy or export it again.")
    for reader in (gis, itk, neuro):
        if scan := reader.read(path, request):
            return scan
    raise Unusable(
        "is corrupt, or no image of a known format. "
        "Give NIfTI, MGZ, MINC, NRRD, MetaImage, Analyze, .ima with its .dim, or a DICOM folder."
    )
