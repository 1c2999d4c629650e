"""Shortest paths within a mask: the geodesic distance, and markers that grow at once until they meet.

Both are one run of Dijkstra's algorithm on whole-numbered step lengths, with a ring of buckets for a queue (Dial 1969).
"""

import numpy as np

from MorphoSegLogic.core.arrays import (
    UNIT,
    Spacing,
    as_mask,
    as_spacing,
    bounding_box,
    neighbour_offsets,
    neighbour_steps,
    uncrop,
    unpad,
)
from MorphoSegLogic.core.kernels import kernel

_TICKS = 64  # To the shortest step; other steps are then right to 0.6 %.
_FAR = np.iinfo(np.int32).max


def geodesic_distance(
    markers: np.ndarray, mask: np.ndarray, spacing: Spacing = UNIT, *, limit: float = np.inf, connectivity: int = 26
) -> np.ndarray:
    """Measure the shortest path from the markers to each voxel, without leaving a mask.

    Args:
        markers: The 3D mask of where the paths begin.
        mask: Where they may run, of the same shape.
        spacing: The voxel's size in mm.
        limit: The longest path to follow, in mm.
        connectivity: The neighbours that a path may step to: 6, 18 or 26.

    Returns:
        The lengths in mm, float32 of the same shape: 0 on the markers, and infinite where no path leads.
    """
    ticks, _ = _shortest_paths(as_mask(markers).view(np.uint8), as_mask(mask), spacing, limit, connectivity)
    return np.where(ticks < _FAR, ticks.astype(np.float32) * np.float32(min(spacing) / _TICKS), np.float32(np.inf))


def multiple_dilation(
    markers: np.ndarray,
    mask: np.ndarray,
    spacing: Spacing = UNIT,
    *,
    slowness: np.ndarray | None = None,
    limit: float = np.inf,
    connectivity: int = 18,
) -> np.ndarray:
    """Grow several labels at one pace within a mask until they meet (Ruijters 2001, 7.3).

    A voxel reached by two labels at once goes to the lower and the higher in turn with the distance, so neither a label
    nor a direction of the array is favoured.

    Args:
        markers: 3D labels from 1 to 255, and 0 where there is none yet.
        mask: Where they may grow, of the same shape.
        spacing: The voxel's size in mm.
        slowness: For each voxel, how many mm one mm through it counts as: a whole number from 1 to 255.
        limit: How far they may grow, in mm so counted.
        connectivity: The neighbours that a label may step to: 6, 18 or 26.

    Returns:
        The grown labels, uint8; 0 where none arrived.

    Raises:
        ValueError: A label is out of range.
    """
    mask = as_mask(mask)
    if np.min(markers) < 0 or np.max(markers) > 255:
        raise ValueError("The markers must be numbered from 1 to 255.")
    cost = mask if slowness is None else np.clip(slowness, 1, 255).astype(np.uint8, order="C") * mask
    return _shortest_paths(np.ascontiguousarray(markers, np.uint8), cost, spacing, limit, connectivity)[1]


def _shortest_paths(
    markers: np.ndarray, cost: np.ndarray, spacing: Spacing, limit: float, connectivity: int
) -> tuple[np.ndarray, np.ndarray]:
    marked = as_mask(markers, cost)
    tick = min(as_spacing(spacing)) / _TICKS
    box = bounding_box(marked | (cost > 0))
    labels, open_cost = np.pad(markers[box], 1), np.pad(cost[box].view(np.uint8) * ~marked[box], 1)
    ticks = np.where(labels > 0, np.int32(0), np.int32(_FAR))
    lengths = np.rint(np.linalg.norm(neighbour_steps(connectivity) * spacing, axis=1) / tick).astype(np.int64)
    offsets, last = neighbour_offsets(labels.shape, connectivity), int(min(limit / tick, _FAR - 1))
    buckets = int(lengths.max()) * int(open_cost.max()) + 1
    _dial(ticks.ravel(), labels.ravel(), open_cost.ravel(), offsets, lengths, buckets, last)
    return uncrop(unpad(ticks), box, markers.shape, _FAR), uncrop(unpad(labels), box, markers.shape)


@kernel
def _dial(
    ticks: np.ndarray,
    labels: np.ndarray,
    cost: np.ndarray,
    offsets: np.ndarray,
    lengths: np.ndarray,
    buckets: int,
    last: int,
) -> None:
    # Circular lists, each with a head of its own after the voxels.
    size = len(ticks)
    after, before = np.empty(size + buckets, np.int32), np.empty(size + buckets, np.int32)
    for head in range(size, size + buckets):
        after[head] = before[head] = head
    waiting = 0
    for voxel in range(size):
        if labels[voxel]:
            touches = False
            for offset in offsets:
                touches |= cost[voxel + offset] > 0
            if touches:
                after[voxel], before[voxel] = after[size], size
                before[after[voxel]] = after[size] = voxel
                waiting += 1
    now = 0
    while waiting:
        head = size + now % buckets
        voxel = after[head]
        if voxel == head:
            now += 1
            continue
        after[head], before[after[voxel]] = after[voxel], head
        waiting -= 1
        for n in range(len(offsets)):
            other = voxel + offsets[n]
            offer = now + lengths[n] * cost[other]
            if cost[other] == 0 or offer > ticks[other] or offer > last:
                continue
            if offer == ticks[other]:
                if (labels[voxel] > labels[other]) == (offer // _TICKS % 2 == 0):
                    labels[other] = labels[voxel]
                continue
            if ticks[other] == _FAR:
                waiting += 1
            else:
                after[before[other]], before[after[other]] = after[other], before[other]
            ticks[other], labels[other] = offer, labels[voxel]
            home = size + offer % buckets
            after[other], before[other] = after[home], home
            before[after[other]] = after[home] = other
