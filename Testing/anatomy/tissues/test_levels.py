import numpy as np
import pytest
from scipy.special import ndtri

from MorphoSegLogic.anatomy.tissues.levels import find_levels
from MorphoSegLogic.spec.labels import Brain


@pytest.mark.parametrize("shift", [0, 0.001, 0.002, 0.003, 0.004])
def test_the_levels_follow_the_tissues_between_the_histograms_bins(shift):
    spread = 0.03 * np.kron(ndtri((np.arange(20**3) + 0.5) / 20**3).reshape(20, 20, 20), np.ones((2, 2, 2)))
    image = np.concatenate([0.7 + shift + spread, 1 - shift + spread])
    prior = np.repeat([Brain.LEFT_CORTEX, Brain.LEFT_WHITE], spread.size).reshape(image.shape).astype(np.uint8)
    levels = find_levels(image, prior, np.array([0.3, 0.72, 0.98]))
    assert (levels.grey, levels.white) == pytest.approx((0.7 + shift, 1 - shift), abs=0.0008)
