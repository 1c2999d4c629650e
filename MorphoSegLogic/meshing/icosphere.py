"""Subdivided icosahedra, numbered as FreeSurfer's and MNE's are: MNE decimates only a surface in this very order."""

from functools import cache

import numpy as np

from MorphoSegLogic.meshing.mesh import Mesh

_LONGITUDES = (0, 72, 144, 216, 288, 324, 36, 108, 180, 252)
_FACES = (
    *((0, 3, 4), (0, 4, 5), (0, 5, 1), (0, 1, 2), (0, 2, 3)),
    *((3, 2, 8), (3, 8, 9), (3, 9, 4), (4, 9, 10), (4, 10, 5), (5, 10, 6), (5, 6, 1), (1, 6, 7), (1, 7, 2), (2, 7, 8)),
    *((8, 11, 9), (9, 11, 10), (10, 11, 6), (6, 11, 7), (7, 11, 8)),
)


@cache
def icosphere(level: int) -> Mesh:
    """Make the unit sphere about the origin by subdividing an icosahedron.

    Args:
        level: How often each triangle is split in four. The vertices of each level come first in the next.

    Returns:
        A mesh of 20 * 4**level triangles. All callers share it, so do not change its arrays.
    """
    if level == 0:
        angles = np.radians(_LONGITUDES)
        rings = np.column_stack([2 * np.cos(angles), 2 * np.sin(angles), np.repeat([1, -1], 5)]) / np.sqrt(5)
        return Mesh(np.vstack([[0, 0, 1], rings, [0, 0, -1]]), np.array(_FACES, np.int32))
    coarse = icosphere(level - 1)
    edges = np.sort(coarse.faces[:, [[2, 0], [1, 2], [0, 1]]].reshape(-1, 2), axis=1)
    _, first, which = np.unique(edges @ [len(coarse.vertices), 1], return_index=True, return_inverse=True)
    by_appearance = np.argsort(first)
    middles = coarse.vertices[edges[first[by_appearance]]].sum(axis=1)
    a, b, c = coarse.faces.T
    ca, bc, ab = (len(coarse.vertices) + np.argsort(by_appearance)[which]).reshape(-1, 3).T
    faces = np.column_stack([a, ab, ca, ca, bc, c, ab, bc, ca, ab, b, bc]).reshape(-1, 3).astype(np.int32)
    return Mesh(np.vstack([coarse.vertices, middles / np.linalg.norm(middles, axis=1, keepdims=True)]), faces)
