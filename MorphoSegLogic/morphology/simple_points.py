"""Simple points of a (26, 6) image: voxels that can change sides without changing the topology (Bertrand 1994).

A voxel is simple if the object in its 26-neighbourhood is one piece, and the background in its 18-neighbourhood has
one piece that touches its faces. The neighbourhood is a word of 27 bits, in which a flood is a few shifts.
"""

import numpy as np

from MorphoSegLogic.core.arrays import as_mask, neighbour_offsets, neighbour_steps, unpad
from MorphoSegLogic.core.kernels import inline, kernel


def _word(steps: np.ndarray) -> int:
    return sum(1 << int(bit) for bit in (steps + 1) @ [9, 3, 1])


_CUBE = np.indices((3, 3, 3)).reshape(3, -1).T - 1
_N6, _N18, _N26 = (_word(neighbour_steps(connectivity)) for connectivity in (6, 18, 26))
_NOT_LAST_ROW, _NOT_FIRST_ROW = _word(_CUBE[_CUBE[:, 1] < 1]), _word(_CUBE[_CUBE[:, 1] > -1])
_NOT_LAST_COLUMN, _NOT_FIRST_COLUMN = _word(_CUBE[_CUBE[:, 2] < 1]), _word(_CUBE[_CUBE[:, 2] > -1])


def simple_points(mask: np.ndarray) -> np.ndarray:
    """Return the mask of the voxels that, one at a time, can join or leave a 3D mask and keep its topology."""
    padded = np.pad(as_mask(mask), 1).view(np.uint8)
    found = np.pad(np.ones(np.shape(mask), bool), 1)
    _keep_simple(found.ravel(), padded.ravel(), neighbour_offsets(padded.shape, 26))
    return unpad(found)


@inline
def neighbourhood(state: np.ndarray, voxel: int, offsets: np.ndarray) -> np.int64:
    """For kernels: gather a voxel's 26 neighbours into the word that `is_simple` takes.

    Args:
        state: A flattened, padded 3D array, in which bit 0 marks the object.
        voxel: The flat index of the centre, which must not lie in the padding.
        offsets: The array's 26 `neighbour_offsets`.
    """
    word = np.int64(0)
    for n in range(13):
        word |= np.int64(state[np.uint64(voxel + offsets[n])] & 1) << n
        word |= np.int64(state[np.uint64(voxel + offsets[n + 13])] & 1) << (n + 14)
    return word


@kernel
def is_simple(word: int) -> bool:
    """Tell whether the centre of a 3 x 3 x 3 neighbourhood is a simple point (Bertrand 1994).

    Args:
        word: Bit 9i + 3j + k is set where the object has the voxel (i, j, k). The centre's bit is ignored.
    """
    inside, outside = word & _N26, ~word & _N18
    faces = outside & _N6
    if inside == 0 or faces == 0:
        return False
    reached, previous = inside & -inside, 0
    while reached != previous:
        previous = reached
        reached |= (reached & _NOT_LAST_COLUMN) << 1 | (reached & _NOT_FIRST_COLUMN) >> 1
        reached |= (reached & _NOT_LAST_ROW) << 3 | (reached & _NOT_FIRST_ROW) >> 3
        reached = (reached | reached << 9 | reached >> 9) & inside
    if reached != inside:
        return False
    reached, previous = faces & -faces, 0
    while reached != previous:
        previous = reached
        sideways = (reached & _NOT_LAST_COLUMN) << 1 | (reached & _NOT_FIRST_COLUMN) >> 1
        sideways |= (reached & _NOT_LAST_ROW) << 3 | (reached & _NOT_FIRST_ROW) >> 3
        reached = (reached | sideways | reached << 9 | reached >> 9) & outside
    return reached & faces == faces


@kernel
def _keep_simple(found: np.ndarray, state: np.ndarray, offsets: np.ndarray) -> None:
    for voxel in range(len(found)):
        if found[voxel]:
            found[voxel] = is_simple(neighbourhood(state, voxel, offsets))
