"""The upper spinal cord and its CSF, followed down from the brainstem as a bright disc in a dark ring."""

import numpy as np
from scipy import ndimage

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.head.head_prior import load_head_prior
from MorphoSegLogic.anatomy.head.whole.course import Slices
from MorphoSegLogic.anatomy.head.whole.prior_fit import LowerHead
from MorphoSegLogic.core.arrays import bounding_box, uncrop
from MorphoSegLogic.intensity.filters import gauss

# Sizes are in mm, for a head as large as the prior's.
_REACH_MM = 22  # Around the prior's cord: the error of its fit in a bent neck, and the ring.
_DISC_MM, _RING_MM = 3.5, (6.0, 8.0)
_CORD_MM, _WIDEST_CORD_MM = 3.5, 5.5  # Radii. It is flattened, and widens into the medulla.
_CANAL_MM, _WIDEST_CANAL_MM = 7.5, 11.0
_BLUR_MM = 1.5

_BRIGHTEST = 1.2  # Softness. Fat is no better a cord for being brighter.
_FLUID = 0.65  # Softness.
_LEAST_CONTRAST = 0.15  # Of softness, between disc and ring, where the scan still shows the cord.
_OFF_MEDULLA = 0.03  # The cost of each mm² by which the start misses the prior's, which the brain has placed well.


def find_spinal_canal(lower: LowerHead) -> tuple[np.ndarray, np.ndarray]:
    """Follow the cord to about the third vertebra, or as far as the scan shows it.

    Args:
        lower: The lower head and the prior on it.

    Returns:
        The masks of the cord, and of the canal that holds it, on the lower head's grid. Both may be empty.
    """
    line, spacing = _middle_of_cord(lower), lower.spacing
    if not line.any():
        return line, line.copy()
    box = bounding_box(line, _WIDEST_CANAL_MM + 3 * _BLUR_MM, spacing)
    away, fluid = m.distance(line[box], spacing) / lower.scale, lower.softness.data[box] < _FLUID
    cord = gauss((away < _CORD_MM) | (away < _WIDEST_CORD_MM) & ~fluid, _BLUR_MM, spacing) > 0.5
    canal = gauss((away < _CANAL_MM) | (away < _WIDEST_CANAL_MM) & fluid, _BLUR_MM, spacing) > 0.5
    return uncrop(cord, box, line.shape), uncrop(canal, box, line.shape)


def _middle_of_cord(lower: LowerHead) -> np.ndarray:
    slices = Slices.across(load_head_prior().cord, lower.alignment, _REACH_MM)
    softness = np.minimum(slices.of(lower.softness), _BRIGHTEST)
    middle = slice(_REACH_MM - int(_RING_MM[1]), _REACH_MM + int(_RING_MM[1]) + 1)
    radius = slices.offsets[middle, middle] / min(lower.scale, 1)
    disc, ring = radius <= _DISC_MM, (radius >= _RING_MM[0]) & (radius <= _RING_MM[1])
    contrast = ndimage.correlate(softness, (disc / disc.sum() - ring / ring.sum())[None], mode="nearest")
    gain = contrast.copy()
    gain[0] -= _OFF_MEDULLA * slices.offsets**2
    path = slices.best_path(gain)
    seen = ndimage.median_filter(contrast[path], 5, mode="nearest") > _LEAST_CONTRAST
    medulla = slice(len(seen) // 4)  # It fills the ring, and so shows less contrast.
    seen[medulla] |= seen.any() & (softness[path][medulla] > _FLUID)
    return slices.line(tuple(index[np.minimum.accumulate(seen)] for index in path), lower.softness)
