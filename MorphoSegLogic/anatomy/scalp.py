"""The head mask, by Wolters' script HEAD or as in Dokládal et al. (2001, 3.5), and Dokládal's skin."""

import numpy as np
from scipy import ndimage

from MorphoSegLogic.anatomy.head_scan import HeadScan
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
    thicken,
    thin,
)
from MorphoSegLogic.morphology.arrays import Spacing


def wolters_head(scan: HeadScan) -> np.ndarray:
    """The head is what a ball in the air around it cannot reach. The ball rolls on a grid of half the resolution."""
    tissue = gauss(scan.t1.data[scan.original], 0.8, scan.spacing) > scan.tissue_threshold
    spacing = scan.spacing_of_every(2)
    brain = scan.tissues[scan.original][::2, ::2, ::2] > 0

    solid = opening(tissue[::2, ::2, ::2], max(spacing), spacing)  # Without ghosts and specks of noise.
    solid = dilation(solid, 2 * max(spacing), spacing) & tissue[::2, ::2, ::2]
    solid = reconstruct(brain, solid | dilation(brain, 8, spacing))
    closed = _closed(solid, 9, spacing)

    # The ball has bridged the folds of the face; peel the air in them, but not so deep as to open ears and nose.
    core = _doubled(erosion(closed, 4, spacing), tissue.shape)
    near = _doubled(dilation(closed, 2 * max(spacing), spacing), tissue.shape)
    head = np.zeros(scan.brain.shape, bool)
    head[scan.original] = gauss(core | (tissue & near), 1.2, scan.spacing) > 0.5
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


def dokladal_skin(scan: HeadScan, head: np.ndarray, skull: np.ndarray) -> np.ndarray:
    """The border of `head`, thickened through bright voxels to at most 6 mm. It stays a closed shell."""
    bright = (scan.t1.data > scan.tissue_threshold) & head & ~skull
    depth = geodesic_distance(~head, bright | border(head) | ~head, scan.spacing, limit=7)
    return thicken(border(head), bright & (depth < 6), depth)


def _closed(mask: np.ndarray, radius: float, spacing: Spacing) -> np.ndarray:
    """A closing that also fills all cavities. The sinuses and the throat are capped where the image cuts them."""
    margin = int(radius / min(spacing)) + 2
    capped = mask.copy()
    for axis in range(3):
        for face in np.moveaxis(capped, axis, 0)[:: mask.shape[axis] - 1]:
            face |= ndimage.binary_fill_holes(ndimage.binary_closing(face, iterations=margin // 2) | face)
    swollen = fill_cavities(dilation(np.pad(capped, margin), radius, spacing))
    return erosion(swollen, radius, spacing)[(slice(margin, -margin),) * 3]


def _doubled(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return resample(mask, np.diag([0.5, 0.5, 0.5, 1]), shape, outside=None) >= 0.5
