"""The upper part of one hemisphere at 1 mm in AC-PC space. Its axes run outward, forward and up."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.align.landmarks import reformatted
from MorphoSegLogic.anatomy.align.prior import load_prior
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.intensity.resampling import resample, sample

FIRST = (-4.0, -85.0, 0.0)
"""The first voxel, in mm from AC."""
SHAPE = (88, 120, 100)
WHITE_CLOSING_MM = 10.0  # Bridges the widest sulcus with the cortex of both banks.


def region_grid(image: Volume, acpc: np.ndarray, side: int) -> Volume:
    """`image` on the region of the left (0) or right (1) side; `acpc` takes the world to AC-PC space."""
    return reformatted(image, np.linalg.inv(acpc) @ np.diag([2.0 * side - 1, 1, 1, 1]), FIRST, SHAPE)


@dataclass(frozen=True)
class Region:
    """`white` is the solid inside of the cortex; `csf` and `brain` are the CSF and the hemisphere's tissue."""

    grid: Volume
    white: np.ndarray
    csf: np.ndarray
    brain: np.ndarray
    alignment: Alignment

    @cached_property
    def hull(self) -> np.ndarray:
        """Zuo's mask: the white matter, closed over the sulci. The crowns of the gyri stay outside and part them."""
        return m.closing(self.white, WHITE_CLOSING_MM)

    @cached_property
    def envelope(self) -> np.ndarray:
        return m.closing(self.brain, 6)

    @cached_property
    def depth(self) -> np.ndarray:
        """The mm below the hull."""
        return m.distance(~self.hull)

    def beside_prior(self, voxels: np.ndarray, warped: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """For `voxels` (n, 3): the mm in front of the prior's central sulcus, and those beyond its rim."""
        points = transform_points(self.grid.affine, voxels)
        x, y, z = (
            self.alignment.points_to_mni(points) if warped else transform_points(self.alignment.to_mni, points)
        ).T
        where = np.column_stack([np.abs(x), z, np.zeros_like(z)]) / 2
        front, beyond = _prior_sheet()
        return y - sample(front, where), sample(beyond, where)

    def voxels_in(self, mask: np.ndarray, grid: Volume) -> tuple[np.ndarray, ...]:
        """The indices of `mask` on another grid. The threshold keeps a sheet of one voxel whole."""
        reach = transform_points(np.linalg.inv(grid.affine) @ self.grid.affine, np.argwhere(mask))
        first = np.maximum(reach.min(axis=0) - 1, 0).astype(int)
        after = np.clip(reach.max(axis=0) + 3, first, grid.data.shape).astype(int)
        matrix = np.linalg.inv(self.grid.affine) @ grid.affine
        matrix[:3, 3] = transform_points(matrix, first)
        return tuple((np.argwhere(resample(mask, matrix, tuple(after - first)) > 0.35) + first).T)


@cache
def _prior_sheet() -> tuple[np.ndarray, np.ndarray]:
    """The sulcus's y in MNI space, and the distance to it within the coronal plane, every 2 mm of x and z."""
    points = load_prior().central_sulcus
    plane = np.mgrid[0:90:2, 0:100:2].reshape(2, -1).T
    front = RBFInterpolator(points[:, [0, 2]], points[:, 1], smoothing=30)(plane)
    beyond = KDTree(points[:, [0, 2]]).query(plane)[0]
    return front.reshape(45, 50, 1), beyond.reshape(45, 50, 1)
