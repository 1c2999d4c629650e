"""Total-variation denoising (Rudin, Osher and Fatemi 1992) by the primal-dual method of Chambolle and Pock 2011."""

import numpy as np

from MorphoSegLogic.core.arrays import UNIT, Spacing, as_image, as_mask, as_spacing, unpad
from MorphoSegLogic.core.kernels import kernel, over_slabs


def total_variation(image: np.ndarray, weight: float, spacing: Spacing = UNIT, iterations: int = 20) -> np.ndarray:
    """Flatten an image's noise and keep its edges (Rudin, Osher and Fatemi 1992).

    The result u approaches the least sum of (u - image)² / 2 + weight |∇u|.

    Args:
        image: The 3D image.
        weight: In intensity times mm. About two thirds of the noise's standard deviation suits voxels of 1 mm.
        spacing: The voxel's size in mm.
        iterations: The number of primal-dual steps.

    Returns:
        The denoised image, float32.

    Raises:
        ValueError: The weight is negative or infinite.
    """
    image = as_image(image)
    per_mm = (1 / np.array(as_spacing(spacing))).astype(np.float32)
    if not 0 <= weight < np.inf:
        raise ValueError(f"The weight must be 0 or more, not {weight}.")
    if weight == 0:
        return image.copy()
    noisy = np.pad(image, 1, "edge")
    smooth, ahead, flux = noisy.copy(), noisy.copy(), np.zeros((3, *noisy.shape), np.float32)
    primal = 0.3
    dual = 1 / (4 * float((per_mm**2).sum()) * primal)
    for _ in range(iterations):
        over_slabs(_raise_flux, len(image), ahead, np.float32(dual) * per_mm, np.float32(weight), flux)
        flux[0, -2], flux[1, :, -2], flux[2, :, :, -2] = 0, 0, 0
        speed = 1 / np.sqrt(1 + primal)
        over_slabs(_lower_image, len(image), noisy, flux, per_mm, np.float32(primal), np.float32(speed), smooth, ahead)
        ahead[-1], ahead[:, -1], ahead[:, :, -1] = ahead[-2], ahead[:, -2], ahead[:, :, -2]
        primal, dual = primal * speed, dual / speed
    return unpad(smooth)


def noise_level(image: np.ndarray, mask: np.ndarray, strides: tuple[int, ...] = (1, 1, 1)) -> float:
    """Estimate the white noise of an image from its finest diagonal wavelet (Donoho 1995).

    Args:
        image: The 3D image.
        mask: Where to measure, of the same shape.
        strides: For an image that was upsampled: how many voxels apart its values are independent, along each axis.

    Returns:
        The noise's standard deviation in the image's unit; 0 if the mask is too small to measure in.
    """
    detail, inside = as_image(image), as_mask(mask, image)
    for axis, stride in enumerate(strides):
        first = (slice(None),) * axis + (slice(0, -stride, 2),)
        second = (slice(None),) * axis + (slice(stride, None, 2),)
        detail, inside = detail[first] - detail[second], inside[first] & inside[second]
    return float(np.median(np.abs(detail[inside])) / (0.6745 * np.sqrt(8))) if inside.any() else 0.0


@kernel
def _raise_flux(start: int, stop: int, image: np.ndarray, steps: np.ndarray, weight: float, flux: np.ndarray) -> None:
    a, b, c = steps[0], steps[1], steps[2]
    for i in range(start + 1, stop + 1):
        for j in range(1, image.shape[1] - 1):
            here, right, front, above = image[i, j, 1:], image[i + 1, j, 1:], image[i, j + 1, 1:], image[i, j, 2:]
            p, q, r = flux[0, i, j, 1:], flux[1, i, j, 1:], flux[2, i, j, 1:]
            for k in range(len(above)):
                x, y, z = (
                    p[k] + a * (right[k] - here[k]),
                    q[k] + b * (front[k] - here[k]),
                    r[k] + c * (above[k] - here[k]),
                )
                size = np.sqrt(x * x + y * y + z * z)
                shrink = weight / (size if size > weight else weight)
                p[k], q[k], r[k] = x * shrink, y * shrink, z * shrink


@kernel
def _lower_image(
    start: int,
    stop: int,
    noisy: np.ndarray,
    flux: np.ndarray,
    per_mm: np.ndarray,
    step: float,
    speed: float,
    smooth: np.ndarray,
    ahead: np.ndarray,
) -> None:
    a, b, c = per_mm[0], per_mm[1], per_mm[2]
    share = step / (np.float32(1) + step)
    for i in range(start + 1, stop + 1):
        for j in range(1, noisy.shape[1] - 1):
            p, q, r = flux[0, i, j, 1:], flux[1, i, j, 1:], flux[2, i, j, 1:]
            left, behind, below = flux[0, i - 1, j, 1:], flux[1, i, j - 1, 1:], flux[2, i, j]
            given, now, later = noisy[i, j, 1:], smooth[i, j, 1:], ahead[i, j, 1:]
            for k in range(len(given) - 1):
                outflow = a * (p[k] - left[k]) + b * (q[k] - behind[k]) + c * (r[k] - below[k])
                change = share * (given[k] + outflow - now[k])
                now[k] += change
                later[k] = now[k] + speed * change
