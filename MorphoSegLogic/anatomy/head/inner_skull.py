"""The inner skull as a search along rays: in the T1, and in a PD, whose edge is that of Wolters' ISS (2025, 4.7.4).

A cost of 1 is worth a fall from grey matter to black; the weights were set by trial on the validation heads.
"""

import numpy as np

from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.skull_layers import STEP, Layers, like_fluid, rise_along, sum_before
from MorphoSegLogic.anatomy.head.thickness import THIN_BONE, USUAL_BONE

# The search in the T1. Sizes are in mm, and those of bone are an adult's.
_DEPTHS, _STIFFNESS = np.arange(-22, 0, STEP), 0.1  # From the outer skull, through the thickest bone.
_BASE_START = 12  # Over the brain. At the base the outer skull is too rough to keep parallel to.
_INNER_TABLE = 2.0
_THINNEST_AT_FALL = 3.5  # Nearer to the outer skull, a fall is that from marrow to the outer table.
_THINNEST_AT_RISE = 2.5  # Nearer to it, a rise is that to the scalp.
_CORTEX_EDGE = (1, 2)  # Over the brain. The fall from cortex to CSF ends between these.
_NEAREST_MARROW = 1.5  # Over the envelope. What is bright under that is dura or a vein.
_BLURRED_CORTEX = 2  # Over the envelope.
_IN_TABLE = 1.5  # Beyond the inner skull, where the inner table is darkest.
_OVER_ENVELOPE = 0.2  # The least. In the young, the brain's tissue as labelled takes in the dura.
_DARK_TABLE_WEIGHT = 0.5
_MARROW_WEIGHT = 0.4  # Of a rise to marrow against a fall to the table, which is the nearer evidence.
_MARROW_TAKEN_IN = 0.1  # The cost of a rise that lies inside.
_FLUID_WEIGHT = np.float32(0.2)  # Of fluid against other tissue. Not 0, as marrow and blurred bone can look like it.
# Costs for each mm.
_FARTHER_OUT = 0.01  # Of equal edges, the innermost wins.
_TOO_THICK, _TOO_THIN = 0.03, 0.5
_BASE_TAKEN_IN = 0.05

# The search in the PD, whose unit of intensity is the brain under each ray.
_PD_DEPTHS, _PD_STIFFNESS = np.arange(-10, 8, STEP), 0.1  # mm from the T1's estimate.
_PD_BRAIN_DEPTHS = np.arange(-6.0, -1)  # mm from the brain's surface, clear of its blur.
_PD_DIMMEST_CSF = 0.7
_PD_AT_EDGE = 1  # mm from the surface, within which its contrast is measured.
_PD_LEAST_FALL = 0.12  # At an edge that counts as seen. Thick slices blur a full fall down to this.
_PD_LEAST_SEEN = 0.6  # Of the rays that the PD covers. With fewer edges, it has not registered.
# Costs for each mm.
_PD_DARK_TAKEN_IN = 1.5  # So that the first fall wins, and not that beyond the marrow.
_PD_FARTHER_OUT = 0.03
_PD_TOO_THIN = 0.3
_PD_OFF_ESTIMATE = 0.02  # Where the PD has no coverage.


