"""The head's mask, after Wolters' script HEAD (2025, 4.7.1) or as in Dokládal et al. (2001, 3.5), and their skin."""

import numpy as np
from scipy import ndimage

from MorphoSegLogic.anatomy.head.foreign_bodies import capsules, pads
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.core.arrays import Spacing, bounding_box
from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.intensity.extrema import box_maximum
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import resample
from MorphoSegLogic.morphology import (
    border,
    close_holes,
    dilation,
    erosion,
    fill_cavities,
    geodesic_distance,
    opening,
    reconstruct,
    thin,
)

_SKULL_GAP = 8  # mm. A brain dilated by this reaches across the dark skull to the scalp.

_COARSE_BLUR = 1.0  # mm. It keeps noise in the air under the threshold.
_BALL = 9  # mm of radius. It enters neither nostrils, ear canals nor throat.
_SKIN_OUTSIDE, _SKIN_INSIDE = 1.5, 2.5  # Coarse voxels from the closed head within which the skin is sought.
_BRIGHTEST_SKIN_EDGE = 0.6  # Of grey matter. Half the brightness of fat would lie under the skin.
_SKIN_BLUR = 1.2  # mm. It takes out the steps of the voxels.
_ALWAYS, _NEVER = -0.5, 1.5  # Thresholds that every voxel passes, and none.

_DOKLADAL_BALL = 5  # mm of radius, the paper's. The head is closed by it, and then peeled to that depth.
_DOKLADAL_SKIN = 6  # mm, the paper's greatest thickness of the skin.
_NOISE_RADIUS = 1.5  # mm. Specks of noise in the air are smaller.


def head_mask(scan: HeadScan) -> np.ndarray:
    """Find the head as what a ball in the air around it cannot reach, without pads and capsules.

    The ball is that of Wolters' HEAD, and rolls on a grid of half the resolution. The rest is our own.

    Args:
        scan: The T1 and the brain in it.

    Returns:
        A mask on the scan's grid, with the air of nose, ears and throat.
    """
    t1, spacing = scan.t1.data[scan.original], scan.spacing_of_every(2)
    coarse = gauss(t1[::2, ::2, ::2], _COARSE_BLUR, spacing)
    brain = scan.tissues[scan.original][::2, ::2, ::2] > 0
    foreign = pads(scan, brain)
    tissue = (coarse > scan.tissue_threshold) & ~foreign
    solid = opening(tissue, max(spacing), spacing)  # Without ghosts and specks of noise.
    solid = dilation(solid, 2 * max(spacing), spacing) & tissue
    closed = _closed(reconstruct(brain, solid | dilation(brain, _SKULL_GAP, spacing)), _BALL, spacing)
    stuck_on = capsules(scan, coarse, closed)
    closed &= ~stuck_on

    # The skin ends at half its brightness. The ball has bridged the folds of the face, so the air in them is peeled
    # too, but not so deep as to open ears and nose.
    level = (box_maximum(coarse) / 2).clip(scan.tissue_threshold, _BRIGHTEST_SKIN_EDGE * scan.grey)
    level[~dilation(closed, _SKIN_OUTSIDE * max(spacing), spacing)] = _NEVER
    level[erosion(closed, _SKIN_INSIDE * max(spacing), spacing)] = _ALWAYS
    level[(foreign | stuck_on) & ~closed] = _NEVER
    box = bounding_box(level < _NEVER)
    fine = tuple(slice(2 * side.start, 2 * side.stop) for side in box)
    level = resample(level[box], np.diag([0.5, 0.5, 0.5, 1]), t1[fine].shape, outside=None)
    head = np.zeros(scan.brain.shape, bool)
    head[scan.original][fine] = gauss(np.minimum(t1[fine], 1) > level, _SKIN_BLUR, scan.spacing) > 0.5
    return head


wolters_head = head_mask
"""Its name in release 0.1.0."""


def dokladal_head(scan: HeadScan) -> np.ndarray:
    """Find the head by closing and filling the bright voxels, and peeling the air off homotopically (Dokládal 3.5).

    Args:
        scan: The T1 and the brain in it.

    Returns:
        A mask on the scan's grid that is a topological ball.
    """
    bright = scan.t1.data > scan.tissue_threshold
    solid = opening(bright, _NOISE_RADIUS, scan.spacing)
    bright = reconstruct(scan.brain, solid | dilation(scan.brain, _SKULL_GAP, scan.spacing))
    closed = np.zeros_like(bright)
    closed[scan.original] = _closed(bright[scan.original], _DOKLADAL_BALL, scan.spacing)
    closed = close_holes(closed, scan.spacing)
    depth = geodesic_distance(~closed, ~bright, scan.spacing, limit=_DOKLADAL_BALL + 1)
    return thin(closed, ~bright & (depth < _DOKLADAL_BALL), depth)


def dokladal_skin(scan: HeadScan, head: np.ndarray, cranium: np.ndarray) -> np.ndarray:
    """Find the skin: the head's border and the bright voxels up to 6 mm under it (Dokládal 3.5).

    The paper thickens the border, but that of an ear is no hollow sphere. So the head is hollowed out instead.

    Args:
        scan: The T1 and its levels.
        head: The mask of the head on the scan's grid, a topological ball.
        cranium: The mask of all inside the outer skull, which is never skin.

    Returns:
        A mask on the scan's grid that is a hollow sphere.
    """
    rim = border(head)
    bright = (scan.t1.data > scan.tissue_threshold) & head & ~cranium
    depth = geodesic_distance(rim, bright | rim, scan.spacing, limit=_DOKLADAL_SKIN)
    pierced = head.copy()
    pierced[tuple(transform_points(np.linalg.inv(scan.t1.affine), scan.frame[:3, 3]).astype(int))] = False
    return close_holes(depth <= _DOKLADAL_SKIN - max(scan.spacing), scan.spacing, pierced)


def _closed(mask: np.ndarray, radius: float, spacing: Spacing) -> np.ndarray:
    """A closing that also fills all cavities. The sinuses and the throat are capped where the image cuts them."""
    margin = int(radius / min(spacing)) + 2
    capped = mask.copy()
    for axis in range(3):
        for face in np.moveaxis(capped, axis, 0)[:: mask.shape[axis] - 1]:
            face |= ndimage.binary_fill_holes(ndimage.binary_closing(face, iterations=margin // 2) | face)
    swollen = fill_cavities(dilation(np.pad(capped, margin), radius, spacing))
    return erosion(swollen, radius, spacing)[(slice(margin, -margin),) * 3]
