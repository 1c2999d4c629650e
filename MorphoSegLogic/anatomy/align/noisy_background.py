"""The background of MP2RAGE. Its image is a ratio, so air and bone are not dark but noise as bright as tissue."""

from functools import reduce

import numpy as np
from scipy import ndimage

from MorphoSegLogic import morphology as m
from MorphoSegLogic.core.arrays import bounding_box
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity import gauss

_BRIGHT_AIR = 0.25  # Of the head's level. The Rayleigh noise of a plain scan's air stays under half of this.
_HEAD_QUANTILE = 0.8  # Of the middle of the image: the head's level.
_NOISE_TOP = 0.99  # A quantile of the air.
_LEAST_AIR = 100  # Coarse voxels. With fewer, the air has been masked.
_ROUGHER_THAN_TISSUE, _LEAST_ROUGHNESS = 2.5, 0.03  # What the air must be; the second is of the head's level.
_ROUGHNESS_MM = 1.2  # The sigma over which roughness is averaged.
_COHERENT = 0.75  # Neighbours that differ by less than this share of what any two voxels do are tissue.
_SPECKLED = 0.05  # The share of specks around a voxel of thin bone.
_DARK = 0.25  # Of the head's level: CSF and bone.
_SPECK = 0.12  # Of the head's level: how far a speck of noise stands out.


def without_bright_air(t1: Volume) -> Volume | None:
    """Darken the air and bone of a scan in which they hold bright noise.

    Args:
        t1: The scan on the working grid.

    Returns:
        The scan with 0 in place of that noise, or None if its air is dark already.
    """
    coarse = t1.data[::3, ::3, ::3]
    middle = tuple(slice(length // 4, length - length // 4) for length in coarse.shape)
    level = float(np.quantile(coarse[middle], _HEAD_QUANTILE))
    air = _outermost(coarse != 0)  # Zeros are padding or defacing.
    if np.count_nonzero(air) < _LEAST_AIR or np.median(coarse[air]) < _BRIGHT_AIR * level or _is_coherent(coarse, air):
        return None
    # An edge is rough across itself only; noise is rough along all three axes.
    # Fat that outshines all the noise is cut down, or its thin, slanting layers would seem rough too.
    brightest_noise = np.float32(np.quantile(coarse[air], _NOISE_TOP))
    within_noise = np.minimum(t1.data, brightest_noise)
    bends = reduce(np.minimum, (_bend(within_noise, axis) for axis in range(3)))
    roughness = gauss(bends, _ROUGHNESS_MM, t1.spacing)
    sampled = roughness[::3, ::3, ::3]
    in_air = float(np.median(sampled[air]))
    in_tissue = float(np.quantile(sampled[middle][coarse[middle] > 0.5 * level], 0.25))
    if in_air < max(_LEAST_ROUGHNESS * level, _ROUGHER_THAN_TISSUE * in_tissue):
        return None

    noise = m.closing(m.opening(roughness > (in_air + in_tissue) / 2, 1, t1.spacing), 2, t1.spacing)
    # In thin bone the noise is a layer of specks, which an opening takes off the dark ground.
    ground = ndimage.grey_opening(t1.data, (2, 2, 2))
    speckled = gauss((bends > _SPECK * level) & (ground < 2 * _DARK * level), 1.0, t1.spacing) > _SPECKLED
    specks = (speckled | m.dilation(noise, 2, t1.spacing)) & (t1.data > ground + _SPECK * level)
    darkest = ndimage.minimum_filter(t1.data, 3)
    image = np.where(specks & (darkest < _DARK * level), np.where(ground < _DARK * level, darkest, ground), t1.data)
    return t1.holding(image * ~noise)


def _outermost(measured: np.ndarray) -> np.ndarray:
    """The outer layer of the box that was measured, without its padding."""
    box = bounding_box(measured)
    layer = np.zeros_like(measured)
    layer[box] = m.border(np.ones_like(measured[box])) & measured[box]
    return layer


def _is_coherent(coarse: np.ndarray, layer: np.ndarray) -> bool:
    """Whether neighbours in `layer` are more alike than any two of its voxels, as where it cuts through tissue."""
    steps = np.concatenate(
        [np.diff(coarse, axis=axis)[np.delete(layer, 0, axis) & np.delete(layer, -1, axis)] for axis in range(3)]
    )
    values = coarse[layer]
    by_chance = np.median(np.abs(values - np.random.default_rng(0).permutation(values)))
    return not steps.size or bool(np.median(np.abs(steps)) < _COHERENT * by_chance)


def _bend(image: np.ndarray, axis: int) -> np.ndarray:
    """The size of the second difference along `axis`."""
    return np.abs(np.diff(np.pad(image, [(int(axis == other),) * 2 for other in range(3)], "reflect"), 2, axis))
