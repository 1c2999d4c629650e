import numpy as np
import pytest

from MorphoSegLogic import morphology as m
from Testing.random_images import blobs

RING = ((-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1))


def naive_hilditch(picture):
    picture = np.pad(picture, 2)

    def around(i, j):
        return [bool(picture[i + a, j + b]) for a, b in RING]

    def runs(i, j):
        ring = around(i, j)
        return sum(not ring[n - 1] and ring[n] for n in range(8))

    def removable(i, j):
        up, _, right, _, down, _, left, _ = ring = around(i, j)
        keeps_line = (up and right and left and runs(i - 1, j) == 1) or (up and right and down and runs(i, j + 1) == 1)
        return 2 <= sum(ring) <= 6 and runs(i, j) == 1 and not keeps_line

    while pixels := [pixel for pixel in np.argwhere(picture) if removable(*pixel)]:
        picture[tuple(np.transpose(pixels))] = False
    return picture[2:-2, 2:-2]


@pytest.mark.parametrize("seed", range(3))
def test_the_skeleton_agrees_with_a_naive_version(seed):
    mask = blobs(seed, 0.5, (20, 22, 3), 1.5)
    expected = np.stack([naive_hilditch(mask[:, :, k]) for k in range(3)], axis=-1)
    assert np.array_equal(m.hilditch_skeleton(mask), expected)


def test_a_bar_becomes_its_middle_line():
    bar = np.zeros((20, 9, 1), bool)
    bar[2:18, 2:7] = True
    assert np.flatnonzero(m.hilditch_skeleton(bar).any(axis=(0, 2))).tolist() == [4]
