"""Smooth functions of space whose level surfaces bound the regions of a volume mesh."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from MorphoSegLogic.core.arrays import Box, Spacing, bounding_box
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import interpolate
from MorphoSegLogic.morphology import components, dilation

Field = Callable[[np.ndarray], np.ndarray]
"""Takes points (n, 3) in mm, and gives a value (n,) for each."""

STEP_BLUR = 0.9
"""Voxels: enough to take out their steps."""
_MARGIN = 4  # Voxels, beyond which that blur is 0.
_RAMP = np.sqrt(2 * np.pi)  # Standard deviations in which a blurred step would rise by 1 at its steepest.
_FEATURE_BLUR = 1.6  # mm. It keeps the rim of an ear.
_FEATURE_DEPTH = 2.0  # mm. A voxel this far on the wrong side of the broadly smoothed surface belongs to a feature.
_FEATURE_GAP = 2.0  # mm around each such voxel, within which they form one group.
_LEAST_FEATURE = 500.0  # mm³ of them. An ear has several times that; a dent, a mole or a marker has less.
_FEATURE_REACH = 4.0  # mm, over which such voxels are gathered.
_FEATURE_SHARES = (
    0.003,
    0.025,
)  # Of such voxels nearby: from where a feature shows, and shows in full.


@dataclass(frozen=True)
class SampledField:
    """A `Field` that is interpolated between voxels. That of a region is about 1 inside it and 0 outside.

    Attributes:
        image: Its values, float32. The edge is repeated beyond the image.
        origin: The place of the first voxel in mm, shape (3,).
        spacing: The voxel's size in mm.
        room: A mask of the voxels that the region may take, or None for all.
    """

    image: np.ndarray
    origin: np.ndarray
    spacing: Spacing
    room: np.ndarray | None = None

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Give the value at each of the `points` (n, 3), in mm."""
        indices = np.subtract(points, self.origin, dtype=np.float32)
        return interpolate(self.image, np.divide(indices, np.array(self.spacing, np.float32), out=indices))

    def level_for(self, voxels: int) -> tuple[float, float]:
        """Estimate the level above which so many voxels lie, and how many are lost for each unit that it rises."""
        values = self.image if self.room is None else self.image[self.room]
        slope = max(int(np.count_nonzero(values > 0.3) - np.count_nonzero(values > 0.7)), 1) / 0.4
        return float(np.clip(0.5 + (np.count_nonzero(values > 0.5) - voxels) / slope, 0.3, 0.7)), float(slope)

    def nearest_at(self, level: float, points: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Follow the gradient from points near a level surface onto it, by Newton's method.

        Args:
            level: The field's value on the surface.
            points: In mm, shape (n, 3).
            reach: How far a point may move, in mm.

        Returns:
            The points on the surface, and its unit normals there; 0 where the field is flat. Both have shape (n, 3).
        """
        steps = np.diag(self.spacing) / 2
        gradient = np.column_stack([self(points + step) - self(points - step) for step in steps]) / self.spacing
        slope = np.linalg.norm(gradient, axis=1).clip(1e-6)
        normals, way = gradient / slope[:, None], np.zeros(len(points))
        for _ in range(2):
            way = (way + (level - self(points + way[:, None] * normals)) / slope).clip(-reach, reach)
        return points + way[:, None] * normals, normals


def blurred(
    mask: np.ndarray, spacing: Spacing, room: np.ndarray | None = None, blur: float = STEP_BLUR
) -> SampledField:
    """Take the voxels' steps out of a mask.

    Args:
        mask: The region's voxels.
        spacing: The voxel's size in mm.
        room: The voxels that the region is cut out of. If given, the others have no say, so that the region's surface
            meets the border of its room squarely.
        blur: The Gaussian's standard deviation in voxels.
    """
    box = bounding_box(mask, _MARGIN)
    image = gauss(mask[box], blur)
    if room is not None:
        image /= np.maximum(gauss(room[box] | mask[box], blur), np.float32(1e-3))
    return SampledField(image, _origin(box, spacing), spacing, None if room is None else room[box])


def evened(mask: np.ndarray, spacing: Spacing, width: float) -> SampledField:
    """Smooth a mask's surface broadly where it is gently curved, and keep its sharp parts, such as ears and a nose.

    Args:
        mask: The region's voxels, with a few empty ones on every side.
        spacing: The voxel's size in mm.
        width: The broad Gaussian's standard deviation in mm.
    """
    fine, broad = gauss(mask, _FEATURE_BLUR, spacing), gauss(mask, width, spacing)
    # Near its surface a blurred mask is a ramp, which gives the depth. Blurring shrinks a ball by width² / radius.
    radius = np.cbrt(np.count_nonzero(mask) * np.prod(spacing) * 3 / (4 * np.pi))
    depth = (broad - 0.5) * np.float32(width * _RAMP) + np.float32(width**2 / radius)
    weight = _features(np.where(mask, depth < -_FEATURE_DEPTH, depth > _FEATURE_DEPTH), spacing)
    broad = 0.5 + depth / np.float32(_FEATURE_BLUR * _RAMP)
    return SampledField(broad + weight * (fine - broad), np.zeros(3), spacing)


def _features(misplaced: np.ndarray, spacing: Spacing) -> np.ndarray:
    """From 0 to 1: how near each voxel is to a large group of those that smoothing would put on the wrong side."""
    groups, count = components(dilation(misplaced, _FEATURE_GAP, spacing))
    members = groups[misplaced]
    misplaced[misplaced] = (np.bincount(members, minlength=count + 1) * np.prod(spacing) >= _LEAST_FEATURE)[members]
    share, (low, high) = gauss(misplaced, _FEATURE_REACH, spacing), _FEATURE_SHARES
    return np.clip((share - low) / (high - low), 0, 1, out=share)


def _origin(box: Box, spacing: Spacing) -> np.ndarray:
    return np.array([side.start for side in box]) * spacing
