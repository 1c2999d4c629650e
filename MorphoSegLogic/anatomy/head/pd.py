"""Bringing a proton-density image onto the T1. In it CSF is as bright as the brain, so the inner skull is an edge."""

import numpy as np
import SimpleITK as sitk

from MorphoSegLogic.anatomy.head.head_scan import HeadScan, middle_of
from MorphoSegLogic.core.arrays import bounding_box
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import resample

_AROUND_BRAIN = 20  # mm. Skull and scalp take part in the fit; jaw and neck, which move, do not.
_COARSE_VOXEL, _COARSE_BLUR, _COARSE_STEP = 6, 2.5, 4.0  # mm, for the fit from each start.
_FINE_VOXEL, _FINE_BLUR, _FINE_STEP = 3, 1.0, 0.5  # mm, for refining the best one.
_STEP_RANGE, _MOST_STEPS = 25, 60  # A fit ends when its step has shrunk by this factor, or after so many.
_BINS, _SAMPLES = 32, 25_000  # Of the joint histogram: about 25 samples a cell.
_SKULL_RADIUS = 70.0  # mm by which a turn of one radian moves the skull.
_BRIGHTEST_PERCENTILE = 99.5  # Brighter voxels are clipped, or a few would take most bins.


def registered_pd(scan: HeadScan, pd: Volume) -> np.ndarray:
    """Register a PD rigidly to the T1 by mutual information, and resample it.

    Args:
        scan: The T1 and the brain in it.
        pd: A PD or T2 of the same head, on any grid. It may cover only a part.

    Returns:
        The PD on the scan's grid; NaN where it has no coverage.
    """
    t1 = scan.t1.cropped(scan.original)
    t1 = t1.cropped(bounding_box(scan.brain[scan.original], _AROUND_BRAIN, scan.spacing))
    pd = pd.holding(np.nan_to_num(pd.data.astype(np.float32), posinf=0, neginf=0))
    middle = scan.frame[:3, 3]
    # The headers are right if both scans are of one session. If not, the middles of the two heads are a start.
    bright = pd.holding(pd.data > pd.data.mean())
    shifts = [np.zeros(3), middle_of(bright) - middle] if bright.data[::2, ::2, ::2].any() else [np.zeros(3)]
    fixed, moving = (_reduced(volume, _COARSE_VOXEL, _COARSE_BLUR) for volume in (t1, pd))
    fits = [_fitted(fixed, moving, sitk.Euler3DTransform(middle, 0, 0, 0, shift), _COARSE_STEP) for shift in shifts]
    _, best = min(fits, key=lambda fit: fit[0])
    _, motion = _fitted(_reduced(t1, _FINE_VOXEL, _FINE_BLUR), _reduced(pd, 0, _FINE_BLUR), best, _FINE_STEP)

    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = np.reshape(motion.GetMatrix(), (3, 3)), motion.TransformPoint((0, 0, 0))
    return resample(pd.data, np.linalg.inv(pd.affine) @ matrix @ scan.t1.affine, scan.brain.shape, outside=np.nan)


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
