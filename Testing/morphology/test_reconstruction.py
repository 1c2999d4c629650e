import numpy as np
import pytest
from scipy import ndimage

from MorphoSegLogic import morphology as m
from Testing.random_images import CUBE, blobs, smooth_noise

each_seed = pytest.mark.parametrize("seed", range(4))
PROFILE = np.array([9, 1, 4, 3, 8, 2, 2, 7, 6, 9, 0, 9], np.float32).reshape(-1, 1, 1)


def naive_reconstruction(markers, image):
    level = np.minimum(markers, image)
    while not np.array_equal(level, grown := np.minimum(ndimage.maximum_filter(level, 3, mode="nearest"), image)):
        level = grown
    return level


@each_seed
def test_reconstruction_agrees_with_repeated_dilation(seed):
    mask, markers = blobs(seed, 0.15), blobs(seed + 9, 0.05)
    assert np.array_equal(m.reconstruct(markers, mask), ndimage.binary_propagation(markers & mask, CUBE, mask))
    image, start = smooth_noise(seed), smooth_noise(seed + 9) - 2
    assert np.array_equal(m.reconstruct_grey(start, image), naive_reconstruction(start, image))


def test_h_minima_keeps_only_deep_basins():
    assert np.flatnonzero(m.h_minima(PROFILE, 1.5)).tolist() == [1, 5, 6, 10]
    assert np.flatnonzero(m.h_minima(PROFILE, 6.5)).tolist() == [1, 2, 3, 10]


def test_deepest_basins_of_a_profile():
    assert m.deepest_basins(PROFILE, 2).ravel().tolist() == [0, 2, 2, 2, 2, 2, 2, 2, 2, 0, 1, 0]
    assert m.deepest_basins(PROFILE, 3).ravel().tolist() == [0, 2, 2, 2, 0, 3, 3, 3, 3, 0, 1, 0]
    assert m.deepest_basins(PROFILE, 50).max() == 5


@each_seed
def test_deepest_basins_are_those_that_h_minima_finds(seed):
    image = smooth_noise(seed)
    minima, count = m.components(m.h_minima(image, 0.8))
    markers = m.deepest_basins(image, count)
    floors = ndimage.minimum_position(image, minima, range(1, count + 1))
    assert count > 2 and sorted(markers[floor] for floor in floors) == list(range(1, count + 1))
    assert m.components(markers > 0)[1] == count


def test_region_growing_obeys_stop_pass_and_elasticity():
    image = np.zeros((30, 9, 9))
    image[:10], image[10:13, 4, 4], image[13:20], image[22:] = 5, 5, 5, 5
    start, wall, bridge = (np.zeros(image.shape, bool) for _ in range(3))
    start[0, 4, 4], wall[5], bridge[20:22] = True, True, True

    def reach(**options):
        return np.argwhere(m.grow_region(image, start, 4, 6, **options))[:, 0].max()

    assert reach() == 19
    assert reach(stop=wall) == 4
    assert reach(passable=bridge) == 29
    assert reach(elasticity=1.5) <= 10
