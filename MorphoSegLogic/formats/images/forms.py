"""Choosing between the two places that a NIfTI header gives its image: the sform, and the qform with its voxel size."""

from collections.abc import Callable
from typing import Any

import nibabel as nib
import numpy as np
from scipy import ndimage

from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.formats.images.scan import ReadRequest, Unusable, format_lengths, spans_space
from MorphoSegLogic.spec.warning_codes import WarningCode

# The mean width of a head is 135 to 185 mm, for brains of 700 ml and more and with or without skull and neck.
_HEAD_MM = (115, 210)
_FIELD_OF_VIEW_MM = (150, 300)
_MOST_OBLONG = 1.8
_SAME_SIZE = 0.02


def sform_of(header: Any) -> np.ndarray | None:
    """Return a NIfTI header's sform as a 4 x 4 matrix in the header's unit, or None if its code says it has none."""
    return header.get_sform() if header["sform_code"] > 0 else None


def chosen_form(
    header: Any, mm_per_unit: float, request: ReadRequest, voxels: Callable[[], np.ndarray]
) -> np.ndarray | None:
    """Choose the matrix that places a NIfTI image: the sform, unless it is invalid or its voxel size gives no head.

    Args:
        header: A NIfTI-1 or NIfTI-2 header.
        mm_per_unit: The length of the header's unit.
        request: It is warned of any disagreement between the forms.
        voxels: Reads the image. It is called only if the header cannot decide.

    Returns:
        The 4 x 4 matrix from an index to RAS in the header's unit, or None if the header has neither form.
    """
    sform, qform = sform_of(header), _qform_of(header)
    if sform is None:
        return qform
    if not spans_space(sform):
        if qform is not None:
            request.warn(WarningCode.SFORM_UNUSED, "The header's sform is invalid, so its qform was used.")
        return sform if qform is None else qform

    shape = header.get_data_shape()[:3]
    rival = qform if qform is not None else sform @ np.diag([*np.abs(header["pixdim"][1:4]) / _sizes(sform), 1])
    is_uncertain = False
    if spans_space(rival) and not np.allclose(_sizes(sform), _sizes(rival), rtol=_SAME_SIZE, atol=0):
        own, other = (f"{format_lengths(_sizes(form) * mm_per_unit)} mm" for form in (sform, rival))
        fits, rival_fits = _giving_a_head((sform, rival), shape, mm_per_unit, request, voxels)
        if rival_fits and not fits:
            message = f"The header's sform has voxels of {own}, which give no head. Its other voxel size, {other}, was "
            request.warn(WarningCode.SFORM_UNUSED, f"{message}used. A viewer that prefers the sform will differ.")
            _warn_of_sides(sform, rival, request, "qform")
            return rival
        if is_uncertain := qform is not None and fits == rival_fits:
            request.warn(
                WarningCode.VOXEL_SIZE_UNCERTAIN,
                f"The header's sform has voxels of {own} and its qform of {other}, and the image does not tell which "
                "is right. The sform was used: check that against the scan's protocol.",
            )
    if qform is not None and not _warn_of_sides(sform, qform, request, "sform") and not is_uncertain:
        corners = np.indices((2, 2, 2)).reshape(3, -1).T * (np.array(shape) - 1)
        if (apart := np.linalg.norm(transform_points(sform - qform, corners), axis=1).max() * mm_per_unit) > 0.5:
            request.warn(
                WarningCode.FORMS_DISAGREE,
                f"The header's qform and sform disagree by up to {apart:.1f} mm. The sform was used, so a viewer that "
                "prefers the qform will show the result out of place.",
            )
    return sform


def _qform_of(header: Any) -> np.ndarray | None:
    try:
        qform = header.get_qform() if header["qform_code"] > 0 else None
    except (ValueError, nib.spatialimages.HeaderDataError):
        return None
    return qform if qform is not None and spans_space(qform) else None


def _sizes(form: np.ndarray) -> np.ndarray:
    return np.linalg.norm(form[:3, :3], axis=0)


def _warn_of_sides(sform: np.ndarray, qform: np.ndarray, request: ReadRequest, used: str) -> bool:
    if mirrored := bool(np.linalg.det(sform) * np.linalg.det(qform) < 0):
        request.warn(
            WarningCode.SIDES_UNCERTAIN,
            f"The header's qform and sform disagree on left and right. The {used} was used: check the sides against "
            "something that you know of this head.",
        )
    return mirrored


def _giving_a_head(
    forms: tuple[np.ndarray, ...],
    shape: tuple[int, ...],
    mm_per_unit: float,
    request: ReadRequest,
    voxels: Callable[[], np.ndarray],
) -> list[bool]:
    """Tell for each form whether it gives a head: by the limits on any image, and if all keep those, by the voxels."""
    sizes = [_allowed_sizes(form, shape, mm_per_unit) for form in forms]
    allowed = [size for size in sizes if size is not None]
    if len(allowed) < len(sizes) or request.contrast == "mask" or (data := voxels()).dtype.kind not in "biuf":
        return [size is not None for size in sizes]
    widths, is_full = _widths(data.reshape(shape))
    low, high = _FIELD_OF_VIEW_MM if is_full else _HEAD_MM
    in_mm = [widths * size for size in allowed]
    return [bool(low <= mm.prod() ** (1 / 3) <= high and mm.max() <= _MOST_OBLONG * mm.min()) for mm in in_mm]


def _allowed_sizes(form: np.ndarray, shape: tuple[int, ...], mm_per_unit: float) -> np.ndarray | None:
    """The voxel's size in mm, or None if the image would be refused for it."""
    try:
        return _sizes(ReadRequest(None, "").recorded(shape, form, mm_per_unit))
    except Unusable:
        return None


def _widths(data: np.ndarray) -> tuple[np.ndarray, bool]:
    """How many voxels wide the head is along each axis, and whether it fills the image, as where the air is bright."""
    x, y, z = steps = [max(length // 64, 1) for length in data.shape]
    coarse = ndimage.uniform_filter(np.nan_to_num(data[::x, ::y, ::z].astype(np.float32), posinf=0, neginf=0), 3)
    low, high = np.quantile(coarse, [0.02, 0.98])
    head = coarse >= low + 0.2 * (high - low)
    chords = (length - head.argmax(axis) - np.flip(head, axis).argmax(axis) for axis, length in enumerate(head.shape))
    widths = np.array([np.quantile(chord[head.any(axis)], 0.8) for axis, chord in enumerate(chords)])
    return widths * steps, bool(head.mean() > 0.8)
