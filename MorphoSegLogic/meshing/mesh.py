"""The triangle mesh that all surface code passes around."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Mesh:
    """`vertices` (n, 3) in mm and `faces` (m, 3), counter-clockwise when seen from outside."""

    vertices: np.ndarray
    faces: np.ndarray

    def transformed(self, affine: np.ndarray) -> "Mesh":
        """The mesh under a 4 x 4 matrix, still wound outward if the matrix mirrors."""
        faces = self.faces if np.linalg.det(affine[:3, :3]) > 0 else np.ascontiguousarray(self.faces[:, ::-1])
        return Mesh(self.vertices @ affine[:3, :3].T + affine[:3, 3], faces)
