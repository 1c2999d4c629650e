"""Hexahedra from labels: regular, or geometry-adapted by node shift (Wolters et al., IEEE TBME 54(8), 2007)."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import ndimage

from MorphoSegLogic.core.arrays import Spacing, bounding_box
from MorphoSegLogic.meshing.quality import cell_volumes
from MorphoSegLogic.meshing.volume_mesh import Region, VolumeMesh

CORNERS = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)])
GREATEST_SHIFT = 1 / 3
"""Below this the Jacobian at every corner is diagonally dominant, so no cell can invert."""
_VOLUME_TOLERANCE = 0.03
_TRIES = 4


def hexahedra(
    labels: np.ndarray, spacing: Spacing, regions: Sequence[Region], size: float, shift: float = 0.0
) -> VolumeMesh:
    """Mesh labels with cubes, regular or geometry-adapted by node shift (Wolters et al. 2007).

    Args:
        labels: The 3D labels, uint8; 0 is not meshed.
        spacing: The voxel's size in mm.
        regions: How the labels nest, from the outside in.
        size: The cubes' edge in mm.
        shift: Smooths the outside of the mesh and of the sealed and the shifted regions: a node moves this share
            of the way to the centre of those of its eight cells that are in the minority. 0 leaves regular cubes.

    Returns:
        The mesh in mm, as index times spacing.

    Raises:
        ValueError: The shift is negative, or 1/3 or more, at which a cell could invert.
    """
    if not 0 <= shift < GREATEST_SHIFT:
        raise ValueError(f"The node shift must be at least 0 and under 1/3, not {shift}.")
    box = bounding_box(labels > 0)
    origin = (np.array([side.start for side in box]) - 0.5) * spacing
    masks = [region.voxels(labels[box]) for region in regions]
    if np.allclose(spacing, size, rtol=1e-4):
        unit = _unit_cubes(*_labelled(regions, masks, [None] * len(regions)), shift)
        return VolumeMesh(origin + size * unit.points, unit.cells, unit.labels)

    # A majority vote would lose thin layers, so each region takes the cubes it fills best until it has its volume.
    weights = [_weights(count, step, size) for count, step in zip(masks[0].shape, spacing, strict=True)]
    fillings = [reduce(lambda part, matrix: np.tensordot(part, matrix, (0, 1)), weights, mask) for mask in masks]
    wanted = np.bincount(labels.ravel(), minlength=256) * np.prod(spacing) / size**3
    wanted[0], aim = 0, wanted.copy()
    for _ in range(_TRIES):
        unit = _unit_cubes(*_labelled(regions, fillings, [round(aim[list(r.holds)].sum()) for r in regions]), shift)
        missing = wanted - np.bincount(unit.labels, cell_volumes(unit), 256)  # The shift trades volume between layers.
        if np.all(np.abs(missing) <= _VOLUME_TOLERANCE * wanted):
            break
        aim += missing
    return VolumeMesh(origin + size * unit.points, unit.cells, unit.labels)


def _unit_cubes(cubes: np.ndarray, depth: np.ndarray, shift: float) -> VolumeMesh:
    cubes, depth = np.pad(cubes, 1), np.pad(depth, 1)
    around = [tuple(slice(step, step + n - 1) for step, n in zip(c, cubes.shape, strict=True)) for c in CORNERS]
    deepest, shallowest = depth[around[0]].copy(), depth[around[0]].copy()
    for cell in around[1:]:
        np.maximum(deepest, depth[cell], out=deepest)
        np.minimum(shallowest, depth[cell], out=shallowest)

    is_node, filled = deepest > 0, cubes[1:-1, 1:-1, 1:-1] > 0
    numbers = np.cumsum(is_node, dtype=np.int32).reshape(is_node.shape) - 1
    cells = np.empty((np.count_nonzero(filled), 8), np.int32)
    for column, corner in enumerate(CORNERS):
        cells[:, column] = numbers[tuple(slice(c, c + n) for c, n in zip(corner, filled.shape, strict=True))][filled]

    points = np.argwhere(is_node).astype(float, order="C")
    on_step = np.nonzero(deepest != shallowest)
    inner = np.column_stack([depth[cell][on_step] == deepest[on_step] for cell in around])
    count = inner.sum(axis=1, keepdims=True)
    minority = np.where(count < 4, inner, ~inner) & (count != 4)
    points[numbers[on_step]] += shift * (minority @ (CORNERS - 0.5)) / np.minimum(count, 8 - count)
    return VolumeMesh(points, cells, cubes[1:-1, 1:-1, 1:-1][filled])


def _labelled(
    regions: Sequence[Region], fillings: Sequence[np.ndarray], counts: Sequence[int | None]
) -> tuple[np.ndarray, np.ndarray]:
    """The cubes' labels, and how many of the surfaces that node shift smooths lie around each."""
    cubes = np.zeros(fillings[0].shape, np.uint8)
    depth = np.zeros_like(cubes)
    for region, filling, count in zip(regions, fillings, counts, strict=True):
        room = region.room(cubes)
        if region.sealed:
            room = ndimage.minimum_filter(room, 3, mode="constant")
        chosen = filling & room if count is None else _best(filling * room, count)
        cubes[chosen] = region.label
        if region.sealed or region.shifted or region.within == 0:
            depth += chosen
    return cubes, depth


def _weights(count: int, step: float, size: float) -> np.ndarray:
    """(cubes, voxels) along one axis. A bell, since a box would give many cubes the same filling."""
    cubes = (np.arange(np.ceil(count * step / size - 1e-3)) + 0.5) * size
    voxels = (np.arange(-8, count + 8) + 0.5) * step
    bell = np.exp(-0.5 * ((cubes[:, None] - voxels) / (0.45 * max(size, step))) ** 2).round(6)
    return (bell / bell.sum(axis=1, keepdims=True))[:, 8:-8].astype(np.float32)


def _best(filling: np.ndarray, count: int) -> np.ndarray:
    chosen = filling > 0.05
    candidates = np.flatnonzero(chosen)
    surplus = max(len(candidates) - count, 0)
    chosen.flat[candidates[np.argsort(filling.flat[candidates], kind="stable")[:surplus]]] = False
    return chosen
