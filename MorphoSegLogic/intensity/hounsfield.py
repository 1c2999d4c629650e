"""Telling a CT's scale from its histogram."""

import numpy as np

_RANGE = (-1024.0, 3071.0)  # Of the usual 12 bits. Below it lies only the padding around the field of view.
_OFFSETS = (0.0, 1024.0)  # Some converters drop the intercept, which leaves water at 1024.
_AIR, _SOFT, _BONE = (-1100, -850), (-120, 120), (400, np.inf)
_LEAST_SHARES = (0.03, 0.05, 0.003)  # Of the image, for each of those.
_BETWEEN = (-700, -300)  # Nothing in a head has these values but the blur of an edge.


def in_hounsfield_units(image: np.ndarray) -> np.ndarray | None:
    """Bring a CT of a head to Hounsfield units.

    Args:
        image: The CT in those units, or 1024 above them.

    Returns:
        A new float32 image from -1024 to 3071; None unless it has air, water and bone where a CT has them.
    """
    for offset in _OFFSETS:
        some = image[::3, ::3, ::3].astype(np.float32) - offset
        air, soft, bone, between = (
            np.mean((some > low) & (some < high)) for low, high in (_AIR, _SOFT, _BONE, _BETWEEN)
        )
        if np.all(np.array([air, soft, bone]) > _LEAST_SHARES) and between < soft / 3:
            return np.nan_to_num(image.astype(np.float32) - np.float32(offset), nan=_RANGE[0]).clip(*_RANGE)
    return None
