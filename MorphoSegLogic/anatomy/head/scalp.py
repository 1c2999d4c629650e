"""The head mask, by Wolters' script HEAD or as in Dokládal et al. (2001, 3.5), and Dokládal's skin."""

import numpy as np
from scipy import ndimage

from MorphoSegLogic.anatomy.head.foreign_bodies import capsules, detached_bodies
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

_ALWAYS, _NEVER = -0.5, 1.5


def wolters_head(scan: HeadScan) -> np.ndarray:
    """The head is what a ball in the air around it cannot reach. The ball rolls on a grid of half the resolution."""
    t1, spacing = scan.t1.data[scan.original], scan.spacing_of_every(2)
    coarse = gauss(t1[::2, ::2, ::2], 1.0, spacing)
    brain = scan.tissues[scan.original][::2, ::2, ::2] > 0
    foreign = detached_bodies(scan, coarse, brain)
    tissue = (coarse > scan.tissue_threshold) & ~foreign
    solid = opening(tissue, max(spacing), spacing)  # Without ghosts and specks of noise.
    solid = dilation(solid, 2 * max(spacing), spacing) & tissue
    closed = _closed(reconstruct(brain, solid | dilation(brain, 8, spacing)), 9, spacing)
    stuck_on = capsules(scan, coarse, closed)
    closed &= ~stuck_on

    # The skin ends at half its brightness. The ball has bridged the folds of the face, so the air in them is peeled
    # too, but not so deep as to open ears and nose.
    level = (box_maximum(coarse) / 2).clip(scan.tissue_threshold, 0.6 * scan.grey)
    level[~dilation(closed, 1.5 * max(spacing), spacing)] = _NEVER
    level[erosion(closed, 2.5 * max(spacing), spacing)] = _ALWAYS
    level[(foreign | stuck_on) & ~closed] = _NEVER
    box = bounding_box(level < _NEVER)
    fine = tuple(slice(2 * side.start, 2 * side.stop) for side in box)
    level = resample(level[box], np.diag([0.5, 0.5, 0.5, 1]), t1[fine].shape, outside=None)
    head = np.zeros(scan.brain.shape, bool)
    head[scan.original][fine] = gauss(np.minimum(t1[fine], 1) > level, 1.2, scan.spacing) > 0.5
    return head


def dokladal_head(scan: HeadScan) -> np.ndarray:
    """A ball by construction: closed, filled, and then peeled homotopically."""
    bright = scan.t1.data > scan.tissue_threshold
    bright = reconstruct(scan.brain, opening(bright, 1.5, scan.spacing) | dilation(scan.brain, 8, scan.spacing))
    closed = np.zeros_like(bright)
    closed[scan.original] = _closed(bright[scan.original], 5, scan.spacing)
    closed = close_holes(closed, scan.spacing)
    depth = geodesic_distance(~closed, ~bright, scan.spacing, limit=6)
    return thin(closed, ~bright & (depth < 5), depth)


def dokladal_skin(scan: HeadScan, head: np.ndarray, cranium: np.ndarray) -> np.ndarray:
    """The border of `head` and the bright voxels up to 6 mm under it, as a hollow sphere.

    The paper thickens the border, but that of an ear is no hollow sphere. So the head is hollowed out instead.
    """
    rim = border(head)
    bright = (scan.t1.data > scan.tissue_threshold) & head & ~cranium
    depth = geodesic_distance(rim, bright | rim, scan.spacing, limit=6)
    pierced = head.copy()
    pierced[tuple(transform_points(np.linalg.inv(scan.t1.affine), scan.frame[:3, 3]).astype(int))] = False
    return close_holes(depth <= 6 - max(scan.spacing), scan.spacing, pierced)


def _closed(mask: np.ndarray, radius: float, spacing: Spacing) -> np.ndarray:
    """A closing that also fills all cavities. The sinuses and the throat are capped where the image cuts them."""
    margin = int(radius / min(spacing)) + 2
    capped = mask.copy()
    for axis in range(3):
        for face in np.moveaxis(capped, axis, 0)[:: mask.shape[axis] - 1]:
            face |= ndimage.binary_fill_holes(ndimage.binary_closing(face, iterations=margin // 2) | face)
    swollen = fill_cavities(dilation(np.pad(capped, margin), radius, spacing))
    return erosion(swollen, radius, spacing)[(slice(margin, -margin),) * 3]
