"""The warp between a head and MNI152, made from the prior's fit to the brain.

That fit ends a little outside the brain, and may fold. Here it is carried on through skull and scalp, fades into the
affine fit beyond them, and is unfolded. So it is defined everywhere, and has an inverse.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.align.prior import ORIGIN, load_prior
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.deformable.demons import warp
from MorphoSegLogic.deformable.splines import STILL_KNOTS, SplineWarp
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import interpolate

MNI_SHAPE = (197, 233, 189)
"""That of the ICBM152 2009a templates at 1 mm."""

_KNOT_MM = 5.0  # The fit's steps are smoothed over 3 mm, so closer knots would add little but size.
_FITTED_MM = (5, 12)  # From the brain. Between these, the fit gives way to its smooth continuation.
_FADING_MM = (15, 40)  # From the brain. Skull and scalp move with the brain under them; then the warp fades.
_CONTINUATION_MM = 12.0  # The sigma over which the brain's displacements are averaged for what lies outside it.
_LEAST_VOLUME = 0.05  # The share to which a volume may shrink, as a very wide ventricle does.
_PRECISION = 1  # Decimals of a mm in the coefficients, which keeps the files small.
_SAMPLED_MM = 1.5  # For a volume, the warp is computed this far apart, and interpolated between.


@dataclass(frozen=True)
class MniWarp:
    """An invertible map between a head and MNI152 (ICBM 2009a, symmetric). Both are RAS, in mm.

    Attributes:
        affine: The 4 x 4 matrix from the head's world to MNI space.
        spline: The displacement that follows it.
    """

    affine: np.ndarray
    spline: SplineWarp

    def to_mni(self, points: np.ndarray) -> np.ndarray:
        """Take points (..., 3) from the T1's world to the MNI coordinates of the same anatomy."""
        return self.spline.forward(transform_points(self.affine, points))

    def from_mni(self, points: np.ndarray) -> np.ndarray:
        """Take points (..., 3) from MNI coordinates to the same anatomy in the T1's world."""
        return transform_points(np.linalg.inv(self.affine), self.spline.backward(points))

    def volume_to_mni(self, volume: Volume, grid: Volume | None = None, *, labels: bool = False) -> Volume:
        """Resample a volume of the head in MNI space.

        Args:
            volume: A 3D image in the T1's world, on any grid.
            grid: A volume in MNI space whose shape and affine the result takes; by default the template's, at 1 mm.
            labels: Take the nearest voxel, and keep the type. Otherwise interpolate linearly, as float32.

        Returns:
            The volume on `grid`, 0 where it has no voxels.
        """
        return _resampled(volume, grid or mni_grid(), self.from_mni, labels)

    def volume_from_mni(self, volume: Volume, grid: Volume, *, labels: bool = False) -> Volume:
        """Resample a volume in MNI space on `grid`, a volume in the T1's world. Otherwise as `volume_to_mni`."""
        return _resampled(volume, grid, self.to_mni, labels)


def whole_head_warp(alignment: Alignment) -> MniWarp:
    """Turn the prior's fit to a brain into a warp of all space that does not fold."""
    mm, brain = alignment.field_affine[0, 0], load_prior().t1
    margin = _FADING_MM[1] + STILL_KNOTS * _KNOT_MM - 10  # The field reaches 10 mm beyond the template's brain.
    shape = tuple(int((mm * count + 2 * margin) / _KNOT_MM) + 1 for count in alignment.field.shape[1:])
    origin = np.rint(alignment.field_affine[:3, 3] - margin)
    fit = SplineWarp.fitted(mm * alignment.field, alignment.field_affine, origin, _KNOT_MM, shape)

    inside = interpolate(brain.data, transform_points(np.linalg.inv(brain.affine), fit.knots() + fit.coefficients)) > 0
    away = ndimage.distance_transform_edt(~inside, _KNOT_MM)[..., None]
    own = np.interp(away, _FITTED_MM, (1, 0))
    blended = own * fit.coefficients + (1 - own) * _continued(fit.coefficients, inside)
    faded = np.zeros_like(blended)
    within = (slice(STILL_KNOTS, -STILL_KNOTS),) * 3
    faded[within] = (blended * np.interp(away, _FADING_MM, (1, 0)))[within]
    unfolded = SplineWarp(faded.round(_PRECISION), origin, _KNOT_MM).unfolded(_LEAST_VOLUME)
    return MniWarp(alignment.to_mni, SplineWarp(unfolded.coefficients.round(_PRECISION), origin, _KNOT_MM))


def mni_grid() -> Volume:
    """Give an empty volume on the grid of the ICBM152 2009a templates."""
    affine = np.eye(4)
    affine[:3, 3] = ORIGIN
    return Volume(np.broadcast_to(np.uint8(0), MNI_SHAPE), affine)


def sampled(mapping: Callable[[np.ndarray], np.ndarray], affine: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Give where `mapping` takes each voxel of a grid with the 4 x 4 matrix `affine`, in mm, shape (*shape, 3)."""
    return mapping(transform_points(affine, np.moveaxis(np.indices(shape, np.float32), 0, -1)))


def _continued(coefficients: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Around the brain, the mean of the displacements in the brain nearby."""
    sigma = _CONTINUATION_MM / _KNOT_MM
    sums = np.stack([gauss(coefficients[..., axis] * inside, sigma) for axis in range(3)], axis=-1)
    return sums / (gauss(inside, sigma)[..., None] + 1e-4)


def _resampled(volume: Volume, grid: Volume, mapping: Callable[[np.ndarray], np.ndarray], labels: bool) -> Volume:
    strides = np.maximum(np.rint(_SAMPLED_MM / np.array(grid.spacing)), 1)
    coarse, shape = np.diag([*strides, 1]), tuple(int(count) + 2 for count in grid.data.shape // strides)
    # A rim of zeros around the volume, so that nothing is smeared beyond its edge.
    indices = transform_points(np.linalg.inv(volume.affine), sampled(mapping, grid.affine @ coarse, shape)) + 1
    field = np.moveaxis(indices, -1, 0) - np.indices(shape)
    data, to_field = np.pad(volume.data, 1), np.linalg.inv(coarse)
    if not labels:
        return grid.holding(warp(data, field, to_field, np.eye(4), grid.data.shape, nearest=False))
    # The labels travel as their ranks, counted from that of 0, as single precision would round large numbers.
    values = np.unique(data)
    zero = np.searchsorted(values, 0)
    ranks = warp(np.searchsorted(values, data) - zero, field, to_field, np.eye(4), grid.data.shape, nearest=True)
    return grid.holding(values[ranks.astype(np.int32) + zero])
