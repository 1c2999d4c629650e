"""The triangle mesh that all surface code passes around."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Mesh:
    """A surface of triangles.

    Attributes:
        vertices: In mm, shape (n, 3).
        faces: The vertex numbers of each triangle, counter-clockwise when seen from outside, shape (m, 3).
    """

    vertices: np.ndarray
    faces: np.ndarray

    def transformed(self, affine: np.ndarray) -> "Mesh":
        """Return the mesh under the 4 x 4 matrix `affine`, still wound outward if that mirrors."""
        faces = self.faces if np.linalg.det(affine[:3, :3]) > 0 else np.ascontiguousarray(self.faces[:, ::-1])
        return Mesh(self.vertices @ affine[:3, :3].T + affine[:3, 3], faces)
