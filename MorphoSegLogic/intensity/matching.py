"""Finding a pattern in an image: anywhere by correlation, then exactly by an affine fit."""

import numpy as np
from scipy import fft

from MorphoSegLogic.intensity.resampling import interpolate


class Correlator:
    """Searches one image for patterns, by their normalised correlation at every shift.

    Args:
        image: The 3D image. Beyond it lies 0.
        pattern_shape: The shape of the patterns to come, which have the image's voxel size.
    """

    def __init__(self, image: np.ndarray, pattern_shape: tuple[int, ...]) -> None:
        self._shape = [
            fft.next_fast_len(max(a + b // 2, b), True) for a, b in zip(image.shape, pattern_shape, strict=True)
        ]
        self._centres = tuple(slice(length) for length in image.shape)
        self._image, self._squares = (fft.rfftn(part.astype(np.float32), self._shape) for part in (image, image**2))
        self._faint = 0.01 * float(image.var())  # Keeps flat background from correlating by its rounding.

    def best(self, pattern: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Find where a pattern matches the image best.

        Args:
            pattern: A 3D image of the announced shape.
            weights: How much each of its voxels counts, 0 or more.

        Returns:
            The highest correlation, from -1 to 1; and the image's index under the pattern's middle voxel, shape (3,).
        """
        weights = weights / weights.sum()
        centred = pattern - (weights * pattern).sum()
        spectra = [np.conj(fft.rfftn(part.astype(np.float32), self._shape)) for part in (weights, weights * centred)]
        mean, square, product = (
            fft.irfftn(pair, self._shape)
            for pair in (spectra[0] * self._image, spectra[0] * self._squares, spectra[1] * self._image)
        )
        spread = (np.maximum(square - mean**2, 0) + self._faint) * (weights * centred**2).sum()
        correlation = np.roll(product / np.sqrt(spread), np.array(pattern.shape) // 2, (0, 1, 2))[self._centres]
        return float(correlation.max()), np.array(np.unravel_index(correlation.argmax(), correlation.shape))


def fit_affine(
    image: np.ndarray, points: np.ndarray, values: np.ndarray, matrix: np.ndarray, iterations: int, stiffness: float
) -> tuple[np.ndarray, float]:
    """Refine an affine transform until the image at the transformed points matches given values.

    This is Gauss-Newton with robust weights, under an unknown offset and a gain that is quadratic in position.

    Args:
        image: The 3D image.
        points: The template's points in mm, shape (n, 3).
        values: The template's intensity at each, shape (n,).
        matrix: The 4 x 4 transform to start from, which takes the points to indices of the image.
        iterations: The most steps to take.
        stiffness: How strongly changes of shape are held back; 0 leaves them free. Position, rotation and size are
            always free.

    Returns:
        The refined matrix, and the correlation reached. That is 0 if over half of the points left the image.
    """
    centre, extent = points.mean(axis=0), points.std()
    where = np.column_stack([(points - centre) / extent, np.ones(len(points))])
    rows, columns = np.triu_indices(4)
    gains = where[:, rows] * where[:, columns]
    normalise = np.vstack([np.column_stack([np.eye(3), -centre]) / extent, [0, 0, 0, 1]])
    probes = np.vstack([np.zeros(3), np.eye(3) / 2, -np.eye(3) / 2]).astype(np.float32)
    weights, correlation = np.ones(len(points)), 0.0
    for _ in range(iterations):
        indices = (points @ matrix[:3, :3].T + matrix[:3, 3]).astype(np.float32)
        seen = ((indices >= 0) & (indices <= np.array(image.shape) - 1)).all(axis=1)
        if seen.mean() < 0.5:
            return matrix, 0.0
        found = interpolate(image, indices + probes[:, None])
        basis = np.column_stack([gains * found[0][:, None], where[:, 3]])
        intensity_map = _least_squares(basis, values, weights * seen)
        residual = values - basis @ intensity_map
        weights = 1 / (1 + (residual / (3 * np.median(np.abs(residual[seen])) + 1e-9)) ** 2)
        correlation = float(np.corrcoef(found[0][seen], values[seen])[0, 1]) if np.ptp(found[0][seen]) else 0.0

        slopes = ((found[1:4] - found[4:]).T @ matrix[:3, :3]) * (gains @ intensity_map[:-1])[:, None]
        motion = (slopes[:, :, None] * where[:, None, :]).reshape(-1, 12)
        change = _least_squares(np.column_stack([motion, basis]), residual, weights * seen, stiffness)[:12].reshape(
            3, 4
        )
        matrix = matrix @ (np.eye(4) + np.vstack([change, np.zeros(4)]) @ normalise)
        if np.abs(change).max() < 0.02:
            break
    return matrix, correlation


def _least_squares(design: np.ndarray, target: np.ndarray, weights: np.ndarray, stiffness: float = 0.0) -> np.ndarray:
    weighted = design.T * weights
    normal = weighted @ design
    if stiffness:
        normal[:12, :12] += stiffness * np.trace(normal[:12, :12]) / 12 * _STRAIN
    return np.linalg.solve(normal + np.diag(1e-6 * np.diag(normal) + 1e-12), weighted @ target)


def _strain_projection() -> np.ndarray:
    """Takes a change of the 3 x 4 matrix to its symmetric part without trace."""
    linear = np.eye(12).reshape(12, 3, 4)[:, :, :3]
    strain = (linear + linear.transpose(0, 2, 1)) / 2 - np.trace(linear, axis1=1, axis2=2)[:, None, None] * np.eye(
        3
    ) / 3
    return strain.reshape(12, 9) @ strain.reshape(12, 9).T


_STRAIN = _strain_projection()
