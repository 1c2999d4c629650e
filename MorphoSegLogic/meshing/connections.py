"""The outside and the connected pieces of a mesh of tetrahedra or hexahedra."""

import numpy as np

from MorphoSegLogic.core.kernels import kernel
from MorphoSegLogic.meshing.volume_mesh import VolumeMesh

_EDGES = np.array([(0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2), (1, 2, 0, 3), (1, 3, 0, 2), (2, 3, 0, 1)])
"""Each edge of a tetrahedron, and then the two other corners."""
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def boundary_nodes(mesh: VolumeMesh) -> np.ndarray:
    """Return the mask (n,) of the nodes that cells do not surround: those on the outside, and on a cavity's wall."""
    cells = np.require(mesh.cells, np.int32, ["C", "W"])
    return _unpaired(cells, len(mesh.points)) != 0 if mesh.is_tetrahedral else _cell_counts(cells, len(mesh.points)) < 8


def largest_piece(mesh: VolumeMesh) -> VolumeMesh:
    """Drop all cells that no chain of nodes joins to the main part. A solver could give them no potential."""
    roots = _roots(np.require(mesh.cells, np.int32, ["C", "W"]), len(mesh.points))
    return mesh.part(roots[mesh.cells[:, 0]] == np.bincount(roots).argmax()) if roots.any() else mesh


@kernel
def _cell_counts(cells: np.ndarray, node_count: int) -> np.ndarray:
    counts = np.zeros(node_count, np.uint8)
    for node in cells.ravel():
        counts[node] += 1
    return counts


@kernel
def _unpaired(cells: np.ndarray, node_count: int) -> np.ndarray:
    """Each triangle at a surrounded node has two cells, so the hashes of the edges that face the node cancel."""
    hashes = np.zeros(node_count, np.uint64)
    for cell in range(len(cells)):
        for edge in range(6):
            a, b = cells[cell, _EDGES[edge, 0]], cells[cell, _EDGES[edge, 1]]
            code = np.uint64(np.int64(min(a, b)) * node_count + max(a, b)) * _MIXER
            code = (code ^ (code >> np.uint64(29))) * _MIXER
            hashes[cells[cell, _EDGES[edge, 2]]] ^= code
            hashes[cells[cell, _EDGES[edge, 3]]] ^= code
    return hashes


@kernel
def _roots(cells: np.ndarray, node_count: int) -> np.ndarray:
    """The lowest node of each node's piece, by union and find."""
    parent = np.arange(node_count, dtype=np.int32)
    for cell in range(len(cells)):
        root = np.int32(-1)
        for corner in range(cells.shape[1]):
            node = cells[cell, corner]
            while parent[node] != node:
                parent[node] = parent[parent[node]]
                node = parent[node]
            if root >= 0:
                parent[max(root, node)] = min(root, node)
            root = node if root < 0 else min(root, node)
    for node in range(node_count):
        parent[node] = parent[parent[node]]
    return parent
