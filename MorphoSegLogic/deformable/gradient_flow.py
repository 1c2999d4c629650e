"""Gradient vector flow and the constrained pressure, the forces of Xu et al. 1998 (3.2)."""

import numpy as np

from MorphoSegLogic.core.arrays import UNIT, Spacing, as_spacing
from MorphoSegLogic.core.kernels import kernel, over_slabs
from MorphoSegLogic.intensity.filters import gradient


def gradient_vector_flow(
    image: np.ndarray, spacing: Spacing = UNIT, smoothness: float = 0.2, iterations: int = 12
) -> np.ndarray:
    """The gradient (3, ...) of `image`, spread into flat regions. In a bright sheet it points to the middle.

    Each Jacobi iteration of Xu's equation 4, whose mu is `smoothness`, carries it one voxel further.
    """
    if smoothness <= 0:
        raise ValueError(f"The smoothness must be positive, not {smoothness}.")
    spacing = as_spacing(spacing)
    flow = gradient(image, spacing)
    strength = np.einsum("i...,i...->...", flow, flow)
    couplings = (smoothness / np.square(spacing)).astype(np.float32)
    scale = 1 / (strength + 2 * couplings.sum())
    for component in flow:
        source, current, following = strength * component, component.copy(), component.copy()
        for _ in range(iterations):
            over_slabs(_relax, len(current), current, source, scale, couplings, following)
            current, following = following, current
        component[:] = current
    return flow


def constrained_pressure(white: np.ndarray, grey: np.ndarray, idle_below: float = 0.5) -> np.ndarray:
    """From the memberships: outward in white matter, inward in CSF, and none in grey matter."""
    pressure = 2 * white + grey - 1
    return pressure * (np.abs(pressure) >= idle_below)


@kernel
def _relax(
    start: int, stop: int, flow: np.ndarray, source: np.ndarray, scale: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    a, b, c = weights[0], weights[1], weights[2]
    for i in range(max(start, 1), min(stop, len(flow) - 1)):
        for j in range(1, flow.shape[1] - 1):
            west, east, south, north, own = flow[i - 1, j], flow[i + 1, j], flow[i, j - 1], flow[i, j + 1], flow[i, j]
            given, factor, result = source[i, j], scale[i, j], out[i, j]
            for k in range(len(own) - 2):
                around = a * (west[k + 1] + east[k + 1]) + b * (south[k + 1] + north[k + 1]) + c * (own[k] + own[k + 2])
                result[k + 1] = (around + given[k + 1]) * factor[k + 1]
