"""Setting a mask into a finished volume mesh as a label of its own, such as a hole through one of its layers.

The mask is set into each layer apart, and reaches right up to the layer's faces wherever its voxels do. Otherwise
smoothing would leave a film of the layer over both ends of a hole.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from MorphoSegLogic.core.arrays import Spacing, among, bounding_box
from MorphoSegLogic.meshing.connections import boundary_nodes
from MorphoSegLogic.meshing.cutting import split_edges
from MorphoSegLogic.meshing.quality import cell_volumes
from MorphoSegLogic.meshing.region_fields import SampledField, blurred
from MorphoSegLogic.meshing.relaxation import relaxed
from MorphoSegLogic.meshing.tetrahedra import cut_to_volume
from MorphoSegLogic.meshing.volume_mesh import Region, VolumeMesh
from MorphoSegLogic.morphology import border, distance

_BLUR = 0.6  # Voxels. Less than for a tissue, as a plate may be a single voxel thick.
_VOLUME_TOLERANCE = 0.01
_EDGE_RANGE = (1.2, 2.5)  # Voxels: the longest edge to leave near the thinnest mask, and near a thick one.
_CELLS_PER_FACE, _MOST_CELLS = 50, 2e6  # What edges of one voxel add for each of the mask's faces; the most to add.
_SURROUNDINGS = 20.0  # mm around the mask that are worked on. No edge is half as long at the usual sizes.
_FAINTEST = 0.02  # A cube at which the blurred mask is fainter is never taken.


def inlaid(
    mesh: VolumeMesh,
    mask: np.ndarray,
    label: int,
    labels: np.ndarray,
    spacing: Spacing,
    layers: Sequence[Sequence[int]],
) -> VolumeMesh:
    """Give the part of a mesh that a mask covers a new label. Tetrahedra are refined and cut along its surface.

    Args:
        mesh: Tetrahedra or hexahedra in mm, as index times spacing. It is not changed.
        mask: The voxels to set in; at least one.
        label: The number that their cells get.
        labels: The labels on the mask's grid that the mesh was made of.
        spacing: The voxel's size in mm.
        layers: The labels that the mask may replace, in groups. It keeps its volume within each.

    Returns:
        A conforming mesh with the same outside.
    """
    box = bounding_box(mask, _SURROUNDINGS, spacing)
    origin, mask, labels = np.array([side.start for side in box]) * spacing, mask[box], labels[box]
    # The grid may end at the mesh's outside, so the box is widened by a cell.
    low, high = origin - max(spacing), origin + np.multiply(mask.shape, spacing) + max(spacing)
    is_near = ((mesh.points >= low) & (mesh.points <= high)).all(axis=1)[mesh.cells].any(axis=1)
    near = mesh.part(is_near)
    near = VolumeMesh(near.points - origin, near.cells, near.labels)
    if near.is_tetrahedral:
        edge = _edge_for(mask, spacing)
        near = _refined(near, SampledField(distance(border(mask), spacing), np.zeros(3), spacing), edge)
    for layer in layers:
        room = among(labels, layer)
        if count := int(np.count_nonzero(mask & room)):
            region = Region(label, layer[0], (label,), across=tuple(layer))
            near = _set_in(near, region, blurred(mask & room, spacing, room, _BLUR), count)
    if near.is_tetrahedral:
        near = relaxed(near, 0.25 * edge, normals=np.where(boundary_nodes(near)[:, None], np.nan, np.zeros(3)))
    return _put_back(mesh, is_near, VolumeMesh(near.points + origin, near.cells, near.labels))


def _edge_for(mask: np.ndarray, spacing: Spacing) -> float:
    """About the mask's thickness, which for a plate is twice its volume over its area; more if the mask is vast."""
    faces = sum(np.count_nonzero(np.diff(mask, axis=axis, prepend=False, append=False)) for axis in range(3))
    voxels = np.clip(2 * np.count_nonzero(mask) / faces, *_EDGE_RANGE)
    return float(max(voxels, np.sqrt(_CELLS_PER_FACE * faces / _MOST_CELLS)) * np.mean(spacing))


def _refined(mesh: VolumeMesh, away: SampledField, longest: float) -> VolumeMesh:
    """Halve the edges near the mask's surface until none is longer than `longest`. The mesh's rim stays."""
    ends = np.array(list(combinations(range(4), 2)))
    while True:
        gap = away(mesh.points)
        touched = (gap < _SURROUNDINGS / 2)[mesh.cells].any(axis=1)
        pairs = np.sort(mesh.cells[touched][:, ends].reshape(-1, 2).astype(np.int64), axis=1)
        starts, stops = np.divmod(np.unique(pairs @ [len(mesh.points), 1]), len(mesh.points))
        length = np.linalg.norm(mesh.points[starts] - mesh.points[stops], axis=1)
        chosen = (length > longest) & (np.minimum(gap[starts], gap[stops]) < np.minimum(length, _SURROUNDINGS / 2))
        if not chosen.any():
            return mesh
        # The longest first, round by round, which keeps the cells' shapes.
        chosen &= length > 0.7 * length[chosen].max()
        mesh = split_edges(mesh, starts[chosen], stops[chosen], np.full(np.count_nonzero(chosen), 0.5), touched)


def _set_in(mesh: VolumeMesh, region: Region, field: SampledField, voxels: int) -> VolumeMesh:
    if mesh.is_tetrahedral:
        return cut_to_volume(mesh, region, field, voxels, _VOLUME_TOLERANCE * voxels, boundary_nodes(mesh))[0]
    filling = field(mesh.points[mesh.cells].mean(axis=1)) * region.room(mesh.labels)
    best = np.argsort(-filling, kind="stable")[: np.count_nonzero(filling > _FAINTEST)]
    volumes, labels = cell_volumes(mesh)[best], mesh.labels.copy()
    labels[best[np.cumsum(volumes) - volumes / 2 < voxels * np.prod(field.spacing)]] = region.label
    return VolumeMesh(mesh.points, mesh.cells, labels)


def _put_back(mesh: VolumeMesh, replaced: np.ndarray, part: VolumeMesh) -> VolumeMesh:
    """Replace some cells by a mesh whose first nodes are theirs, in their order."""
    old = np.flatnonzero(mesh.nodes_of(replaced))
    points = np.concatenate([mesh.points, part.points[len(old) :]])
    points[old] = part.points[: len(old)]
    numbers = np.append(old, np.arange(len(mesh.points), len(points))).astype(np.int32)
    cells = np.concatenate([mesh.cells.compress(~replaced, axis=0), numbers[part.cells]])
    return VolumeMesh(points, cells, np.concatenate([mesh.labels[~replaced], part.labels]))
