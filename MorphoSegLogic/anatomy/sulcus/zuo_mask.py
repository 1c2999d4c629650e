"""Zuo's skull removal and white-matter mask, from the image alone (Zuo 2004, chapter 4)."""

import numpy as np

from MorphoSegLogic import intensity
from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.landmarks import reformatted
from MorphoSegLogic.anatomy.sulcus.zuo import white_matter_mask
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.spec.errors import MorphoSegError

CSF, GREY, WHITE = 1, 2, 3
"""The classes of `zuo_tissues`."""

_FIRST_VOXEL_MM, _SHAPE = (-105.0, -135.0, 0.0), (211, 240, 115)  # From AC, at 1 mm: any head above the AC-PC plane.
_DEEP_WHITE = np.s_[75:136, 100:170, 20:50]  # On that grid: a block over the ventricles that no scalp reaches.
_NOISE_BLUR_MM = 0.7  # Keeps noise from breaking up the classes.
_BRIGHTEST_QUANTILE = 0.99  # Brighter fat is cut off, or it would take one of Otsu's classes for itself.
_LEAST_BRAIN_MM3 = 200_000  # Half of what the smallest brain has above the AC-PC plane.
_CSF_SHARE = (0.01, 0.2)  # The least and the most CSF in the mask, for the constrained threshold.
_BRIDGE_MM = 1.0  # An opening by this cuts the bright threads from white matter to the scalp.
_CORTEX_MM = 4.0  # No scalp lies this close to white matter.
_SCALP_CLOSING_MM = 3.0  # The thesis's element of 7 x 7 x 7 voxels.
_SCALP_EDGE_MM = 1.0  # The fat's partial volume.
_DIRECTIONS = ((0, 1), (0, -1), (1, 1), (1, -1), (2, -1))  # Axis and step of the rays: from all sides and from above.
_LEAST_DIRECTIONS = 3  # The thesis's: so many must meet scalp, which may have gaps.


def zuo_tissues(t1: Volume, acpc: np.ndarray) -> Volume:
    """Classify the brain above the AC-PC plane without a prior (Zuo 2004, 4.3 and 4.4).

    Args:
        t1: The whole head.
        acpc: The rigid matrix from its world to AC-PC space, shape (4, 4).

    Returns:
        `CSF`, `GREY` and `WHITE` inside the scalp and 0 elsewhere, on a 1 mm grid along the AC-PC axes, with an affine
        to the world. Bone counts as CSF.

    Raises:
        MorphoSegError: If no bright scalp encloses a brain, as in a stripped or fat-suppressed scan.
    """
    head = reformatted(t1, np.linalg.inv(acpc), _FIRST_VOXEL_MM, _SHAPE)
    image = intensity.gauss(head.data, _NOISE_BLUR_MM)
    image = np.minimum(image, np.quantile(image, _BRIGHTEST_QUANTILE))
    inside = _inside_the_scalp(image)
    if np.count_nonzero(inside) < _LEAST_BRAIN_MM3:
        raise MorphoSegError(
            "Zuo's skull removal found no bright scalp around the brain. Set sulcus.white_mask to labels."
        )
    white = m.largest_component(inside & (image > intensity.otsu(image[inside], 3)[1]))
    mask = white_matter_mask(white)
    white_from = intensity.otsu(image[mask], 3)[1]
    grey_from = intensity.constrained_otsu(image[mask], *_CSF_SHARE)
    white = m.largest_component(inside & (image > white_from), 6)
    return head.holding(inside * (CSF + (image > grey_from).astype(np.uint8) + white))


def _inside_the_scalp(image: np.ndarray) -> np.ndarray:
    """4.3: what the scalp's fat, which the thesis calls the skull, surrounds."""
    bright = image > intensity.otsu(image, 3)[1]
    # Each row enters the head through the scalp, so its first bright voxel is a seed, unless the fat is broken there.
    seeds = bright & (np.cumsum(bright, axis=0, dtype=np.uint8) == 1)
    centre = np.zeros(image.shape, bool)
    centre[_DEEP_WHITE] = True  # White matter is often as bright as fat, and the growth must not enter it.
    white = m.reconstruct(centre, m.opening(bright, _BRIDGE_MM), 6)
    scalp = m.closing(m.reconstruct(seeds, bright & ~m.dilation(white, _CORTEX_MM)), _SCALP_CLOSING_MM)
    traced = np.zeros(image.shape, np.uint8)
    for axis, step in _DIRECTIONS:
        along = (slice(None),) * axis + (slice(None, None, step),)
        traced += np.logical_or.accumulate(scalp[along], axis)[along]
    return m.largest_component((traced >= _LEAST_DIRECTIONS) & ~m.dilation(scalp, _SCALP_EDGE_MM), 6)
