"""Reading a volume at points in mm, trilinearly. Beyond the volume, its edge is repeated."""

import numpy as np

from MorphoSegLogic.core.arrays import Spacing, as_image, as_spacing
from MorphoSegLogic.core.kernels import kernel, over_slabs
from MorphoSegLogic.deformable.rings import as_points
from MorphoSegLogic.deformable.vectors import along, row, store, times
from MorphoSegLogic.intensity.resampling import trilinear, trilinear_vector


def sample(
    image: np.ndarray, spacing: Spacing, points: np.ndarray, directions: np.ndarray | None = None, offset: float = 0.0
) -> np.ndarray:
    """`image` at each of `points`, or `offset` mm from it along its direction."""
    image, points = as_image(image), as_points(points)
    directions = points if directions is None else as_points(directions)
    if directions.shape != points.shape:
        raise ValueError(f"Each of the {len(points)} points needs a direction, but there are {len(directions)}.")
    values = np.empty(len(points))
    over_slabs(_sample, len(points), image, as_spacing(spacing), points, directions, float(offset), values)
    return values


def sample_vectors(field: np.ndarray, spacing: Spacing, points: np.ndarray) -> np.ndarray:
    """The vector field (3, ...) at each of `points`."""
    field, points = np.require(field, np.float32, ["C", "W"]), as_points(points)
    vectors = np.empty_like(points)
    over_slabs(_sample_vectors, len(points), field, as_spacing(spacing), points, vectors)
    return vectors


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
        values[i] = trilinear(image, *times(along(row(points, i), row(directions, i), offset), scale))


@kernel
def _sample_vectors(
    start: int, stop: int, field: np.ndarray, spacing: Spacing, points: np.ndarray, vectors: np.ndarray
) -> None:
    scale = (1 / spacing[0], 1 / spacing[1], 1 / spacing[2])
    for i in range(start, stop):
        store(vectors, i, trilinear_vector(field, *times(row(points, i), scale)))
