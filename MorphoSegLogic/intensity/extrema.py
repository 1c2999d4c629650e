"""The greatest and least value among a voxel's nearest neighbours, several times faster than scipy's filters."""

import numpy as np


def box_maximum(image: np.ndarray) -> np.ndarray:
    """Give each voxel the greatest value in the box of three voxels a side around it, within the image."""
    return _over_box(image, np.maximum)


def box_minimum(image: np.ndarray) -> np.ndarray:
    """Give each voxel the least value in the box of three voxels a side around it, within the image."""
    return _over_box(image, np.minimum)


def _over_box(image: np.ndarray, choose: np.ufunc) -> np.ndarray:
    for axis in range(image.ndim):
        source, image = np.moveaxis(image, axis, 0), image.copy()
        target = np.moveaxis(image, axis, 0)
        choose(target[1:], source[:-1], out=target[1:])
        choose(target[:-1], source[1:], out=target[:-1])
    return image
