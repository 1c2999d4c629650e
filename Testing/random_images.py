"""Seeded images for property tests."""

import numpy as np
from scipy import ndimage

SPACINGS = [(1.0, 1.0, 1.0), (0.7, 1.3, 2.0)]
CUBE = np.ones((3, 3, 3), bool)


def smooth_noise(seed, shape=(14, 17, 15), sigma=1.0):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), sigma)
    return (noise / noise.std()).astype(np.float32)


def blobs(seed, share=0.4, shape=(14, 17, 15), sigma=1.0):
    noise = smooth_noise(seed, shape, sigma)
    return noise < np.quantile(noise, share)


def radius_from_centre(shape, spacing=(1, 1, 1)):
    return np.linalg.norm((np.moveaxis(np.indices(shape), 0, -1) - (np.array(shape) - 1) / 2) * spacing, axis=-1)


def torus():
    x, y, z = np.indices((21, 21, 9)) - np.array([10, 10, 4])[:, None, None, None]
    return np.hypot(np.hypot(x, y) - 6, z) < 2.6
