"""A sulcus as an open sheet, with its trace on the pial surface and its size."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.sulcus.region import FIRST, Region
from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.intensity.filters import masked_gauss
from MorphoSegLogic.meshing.mesh import Mesh

_TRACE_STEP_DEGREES = 2.0


@dataclass(frozen=True)
class Sheet:
    """`mesh` and `trace` (n, 3), which runs from the vertex down, are in the world."""

    mesh: Mesh
    trace: np.ndarray
    mean_depth_mm: float
    greatest_depth_mm: float

    @property
    def length_mm(self) -> float:
        return float(np.linalg.norm(np.diff(self.trace, axis=0), axis=1).sum())


def sheet_of(sulcus: np.ndarray, region: Region, pial: np.ndarray) -> Sheet:
    """The sulcus stands nearly square to the AC-PC line, so its sheet is a height over the coronal plane."""
    voxels = np.argwhere(sulcus)
    count = sulcus.sum(axis=1, keepdims=True)
    height = (sulcus * np.arange(sulcus.shape[1])[:, None]).sum(axis=1, keepdims=True) / np.maximum(count, 1)
    covered = m.largest_component(m.dilation(count > 0, 1.5)) & m.erosion(m.dilation(count > 0, 3), 3)
    covered = covered[:, 0]
    height = masked_gauss(height, count > 0, 1.2)[:, 0]

    number = np.cumsum(covered).reshape(covered.shape) - 1
    whole = covered[:-1, :-1] & covered[1:, :-1] & covered[1:, 1:] & covered[:-1, 1:]
    a, b, c, d = (corner[whole] for corner in (number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]))
    used, faces = np.unique(
        np.concatenate([np.column_stack([a, b, c]), np.column_stack([a, c, d])]), return_inverse=True
    )
    i, k = np.nonzero(covered)
    mesh = Mesh(np.column_stack([i, height[covered], k])[used], faces.reshape(-1, 3)).transformed(region.grid.affine)

    # Each wedge around the AC-PC line holds one section of the sulcus, from its lip to its floor.
    x, _, z = (voxels + FIRST).T
    wedge, radius = np.degrees(np.arctan2(x, z)) // _TRACE_STEP_DEGREES, np.hypot(x, z)
    depth = m.distance(~region.envelope)[sulcus]
    sections = [wedge == value for value in np.unique(wedge)]
    lips = np.array([voxels[section & (radius > radius[section].max() - 2)].mean(axis=0) for section in sections])
    floors = np.array([depth[section].max() for section in sections])
    smooth = transform_points(region.grid.affine, gaussian_filter1d(lips, 1, axis=0, mode="nearest"))
    near = pial[(np.abs(pial - smooth.mean(axis=0)) < np.ptp(smooth, axis=0) + 15).all(axis=1)]
    trace = near[KDTree(near, balanced_tree=False).query(smooth)[1]]
    return Sheet(mesh, trace, float(floors.mean()), float(floors.max()))
