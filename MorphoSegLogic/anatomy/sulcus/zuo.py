"""Zuo's search for the central sulcus (Zuo 2004, chapter 5)."""

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.sulcus.region import FIRST_VOXEL_MM, Region

_REFERENCE_LINE_MM, _RESTRICTION_LINE_MM, _BEHIND_PC_MM = 20, 10, 30
_AREA_CHANGE = 0.3
MASK_OPENING_MM = 3.0


def grown_sulci(region: Region, ac_pc_mm: float) -> list[np.ndarray]:
    """The sulci that the reference line meets, each grown through CSF and grey matter and freed of leaks."""
    x, y = (np.arange(length) + first for length, first in zip(region.hull.shape[:2], FIRST_VOXEL_MM, strict=False))
    roi = ((x > _RESTRICTION_LINE_MM)[:, None] & (y <= 0) & (y >= -ac_pc_mm - _BEHIND_PC_MM))[:, :, None]
    mask = m.opening(region.hull, MASK_OPENING_MM)
    top = np.flatnonzero(mask.any(axis=(0, 1))).max(initial=0)
    reference = round(5 / 6 * top)

    # The boundary table: the mask's outer voxels may not be grown, or all sulci would join there.
    pieces, _ = m.components(m.erosion(mask, np.sqrt(3)) & ~region.white & roi, 6)
    segments, _ = m.components(pieces[:, :, reference : reference + 1] > 0)
    sulci = []
    for number in sorted(set(segments[int(_REFERENCE_LINE_MM - FIRST_VOXEL_MM[0])].ravel().tolist()) - {0}):
        seed = segments == number
        coarse = _without_leaks(pieces == pieces[:, :, reference][seed[:, :, 0]][0], seed, reference)
        sulci.append(_without_leaks(_grown_in_slices(coarse, mask & ~region.white & roi), seed, reference))
    return sulci


def thinned_with_csf(fold: np.ndarray, csf: np.ndarray) -> np.ndarray:
    """5.8 and 5.9: the skeleton of each axial slice, which holds the sulcus together, and the CSF that touches it."""
    skeleton = m.hilditch_skeleton(fold)
    return m.reconstruct(skeleton, skeleton | (csf & fold))


def _grown_in_slices(sulcus: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """5.7: within its slice the sulcus takes back what the boundary table kept from it."""
    far_apart = (1.0, 1.0, 1000.0)
    return np.isfinite(m.geodesic_distance(sulcus, allowed, far_apart, limit=3, connectivity=6))


def _without_leaks(sulcus: np.ndarray, seed: np.ndarray, reference: int) -> np.ndarray:
    """5.5: slice by slice, keep the one segment that continues the last, and no sudden growth.

    The thesis starts from a slice that holds one segment alone. Where sulci have run together that is as likely the
    Sylvian fissure, so this starts from the seed's own segment in the reference slice.
    """
    kept = np.zeros_like(sulcus)
    kept[:, :, reference : reference + 1] = m.reconstruct(seed, sulcus[:, :, reference : reference + 1])
    for step, end in ((1, sulcus.shape[2]), (-1, -1)):
        for k in range(reference + step, end, step):
            before = kept[:, :, k - step, None]
            segments, _ = m.components(sulcus[:, :, k, None])
            overlap = np.bincount(segments[before], minlength=2)[1:]
            if not overlap.any():
                break
            segment = segments == overlap.argmax() + 1
            if segment.sum() > (1 + _AREA_CHANGE) * before.sum():
                segment &= m.dilation(before, 1.5)
            kept[:, :, k : k + 1] = segment
    return kept
