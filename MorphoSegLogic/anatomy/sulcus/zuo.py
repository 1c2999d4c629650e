"""Zuo's search for the central sulcus (Zuo 2004, chapter 5)."""

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.sulcus.region import FIRST, Region

_REFERENCE_LINE_MM, _RESTRICTION_LINE_MM, _BEHIND_PC_MM = 20, 10, 30
_AREA_CHANGE = 0.3


def grown_sulci(region: Region, ac_pc_mm: float) -> list[np.ndarray]:
    """The sulci that the reference line meets, each grown through CSF and grey matter and freed of leaks."""
    x, y = (np.arange(length) + first for length, first in zip(region.hull.shape[:2], FIRST, strict=False))
    roi = ((x > _RESTRICTION_LINE_MM)[:, None] & (y <= 0) & (y >= -ac_pc_mm - _BEHIND_PC_MM))[:, :, None]
    mask = m.opening(region.hull, 3)
    top = np.flatnonzero(mask.any(axis=(0, 1))).max(initial=0)
    reference = round(5 / 6 * top)

    # The boundary table: the mask's outer voxels may not be grown, or all sulci would join there.
    pieces, _ = m.components(m.erosion(mask, np.sqrt(3)) & ~region.white & roi, 6)
    met = np.unique(pieces[int(_REFERENCE_LINE_MM - FIRST[0]), :, reference])
    coarse = [_without_leaks(pieces == number, reference) for number in met[met > 0]]
    return [_without_leaks(_grown_in_slices(sulcus, mask & ~region.white & roi), reference) for sulcus in coarse]


def thinned_with_csf(fold: np.ndarray, csf: np.ndarray) -> np.ndarray:
    """5.8 and 5.9: the skeleton of each axial slice, which holds the sulcus together, and the CSF that touches it."""
    skeleton = m.hilditch_skeleton(fold)
    return m.reconstruct(skeleton, skeleton | (csf & fold))


def _grown_in_slices(sulcus: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """5.7: within its slice the sulcus takes back what the boundary table kept from it."""
    far_apart = (1.0, 1.0, 1000.0)
    return np.isfinite(m.geodesic_distance(sulcus, allowed, far_apart, limit=3, connectivity=6))


def _without_leaks(sulcus: np.ndarray, reference: int) -> np.ndarray:
    """5.5: from a sound slice up and down, keep the one segment that continues it, and no sudden growth."""
    slices = [sulcus[:, :, k : k + 1] for k in range(sulcus.shape[2])]
    present = [k for k, part in enumerate(slices) if part.any()]
    areas = sulcus.sum(axis=(0, 1))

    def is_sound(k: int) -> bool:
        near = [other for other in (k - 1, k, k + 1) if other in present]
        steady = all(abs(areas[other] - areas[k]) <= _AREA_CHANGE * areas[k] for other in near)
        return len(near) == 3 and steady and all(m.components(slices[other])[1] == 1 for other in near)

    start = next(filter(is_sound, sorted(present, key=lambda k: abs(k - reference))), reference)
    kept = np.zeros_like(sulcus)
    kept[:, :, start : start + 1] = m.largest_component(slices[start])
    for step in (1, -1):
        k = start + step
        while k in present:
            before = kept[:, :, k - step : k - step + 1]
            segments, _ = m.components(slices[k])
            overlap = np.bincount(segments[before], minlength=2)[1:]
            segment = (segments == overlap.argmax() + 1) & overlap.any()
            if segment.sum() > (1 + _AREA_CHANGE) * before.sum():
                segment &= m.dilation(before, 1.5)
            kept[:, :, k : k + 1] = segment
            k += step
    return kept
