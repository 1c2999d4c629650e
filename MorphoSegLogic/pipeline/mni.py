"""Points and volumes between a finished result and MNI152: `morphoseg mni`."""

import gzip
from pathlib import Path
from typing import Any

import numpy as np

from MorphoSegLogic.anatomy.atlas.mni_warp import MniWarp
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.formats.images import read_scan
from MorphoSegLogic.formats.nifti import encode_nifti
from MorphoSegLogic.pipeline.store.place_files import current_result
from MorphoSegLogic.spec.atomic import write_atomically
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.stages.places import FROM_MNI
from MorphoSegLogic.spec.stages.tissues import T1_CORRECTED

__all__ = ["from_mni", "mni_warp", "to_mni", "volume_from_mni", "volume_to_mni"]

_FLAT_SHARE = 0.5  # Of the voxels that are not 0. In labels more of them equal their neighbour, and in a scan few do.


def mni_warp(result: str | Path) -> MniWarp:
    """Read a result's warp, for many calls or for volumes in memory. Raises InputError if it has none yet."""
    return current_result(result).warp(FROM_MNI)


def to_mni(result: str | Path, points: Any) -> np.ndarray:
    """Take points (..., 3) from the T1's world to MNI152, both RAS in mm. Raises InputError for any other shape."""
    return mni_warp(result).to_mni(_checked(points))


def from_mni(result: str | Path, points: Any) -> np.ndarray:
    """Take points (..., 3) from MNI152 to the T1's world, both RAS in mm. Raises InputError for any other shape."""
    return mni_warp(result).from_mni(_checked(points))


def volume_to_mni(
    result: str | Path,
    image: str | Path,
    destination: str | Path,
    *,
    like: str | Path | None = None,
    labels: bool | None = None,
) -> bool:
    """Resample an image of the head in MNI space.

    Args:
        result: A finished result folder.
        image: A 3D image in the T1's world, in any format that a scan may have.
        destination: The .nii.gz or .nii file to write, which must be new.
        like: An image in MNI space whose grid to take. By default that of the template, at 1 mm.
        labels: True takes the nearest voxel, and False interpolates linearly. By default the image decides.

    Returns:
        Whether it was taken for labels.

    Raises:
        InputError: A file cannot be read, the destination exists, or the image does not lie where the head is.
    """
    path, warp = _new_file(destination), mni_warp(result)
    volume, is_labels = _read(image, labels)
    moved = warp.volume_to_mni(volume, _read(like, False)[0] if like else None, labels=is_labels)
    _require_overlap(volume, moved, f"{image} does not lie on this head. Give an image in the T1's world space.")
    _write(path, encode_nifti(moved, space="mni"))
    return is_labels


def volume_from_mni(
    result: str | Path,
    image: str | Path,
    destination: str | Path,
    *,
    like: str | Path | None = None,
    labels: bool | None = None,
) -> bool:
    """Resample an image in MNI space on the head, by default on the result's grid. Otherwise as `volume_to_mni`."""
    path, files = _new_file(destination), current_result(result)
    warp, (volume, is_labels) = files.warp(FROM_MNI), _read(image, labels)
    moved = warp.volume_from_mni(volume, _read(like or files.path(T1_CORRECTED), False)[0], labels=is_labels)
    _require_overlap(volume, moved, f"{image} does not lie on the template's head. Give an image in MNI space.")
    _write(path, encode_nifti(moved))
    return is_labels


def _checked(points: Any) -> np.ndarray:
    try:
        array = np.asarray(points, float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape[-1:] != (3,) or not np.isfinite(array).all():
        raise InputError("Points must be finite numbers of the shape (3,) or (n, 3). Give x, y and z for each, in mm.")
    return array


def _new_file(destination: str | Path) -> Path:
    path = Path(destination)
    if not path.name.lower().endswith((".nii", ".nii.gz")):
        raise InputError(f"A volume cannot be written as {path.name}. End the name in .nii.gz or .nii.")
    if path.exists():
        raise InputError(f"{path} exists. Remove it, or give another name.")
    return path


def _read(path: str | Path, labels: bool | None) -> tuple[Volume, bool]:
    volume = read_scan(path, contrast="mask").volume
    if labels is None:
        data, some = volume.data, volume.data[1:] != 0
        is_whole = data.dtype.kind != "f" or np.array_equal(data, np.rint(data))
        flat = np.count_nonzero((data[1:] == data[:-1]) & some)
        labels = bool(is_whole and flat > _FLAT_SHARE * np.count_nonzero(some))
    return volume, labels


def _require_overlap(volume: Volume, moved: Volume, complaint: str) -> None:
    if volume.data.any() and not moved.data.any():
        raise InputError(complaint)


def _write(path: Path, compressed: bytes) -> None:
    write_atomically(path, compressed if path.suffix.lower() == ".gz" else gzip.decompress(compressed))
