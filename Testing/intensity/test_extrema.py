import numpy as np
import pytest
from scipy import ndimage

from MorphoSegLogic.intensity.extrema import box_maximum, box_minimum


@pytest.mark.parametrize("shape", [(5, 6, 7), (1, 2, 9)])
def test_the_box_filters_match_scipy(shape):
    image = np.random.default_rng(0).normal(size=shape)
    assert np.array_equal(box_maximum(image), ndimage.maximum_filter(image, 3))
    assert np.array_equal(box_minimum(image), ndimage.minimum_filter(image, 3))
