"""The skull from a CT that lies on the scan's grid. Its values are Hounsfield units, and NaN where it ends."""

import numpy as np

from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.outer_skull import outer_skull
from MorphoSegLogic.anatomy.head.scalp import head_mask
from MorphoSegLogic.anatomy.head.skull_layers import STEP, Layers, rise_along, sum_before, sum_beyond
from MorphoSegLogic.anatomy.head.thickness import DEEPEST_BASE, DEEPEST_VAULT

_AIR_HU, _SOFT_HU, _BONE_HU = -450.0, 80.0, 300.0
_DEPTHS, _STIFFNESS = np.arange(-4, 30, STEP), 0.05  # mm from the brain's lining.
_BRIGHTEST_EDGE_HU = 1400.0  # An edge lies at half of this, or of a ray's densest bone if that is less.
_ACROSS_SINUS_MM = 10  # Bone within this beyond a fall is the outer table, over marrow or the frontal sinus.
_BLUR = 1.5  # mm from an edge, within which the CT is not yet pure. Counted as bone, that would thicken the skull.
_AT_EDGE = 1.0  # mm from the surface, within which its contrast is measured.
_LEAST_RISE = 0.25  # Of the bone's density, at an edge that counts as seen.
_SAME_EDGE = 2.0  # mm. Fat is displaced in an MRI by up to about this much.
# Costs for each mm, against 1 for a full edge.
_BONE_MISSED, _SOFT_TAKEN_IN, _TOO_THICK, _FARTHER_OUT = 0.5, 0.12, 0.1, 0.01


def agreement_with_t1(scan: HeadScan, ct: np.ndarray) -> float:
    """Measure the share of the covered skullcap on which a CT and the T1 put the outer skull within 2 mm."""
    layers = Layers.of(scan, head_mask(scan))
    in_t1, shown = outer_skull(scan, layers)
    _, in_ct, seen = skull_in_ct(scan, layers, ct)
    compared = shown & (layers.vault > 0.5) & np.isfinite(scan.along(layers.rays, in_t1[:, None], ct)[:, 0])
    return float((seen & (np.abs(in_ct - in_t1) < _SAME_EDGE))[compared].mean()) if compared.any() else 0.0


def skull_in_ct(scan: HeadScan, layers: Layers, ct: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find both faces of the skull where the CT rises to bone and falls from it.

    Args:
        scan: The T1 and the brain in it.
        layers: The brain and the skin on each ray.
        ct: The CT on the scan's grid.

    Returns:
        The inner and the outer skull's radius in mm, and whether the CT shows both; each of shape (rays,).
    """
    radii, base = layers.radii(layers.lining, _DEPTHS), layers.base[:, None]
    units = scan.along(layers.rays, radii, ct)
    covered = np.isfinite(units[:, _DEPTHS < DEEPEST_VAULT]).all(axis=1)
    units = np.nan_to_num(units)
    densest = units.max(axis=1, keepdims=True).clip(2 * _BONE_HU, _BRIGHTEST_EDGE_HU)
    bone = ((units - _SOFT_HU) / (densest - _SOFT_HU)).clip(0, 1)
    rise = rise_along(bone)

    in_brain = (-layers.above(radii, layers.brain)).clip(0)
    beyond_blur = round(_BLUR / STEP)
    bone_inside = np.pad(sum_before(bone), ((0, 0), (beyond_blur, 0)))[:, :-beyond_blur]
    bone_outside = np.pad(sum_beyond(bone, _ACROSS_SINUS_MM), ((0, 0), (0, beyond_blur)))[:, beyond_blur:]
    inner = layers.best(radii, _BONE_MISSED * bone_inside - rise + in_brain + _FARTHER_OUT * _DEPTHS, _STIFFNESS)
    thickness = layers.above(radii, inner)
    soft = (units > _AIR_HU) & (units < _BONE_HU) & (thickness > 0)
    costs = rise + _BONE_MISSED * (1 - base) * bone_outside + _SOFT_TAKEN_IN * sum_before(soft)
    costs += _TOO_THICK * (thickness - DEEPEST_VAULT + (DEEPEST_VAULT - DEEPEST_BASE) * base).clip(0)
    outer = layers.best(radii, costs + (1 - thickness).clip(0), _STIFFNESS)

    def shows(edge: np.ndarray, surface: np.ndarray) -> np.ndarray:
        return (edge * (np.abs(layers.above(radii, surface)) <= _AT_EDGE)).max(axis=1) > _LEAST_RISE

    return inner, outer, covered & shows(rise, inner) & shows(-rise, outer)
