"""Evening out the brightness of the cortex, which rises with its myelin."""

import numpy as np

from MorphoSegLogic import intensity
from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.tissues.levels import Levels
from MorphoSegLogic.core.arrays import Spacing
from MorphoSegLogic.intensity.filters import masked_gauss
from MorphoSegLogic.intensity.resampling import resample

_LAYER_MM = (1.2, 2.2)  # Under the CSF, where there is cortex whatever its brightness.
_AREA_MM = 6.0  # The sigma over which the level is taken: about half a gyrus.
_DEEPER_LAYERS = 1.2  # They hold more myelin than the layer that is read.
_MOST_FALL, _MOST_RISE = 0.3, 0.6  # Of the contrast. Beyond these the layer holds CSF or white matter.
_REACH_MM, _FADING_MM = 3.0, 1.5  # From the layer, to the white surface.


def with_even_grey(image: np.ndarray, levels: Levels, cortex: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Give the cortex one brightness everywhere. Myelin makes the motor and visual cortex pass for white matter.

    Args:
        image: The denoised T1 without gain.
        levels: The tissues' intensities in it.
        cortex: A generous mask of where the cortex may be, on the same grid.
        spacing: The voxel size in mm.

    Returns:
        A new image in the same units, unchanged at the levels of CSF and white matter.
    """
    tissue = image > levels.surely_fluid
    layer = (m.erosion(tissue, _LAYER_MM[0], spacing) & ~m.erosion(tissue, _LAYER_MM[1], spacing) & cortex)[
        ::2, ::2, ::2
    ]
    if not layer.any():
        return image
    values, contrast = image[::2, ::2, ::2], levels.white - levels.grey
    coarse = (2 * spacing[0], 2 * spacing[1], 2 * spacing[2])
    local = masked_gauss(values, layer, _AREA_MM, coarse)
    limits = -_MOST_FALL * min(contrast, levels.grey - levels.csf), _MOST_RISE * contrast
    rise = np.clip(_DEEPER_LAYERS * (local - np.median(local[layer])), *limits) * m.dilation(layer, _REACH_MM, coarse)
    rise = resample(intensity.gauss(rise, _FADING_MM, coarse), np.diag([0.5, 0.5, 0.5, 1]), image.shape, outside=None)
    # Most changes at the local grey level, and nothing at the levels of CSF and white matter.
    share = np.minimum(
        (image - levels.csf) / (levels.grey + rise - levels.csf), (levels.white - image) / (contrast - rise)
    )
    return image - rise * np.maximum(share, 0)
