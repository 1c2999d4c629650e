"""What a hemisphere's folds look like, sampled on an icosphere so that they can be compared with fsaverage's."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial import KDTree

from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.atlas.fsaverage import LEVEL
from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.deformable.vectors import dots
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.meshing.sphere_lookup import Places, locate

# Passes of averaging over neighbours. On the icosphere, whose edges are about 3 mm of cortex, n passes reach 2 √n mm.
_INFLATING_PASSES = 80  # Flattens the sulci, and leaves the lobes.
_LOBE_PASSES = 150  # What is smoother than this is the hemisphere's shape, and no fold.
_FINE_PASSES = 4  # On the white surface itself, so that sampling it skips nothing.
_SHARPEST_CURVATURE = 0.6  # In 1/mm. Anything sharper is a spike of the mesh.
_LESION_MARGIN_MM = 5.0  # The surface around a lesion follows the lesion, not a fold.
_BANK_MM = 3.0  # From the middle of a sulcus to the middle of the cortex on its banks.
_FLOOR_CONVEXITY = 0.7  # In standard deviations: the deeper half of a sulcus.


@dataclass(frozen=True)
class Hemisphere:
    """What the earlier stages know of one side. Values are for each vertex, shape (n,), and places in RAS mm.

    Attributes:
        side: "lh" or "rh".
        white: The white surface.
        central: The vertices of the central surface, shape (n, 3).
        curvature: The white surface's mean curvature in 1/mm.
        is_cortex: False on the medial wall and on a lesion.
        alignment: The fit of the prior.
        central_sulcus: Points all over that sulcus, shape (m, 3); none if it is not to be held.
        lesion: The centres of a lesion's voxels, shape (k, 3); none without one.
    """

    side: str
    white: Mesh
    central: np.ndarray
    curvature: np.ndarray
    is_cortex: np.ndarray
    alignment: Alignment
    central_sulcus: np.ndarray
    lesion: np.ndarray


@dataclass(frozen=True)
class Folds:
    """One side, with a value for each vertex of `icosphere(LEVEL)`.

    Attributes:
        places: Its place among the white surface's triangles.
        white: That place in RAS mm, shape (n, 3).
        mni: Where the prior's fit takes the middle of its cortex, in MNI mm, shape (n, 3).
        convexity: The sulcal depth, in standard deviations of the cortex.
        curvature: The mean curvature, likewise.
        wall: 1 on the medial wall, 0 on the cortex.
        lesion: Whether it lies on a lesion or beside it.
        central_sulcus: Whether it lies in the depth of that sulcus.
    """

    places: Places
    white: np.ndarray
    mni: np.ndarray
    convexity: np.ndarray
    curvature: np.ndarray
    wall: np.ndarray
    lesion: np.ndarray
    central_sulcus: np.ndarray


def folds_of(hemisphere: Hemisphere, sphere: Mesh) -> Folds:
    """Sample a hemisphere at the vertices of the icosphere, given its white surface's map to a `sphere`."""
    places, rings = locate(sphere, icosphere(LEVEL).vertices), Rings.of(sphere.faces, len(sphere.vertices))
    fine = np.column_stack([hemisphere.curvature.clip(-_SHARPEST_CURVATURE, _SHARPEST_CURVATURE), hemisphere.is_cortex])
    curvature, cortex = places.interpolated(rings.averaged(fine, _FINE_PASSES, 0.9)).T
    white, central = places.interpolated(hemisphere.white.vertices), places.interpolated(hemisphere.central)
    lesion = is_near(central, hemisphere.lesion, _LESION_MARGIN_MM)
    sound = (cortex > 0.5) & ~lesion
    convexity = standardised(convexity_of(white), sound)
    return Folds(
        places,
        white,
        hemisphere.alignment.points_to_mni(central),
        convexity,
        standardised(blurred(curvature, 1), sound),
        (1 - cortex) * ~lesion,
        lesion,
        is_near(central, hemisphere.central_sulcus, _BANK_MM) & (convexity > _FLOOR_CONVEXITY),
    )


def convexity_of(points: np.ndarray) -> np.ndarray:
    """Inflate a surface, and sum how far each vertex moves outward: Fischl's average convexity, FreeSurfer's `sulc`.

    Args:
        points: The places of the icosphere's vertices on the surface, in mm, shape (n, 3).

    Returns:
        The depth in mm, positive in sulci and negative on gyri, shape (n,).
    """
    depth = np.zeros(len(points))
    for _ in range(_INFLATING_PASSES // 2):
        smoother = blurred(points, 2)
        depth += dots(smoother - points, grid_rings().normals(points))
        points = smoother
    return depth - blurred(depth, _LOBE_PASSES)


@cache
def grid_rings() -> Rings:
    """Give the neighbours of each vertex of `icosphere(LEVEL)`."""
    grid = icosphere(LEVEL)
    return Rings.of(grid.faces, len(grid.vertices))


def blurred(values: np.ndarray, passes: int) -> np.ndarray:
    """Average values, shape (n,) or (n, k), over the neighbours in `icosphere(LEVEL)`, `passes` times."""
    return grid_rings().averaged(values, passes, 0.9)


def standardised(values: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Shift and scale `values` (n,) to a mean of 0 and a standard deviation of 1 within the mask `where`, if any."""
    sample = values[where] if where.any() else values
    return (values - sample.mean()) / (sample.std() or 1.0)


def is_near(points: np.ndarray, others: np.ndarray, reach: float) -> np.ndarray:
    """Tell which of the `points` (n, 3) lie within `reach` of any of the `others` (m, 3), which may be none."""
    return KDTree(others).query(points, distance_upper_bound=reach)[0] < reach
