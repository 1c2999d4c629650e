"""A smooth displacement field that lays one image over another (Thirion 1998; Vercauteren et al. 2009).

A field has the shape (3, *grid) and is in voxels of that grid: `moving(x + field(x))` matches `fixed(x)`.
"""

import numpy as np

from MorphoSegLogic.core.arrays import as_image
from MorphoSegLogic.core.kernels import inline, kernel, over_slabs
from MorphoSegLogic.deformable.vectors import Vector, along, minus
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import covers, mapped, trilinear, trilinear_vector

_FLAT = 0.03  # An intensity step between voxels, on a scale of 1, under which an edge pulls only weakly.
_STILL = 0.01  # Voxels. A shorter step is simply added.


def demons(
    fixed: np.ndarray,
    moving: np.ndarray,
    weights: np.ndarray,
    field: np.ndarray,
    *,
    iterations: int,
    step_sigma: float,
    field_sigma: float,
) -> np.ndarray:
    """Refine the displacement field that lays one image over another (Thirion 1998; Vercauteren et al. 2009).

    Args:
        fixed: The 3D image that stays, with intensities of about 0 to 1.
        moving: The image to displace, on the same grid and of like contrast.
        weights: How strongly each voxel of `fixed` pulls, from 0 to 1.
        field: The displacements to start from, in voxels, shape (3, *grid).
        iterations: The number of steps.
        step_sigma: The Gaussian by which each step is smoothed, in voxels.
        field_sigma: The Gaussian by which the field is smoothed after each step, in voxels.

    Returns:
        A new float32 field, such that `moving(x + field(x))` matches `fixed(x)`.
    """
    fixed, moving, weights = as_image(fixed), as_image(moving, fixed), as_image(weights, fixed)
    field, step, composed = (
        np.array(field, np.float32, order="C"),
        np.zeros(field.shape, np.float32),
        np.empty(field.shape, np.float32),
    )
    warped = np.empty_like(fixed)
    for _ in range(iterations):
        over_slabs(_displace, len(fixed), moving, field, warped)
        over_slabs(_pull, len(fixed), fixed, warped, weights, step)
        for axis in range(3):
            step[axis] = gauss(step[axis], step_sigma)
        over_slabs(_compose, len(fixed), field, step, composed)
        for axis in range(3):
            field[axis] = gauss(composed[axis], field_sigma)
    return field


def warp(
    image: np.ndarray,
    field: np.ndarray,
    to_field: np.ndarray,
    to_image: np.ndarray,
    shape: tuple[int, ...],
    nearest: bool,
) -> np.ndarray:
    """Resample an image through a displacement field.

    Args:
        image: The 3D image to read.
        field: Displacements in voxels of the field's own grid, shape (3, *grid).
        to_field: The 4 x 4 matrix from an index of the new grid to one of the field.
        to_image: The 4 x 4 matrix from a displaced index of the field to one of the image.
        shape: That of the new grid.
        nearest: Take the nearest voxel and 0 beyond the image, as for labels. Otherwise interpolate, and repeat its
            edge.

    Returns:
        The new image, float32.
    """
    out = np.empty(shape, np.float32)
    # Along a row, the field is read about once in each of its own voxels.
    stride = max(round(1 / float(np.linalg.norm(to_field[:3, 2]))), 1)
    matrices = (np.array(matrix, float, order="C") for matrix in (to_field, to_image))
    field = np.require(field, np.float32, ["C", "W"])
    over_slabs(_warp, shape[0], as_image(image), field, *matrices, stride, nearest, out)
    return out


@kernel
def _warp(
    start: int,
    stop: int,
    image: np.ndarray,
    field: np.ndarray,
    to_field: np.ndarray,
    to_image: np.ndarray,
    stride: int,
    nearest: bool,
    out: np.ndarray,
) -> None:
    for i in range(start, stop):
        for j in range(out.shape[1]):
            following = _displaced(field, to_field, to_image, i, j, 0)
            for first in range(0, out.shape[2], stride):
                here, following = following, _displaced(field, to_field, to_image, i, j, first + stride)
                for k in range(first, min(first + stride, out.shape[2])):
                    x, y, z = along(here, minus(following, here), (k - first) * (1 / stride))
                    if not nearest:
                        out[i, j, k] = trilinear(image, x, y, z)
                    elif covers(image, x, y, z):
                        out[i, j, k] = image[np.uint32(x + 0.5), np.uint32(y + 0.5), np.uint32(z + 0.5)]
                    else:
                        out[i, j, k] = 0


@inline
def _displaced(field: np.ndarray, to_field: np.ndarray, to_image: np.ndarray, i: int, j: int, k: int) -> Vector:
    x, y, z = mapped(to_field, i, j, k)
    u, v, w = trilinear_vector(field, x, y, z)
    return mapped(to_image, x + u, y + v, z + w)


@kernel
def _displace(start: int, stop: int, image: np.ndarray, field: np.ndarray, warped: np.ndarray) -> None:
    for i in range(start, stop):
        for j in range(image.shape[1]):
            for k in range(image.shape[2]):
                u, v, w = field[0, i, j, k], field[1, i, j, k], field[2, i, j, k]
                warped[i, j, k] = trilinear(image, np.float32(i) + u, np.float32(j) + v, np.float32(k) + w)


@kernel
def _pull(start: int, stop: int, fixed: np.ndarray, warped: np.ndarray, weights: np.ndarray, step: np.ndarray) -> None:
    step[:, start:stop] = 0
    for i in range(max(start, 1), min(stop, len(fixed) - 1)):
        for j in range(1, fixed.shape[1] - 1):
            for k in range(1, fixed.shape[2] - 1):
                gap = fixed[i, j, k] - warped[i, j, k]
                if weights[i, j, k] == 0:
                    continue
                x = (warped[i + 1, j, k] - warped[i - 1, j, k]) / 2
                y = (warped[i, j + 1, k] - warped[i, j - 1, k]) / 2
                z = (warped[i, j, k + 1] - warped[i, j, k - 1]) / 2
                size = weights[i, j, k] * gap / (x * x + y * y + z * z + gap * gap / 9 + _FLAT**2)
                step[0, i, j, k], step[1, i, j, k], step[2, i, j, k] = size * x, size * y, size * z


@kernel
def _compose(start: int, stop: int, field: np.ndarray, step: np.ndarray, out: np.ndarray) -> None:
    for i in range(start, stop):
        for j in range(field.shape[2]):
            for k in range(field.shape[3]):
                u, v, w = step[0, i, j, k], step[1, i, j, k], step[2, i, j, k]
                if abs(u) + abs(v) + abs(w) < _STILL:
                    x, y, z = field[0, i, j, k], field[1, i, j, k], field[2, i, j, k]
                else:
                    x, y, z = trilinear_vector(field, np.float32(i) + u, np.float32(j) + v, np.float32(k) + w)
                out[0, i, j, k], out[1, i, j, k], out[2, i, j, k] = u + x, v + y, w + z
