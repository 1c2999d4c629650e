"""Reading a volume at points in mm, trilinearly. Beyond the volume, its edge is repeated."""

import numpy as np

from MorphoSegLogic.deformable.rings import as_points
from MorphoSegLogic.deformable.vectors import Vector, along, helper, row, store
from MorphoSegLogic.morphology.arrays import Spacing, as_image, as_spacing
from MorphoSegLogic.morphology.kernels import kernel, over_slabs


def sample(
    image: np.ndarray, spacing: Spacing, points: np.ndarray, directions: np.ndarray | None = None, offset: float = 0.0
) -> np.ndarray:
    """`image` at each of `points`, or `offset` mm from it along its direction."""
    image, points = as_image(image), as_points(points)
    if min(image.shape) < 2:
        raise ValueError(f"An image needs two voxels on each axis to be interpolated, not {image.shape}.")
    directions = points if directions is None else as_points(directions)
    values = np.empty(len(points))
    over_slabs(_sample, len(points), image, as_spacing(spacing), points, directions, float(offset), values)
    return values


def sample_vectors(field: np.ndarray, spacing: Spacing, points: np.ndarray) -> np.ndarray:
    """The vector field (3, ...) at each of `points`."""
    field, points = np.require(field, np.float32, ["C", "W"]), as_points(points)
    vectors = np.empty_like(points)
    over_slabs(_sample_vectors, len(points), field, as_spacing(spacing), points, vectors)
    return vectors


@helper
def _split(position: float, length: int) -> tuple[np.uint32, np.uint32, float]:
    position = min(position, length - 1.0) if position > 0 else 0.0
    below = min(int(position), length - 2)
    return np.uint32(below), np.uint32(below + 1), position - below


@helper
def trilinear(image: np.ndarray, index: Vector) -> float:
    i, east, u = _split(index[0], image.shape[0])
    j, north, v = _split(index[1], image.shape[1])
    k, up, w = _split(index[2], image.shape[2])
    a = image[i, j, k] + w * (image[i, j, up] - image[i, j, k])
    b = image[i, north, k] + w * (image[i, north, up] - image[i, north, k])
    c = image[east, j, k] + w * (image[east, j, up] - image[east, j, k])
    d = image[east, north, k] + w * (image[east, north, up] - image[east, north, k])
    return (1 - u) * (a + v * (b - a)) + u * (c + v * (d - c))


@kernel
def _sample(
    start: int,
    stop: int,
    image: np.ndarray,
    spacing: Spacing,
    points: np.ndarray,
    directions: np.ndarray,
    offset: float,
    values: np.ndarray,
) -> None:
    scale = (1 / spacing[0], 1 / spacing[1], 1 / spacing[2])
    for i in range(start, stop):
        x, y, z = along(row(points, i), row(directions, i), offset)
        values[i] = trilinear(image, (x * scale[0], y * scale[1], z * scale[2]))


@kernel
def _sample_vectors(
    start: int, stop: int, field: np.ndarray, spacing: Spacing, points: np.ndarray, vectors: np.ndarray
) -> None:
    first, second, third = field[0], field[1], field[2]
    for i in range(start, stop):
        index = (points[i, 0] / spacing[0], points[i, 1] / spacing[1], points[i, 2] / spacing[2])
        store(vectors, i, (trilinear(first, index), trilinear(second, index), trilinear(third, index)))
