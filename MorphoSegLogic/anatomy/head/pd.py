"""Bringing a proton-density image onto the T1. In it CSF is as bright as the brain, so the inner skull is an edge."""

import numpy as np
import SimpleITK as sitk

from MorphoSegLogic.anatomy.head.head_scan import HeadScan, middle_of
from MorphoSegLogic.core.arrays import bounding_box
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import resample


def registered_pd(scan: HeadScan, pd: Volume) -> np.ndarray:
    """The PD on the scan's grid after a rigid fit by mutual information; NaN where it has no coverage."""
    t1 = scan.t1.cropped(scan.original)
    t1 = t1.cropped(bounding_box(scan.brain[scan.original], 20, scan.spacing))
    pd = pd.holding(np.nan_to_num(pd.data.astype(np.float32), posinf=0, neginf=0))
    middle = scan.frame[:3, 3]
    # The headers are right if both scans are of one session. If not, the middles of the two heads are a start.
    bright = pd.holding(pd.data > pd.data.mean())
    shifts = [np.zeros(3), middle_of(bright) - middle] if bright.data[::2, ::2, ::2].any() else [np.zeros(3)]
    fixed, moving = _reduced(t1, 6), _reduced(pd, 6)
    fits = [_fitted(fixed, moving, sitk.Euler3DTransform(middle, 0, 0, 0, shift), 4.0) for shift in shifts]
    _, motion = _fitted(_reduced(t1, 3, 1.0), _reduced(pd, 0, 1.0), min(fits, key=lambda fit: fit[0])[1], 0.5)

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
    method.SetMetricAsMattesMutualInformation(32)
    method.SetMetricSamplingStrategy(method.RANDOM)
    method.SetMetricSamplingPercentage(min(25_000 / fixed.GetNumberOfPixels(), 1), seed=1)
    method.SetMetricUseFixedImageGradientFilter(False)
    method.SetMetricUseMovingImageGradientFilter(False)
    method.SetInterpolator(sitk.sitkLinear)
    method.SetOptimizerAsRegularStepGradientDescent(first_step, first_step / 25, 60, gradientMagnitudeTolerance=1e-9)
    method.SetOptimizerScales([70.0**2] * 3 + [1.0] * 3)  # A turn moves the skull by about its radius in mm.
    method.SetInitialTransform(motion, inPlace=True)
    try:
        method.Execute(fixed, moving)
    except RuntimeError:  # The images do not overlap from this start.
        return np.inf, start
    return method.GetMetricValue(), motion


def _reduced(volume: Volume, size: float, blur: float = 2.5) -> sitk.Image:
    """Blurred, with voxels of about `size` mm, and with RAS as ITK's physical space."""
    x, y, z = steps = np.maximum(np.rint(size / np.array(volume.spacing)), 1).astype(int)
    data = gauss(volume.data, blur, volume.spacing)[::x, ::y, ::z]
    image = sitk.GetImageFromArray(np.ascontiguousarray(np.minimum(data, np.percentile(data, 99.5)).T, np.float32))
    image.SetOrigin(volume.affine[:3, 3].tolist())
    image.SetSpacing((steps * volume.spacing).tolist())
    image.SetDirection((volume.affine[:3, :3] / volume.spacing).ravel().tolist())
    return image
