"""Evening out the brightness of the cortex, which rises with its myelin."""

import numpy as np

from MorphoSegLogic import intensity
from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.tissues.levels import Levels
from MorphoSegLogic.core.arrays import Spacing
from MorphoSegLogic.intensity.filters import masked_gauss
from MorphoSegLogic.intensity.resampling import resample


def with_even_grey(image: np.ndarray, levels: Levels, cortex: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Myelin makes the motor and visual cortex bright enough to pass for white matter; this evens that out.

    The level is read 1 to 2 mm under the CSF, where there is cortex whatever its brightness.
    """
    tissue = image > levels.surely_fluid
    layer = (m.erosion(tissue, 1.2, spacing) & ~m.erosion(tissue, 2.2, spacing) & cortex)[::2, ::2, ::2]
    if not layer.any():
        return image
    values, contrast = image[::2, ::2, ::2], levels.white - levels.grey
    coarse = (2 * spacing[0], 2 * spacing[1], 2 * spacing[2])
    local = masked_gauss(values, layer, 6, coarse)
    rise = np.clip(
        1.2 * (local - np.median(local[layer])), -0.3 * min(contrast, levels.grey - levels.csf), 0.6 * contrast
    ) * m.dilation(layer, 3, coarse)
    rise = resample(intensity.gauss(rise, 1.5, coarse), np.diag([0.5, 0.5, 0.5, 1]), image.shape, outside=None)
    # Most changes at the local grey level, and nothing at the levels of CSF and white matter.
    share = np.minimum(
        (image - levels.csf) / (levels.grey + rise - levels.csf), (levels.white - image) / (contrast - rise)
    )
    return image - rise * np.maximum(share, 0)
