"""NIfTI, Analyze, MGZ and MINC, through nibabel."""

import io
import math
import struct
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from MorphoSegLogic.anatomy.volume import transform_points
from MorphoSegLogic.formats.images.files import companion, content_of, ending, first_bytes
from MorphoSegLogic.formats.images.scan import MOST_VOXELS, Request, Scan, Unusable, require_one_volume, spans_space
from MorphoSegLogic.spec.concerns import Concern

_MM_PER_UNIT = {1: 1000.0, 3: 0.001}
_TRAILING_BYTES = 1 << 26
_MGH_OFFSET = 284
_QUATERNION = ("quatern_b", "quatern_c", "quatern_d")


def read(path: Path, request: Request) -> Scan | None:
    paired = ending(path) in (".hdr", ".img")
    start = first_bytes(companion(path, ".hdr") if paired else path, 540)
    declared = {int.from_bytes(start[:4], "little"), int.from_bytes(start[:4], "big")}
    if 540 in declared:
        kind = nib.Nifti2Header
    elif 348 in declared:
        kind = nib.Nifti1Header if start[344:347] in (b"n+1", b"ni1") else nib.AnalyzeHeader
    elif start.startswith((b"CDF", b"\x89HDF")):
        return _read_minc(path, request, start.startswith(b"CDF"))
    else:
        # FreeSurfer keeps the image's intent, such as labels, in the two bytes before the version.
        return _read_mgh(path, request, start) if (start[:1], start[3:4]) == (b"\0", b"\1") else None
    header = kind(start[: kind.sizeof_hdr], check=False)
    return _read_nifti(companion(path, ".img") if paired else path, request, header, paired)


def _read_nifti(path: Path, request: Request, header: Any, paired: bool) -> Scan:
    """Analyze too, of which NIfTI is an extension."""
    shape, spacing = header.get_data_shape(), header["pixdim"][1:4]
    require_one_volume(shape)
    slope = intercept = None
    if not isinstance(header, nib.Nifti1Header):
        affine = request.assumed(shape, spacing, "is in the Analyze format, which records no reliable orientation")
    else:
        _mend(header)
        slope, intercept = header.get_slope_inter()
        unit = _MM_PER_UNIT.get(int(header["xyzt_units"]) % 8, 1.0)
        if (form := _chosen_form(header, unit, request)) is None:
            affine = request.assumed(shape, spacing, "has no valid qform or sform", unit)
        else:
            affine = request.recorded(shape, form, unit)
    offset = max(header.get_data_offset(), 0 if paired else header.sizeof_hdr + 4)
    data = _voxels(path, shape, header.get_data_dtype(), offset)
    if slope is not None and (slope, intercept) != (1, 0) and data.dtype.kind in "iuf":
        data = data.astype(np.promote_types(data.dtype, np.float32)) * slope + intercept
    return request.finished(data, affine)


def _mend(header: Any) -> None:
    """As NIfTI's reference library does, where nibabel would refuse the field."""
    header["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1
    if not np.isfinite(header["scl_inter"]):
        header["scl_inter"] = 0
    length = math.hypot(*(float(header[name]) for name in _QUATERNION))
    if 1 < length < 1.001:  # A half turn, rounded up.
        for name in _QUATERNION:
            header[name] = header[name] / length


def _chosen_form(header: Any, mm_per_unit: float, request: Request) -> np.ndarray | None:
    """The sform if it is set and valid, else the qform."""
    sform = header.get_sform() if header["sform_code"] > 0 else None
    try:
        qform = header.get_qform() if header["qform_code"] > 0 else None
    except (ValueError, nib.spatialimages.HeaderDataError):
        qform = None
    if qform is None or not spans_space(qform):
        return sform
    if sform is None:
        return qform
    if not spans_space(sform):
        request.warn(Concern.SFORM_UNUSED, "The header's sform is invalid, so its qform was used.")
        return qform
    corners = np.indices((2, 2, 2)).reshape(3, -1).T * (np.array(header.get_data_shape()[:3]) - 1)
    apart = np.linalg.norm(transform_points(sform - qform, corners), axis=1).max() * mm_per_unit
    if np.linalg.det(sform) * np.linalg.det(qform) < 0:
        request.warn(
            Concern.SIDES_UNCERTAIN,
            "The header's qform and sform disagree on left and right. The sform was used: check the sides against "
            "something that you know of this head.",
        )
    elif apart > 0.5:
        request.warn(
            Concern.FORMS_DISAGREE,
            f"The header's qform and sform disagree by up to {apart:.1f} mm. The sform was used, so a viewer that "
            "prefers the qform will show the result out of place.",
        )
    return sform


def _read_mgh(path: Path, request: Request, start: bytes) -> Scan:
    *shape, code, _, has_orientation = struct.unpack_from(">6ih", start, 4)
    require_one_volume(shape)
    geometry = np.array(struct.unpack_from(">15f", start, 30))
    spacing, axes, centre = geometry[:3], geometry[3:12].reshape(3, 3).T, geometry[12:]
    if has_orientation > 0:
        affine = np.eye(4)
        affine[:3, :3] = axes * spacing
        affine[:3, 3] = centre - affine[:3, :3] @ shape[:3] / 2
        affine = request.recorded(shape, affine.astype(np.float32).astype(float))
    else:
        affine = request.assumed(shape, (1, 1, 1), "has no valid orientation in its header")
    dtype = nib.freesurfer.mghformat.data_type_codes.numpy_dtype[code]
    return request.finished(_voxels(path, shape, dtype, _MGH_OFFSET), affine)


def _voxels(path: Path, shape: Any, dtype: np.dtype, offset: int) -> np.ndarray:
    if not dtype.itemsize:
        raise Unusable("is corrupt: its header gives no data type. Copy or export it again.")
    end = offset + math.prod(shape) * dtype.itemsize
    return np.ndarray(shape, dtype, content_of(path, end, end + _TRAILING_BYTES).getbuffer(), offset, order="F")


def _read_minc(path: Path, request: Request, first_version: bool) -> Scan:
    if first_version:
        content = content_of(path, 0, 8 * MOST_VOXELS)
        return _from_minc(nib.minc1.Minc1File(nib.externals.netcdf.netcdf_file(content)), request)
    import h5py  # Slow to load.

    source: Path | io.BytesIO = content_of(path, 0, 8 * MOST_VOXELS) if path.suffix.lower() == ".gz" else path
    with h5py.File(source, "r") as file:
        return _from_minc(nib.minc2.Minc2File(file), request)


def _from_minc(file: Any, request: Request) -> Scan:
    # Time and other axes come before the three of space.
    shape = tuple(file.get_data_shape())
    affine = request.recorded(shape[-3:] + shape[:-3], np.array(file.get_affine(), float))
    return request.finished(np.asarray(file.get_scaled_data()).reshape(shape[-3:]), affine)
