"""Checks and crops shared by all operators."""

from collections.abc import Iterable, Sequence

import numpy as np

from MorphoSegLogic.core.kernels import kernel, over_slabs

Spacing = tuple[float, float, float]
Box = tuple[slice, slice, slice]
UNIT: Spacing = (1.0, 1.0, 1.0)


def as_mask(mask: np.ndarray, like: np.ndarray | None = None) -> np.ndarray:
    return _as_3d(mask, np.bool_, like)


def as_image(image: np.ndarray, like: np.ndarray | None = None) -> np.ndarray:
    return _as_3d(image, np.float32, like)


def _as_3d(array: np.ndarray, dtype: type, like: np.ndarray | None) -> np.ndarray:
    if np.ndim(array) != 3:
        raise ValueError(f"Expected a 3D array, not one of shape {np.shape(array)}.")
    if like is not None and np.shape(array) != like.shape:
        raise ValueError(f"The arrays must have one shape, not {np.shape(array)} and {like.shape}.")
    # Writeable too: numba would compile each kernel again for a read-only array.
    return np.require(array, dtype, ["C", "W", "E"])


def as_spacing(spacing: Sequence[float]) -> Spacing:
    if len(spacing) != 3 or not all(0 < step < np.inf for step in spacing):
        raise ValueError(f"The spacing must be three positive sizes in mm, not {spacing}.")
    return float(spacing[0]), float(spacing[1]), float(spacing[2])


def bounding_box(mask: np.ndarray, margin: float = 0.0, spacing: Spacing = UNIT) -> Box:
    """The slices that hold `mask` and `margin` mm around it, within the array; all of it if `mask` is empty."""
    plane = np.asarray(mask.any(axis=0))
    shadows = (np.asarray(mask.any(axis=(1, 2))), np.asarray(plane.any(axis=1)), np.asarray(plane.any(axis=0)))
    sides = []
    for present, step in zip(shadows, spacing, strict=True):
        extra = int(np.ceil(margin / step))
        first, after = int(present.argmax()), len(present) - int(present[::-1].argmax())
        sides.append(slice(max(first - extra, 0), min(after + extra, len(present))))
    return sides[0], sides[1], sides[2]


def uncrop(part: np.ndarray, box: Box, shape: tuple[int, ...], fill: float = 0) -> np.ndarray:
    """`part` put back at `box` in an array of `shape`."""
    whole = np.zeros(shape, part.dtype) if fill == 0 else np.full(shape, fill, part.dtype)
    whole[box] = part
    return whole


def unpad(padded: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(padded[1:-1, 1:-1, 1:-1])


def neighbour_steps(connectivity: int) -> np.ndarray:
    """Index steps (n, 3) to the 6, 18 or 26 neighbours, in memory order."""
    if connectivity not in (6, 18, 26):
        raise ValueError(f"The connectivity must be 6, 18 or 26, not {connectivity}.")
    steps = np.indices((3, 3, 3)).reshape(3, -1).T - 1
    moved = np.abs(steps).sum(axis=1)
    return steps[(moved > 0) & (moved <= {6: 1, 18: 2, 26: 3}[connectivity])]


def neighbour_offsets(shape: tuple[int, ...], connectivity: int) -> np.ndarray:
    """The same steps in a flattened array of `shape`."""
    return neighbour_steps(connectivity) @ np.array([shape[1] * shape[2], shape[2], 1], np.int64)


def among(labels: np.ndarray, numbers: Iterable[int]) -> np.ndarray:
    """Where uint8 `labels` are one of `numbers`: `np.isin` by a table, which is many times faster."""
    table = np.zeros(256, bool)
    table[list(numbers)] = True
    return looked_up(table, labels.astype(np.uint8, copy=False))


def looked_up(table: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """`table[labels]` for unsigned labels that lie within the table, without numpy's copy of them as 64-bit indices."""
    found = np.empty(labels.shape, table.dtype)
    over_slabs(_look_up, labels.size, table, np.require(labels, None, ["C", "W"]).reshape(-1), found.reshape(-1))
    return found


@kernel
def _look_up(start: int, stop: int, table: np.ndarray, labels: np.ndarray, found: np.ndarray) -> None:
    labels, found = labels[start:stop], found[start:stop]
    for n in range(len(labels)):
        found[n] = table[labels[n]]
