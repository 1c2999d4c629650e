"""Zuo's search for the central sulcus (Zuo 2004, 4.4 and chapter 5)."""

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.sulcus.region import FIRST_VOXEL_MM, Region

# The thesis gives no radius. This ball just bridges a sulcus with the cortex of both banks, and gives about the volumes
# that the thesis reports. A larger one also fills the wide junctions of the postcentral sulcus, which then wins.
_MASK_BALL_MM = 5.0
# The thesis compares volumes up to PC (5.1) or to 30 mm behind it (5.4). At the first the precentral sulcus is often
# the largest, and at the second the postcentral. The central sulcus itself ends about here.
_COMPARED_BEHIND_PC_MM = 10
_SLICE_GROWTH_MM = 3  # Ours: what the boundary table took, and no more, since beyond it all sulci join.
_WITHIN_SLICES = (1.0, 1.0, 1000.0)  # A spacing at which no path leaves its axial slice.

# The thesis's own figures.
_REFERENCE_HEIGHT = 5 / 6  # Equation 5.1: the seeds' slice, as a share of the way from the AC-PC plane to the top.
_REFERENCE_LINE_MM = 20  # From the midline. There the central sulcus always crosses that slice.
_RESTRICTION_LINE_MM = 10  # Nearer the midline, a sulcus would leak into the fissure between the hemispheres.
_BEHIND_PC_MM = 30  # The region of interest runs from AC to here.
_AREA_CHANGE = 0.3  # A greater change from one slice to the next is a leak.
_NEIGHBOURS_3D_MM, _NEIGHBOURS_2D_MM = np.sqrt(3), 1.5  # Its element of one voxel's radius: 26 and 8 neighbours.


def white_matter_mask(white: np.ndarray) -> np.ndarray:
    """Close and open the white matter with one ball (Zuo 2004, 4.4).

    Args:
        white: The white matter, as a mask at 1 mm.

    Returns:
        A mask that holds the sulci between the gyri, but not the cortex on their crowns.
    """
    return m.smoothing(white, _MASK_BALL_MM)


def grown_sulci(region: Region, ac_pc_mm: float) -> list[np.ndarray]:
    """Grow each sulcus that the reference line meets through CSF and grey matter (Zuo 2004, 5.2 to 5.7).

    Args:
        region: One hemisphere.
        ac_pc_mm: The distance from AC to PC.

    Returns:
        The mask of each one's fold on the region's grid. The first is Zuo's central sulcus: the largest from AC to
        just behind PC, before the folds are widened in their slices.
    """
    mask = white_matter_mask(region.white)

    # 5.2: the region of interest and the reference slice.
    x, y = (np.arange(mask.shape[axis]) + FIRST_VOXEL_MM[axis] for axis in (0, 1))
    roi = ((x > _RESTRICTION_LINE_MM)[:, None] & (y <= 0) & (y >= -ac_pc_mm - _BEHIND_PC_MM))[:, :, None]
    reference = round(_REFERENCE_HEIGHT * np.flatnonzero(mask.any(axis=(0, 1))).max(initial=0))

    # 5.3 and 5.4: growth from the reference line, but not through the mask's outer voxels, where all sulci join.
    allowed = roi & ~region.white
    pieces, _ = m.components(m.erosion(mask, _NEIGHBOURS_3D_MM) & allowed, 6)
    segments, _ = m.components(pieces[:, :, reference, None] > 0)
    on_line = segments[int(_REFERENCE_LINE_MM - FIRST_VOXEL_MM[0])]
    seeds = [segments == number for number in np.setdiff1d(on_line, 0)]

    # 5.5 and 5.6: without their leaks, the largest first.
    coarse = [_without_leaks(pieces == pieces[:, :, reference, None][seed][0], seed, reference) for seed in seeds]
    compared = y >= -ac_pc_mm - _COMPARED_BEHIND_PC_MM
    ranked = sorted(zip(coarse, seeds, strict=True), key=lambda pair: -np.count_nonzero(pair[0][:, compared]))

    # 5.7: within its slices each takes back the outer voxels.
    return [_without_leaks(_grown_in_slices(sulcus, mask & allowed), seed, reference) for sulcus, seed in ranked]


def thinned_with_csf(fold: np.ndarray, csf: np.ndarray) -> np.ndarray:
    """Take the cortex of its banks off a fold (Zuo 2004, 5.8 and 5.9).

    Args:
        fold: A sulcus with its banks, as a mask whose last axis runs up.
        csf: The mask of CSF on the same grid.

    Returns:
        The skeleton of each axial slice, which holds the sulcus together, and the fold's CSF that touches it.
    """
    skeleton = m.hilditch_skeleton(fold)
    return m.reconstruct(skeleton, skeleton | (csf & fold))


def _grown_in_slices(sulcus: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    return np.isfinite(m.geodesic_distance(sulcus, allowed, _WITHIN_SLICES, limit=_SLICE_GROWTH_MM, connectivity=6))


def _without_leaks(sulcus: np.ndarray, seed: np.ndarray, reference: int) -> np.ndarray:
    """5.5: slice by slice from the seed's, keep the one segment that continues the last, and no sudden change."""
    # The thesis starts from any slice with one segment. Where sulci have run together, that may be the Sylvian fissure.
    kept = np.zeros_like(sulcus)
    kept[:, :, reference, None] = m.reconstruct(seed, sulcus[:, :, reference, None])
    for step, end in ((1, sulcus.shape[2]), (-1, -1)):
        for k in range(reference + step, end, step):
            before = kept[:, :, k - step, None]
            segments, _ = m.components(sulcus[:, :, k, None])
            overlap = np.bincount(segments[before], minlength=2)[1:]
            if not overlap.any():
                break
            segment = segments == overlap.argmax() + 1
            if abs(segment.sum() - before.sum()) > _AREA_CHANGE * before.sum():
                segment &= m.dilation(before, _NEIGHBOURS_2D_MM)
            kept[:, :, k, None] = segment
    return kept
