"""Zuo's skull removal and white-matter mask, from the image alone (Zuo 2004, chapter 4)."""

import numpy as np

from MorphoSegLogic import intensity
from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.landmarks import reformatted
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.spec.errors import MorphoSegError

_FIRST, _SHAPE = (-105.0, -135.0, 0.0), (211, 240, 115)


def zuo_tissues(t1: Volume, acpc: np.ndarray) -> Volume:
    """The head above the AC-PC plane as white matter 3, grey 2, CSF 1."""
    head = reformatted(t1, np.linalg.inv(acpc), _FIRST, _SHAPE)
    image = intensity.gauss(head.data, 0.7)
    image = np.minimum(image, np.quantile(image, 0.99))
    inside = _inside_the_scalp(image)
    if np.count_nonzero(inside) < 200_000:
        raise MorphoSegError(
            "Zuo's skull removal found no bright scalp around the brain. Set sulcus.white_mask to labels."
        )
    white = m.largest_component(inside & (image > intensity.otsu(image[inside], 3)[1]))
    mask = m.opening(m.closing(white, 10), 3)
    brightest = intensity.otsu(image[mask], 3)[1]
    darkest = intensity.constrained_otsu(image[mask], 0.01, 0.2)
    white = m.largest_component(inside & (image > brightest), 6)
    return head.holding(inside * (1 + (image > darkest).astype(np.uint8) + white))


def _inside_the_scalp(image: np.ndarray) -> np.ndarray:
    """The thesis's "skull" is the scalp's fat. A voxel is inside if fat lies in three of five directions from it."""
    bright = image > intensity.otsu(image, 3)[1]
    # Each row enters the head through the scalp, so its first bright voxel is a seed, unless the fat is broken there.
    seeds = bright & (np.cumsum(bright, axis=0, dtype=np.uint8) == 1)
    centre = np.zeros(image.shape, bool)
    centre[75:136, 100:170, 20:50] = True  # White matter is often as bright as fat, and the growth must not enter it.
    white = m.reconstruct(centre, m.opening(bright, 1), 6)
    scalp = m.closing(m.reconstruct(seeds, bright & ~m.dilation(white, 4)), 3)
    traced = np.zeros(image.shape, np.uint8)
    for axis, step in ((0, 1), (0, -1), (1, 1), (1, -1), (2, -1)):
        along = (slice(None),) * axis + (slice(None, None, step),)
        traced += np.logical_or.accumulate(scalp[along], axis)[along]
    return m.largest_component((traced >= 3) & ~m.dilation(scalp, 1), 6)
