"""The background of MP2RAGE. Its image is a ratio, so air and bone are not dark but noise as bright as tissue."""

import numpy as np
from scipy import ndimage

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.volume import Volume
from MorphoSegLogic.intensity import gauss


def noisy_background(t1: Volume, white: np.ndarray, brain: np.ndarray) -> np.ndarray | None:
    """The voxels outside `brain` that hold nothing but noise; None for a scan whose air is dark."""
    coarse = t1.data[::3, ::3, ::3]
    level = float(np.median(coarse[white[::3, ::3, ::3]]))
    rim = m.border(np.ones(coarse.shape, bool)) & (coarse != 0)  # Zeros are padding or defacing.
    if np.count_nonzero(rim) < 100 or np.median(coarse[rim]) < 0.25 * level:
        return None
    # An edge is rough across itself only; noise is rough along all three axes.
    bends = [np.abs(ndimage.correlate1d(t1.data, [1, -2, 1], axis, mode="mirror")) for axis in range(3)]
    roughness = gauss(np.minimum.reduce(bends), 1.2, t1.spacing)
    in_air, in_brain = (float(np.median(roughness[::3, ::3, ::3][where])) for where in (rim, brain[::3, ::3, ::3]))
    if in_air < max(0.03 * level, 3 * in_brain):
        return None
    return m.closing(m.opening(roughness > (in_air + in_brain) / 2, 1, t1.spacing), 2, t1.spacing) & ~brain
