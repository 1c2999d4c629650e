"""Reading an image of any supported format into a `Volume`, in the file's own axis order."""

from pathlib import Path

import nibabel as nib
import numpy as np

from MorphoSegLogic.anatomy.volume import Volume
from MorphoSegLogic.spec.errors import InputError

_ITK_ENDINGS = (".nrrd", ".nhdr", ".mha", ".mhd")
_LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])


def read_image(path: str | Path) -> Volume:
    """One 3D image from a NIfTI, MGZ, MINC, NRRD or MetaImage file, or from a DICOM folder."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    try:
        volume = (
            _read_with_itk(path) if path.is_dir() or path.suffix.lower() in _ITK_ENDINGS else _read_with_nibabel(path)
        )
    except Exception as error:  # The readers raise a dozen kinds for a damaged file.
        raise InputError(
            f"{path} cannot be read as an image ({str(error).strip().splitlines()[-1:]}). "
            "Give an intact NIfTI, MGZ, MINC, NRRD or MetaImage file, or a DICOM folder."
        ) from error
    data = volume.data.reshape(volume.data.shape[:3]) if np.prod(volume.data.shape[3:]) == 1 else volume.data
    if data.ndim != 3:
        raise InputError(f"{path} has the shape {data.shape}. Give one 3D image.")
    return volume.holding(data)


def _read_with_nibabel(path: Path) -> Volume:
    image = nib.load(path, mmap=False)
    return Volume(np.asarray(image.dataobj), np.array(image.affine, float))


def _read_with_itk(path: Path) -> Volume:
    import SimpleITK as sitk  # Slow to load, and most scans do not need it.

    image = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(path)) if path.is_dir() else str(path))
    affine = np.eye(4)
    affine[:3, :3] = np.reshape(image.GetDirection(), (3, 3)) * image.GetSpacing()
    affine[:3, 3] = image.GetOrigin()
    return Volume(sitk.GetArrayFromImage(image).T, _LPS_TO_RAS @ affine)
