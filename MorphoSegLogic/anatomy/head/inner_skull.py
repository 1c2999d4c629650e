"""The inner skull as a search along rays: in the T1, and in a PD as in Wolters' script ISS."""

import numpy as np

from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.skull_layers import (
    LEAST_CSF,
    STEP,
    USUAL_LEAST_BONE,
    Layers,
    like_fluid,
    rise_along,
    sum_before,
)

_INNER_TABLE = 2.0  # mm in an adult.
_FLUID_WEIGHT = np.float32(0.2)  # Not 0, as marrow and blurred bone can look like fluid.
_USUAL_BONE = 7.0  # mm. Where the image leaves it open, what lies deeper under an adult's outer skull is fluid.


def inner_skull_in_t1(scan: HeadScan, layers: Layers, outer: np.ndarray) -> np.ndarray:
    """The inner skull's radius in mm on each ray, under the radii `outer`.

    It lies where CSF or meninges fall to the dark inner table, or marrow rises beyond it. The thickness varies slowly.
    """
    parallel = layers.rays.smoothed(outer, 4)
    parallel += layers.base * (layers.envelope + 12 * layers.slant - parallel)
    radii = layers.radii(parallel, np.arange(-22, 0, STEP))
    thickness = -layers.above(radii, outer) / layers.build  # As it would be in an adult.
    t1 = scan.along(layers.rays, radii, scan.t1.data)
    over_brain, over_envelope = layers.above(radii, layers.brain), layers.above(radii, layers.envelope)
    # Fluid belongs inside however wide it is, but what is black may be bone or a sinus.
    not_fluid = sum_before(np.where(like_fluid(scan, t1), _FLUID_WEIGHT, np.float32(1)) * (over_envelope > 2))
    # The fall from cortex to CSF is not the one that is sought.
    t1 = np.minimum(t1, np.interp(over_brain, [1, 2], [scan.csf, scan.grey])) / scan.grey
    fall = -rise_along(t1.clip(0, 0.7)).clip(None, 0) * (thickness >= 3.5)
    rise = rise_along(t1).clip(0) * (thickness >= 2.5) * (over_envelope > 1.5)
    marrow = np.roll(rise, -round(_INNER_TABLE * layers.build / STEP), axis=1)
    costs = -fall - 0.6 * marrow + 0.25 * sum_before(rise) + 0.01 * over_envelope
    costs += 0.03 * (1 - layers.base[:, None]) * (thickness - _USUAL_BONE).clip(0)
    costs += 0.05 * layers.base[:, None] * not_fluid
    costs += 0.5 * (USUAL_LEAST_BONE - thickness).clip(0) + (LEAST_CSF - over_envelope).clip(0)
    return layers.rays.smoothed(layers.best(radii, costs, 0.15), 2)


def inner_skull_in_pd(
    scan: HeadScan, layers: Layers, pd: np.ndarray, estimate: np.ndarray, outer: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """ISS: the first fall from the bright of brain and CSF to bone, and the rays on which the PD shows it."""
    rays = layers.rays
    radii = layers.radii(estimate, np.arange(-10, 8, STEP))
    profiles = scan.along(rays, radii, pd)
    over_brain = layers.above(radii, layers.brain)
    # The brain just under each ray is the measure of bright, which takes out the PD's shading.
    cortex = scan.along(rays, layers.radii(layers.brain, np.arange(-6.0, -1)), pd).mean(axis=1)
    covered = np.isfinite(profiles).all(axis=1) & (cortex > 0)
    bright = rays.smoothed(np.where(covered, cortex, 0), 10) / rays.smoothed(covered * 1.0, 10).clip(1e-6)
    level = np.where(covered[:, None], profiles / bright.clip(1e-6)[:, None], 0).clip(0, 1)
    fall = -rise_along(level)
    costs = -fall + 1.5 * sum_before((0.7 - level).clip(0) * (over_brain > 0)) + (-over_brain).clip(0)
    costs += 0.03 * over_brain + 0.3 * (layers.above(radii, outer) + USUAL_LEAST_BONE * layers.build).clip(0)
    costs = np.where(covered[:, None], costs, 0.02 * np.abs(layers.above(radii, estimate)))
    found = layers.best(radii, costs, 0.1)
    clear = covered & (rays.smoothed((fall * (np.abs(layers.above(radii, found)) <= 1)).max(axis=1), 2) > 0.12)
    if not scan.shows_bright_csf(pd) or clear.sum() < 0.6 * covered.sum():
        clear[:] = False
    return estimate + rays.smoothed(clear * 1.0, 4) * (found - estimate), clear
