"""Images on other grids. All coordinates here are voxel indices."""

import numpy as np
from scipy import sparse

from MorphoSegLogic.morphology.arrays import as_image
from MorphoSegLogic.morphology.kernels import inline, kernel, over_slabs


def resample(
    image: np.ndarray, matrix: np.ndarray, shape: tuple[int, ...], *, outside: float | None = 0.0
) -> np.ndarray:
    """Trilinear values of `image` on a grid of `shape`, whose indices the 4 x 4 `matrix` takes to those of `image`.

    Beyond the image's voxels the value is `outside`, or that of the nearest voxel if that is None.
    """
    out = np.empty(shape, np.float32)
    fill = np.float32(outside or 0)
    over_slabs(_resample, shape[0], as_image(image), np.array(matrix, float, order="C"), outside is None, fill, out)
    return out


def resample_labels(labels: np.ndarray, matrix: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """As `resample`, but the nearest voxel of uint8 `labels`, and 0 outside."""
    out = np.zeros(shape, np.uint8)
    over_slabs(
        _resample_labels, shape[0], np.require(labels, np.uint8, ["C", "W"]), np.array(matrix, float, order="C"), out
    )
    return out


def sample(image: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Trilinear values at `points` (..., 3); beyond the image, those at its edge."""
    flat = np.require(points, np.float32, ["C", "W"]).reshape(-1, 3)
    out = np.empty(len(flat), np.float32)
    over_slabs(_sample, len(flat), as_image(image), flat, out)
    return out.reshape(np.shape(points)[:-1])


def rescale(image: np.ndarray, steps: tuple[float, ...], shape: tuple[int, ...]) -> np.ndarray:
    """`image` at every `steps` voxels from its first, by a Lanczos filter: sharp going up, unaliased going down."""
    for axis in np.argsort(steps)[::-1]:
        positions = np.arange(shape[axis]) * steps[axis]
        lag = (positions[:, None] - np.arange(image.shape[axis])) / max(steps[axis], 1)
        weights = np.where(np.abs(lag) < 3, np.sinc(lag) * np.sinc(lag / 3), 0).round(9)
        matrix = sparse.csr_array((weights / weights.sum(axis=1, keepdims=True)).astype(np.float32))
        front = np.moveaxis(image, axis, 0)
        image = np.moveaxis((matrix @ front.reshape(len(front), -1)).reshape(-1, *front.shape[1:]), 0, axis)
    return as_image(image)


@inline
def _between(position: float, length: int) -> tuple[np.uint32, np.uint32, float]:
    """The two voxels around an index, and its share of the way. NaN fails the comparison, so it reads the first."""
    position = min(position, length - 1.0) if position > 0 else 0.0
    below = int(position)
    return np.uint32(below), np.uint32(min(below + 1, length - 1)), position - below


@inline
def trilinear(image: np.ndarray, x: float, y: float, z: float) -> float:
    """For kernels: the value at an index, clamped to the image."""
    i, i1, u = _between(x, image.shape[0])
    j, j1, v = _between(y, image.shape[1])
    k, k1, w = _between(z, image.shape[2])
    a = image[i, j, k] + w * (image[i, j, k1] - image[i, j, k])
    b = image[i, j1, k] + w * (image[i, j1, k1] - image[i, j1, k])
    c = image[i1, j, k] + w * (image[i1, j, k1] - image[i1, j, k])
    d = image[i1, j1, k] + w * (image[i1, j1, k1] - image[i1, j1, k])
    a, c = a + v * (b - a), c + v * (d - c)
    return a + u * (c - a)


@inline
def mapped(matrix: np.ndarray, i: float, j: float, k: float) -> tuple[float, float, float]:
    """For kernels: a point under a 4 x 4 matrix."""
    return (
        matrix[0, 0] * i + matrix[0, 1] * j + matrix[0, 2] * k + matrix[0, 3],
        matrix[1, 0] * i + matrix[1, 1] * j + matrix[1, 2] * k + matrix[1, 3],
        matrix[2, 0] * i + matrix[2, 1] * j + matrix[2, 2] * k + matrix[2, 3],
    )


@inline
def covers(image: np.ndarray, x: float, y: float, z: float) -> bool:
    """For kernels: whether an index lies in one of the image's voxels."""
    return (min(x, y, z) >= -0.5) & (max(x - image.shape[0], y - image.shape[1], z - image.shape[2]) < -0.5)


@kernel
def _resample(
    start: int, stop: int, image: np.ndarray, matrix: np.ndarray, clamp: bool, fill: float, out: np.ndarray
) -> None:
    for i in range(start, stop):
        for j in range(out.shape[1]):
            for k in range(out.shape[2]):
                x, y, z = mapped(matrix, i, j, k)
                value = trilinear(image, x, y, z)
                out[i, j, k] = value if clamp | covers(image, x, y, z) else fill


@kernel
def _resample_labels(start: int, stop: int, labels: np.ndarray, matrix: np.ndarray, out: np.ndarray) -> None:
    for i in range(start, stop):
        for j in range(out.shape[1]):
            for k in range(out.shape[2]):
                x, y, z = mapped(matrix, i, j, k)
                if covers(labels, x, y, z):
                    out[i, j, k] = labels[int(x + 0.5), int(y + 0.5), int(z + 0.5)]


@kernel
def _sample(start: int, stop: int, image: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    for n in range(start, stop):
        out[n] = trilinear(image, points[n, 0], points[n, 1], points[n, 2])
