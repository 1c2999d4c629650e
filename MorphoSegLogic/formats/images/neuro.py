"""NIfTI, Analyze, MGZ and MINC, through nibabel."""

import dataclasses
import functools
import io
import math
import struct
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from MorphoSegLogic.formats.images.files import companion, content_of, ending, first_bytes
from MorphoSegLogic.formats.images.forms import chosen_form, sform_of
from MorphoSegLogic.formats.images.scan import MOST_VOXELS, ReadRequest, Scan, Unusable, require_one_volume

_MM_PER_UNIT = {1: 1000.0, 3: 0.001}
_TRAILING_BYTES = 1 << 26
_MGH_OFFSET = 284
_QUATERNION = ("quatern_b", "quatern_c", "quatern_d")


def read(path: Path, request: ReadRequest) -> Scan | None:
    """Read a NIfTI, Analyze, MGZ or MINC file.

    Args:
        path: The file, or either of a pair of .hdr and .img.
        request: It gives the orientation if the header has none, and collects the warnings.

    Returns:
        The scan in RAS mm; None if the file is of another format.

    Raises:
        Unusable: The file is damaged, no single 3D image, or cannot be placed.
    """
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


def _read_nifti(path: Path, request: ReadRequest, header: Any, paired: bool) -> Scan:
    """Read a NIfTI file, or an Analyze file, of which NIfTI is an extension."""
    shape, spacing = header.get_data_shape(), header["pixdim"][1:4]
    require_one_volume(shape)
    slope = intercept = unused = None

    @functools.cache
    def voxels() -> np.ndarray:
        offset = max(header.get_data_offset(), 0 if paired else header.sizeof_hdr + 4)
        return _voxels(path, shape, header.get_data_dtype(), offset)

    if not isinstance(header, nib.Nifti1Header):
        affine = request.assumed(shape, spacing, "is in the Analyze format, which records no reliable orientation")
    else:
        _mend(header)
        slope, intercept = header.get_slope_inter()
        unit = _MM_PER_UNIT.get(int(header["xyzt_units"]) % 8, 1.0)
        sform = sform_of(header)
        if request.beside and request.beside.has_overruled(sform, shape):
            affine = request.beside.volume.affine
        elif (form := chosen_form(header, unit, request, voxels)) is None:
            affine = request.assumed(shape, spacing, "has no valid qform or sform", unit)
        else:
            affine, unused = (
                request.recorded(shape, form, unit),
                None if sform is None or np.array_equal(form, sform) else sform,
            )
    data = voxels()
    if slope is not None and (slope, intercept) != (1, 0) and data.dtype.kind in "iuf":
        data = data.astype(np.promote_types(data.dtype, np.float32)) * slope + intercept
    return dataclasses.replace(request.finished(data, affine), unused_sform=unused)


def _mend(header: Any) -> None:
    """Repair the header's fields that nibabel would refuse, as NIfTI's reference library does."""
    header["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1
    if not np.isfinite(header["scl_inter"]):
        header["scl_inter"] = 0
    length = math.hypot(*(float(header[name]) for name in _QUATERNION))
    if 1 < length < 1.001:  # A half turn, rounded up.
        for name in _QUATERNION:
            header[name] = header[name] / length


def _read_mgh(path: Path, request: ReadRequest, start: bytes) -> Scan:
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


def _read_minc(path: Path, request: ReadRequest, first_version: bool) -> Scan:
    if first_version:
        content = content_of(path, 0, 8 * MOST_VOXELS)
        return _from_minc(nib.minc1.Minc1File(nib.externals.netcdf.netcdf_file(content)), request)
    import h5py  # Slow to load.

    source: Path | io.BytesIO = content_of(path, 0, 8 * MOST_VOXELS) if path.suffix.lower() == ".gz" else path
    with h5py.File(source, "r") as file:
        return _from_minc(nib.minc2.Minc2File(file), request)


def _from_minc(file: Any, request: ReadRequest) -> Scan:
    # Time and other axes come before the three of space.
    shape = tuple(file.get_data_shape())
    affine = request.recorded(shape[-3:] + shape[:-3], np.array(file.get_affine(), float))
    return request.finished(np.asarray(file.get_scaled_data()).reshape(shape[-3:]), affine)
