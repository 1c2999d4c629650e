"""Cutting a mesh of tetrahedra along an isosurface.

As in isosurface stuffing (Labelle and Shewchuk, ACM TOG 26(3), 2007), a node close to the surface is warped onto it
and the other crossing edges are split. Every cell splits its edges in the same order, longest first, so neighbours
agree on their common face with no table of cases, and a mesh that was cut before can be cut again.
"""

from collections.abc import Callable

import numpy as np

from MorphoSegLogic.core.kernels import kernel
from MorphoSegLogic.meshing.relaxation import cells_around, try_move
from MorphoSegLogic.meshing.volume_mesh import Region, VolumeMesh

Field = Callable[[np.ndarray], np.ndarray]

_WARP_WITHIN = 0.33  # Of an edge's length.
_LEAST_PIECE = 0.25  # Of an edge whose node could not be warped.
_LEAST_ROUNDNESS = 0.25


class Cutter:
    """Cuts one region out of a mesh of tetrahedra. Several levels may be tried on the same mesh.

    Args:
        mesh: The tetrahedra, which are not changed.
        region: Which cells may be cut, and the label that the inside gets.
        field: Takes points (n, 3) in the mesh's frame, and gives values (n,) that are greater inside the region.
    """

    def __init__(self, mesh: VolumeMesh, region: Region, field: Field) -> None:
        self._mesh, self._region, self._field = mesh, region, field
        self._open = region.room(mesh.labels)
        self._fixed = mesh.nodes_of(~self._open)
        self._first, self._around = cells_around(mesh.cells, len(mesh.points))
        self._values = field(mesh.points)
        if region.sealed:
            self._values[self._fixed] = -np.inf

    def cut(self, level: float) -> VolumeMesh:
        """Return a new mesh, split along the surface where the field is `level`, with the region's label above it."""
        mesh, region = self._mesh, self._region
        side = np.where(self._values > level, 1, -1).astype(np.int8)
        crossed = _sides(mesh.cells, side) == 3
        inner, outer = _crossing_edges(mesh.cells[crossed & self._open], side)
        fraction = self._crossings(mesh.points[inner], mesh.points[outer], level)

        points = mesh.points.copy()
        nearness = np.minimum(fraction, 1 - fraction)
        near = np.flatnonzero(nearness < _WARP_WITHIN)
        near = near[np.argsort(nearness[near], kind="stable")]
        ends = np.where(fraction[near] < 0.5, [inner[near], outer[near]], [outer[near], inner[near]])
        _warp(points, mesh.cells, self._first, self._around, side, self._fixed, region.sealed, ends, nearness[near])

        left = (side[inner] != 0) & (side[outer] != 0)
        inner, outer, fraction = inner[left], outer[left], fraction[left].clip(_LEAST_PIECE, 1 - _LEAST_PIECE)
        along = points[outer] - points[inner]
        first_edge = np.searchsorted(inner, np.arange(len(points) + 1))
        pieces, parents = _split(mesh.cells[crossed], side, first_edge, outer, np.linalg.norm(along, axis=1))
        points = np.concatenate([points, points[inner] + fraction[:, None] * along])
        cells = np.concatenate([mesh.cells[~crossed], pieces])
        labels = np.concatenate([mesh.labels[~crossed], mesh.labels[crossed][parents]])

        sides = _sides(cells, np.pad(side, (0, len(inner))))
        inside, on_surface = sides == 1, sides == 0
        inside[on_surface] = self._field(points[cells[on_surface]].mean(axis=1)) > level
        labels[inside & region.room(labels)] = region.label
        return VolumeMesh(points, cells, labels)

    def _crossings(self, inner: np.ndarray, outer: np.ndarray, level: float) -> np.ndarray:
        """How far along each edge the field falls to `level`, by bisection."""
        fraction, along = np.full(len(inner), 0.5), outer - inner
        for step in 0.5 ** np.arange(2, 7):
            fraction += np.where(self._field(inner + fraction[:, None] * along) > level, step, -step)
        return fraction


def _sides(cells: np.ndarray, side: np.ndarray) -> np.ndarray:
    """For each cell: 1 if it has a node inside, plus 2 if it has one outside."""
    bits = (side % 3).astype(np.uint8)[cells]
    return bits[:, 0] | bits[:, 1] | bits[:, 2] | bits[:, 3]


def _crossing_edges(cells: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inner and outer ends, sorted by the inner."""
    inside = side[cells] > 0
    cell, inner, outer = np.nonzero(inside[:, :, None] & ~inside[:, None, :])
    keys = np.sort(cells[cell, inner].astype(np.int64) * len(side) + cells[cell, outer])
    return np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(side))


@kernel
def _warp(
    points: np.ndarray,
    cells: np.ndarray,
    first: np.ndarray,
    around: np.ndarray,
    side: np.ndarray,
    fixed: np.ndarray,
    sealed: bool,
    ends: np.ndarray,
    fraction: np.ndarray,
) -> None:
    for edge in range(len(fraction)):
        node, other, part = ends[0, edge], ends[1, edge], fraction[edge]
        if side[node] == 0 or side[other] == 0 or (sealed and fixed[node]):
            continue
        x = points[node, 0] + part * (points[other, 0] - points[node, 0])
        y = points[node, 1] + part * (points[other, 1] - points[node, 1])
        z = points[node, 2] + part * (points[other, 2] - points[node, 2])
        own = around[first[node] : first[node + 1]]
        moved = not fixed[node] and try_move(points, cells, own, node, x, y, z, _LEAST_ROUNDNESS) > _LEAST_ROUNDNESS
        # A node that must stay, as on an earlier surface, draws the surface to itself if that is the shorter way.
        if moved or part < _LEAST_PIECE / 2 or (fixed[node] and part < _LEAST_PIECE):
            side[node] = 0


@kernel
def _split(
    cells: np.ndarray, side: np.ndarray, first_edge: np.ndarray, outer: np.ndarray, length: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pieces of the cells and the cell that each came from. Edge e gets the new node len(side) + e."""
    pieces, parents = np.empty((6 * len(cells), 4), np.int32), np.empty(6 * len(cells), np.int32)
    done = count = 0
    for cell in range(len(cells)):
        for corner in range(4):
            pieces[count, corner] = cells[cell, corner]
        count += 1
        while done < count:
            longest = start = end = -1
            for a in range(4):
                if pieces[done, a] >= len(side) or side[pieces[done, a]] <= 0:
                    continue
                for edge in range(first_edge[pieces[done, a]], first_edge[pieces[done, a] + 1]):
                    for b in range(4):
                        if outer[edge] == pieces[done, b] and (
                            longest < 0 or (length[edge], edge) > (length[longest], longest)
                        ):
                            longest, start, end = edge, a, b
            if longest < 0:
                parents[done] = cell
                done += 1
                continue
            for corner in range(4):
                pieces[count, corner] = pieces[done, corner]
            pieces[done, start] = pieces[count, end] = len(side) + longest
            count += 1
    return pieces[:count], parents[:count]
