"""Homotopic transforms: an object changes by simple points alone, so its topology stays (Dokládal et al. 2001, 2.3).

Voxels change in order of a priority, first come first served among equals. One that is not simple when its turn
comes waits until a neighbour has changed, and is then served before all of lower priority (Ruijters 2001, A.2.2).
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from MorphoSegLogic.core.arrays import UNIT, Spacing, as_image, as_mask, bounding_box, neighbour_offsets, unpad
from MorphoSegLogic.core.kernels import inline, kernel
from MorphoSegLogic.morphology.distances import distance
from MorphoSegLogic.morphology.geodesic import geodesic_distance
from MorphoSegLogic.morphology.simple_points import is_simple, neighbourhood

_LEVELS = 4096
_OBJECT, _FREE, _QUEUED = 1, 2, 4


def thicken(mask: np.ndarray, allowed: np.ndarray, priority: np.ndarray | None = None) -> np.ndarray:
    """Grow a mask as far as it can go without a change of topology: the λ-thickening of Dokládal et al. 2001.

    Args:
        mask: The 3D mask to start from.
        allowed: The voxels that may be added, of the same shape.
        priority: A value for each voxel; the lowest is added first. Values are told apart to 1 part in 4096 of their
            range. Without it, the mask grows layer by layer.

    Returns:
        The grown mask, to which no allowed simple point can be added.

    Raises:
        ValueError: The priority is NaN at a voxel that may be added.
    """
    mask = as_mask(mask)
    return _change(mask, as_mask(allowed, mask) & ~mask, priority, adding=True)


def thin(mask: np.ndarray, removable: np.ndarray, priority: np.ndarray | None = None) -> np.ndarray:
    """Shrink a mask as far as it can go without a change of topology: the λ-thinning of Dokládal et al. 2001.

    Args:
        mask: The 3D mask to start from.
        removable: The voxels that may be removed, of the same shape.
        priority: A value for each voxel; the lowest is removed first. Without it, the mask shrinks layer by layer.

    Returns:
        The shrunken mask, which has no removable simple point left.

    Raises:
        ValueError: The priority is NaN at a voxel that may be removed.
    """
    mask = as_mask(mask)
    return _change(mask, as_mask(removable, mask) & mask, priority, adding=False)


def conditional_dilation(mask: np.ndarray, within: np.ndarray, spacing: Spacing = UNIT) -> np.ndarray:
    """Grow a mask evenly into another, and leave a gap where two fronts meet (Ruijters 2001, 4.2).

    Args:
        mask: The 3D mask to start from.
        within: The voxels that it may take, of the same shape.
        spacing: The voxel's size in mm.

    Returns:
        The grown mask, which has the topology of `mask`.
    """
    reach = geodesic_distance(mask, within, spacing)
    return thicken(mask, np.isfinite(reach), reach)


def close_holes(mask: np.ndarray, spacing: Spacing = UNIT, start: np.ndarray | None = None) -> np.ndarray:
    """Close the tunnels of a mask with thin membranes (Aktouf et al. 1996, as in Dokládal et al. 2001, 3.4).

    Args:
        mask: A 3D mask.
        spacing: The voxel's size in mm.
        start: A mask that contains `mask` and has the wanted topology. It is thinned towards `mask`, farthest voxels
            first. The default is a solid box, which gives a ball.

    Returns:
        The mask with its membranes, which has the topology of `start`.
    """
    mask = as_mask(mask)
    if start is None:
        start = np.zeros(mask.shape, bool)
        start[bounding_box(mask)] = mask.any()
    return thin(start, ~mask, -distance(mask, spacing))


def _change(mask: np.ndarray, free: np.ndarray, priority: np.ndarray | None, adding: bool) -> np.ndarray:
    result = mask.copy()
    if not free.any():
        return result
    box = bounding_box(free, 1)
    state = np.pad(mask[box] * np.uint8(_OBJECT) + free[box] * np.uint8(_FREE), 1)
    voxels = np.flatnonzero(state & _FREE)
    levels = np.zeros(state.size, np.uint16)
    if priority is not None:
        levels[voxels] = _quantised(as_image(priority, mask)[box][free[box]])
    _serve(state.ravel(), levels, voxels, neighbour_offsets(state.shape, 26), neighbour_offsets(state.shape, 6), adding)
    result[box] = unpad(state) & _OBJECT
    return result


def _quantised(values: np.ndarray) -> np.ndarray:
    if np.isnan(values).any():
        raise ValueError("The priority holds NaN where voxels may change.")
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    return np.clip((values - low) * ((_LEVELS - 3) / (high - low or 1)) + 1.5, 0, _LEVELS - 1)


@kernel
def _serve(
    state: np.ndarray, levels: np.ndarray, voxels: np.ndarray, offsets: np.ndarray, faces: np.ndarray, adding: bool
) -> None:
    # A linked list for each level. Index 0 lies in the padding and stands for none.
    first, last, following = np.zeros(_LEVELS, np.int32), np.zeros(_LEVELS, np.int32), np.zeros(len(state), np.int32)
    around = offsets if adding else faces
    for voxel in voxels:
        at_front = False
        for n in range(len(around)):
            at_front |= (state[np.uint64(voxel + around[n])] & _OBJECT) == adding
        if at_front:
            _enqueue(np.uint64(voxel), levels[voxel], state, first, last, following)
    level = 0
    while level < _LEVELS:
        voxel = np.int64(first[level])
        if voxel == 0:
            level += 1
            continue
        first[level] = following[voxel]
        state[voxel] ^= _QUEUED
        if is_simple(neighbourhood(state, voxel, offsets)):
            state[voxel] ^= _OBJECT | _FREE
            waiting = np.int64(0)  # As bits, to spare 26 branches that cannot be foreseen.
            for n in range(26):
                waiting |= np.int64(state[np.uint64(voxel + offsets[n])] & (_FREE | _QUEUED) == _FREE) << n
            while waiting:
                other = np.uint64(voxel + offsets[trailing_zeros(waiting)])
                waiting &= waiting - 1
                _enqueue(other, levels[other], state, first, last, following)
                level = min(level, int(levels[other]))


@inline
def _enqueue(
    voxel: np.uint64, level: int, state: np.ndarray, first: np.ndarray, last: np.ndarray, following: np.ndarray
) -> None:
    if first[level] == 0:
        first[level] = voxel
    else:
        following[np.uint64(last[level])] = voxel
    last[level], following[voxel] = voxel, 0
    state[voxel] |= _QUEUED
