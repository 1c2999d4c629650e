"""Euclidean and chamfer distance transforms, in mm."""

import edt
import numpy as np

from MorphoSegLogic.core.arrays import (
    UNIT,
    Spacing,
    as_mask,
    as_spacing,
    neighbour_offsets,
    neighbour_steps,
    unpad,
)
from MorphoSegLogic.core.kernels import inline, kernel, over_slabs, thread_count


def distance(mask: np.ndarray, spacing: Spacing = UNIT, limit: float | None = None) -> np.ndarray:
    """Measure the Euclidean distance from each voxel to the nearest voxel of a mask.

    Args:
        mask: A 3D mask.
        spacing: The voxel's size in mm.
        limit: In mm. Greater distances are given as this, which is several times faster for limits up to 20 voxels.

    Returns:
        The distances in mm, float32 of the mask's shape: 0 within it, and `limit` or infinite if it is empty.

    Raises:
        ValueError: The limit is negative.
    """
    mask, spacing = as_mask(mask), as_spacing(spacing)
    if limit is not None and limit != np.inf:
        if not limit >= 0:
            raise ValueError(f"The limit must be 0 mm or more, not {limit}.")
        squared = _squared_distance_within(mask, limit, spacing)
        return np.minimum(np.sqrt(squared, out=squared), np.float32(limit), out=squared)
    if not mask.any():
        return np.full(mask.shape, np.inf, np.float32)
    return edt.edt(~mask, anisotropy=spacing, black_border=False, parallel=thread_count())


def signed_distance(mask: np.ndarray, spacing: Spacing = UNIT, limit: float | None = None) -> np.ndarray:
    """Measure the distance to the surface of a mask, which lies halfway between the voxels' centres.

    Args:
        mask: A 3D mask.
        spacing: The voxel's size in mm.
        limit: In mm. Greater distances are given as plus or minus this, which is faster.

    Returns:
        The distances in mm, float32 of the mask's shape: negative inside, positive outside.
    """
    mask = as_mask(mask)
    half = np.float32(min(spacing) / 2)
    reach = None if limit is None else limit + float(half)
    return np.where(mask, half - distance(~mask, spacing, reach), distance(mask, spacing, reach) - half)


def chamfer_distance(mask: np.ndarray, spacing: Spacing = UNIT) -> np.ndarray:
    """Approximate the distance to a mask by the shortest path of steps between 26-neighbours.

    Args:
        mask: A 3D mask.
        spacing: The voxel's size in mm.

    Returns:
        The distances in mm, float32 of the mask's shape: 0 within it, and infinite if it is empty.
    """
    mask, spacing = as_mask(mask), as_spacing(spacing)
    found = np.pad(np.where(mask, 0, np.inf).astype(np.float32), 1, constant_values=np.inf)
    inside = np.flatnonzero(np.pad(np.ones(mask.shape, bool), 1))
    lengths = np.linalg.norm(neighbour_steps(26) * spacing, axis=1).astype(np.float32)
    offsets = neighbour_offsets(found.shape, 26)
    _chamfer_sweep(found.ravel(), inside, offsets[:13].copy(), lengths[:13].copy())
    _chamfer_sweep(found.ravel(), inside[::-1].copy(), offsets[13:].copy(), lengths[13:].copy())
    return unpad(found)


def _squared_distance_within(mask: np.ndarray, radius: float, spacing: Spacing) -> np.ndarray:
    """Exact up to `radius` and greater than its square beyond: one windowed minimum along each axis."""
    costs = [((np.arange(int(radius / step + 1e-4) + 1) * step) ** 2).astype(np.float32) for step in spacing]
    planes, squared = np.empty(mask.shape, np.float32), np.empty(mask.shape, np.float32)
    over_slabs(_nearest_in_planes, len(mask), mask, costs[1], costs[2], planes)
    over_slabs(
        _nearest_across_planes, len(mask), planes.reshape(len(mask), -1), costs[0], squared.reshape(len(mask), -1)
    )
    return squared


@inline
def _lower(target: np.ndarray, source: np.ndarray, cost: np.float32) -> None:
    for n in range(len(target)):
        offer = source[n] + cost
        target[n] = offer if offer < target[n] else target[n]


@kernel
def _nearest_in_planes(
    start: int, stop: int, mask: np.ndarray, row_costs: np.ndarray, column_costs: np.ndarray, out: np.ndarray
) -> None:
    rows, columns = mask.shape[1:]
    reach = len(column_costs)
    along = np.empty(rows * columns, np.float32)
    for i in range(start, stop):
        plane = out[i].reshape(-1)
        for j in range(rows):
            row, gap = along[j * columns :], reach
            for k in range(columns):
                gap = 0 if mask[i, j, k] else gap + 1
                row[k] = column_costs[gap] if gap < reach else np.inf
            gap = reach
            for k in range(columns - 1, -1, -1):
                gap = 0 if mask[i, j, k] else gap + 1
                if gap < reach:
                    row[k] = min(row[k], column_costs[gap])
        for n in range(len(plane)):
            plane[n] = along[n]
        for step in range(1, min(len(row_costs), rows)):
            shift = step * columns
            _lower(plane[shift:], along, row_costs[step])
            _lower(plane[:-shift], along[shift:], row_costs[step])


@kernel
def _nearest_across_planes(start: int, stop: int, planes: np.ndarray, costs: np.ndarray, out: np.ndarray) -> None:
    for i in range(start, stop):
        out[i] = np.inf
        for other in range(max(i - len(costs) + 1, 0), min(i + len(costs), len(planes))):
            _lower(out[i], planes[other], costs[abs(other - i)])


@kernel
def _chamfer_sweep(found: np.ndarray, order: np.ndarray, offsets: np.ndarray, lengths: np.ndarray) -> None:
    for voxel in order:
        for n in range(len(offsets)):
            found[voxel] = min(found[voxel], found[voxel + offsets[n]] + lengths[n])
