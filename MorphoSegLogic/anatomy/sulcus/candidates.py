"""The sulci around the prior's central sulcus, each as one chain of basins.

Grown as connected regions, neighbouring sulci run together wherever they meet, and one that a buried gyrus crosses
falls apart. So the folds are first cut into basins of depth, which are joined again where they continue each other.
"""

import numpy as np
from scipy import ndimage

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.sulcus.region import FIRST, Region
from MorphoSegLogic.core.arrays import Box, bounding_box, uncrop

_SEARCH_MM = 32.0  # In front of the prior's sulcus and behind it: two gyri each way.
_RIM_MM = 13.0
_BASIN_MM = 2.0
_IN_LINE_MM = 5.0  # Basins lie in line if their offsets from the prior differ by less; more where they meet deep down.
_BRANCH_MM = 9.0
_MEDIAL_WALL_MM = 13.0  # Basins nearer the midline than this open onto the medial wall.
_SYLVIAN_MM = 23.0  # And those lower than this belong to the Sylvian fissure.
_LEAST_VOXELS = 600
_MOST_BASINS = 255  # Markers are bytes.


def chained_basins(region: Region) -> list[np.ndarray]:
    """The candidates, each as the mask of its fold: CSF and the cortex of both banks."""
    folds = m.opening(region.hull & ~region.white, 1)
    voxels = np.argwhere(folds)
    front, beyond = region.beside_prior(voxels)
    offset = np.zeros(folds.shape, np.float32)
    offset[folds] = front
    folds[folds] = (np.abs(front) < _SEARCH_MM) & (beyond < _RIM_MM)
    box = bounding_box(folds, 1)
    basins = _basins(folds[box], region.depth[box])
    basins *= ((_centres(basins, box, 0) > _MEDIAL_WALL_MM) & (_centres(basins, box, 2) > _SYLVIAN_MM))[basins]
    chains = _chain(basins, region.depth[box], offset[box])[basins]
    sizes = np.bincount(chains[chains > 0])
    found = [_without_branches(chains == number, offset[box]) for number in np.flatnonzero(sizes >= _LEAST_VOXELS)]
    return [uncrop(fold, box, folds.shape) for fold in found]


def _centres(basins: np.ndarray, box: Box, axis: int) -> np.ndarray:
    """The mm from AC to each basin's centre, along an axis."""
    numbers = basins[basins > 0]
    positions = np.nonzero(basins)[axis] + box[axis].start + FIRST[axis]
    return np.bincount(numbers, positions, 1) / np.maximum(np.bincount(numbers, None, 1), 1)


def _without_branches(fold: np.ndarray, offset: np.ndarray) -> np.ndarray:
    return fold & (np.abs(offset - np.median(offset[fold])) < _BRANCH_MM)


def _basins(folds: np.ndarray, depth: np.ndarray) -> np.ndarray:
    pits, count = m.components(m.h_minima(-depth * folds, _BASIN_MM) & folds)
    if count > _MOST_BASINS:  # The shallowest are flooded from their neighbours.
        deepest = np.argsort(-ndimage.maximum(depth, pits, np.arange(1, count + 1)), kind="stable")[:_MOST_BASINS]
        numbers = np.zeros(count + 1, np.uint8)
        numbers[deepest + 1] = np.arange(1, _MOST_BASINS + 1)
        pits = numbers[pits]
    flooded = m.thicken(pits > 0, folds, -depth)
    return m.multiple_dilation(m.multiple_dilation(pits, flooded, connectivity=26), folds)


def _chain(basins: np.ndarray, depth: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """For each basin, the number of its chain. The deepest passes are joined first."""
    count = int(basins.max()) + 1
    passes = np.zeros((count, count))
    for axis in range(3):
        here, there, deep = (np.moveaxis(array, axis, 0) for array in (basins, np.roll(basins, 1, axis), depth))
        meet = (here != there) & (here > 0) & (there > 0)
        np.maximum.at(passes, (np.minimum(here, there)[meet], np.maximum(here, there)[meet]), deep[meet])
    inside = basins > 0
    weight = np.bincount(basins[inside], depth[inside], count)
    moment = np.bincount(basins[inside], (depth * offset)[inside], count)
    chain = np.arange(count)
    for pair in sorted(map(tuple, np.argwhere(passes)), key=lambda pair: -passes[pair]):
        first, second = chain[list(pair)]
        apart = abs(moment[first] / weight[first] - moment[second] / weight[second])
        if first != second and apart < _IN_LINE_MM + 0.35 * passes[pair]:
            chain[chain == second] = first
            weight[first] += weight[second]
            moment[first] += moment[second]
    return chain
