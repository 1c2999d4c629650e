"""Hilditch's skeleton (1969, as in Zuo 2004, 5.8), of each slice on its own."""

import numpy as np

from MorphoSegLogic.core.arrays import as_mask, bounding_box, uncrop

_CLOCKWISE = ((-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1))


def hilditch_skeleton(mask: np.ndarray) -> np.ndarray:
    """Thin a 3D mask to lines within each slice `[:, :, k]`, and return those as a mask (Hilditch 1969)."""
    mask = as_mask(mask)
    box = bounding_box(mask)
    lines = mask[box].copy()
    while True:
        ring = [_shifted(lines, step) for step in _CLOCKWISE]
        count = np.sum(ring, axis=0, dtype=np.uint8)
        one_run = np.sum([~ring[n - 1] & ring[n] for n in range(8)], axis=0, dtype=np.uint8) == 1
        up, right, down, left = ring[::2]
        # The last two conditions keep a line that is two pixels thick from vanishing in one pass.
        removable = lines & (count >= 2) & (count <= 6) & one_run
        removable &= ~(up & right & left & _shifted(one_run, (-1, 0))) & ~(
            up & right & down & _shifted(one_run, (0, 1))
        )
        if not removable.any():
            return uncrop(lines, box, mask.shape)
        lines &= ~removable


def _shifted(array: np.ndarray, step: tuple[int, int]) -> np.ndarray:
    rows, columns = array.shape[:2]
    return np.pad(array, [(1, 1), (1, 1), (0, 0)])[
        1 + step[0] : 1 + step[0] + rows, 1 + step[1] : 1 + step[1] + columns
    ]
