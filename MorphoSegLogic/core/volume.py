"""An array with its place in the world."""

from dataclasses import dataclass

import numpy as np

from MorphoSegLogic.core.arrays import Box, Spacing


@dataclass(frozen=True)
class Volume:
    """`affine` takes a voxel index of `data` to RAS mm. Its axes are orthogonal but may be oblique."""

    data: np.ndarray
    affine: np.ndarray

    @property
    def spacing(self) -> Spacing:
        x, y, z = np.linalg.norm(self.affine[:3, :3], axis=0).round(5)
        return float(x), float(y), float(z)

    @property
    def voxel_ml(self) -> float:
        return float(np.prod(self.spacing)) / 1000

    @property
    def mm_to_world(self) -> np.ndarray:
        """Takes index times spacing, where the operators put their meshes, to RAS."""
        return self.affine @ np.diag([*(1 / np.array(self.spacing)), 1])

    def holding(self, data: np.ndarray) -> "Volume":
        """Other data on the same grid."""
        return Volume(data, self.affine)

    def cropped(self, box: Box) -> "Volume":
        affine = self.affine.copy()
        affine[:3, 3] = transform_points(self.affine, np.array([side.start for side in box]))
        return Volume(np.ascontiguousarray(self.data[box]), affine)


def transform_points(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Points (..., 3) under a 4 x 4 matrix."""
    return np.asarray(points) @ matrix[:3, :3].T + matrix[:3, 3]
