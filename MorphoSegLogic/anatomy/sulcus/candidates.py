"""The sulci around the prior's central sulcus, each as one chain of basins. This is our method, not Zuo's.

Grown as connected regions, neighbouring sulci run together wherever they meet, and one that a buried gyrus crosses
falls apart. So the folds are first cut into basins of depth, which are joined again where they continue each other.
"""

import numpy as np
from scipy import ndimage

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.sulcus.region import FIRST_VOXEL_MM, Region
from MorphoSegLogic.core.arrays import Box, bounding_box, uncrop

_FILM_MM = 1.0  # An opening by this takes the film of cortex off the crowns, which would join all sulci.
_SEARCH_MM = 32.0  # In front of the prior's sulcus and behind it: two gyri each way.
_RIM_MM = 13.0  # Beyond the rim of the prior's sulcus, which is an average and so shorter and shallower than any.
_BASIN_MM = 2.0  # A pit that lies less deep under its pass is a ripple of the floor, not a basin.
_IN_LINE_MM = 5.0  # Basins lie in line if their offsets from the prior differ by less: under half a gyrus.
_IN_LINE_PER_DEPTH = 0.35  # And by so many mm more for each mm of depth at which they meet, as at the hand knob.
_LESION_RIM_MM = 2.0  # A basin this close to a lesion may go on beyond it.
_LESION_PASS_MM = 1.0  # The depth at which such basins count as meeting: last, and only if they are well in line.
_BRANCH_MM = 9.0  # What lies further in front of a chain's middle, or behind it, is a side branch.
_MEDIAL_WALL_MM = 13.0  # Basins nearer the midline than this open onto the medial wall.
_SYLVIAN_MM = 23.0  # And those less high above the AC-PC plane belong to the Sylvian fissure.
_LEAST_CHAIN_MM3 = 600  # About a tenth of a central sulcus.
_MOST_BASINS = 255  # Markers are bytes.


def chained_basins(region: Region) -> list[np.ndarray]:
    """Find the sulci that might be the central one.

    Args:
        region: One hemisphere.

    Returns:
        The mask of each one's fold on the region's grid, in no order. A fold is the CSF with the cortex of both banks.
    """
    folds = m.opening(region.hull & ~region.white, _FILM_MM)
    front, beyond = region.offsets_from_prior(np.argwhere(folds))
    offset = np.zeros(folds.shape, np.float32)
    offset[folds] = front
    folds[folds] = (np.abs(front) < _SEARCH_MM) & (beyond < _RIM_MM)
    box = bounding_box(folds, 1)
    basins = _basins(folds[box], region.depth[box])
    basins *= ((_centres(basins, box, 0) > _MEDIAL_WALL_MM) & (_centres(basins, box, 2) > _SYLVIAN_MM))[basins]
    passes = _passes(basins, region.depth[box], region.lesion[box])
    chains = _chain(basins, passes, region.depth[box], offset[box])[basins]
    sizes = np.bincount(chains[chains > 0])
    found = [_without_branches(chains == number, offset[box]) for number in np.flatnonzero(sizes >= _LEAST_CHAIN_MM3)]
    return [uncrop(fold, box, folds.shape) for fold in found]


def _basins(folds: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """The folds, numbered by the pit that each voxel drains to."""
    pits, count = m.components(m.h_minima(-depth * folds, _BASIN_MM) & folds)
    if count > _MOST_BASINS:  # The shallowest are flooded from their neighbours.
        deepest = np.argsort(-ndimage.maximum(depth, pits, np.arange(1, count + 1)), kind="stable")[:_MOST_BASINS]
        numbers = np.zeros(count + 1, np.uint8)
        numbers[deepest + 1] = np.arange(1, _MOST_BASINS + 1)
        pits = numbers[pits]
    flooded = m.thicken(pits > 0, folds, -depth)
    return m.multiple_dilation(m.multiple_dilation(pits, flooded, connectivity=26), folds)


def _centres(basins: np.ndarray, box: Box, axis: int) -> np.ndarray:
    """The mm from AC to each basin's centre, along an axis."""
    numbers = basins[basins > 0]
    positions = np.nonzero(basins)[axis] + box[axis].start + FIRST_VOXEL_MM[axis]
    return np.bincount(numbers, positions, 1) / np.maximum(np.bincount(numbers, None, 1), 1)


def _passes(basins: np.ndarray, depth: np.ndarray, lesion: np.ndarray) -> np.ndarray:
    """The greatest depth at which each two basins meet, as an upper triangular matrix; 0 if they do not."""
    count = int(basins.max()) + 1
    passes = np.zeros((count, count))
    if lesion.any():
        beside = np.setdiff1d(basins[m.dilation(lesion, _LESION_RIM_MM)], 0)
        passes[np.ix_(beside, beside)] = _LESION_PASS_MM
    for axis in range(3):
        here, there, deep = (np.moveaxis(array, axis, 0) for array in (basins, np.roll(basins, 1, axis), depth))
        meet = (here != there) & (here > 0) & (there > 0)
        np.maximum.at(passes, (np.minimum(here, there)[meet], np.maximum(here, there)[meet]), deep[meet])
    return np.triu(passes, 1)


def _chain(basins: np.ndarray, passes: np.ndarray, depth: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """For each basin, the number of its chain. The deepest passes are joined first."""
    count, inside = len(passes), basins > 0
    weight = np.bincount(basins[inside], depth[inside], count)
    moment = np.bincount(basins[inside], (depth * offset)[inside], count)
    chain = np.arange(count)
    for pair in sorted(map(tuple, np.argwhere(passes)), key=lambda pair: -passes[pair]):
        first, second = chain[list(pair)]
        apart = abs(moment[first] / weight[first] - moment[second] / weight[second])
        if first != second and apart < _IN_LINE_MM + _IN_LINE_PER_DEPTH * passes[pair]:
            chain[chain == second] = first
            weight[first] += weight[second]
            moment[first] += moment[second]
    return chain


def _without_branches(fold: np.ndarray, offset: np.ndarray) -> np.ndarray:
    return fold & (np.abs(offset - np.median(offset[fold])) < _BRANCH_MM)
