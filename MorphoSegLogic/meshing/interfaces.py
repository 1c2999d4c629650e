"""The triangles between the labels of a mesh of tetrahedra."""

from collections.abc import Sequence

import numpy as np

from MorphoSegLogic.core.kernels import kernel, over_slabs
from MorphoSegLogic.meshing.relaxation import cells_around
from MorphoSegLogic.meshing.volume_mesh import VolumeMesh

_FACES = np.array([(0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)])


def interfaces(mesh: VolumeMesh, outside_in: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Extract the triangles between different labels of a mesh of tetrahedra, and those on its outside.

    Args:
        mesh: The tetrahedra.
        outside_in: All its labels, from the outermost to the innermost.

    Returns:
        Each triangle once, as node numbers of shape (n, 3), wound out of the inner label; and that label, shape (n,).
    """
    depth = np.zeros(256, np.uint8)
    depth[list(outside_in)] = np.arange(1, len(outside_in) + 1)
    cells = np.require(mesh.cells, np.int32, ["C", "W"])
    exposed = np.ones(cells.shape, bool)
    over_slabs(_hide_covered, len(cells), cells, depth[mesh.labels], *cells_around(cells, len(mesh.points)), exposed)
    cell, face = np.nonzero(exposed)
    return cells[cell[:, None], _FACES[face]], mesh.labels[cell]


@kernel
def _hide_covered(
    start: int,
    stop: int,
    cells: np.ndarray,
    depth: np.ndarray,
    first: np.ndarray,
    around: np.ndarray,
    exposed: np.ndarray,
) -> None:
    for cell in range(start, stop):
        for face in range(4):
            a, b, c = cells[cell, _FACES[face, 0]], cells[cell, _FACES[face, 1]], cells[cell, _FACES[face, 2]]
            for place in range(first[a], first[a + 1]):
                other, shared = around[place], 0
                for corner in range(4):
                    shared += (cells[other, corner] == b) | (cells[other, corner] == c)
                if shared == 2 and other != cell:
                    exposed[cell, face] = depth[cell] > depth[other]
                    break
