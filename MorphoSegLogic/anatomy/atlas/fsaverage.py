"""FreeSurfer's average cortex, fsaverage, as Tools/prior/build_fsaverage.py bundles it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.spec.bundled import DATA
from MorphoSegLogic.spec.parcels import DESIKAN

FSAVERAGE_FILE = DATA / "fsaverage.npz"
LEVEL, FULL_LEVEL = 5, 7
"""Of the icosphere: that of the bundled values, which is fsaverage5's, and that of fsaverage itself."""
LEVELS = {10 * 4**level + 2: level for level in range(LEVEL, FULL_LEVEL + 1)}
"""The levels of fsaverage5, fsaverage6 and fsaverage, by their number of vertices."""


@dataclass(frozen=True)
class AverageHemisphere:
    """One side of fsaverage, with a value for each vertex of `icosphere(LEVEL)`.

    Attributes:
        central: Where the middle of its cortex lies, in MNI152 mm, shape (n, 3).
        convexity: FreeSurfer's `sulc`; positive in sulci.
        curvature: The white surface's mean curvature in 1/mm; positive in sulci.
        area: The mean area in mm² that the vertex has in the brains that were averaged.
        parcels: The place in `DESIKAN`.
    """

    central: np.ndarray
    convexity: np.ndarray
    curvature: np.ndarray
    area: np.ndarray
    parcels: np.ndarray

    def within(self, *names: str) -> np.ndarray:
        """Give the mask of the vertices in the parcels with these names."""
        return np.array([parcel.name in names for parcel in DESIKAN])[self.parcels]


@cache
def average_hemisphere(side: str) -> AverageHemisphere:
    """Read the side "lh" or "rh", once."""
    with np.load(FSAVERAGE_FILE) as file:
        values = {name: file[f"{side}_{name}"].astype(float) for name in ("central", "convexity", "curvature", "area")}
        return AverageHemisphere(**values, parcels=file[f"{side}_parcels"])


@cache
def fsaverage_sphere(level: int = FULL_LEVEL) -> Mesh:
    """Give the unit sphere of either side, with its vertices in the order of FreeSurfer's files.

    Args:
        level: 7 for fsaverage, 6 for fsaverage6, or 5 for fsaverage5.
    """
    sphere = icosphere(level)
    with np.load(FSAVERAGE_FILE) as file:
        order = np.cumsum(file["order_steps"])[: len(sphere.vertices)]
    return Mesh(sphere.vertices[order], np.argsort(order).astype(np.int32)[sphere.faces])
