"""The background of MP2RAGE. Its image is a ratio, so air and bone are not dark but noise as bright as tissue."""

from functools import reduce

import numpy as np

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
    roughness = gauss(reduce(np.minimum, (_bend(t1.data, axis) for axis in range(3))), 1.2, t1.spacing)
    in_air, in_brain = (float(np.median(roughness[::3, ::3, ::3][where])) for where in (rim, brain[::3, ::3, ::3]))
    if in_air < max(0.03 * level, 3 * in_brain):
        return None
    return m.closing(m.opening(roughness > (in_air + in_brain) / 2, 1, t1.spacing), 2, t1.spacing) & ~brain


def _bend(image: np.ndarray, axis: int) -> np.ndarray:
    """The size of the second difference along `axis`."""
    return np.abs(np.diff(np.pad(image, [(int(axis == other),) * 2 for other in range(3)], "reflect"), 2, axis))
