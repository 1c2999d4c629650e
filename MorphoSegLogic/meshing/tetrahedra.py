"""Graded, conforming tetrahedra with smooth interfaces from labels: a lattice, cut by one region after another."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from MorphoSegLogic.core.arrays import Spacing, bounding_box
from MorphoSegLogic.meshing.cutting import Cutter, Field
from MorphoSegLogic.meshing.lattice import graded_lattice
from MorphoSegLogic.meshing.quality import cell_volumes
from MorphoSegLogic.meshing.relaxation import relaxed
from MorphoSegLogic.meshing.volume_mesh import Region, VolumeMesh

_SMOOTHING = 0.9  # Voxels: enough to take out their steps.
_VOLUME_TOLERANCE = 0.012  # For each interface, of which a tissue has up to three.
_CELLS_PER_AREA = 22.0  # Of a head, per square mm of interface at a size of 1 mm.
_TRIES = 6
_MARGIN = 4


def tetrahedra(
    labels: np.ndarray,
    spacing: Spacing,
    regions: Sequence[Region],
    size: float,
    on_progress: Callable[[float], None] = lambda fraction: None,
) -> VolumeMesh:
    """Mesh labels with conforming tetrahedra that follow smooth interfaces, and grow coarser away from them.

    Args:
        labels: The 3D labels, uint8; 0 is not meshed.
        spacing: The voxel's size in mm.
        regions: How the labels nest, from the outside in.
        size: The edge of the lattice at the interfaces, in mm.
        on_progress: Called with the share of the work that is done, from 0 to 1.

    Returns:
        The mesh in mm, as index times spacing.
    """
    box = bounding_box(labels > 0)
    labels = np.pad(labels[box], _MARGIN)
    mesh = graded_lattice(np.zeros(3), np.multiply(labels.shape, spacing), size, _clearance(labels, spacing))
    counts = np.bincount(labels.ravel(), minlength=256)
    for index, region in enumerate(regions):
        on_progress((index + 1) / (len(regions) + 2))
        tolerance = _VOLUME_TOLERANCE * min(counts[region.label], counts[region.within])
        mesh = _cut_to_volume(mesh, region, region.voxels(labels), spacing, tolerance)
        if region.within == 0:
            mesh = mesh.part(mesh.labels > 0)
    on_progress((len(regions) + 1) / (len(regions) + 2))
    mesh = relaxed(mesh, reach=0.2 * size)
    origin = (np.array([side.start for side in box]) - _MARGIN) * spacing
    return VolumeMesh(mesh.points + origin, mesh.cells, mesh.labels)


def size_for(labels: np.ndarray, spacing: Spacing, count: float) -> float:
    """Estimate, from the area of the interfaces, the size at which `tetrahedra` makes a given number of cells.

    Args:
        labels: The 3D labels of a head, uint8.
        spacing: The voxel's size in mm.
        count: The number of tetrahedra wanted.

    Returns:
        The size in mm.
    """
    faces = [np.count_nonzero(np.diff(labels, axis=axis, prepend=np.uint8(0), append=np.uint8(0))) for axis in range(3)]
    area = np.prod(spacing) * np.sum(np.divide(faces, spacing)) / 1.5  # Voxel faces overstate an area by half.
    return round(float(_CELLS_PER_AREA * area / count) ** (1 / 2.3), 2)


def _cut_to_volume(
    mesh: VolumeMesh, region: Region, voxels: np.ndarray, spacing: Spacing, tolerance: float
) -> VolumeMesh:
    """Smoothing and the lattice both lose thin parts, so the level is sought that keeps the region's volume."""
    box = bounding_box(voxels, _MARGIN)
    smooth = ndimage.gaussian_filter(voxels[box].astype(np.float32), _SMOOTHING, truncate=3)
    cutter = Cutter(mesh, region, _field(smooth, np.array([side.start for side in box]) * spacing, spacing))
    wanted = np.count_nonzero(voxels)
    level, voxels_per_level = 0.5, np.count_nonzero((smooth > 0.1) & (smooth < 0.9)) / 0.8
    tried: list[tuple[float, float]] = []
    while True:
        cut = cutter.cut(level)
        surplus = cell_volumes(cut)[cut.labels == region.label].sum() / np.prod(spacing) - wanted
        if tried and (tried[-1][1] - surplus) * (level - tried[-1][0]) > 0:
            voxels_per_level = (tried[-1][1] - surplus) / (level - tried[-1][0])
        tried.append((level, surplus))
        level = float(np.clip(level + surplus / max(voxels_per_level, 1), 0.05, 0.95))
        if abs(surplus) <= tolerance or len(tried) == _TRIES or level == tried[-1][0]:
            return cut


def _field(image: np.ndarray, origin: np.ndarray, spacing: Spacing) -> Field:
    return lambda points: ndimage.map_coordinates(image, ((points - origin) / spacing).T, order=1)


def _clearance(labels: np.ndarray, spacing: Spacing) -> Field:
    """The distance to the nearest interface, to within two voxels."""
    differs = ndimage.maximum_filter(labels, 3)[::2, ::2, ::2] != ndimage.minimum_filter(labels, 3)[::2, ::2, ::2]
    step = 2 * np.array(spacing)
    distance = ndimage.distance_transform_edt(~differs, step) + step.mean() / 2
    return lambda points: ndimage.map_coordinates(distance, (points / step).T, order=1, mode="nearest")
