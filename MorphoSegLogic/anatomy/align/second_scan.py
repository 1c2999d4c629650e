"""Laying a PD, a T2 or a CT on the T1, and judging the fit."""

import numpy as np
import SimpleITK as sitk

from MorphoSegLogic.core.arrays import bounding_box
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.intensity.filters import gauss, masked_gauss
from MorphoSegLogic.intensity.resampling import resample
from MorphoSegLogic.morphology import erosion

_AROUND_BRAIN = 20  # mm. Skull and scalp take part in the fit; jaw and neck, which move, do not.
_COARSE_VOXEL, _COARSE_BLUR, _COARSE_STEP = 6, 2.5, 4.0  # mm, for the fit from each start.
_FINE_VOXEL, _FINE_BLUR, _FINE_STEP = 3, 1.0, 0.5  # mm, for refining the best one.
_STEP_RANGE, _MOST_STEPS = 25, 60  # A fit ends when its step has shrunk by this factor, or after so many.
_BINS, _SAMPLES = 32, 25_000  # Of the joint histogram: about 25 samples a cell.
_SKULL_RADIUS = 70.0  # mm by which a turn of one radian moves the skull.
_CRANIUM_HEIGHT = 140  # mm, from the vertex to the base.
_FOLDS_DEPTH = (4.0, 18.0)  # mm under the surface. The outline and the ventricles of any two brains are alike.
_FOLD_BLURS = (1.0, 4.0)  # mm. Finer is noise, and coarser the ventricles and lobes that all have.
_BRIGHTEST_PERCENTILE = 99.5  # Brighter voxels are clipped, or a few would take most bins.


def registered(t1: Volume, brain: np.ndarray, other: Volume) -> np.ndarray:
    """Register another scan of the head rigidly to the T1 by mutual information, and resample it.

    Args:
        t1: The T1.
        brain: The mask of the brain on its grid.
        other: A PD, T2 or CT on any grid. It may cover only a part of the head.

    Returns:
        The other scan on the T1's grid; NaN where it has no coverage.
    """
    cranium = t1.cropped(bounding_box(brain, _AROUND_BRAIN, t1.spacing))
    other = other.holding(np.nan_to_num(other.data.astype(np.float32), posinf=0, neginf=0))
    middle = transform_points(t1.affine, 2 * np.argwhere(brain[::2, ::2, ::2]).mean(axis=0))
    fixed, moving = (_reduced(volume, _COARSE_VOXEL, _COARSE_BLUR) for volume in (cranium, other))
    # The headers are right if both scans are of one session. If not, the middles of the two crania are a start.
    starts = [sitk.Euler3DTransform(middle, 0, 0, 0, place - middle) for place in (middle, *_middle_of_cranium(other))]
    _, best = min((_fitted(fixed, moving, start, _COARSE_STEP) for start in starts), key=lambda fit: fit[0])
    fixed, moving = _reduced(cranium, _FINE_VOXEL, _FINE_BLUR), _reduced(other, _FINE_VOXEL / 2, _FINE_BLUR)
    _, motion = _fitted(fixed, moving, best, _FINE_STEP)

    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = np.reshape(motion.GetMatrix(), (3, 3)), motion.TransformPoint((0, 0, 0))
    return resample(other.data, np.linalg.inv(other.affine) @ matrix @ t1.affine, t1.data.shape, outside=np.nan)


def fold_correlation(t1: Volume, other: np.ndarray, brain: np.ndarray) -> float:
    """Correlate two scans at the scale of the brain's folds, which no two people share.

    Args:
        t1: The T1.
        other: Another MRI on its grid, NaN where that has no coverage.
        brain: The mask of the brain on that grid.

    Returns:
        From -1, for a T2 of the same brain, to 1 for a T1; 0 if either image is flat.
    """
    box = bounding_box(brain)
    where = erosion(brain[box] & np.isfinite(other[box]), _FOLDS_DEPTH[0], t1.spacing)
    where = (where & ~erosion(np.pad(brain[box], 1), _FOLDS_DEPTH[1], t1.spacing)[1:-1, 1:-1, 1:-1])[::2, ::2, ::2]
    x, y, z = t1.spacing
    images = (gauss(np.nan_to_num(image[box]), _FOLD_BLURS[0], t1.spacing)[::2, ::2, ::2] for image in (t1.data, other))
    first, second = ((one - masked_gauss(one, where, _FOLD_BLURS[1], (2 * x, 2 * y, 2 * z)))[where] for one in images)
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) or 1))


def _middle_of_cranium(scan: Volume) -> list[np.ndarray]:
    """The middle of the upper part of what is brighter than air, if anything is. A CT may reach the shoulders."""
    few = scan.data[::3, ::3, ::3]
    points = transform_points(scan.affine, 3 * np.argwhere(few > few.mean()))
    return (
        [points[points[:, 2] > np.quantile(points[:, 2], 0.999) - _CRANIUM_HEIGHT].mean(axis=0)] if len(points) else []
    )


def _fitted(
    fixed: sitk.Image, moving: sitk.Image, start: sitk.Euler3DTransform, first_step: float
) -> tuple[float, sitk.Euler3DTransform]:
    """The cost of the best fit, and its motion."""
    motion = sitk.Euler3DTransform(start)
    method = sitk.ImageRegistrationMethod()
    method.SetNumberOfWorkUnits(1)  # Sums in one order, so that every run gives the same fit.
    method.SetMetricAsMattesMutualInformation(_BINS)
    method.SetMetricSamplingStrategy(method.RANDOM)
    method.SetMetricSamplingPercentage(min(_SAMPLES / fixed.GetNumberOfPixels(), 1), seed=1)
    method.SetMetricUseFixedImageGradientFilter(False)
    method.SetMetricUseMovingImageGradientFilter(False)
    method.SetInterpolator(sitk.sitkLinear)
    method.SetOptimizerAsRegularStepGradientDescent(
        first_step, first_step / _STEP_RANGE, _MOST_STEPS, gradientMagnitudeTolerance=1e-9
    )
    method.SetOptimizerScales([_SKULL_RADIUS**2] * 3 + [1.0] * 3)
    method.SetInitialTransform(motion, inPlace=True)
    try:
        method.Execute(fixed, moving)
    except RuntimeError:  # The images do not overlap from this start.
        return np.inf, start
    return method.GetMetricValue(), motion


def _reduced(volume: Volume, size: float, blur: float) -> sitk.Image:
    """Blurred, with voxels of about `size` mm, and with RAS as ITK's physical space."""
    x, y, z = steps = np.maximum(np.rint(size / np.array(volume.spacing)), 1).astype(int)
    data = gauss(volume.data, blur, volume.spacing)[::x, ::y, ::z]
    data = np.minimum(data, np.percentile(data, _BRIGHTEST_PERCENTILE))
    image = sitk.GetImageFromArray(np.ascontiguousarray(data.T, np.float32))
    image.SetOrigin(volume.affine[:3, 3].tolist())
    image.SetSpacing((steps * volume.spacing).tolist())
    image.SetDirection((volume.affine[:3, :3] / volume.spacing).ravel().tolist())
    return image