def inner_skull_in_t1(scan: HeadScan, layers: Layers, outer: np.ndarray) -> np.ndarray:
    """Find where the bone begins along each ray: where CSF or dura fall to the inner table, or marrow rises beyond it.

    Args:
        scan: The T1 and its levels.
        layers: The brain and the skin on each ray.
        outer: The outer skull's radius in mm, shape (rays,). The thickness under it is taken to vary slowly.

    Returns:
        The inner skull's radius in mm, shape (rays,).
    """
    base = layers.base[:, None]
    parallel = layers.rays.smoothed(outer, passes=4)
    parallel += layers.base * (layers.envelope + _BASE_START * layers.slant - parallel)
    radii = layers.radii(parallel, _DEPTHS)
    thickness = -layers.above(radii, outer) / layers.build  # As it would be in an adult.
    over_brain, over_envelope = layers.above(radii, layers.brain), layers.above(radii, layers.envelope)

    t1 = scan.along(layers.rays, radii, scan.t1.data)
    # Fluid belongs inside however wide it is, but what is black may be bone or a sinus.
    not_fluid = np.where(like_fluid(scan, t1), _FLUID_WEIGHT, np.float32(1)) * (over_envelope > _BLURRED_CORTEX)
    in_table = np.roll((t1 / scan.grey).clip(0, 1), -round(_IN_TABLE * layers.build / STEP), axis=1) * (1 - base)
    # The fall from cortex to CSF is not the one that is sought.
    t1 = layers.rays.smoothed(np.minimum(t1, np.interp(over_brain, _CORTEX_EDGE, [scan.csf, scan.grey])) / scan.grey)
    fall = -rise_along(t1).clip(None, 0) * (thickness >= _THINNEST_AT_FALL)
    rise = rise_along(t1).clip(0) * (thickness >= _THINNEST_AT_RISE) * (over_envelope > _NEAREST_MARROW)
    marrow = np.roll(rise, -round(_INNER_TABLE * layers.build / STEP), axis=1)

    costs = -fall - _MARROW_WEIGHT * marrow + _MARROW_TAKEN_IN * sum_before(rise) + _FARTHER_OUT * over_envelope
    costs += _DARK_TABLE_WEIGHT * in_table + _TOO_THICK * (1 - base) * (thickness - USUAL_BONE).clip(0)
    costs += _BASE_TAKEN_IN * base * sum_before(not_fluid)
    costs += _TOO_THIN * (THIN_BONE - thickness).clip(0) + (_OVER_ENVELOPE - over_envelope).clip(0)
    return layers.rays.smoothed(layers.best(radii, costs, _STIFFNESS), passes=4)


def inner_skull_in_pd(
    scan: HeadScan, layers: Layers, pd: np.ndarray, estimate: np.ndarray, outer: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Move the inner skull to the PD's first fall from bright brain and CSF to dark bone.

    Args:
        scan: The T1 and the brain in it.
        layers: The brain and the skin on each ray.
        pd: A PD on the scan's grid, NaN where it has no coverage.
        estimate: The inner skull's radius from the T1 in mm, shape (rays,). It stands where the PD shows no edge.
        outer: The outer skull's radius in mm, shape (rays,).

    Returns:
        The inner skull's radius in mm, and whether the PD shows it; both of shape (rays,).
    """
    rays, radii = layers.rays, layers.radii(estimate, _PD_DEPTHS)
    level, covered = _against_brain(scan, layers, pd, radii)
    over_brain, fall = layers.above(radii, layers.brain), -rise_along(level)
    dark_taken_in = sum_before((_PD_DIMMEST_CSF - level).clip(0) * (over_brain > 0))
    too_thin = (layers.above(radii, outer) + THIN_BONE * layers.build).clip(0)
    costs = -fall + _PD_DARK_TAKEN_IN * dark_taken_in + (-over_brain).clip(0)
    costs += _PD_FARTHER_OUT * over_brain + _PD_TOO_THIN * too_thin
    costs = np.where(covered[:, None], costs, _PD_OFF_ESTIMATE * np.abs(layers.above(radii, estimate)))
    found = layers.best(radii, costs, _PD_STIFFNESS)

    at_edge = np.abs(layers.above(radii, found)) <= _PD_AT_EDGE
    seen = covered & (rays.smoothed((fall * at_edge).max(axis=1), passes=2) > _PD_LEAST_FALL)
    if not scan.shows_bright_csf(pd) or seen.sum() < _PD_LEAST_SEEN * covered.sum():
        seen[:] = False
    return estimate + rays.smoothed(seen * 1.0, passes=4) * (found - estimate), seen


def _against_brain(scan: HeadScan, layers: Layers, pd: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The PD at `radii` over the brain beneath, which takes out its shading; and which rays it covers."""
    rays = layers.rays
    profiles = scan.along(rays, radii, pd)
    cortex = scan.along(rays, layers.radii(layers.brain, _PD_BRAIN_DEPTHS), pd).mean(axis=1)
    covered = np.isfinite(profiles).all(axis=1) & (cortex > 0)
    total, weight = (rays.smoothed(values, passes=10) for values in (np.where(covered, cortex, 0), covered * 1.0))
    bright = total / weight.clip(1e-6)
    return np.where(covered[:, None], profiles / bright.clip(1e-6)[:, None], 0).clip(0, 1), covered
