"""The two faces of the skull, after Wolters' scripts EISS, ISS and OSS.

Outward from the brain a T1 shows CSF and dura, the dark inner table, marrow of any brightness, the dark outer table,
and the scalp. Region growing, as in `wolters_scripts`, stops at bright marrow. So here growing and deforming are one
search along rays from the middle of the brain, for the smooth surface that fits the edge best.
"""

from dataclasses import dataclass

import numpy as np

from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.inner_skull import inner_skull_in_pd, inner_skull_in_t1
from MorphoSegLogic.anatomy.head.outer_skull import outer_skull
from MorphoSegLogic.anatomy.head.skull_layers import LEAST_CSF, LEAST_SCALP, USUAL_LEAST_BONE, Layers
from MorphoSegLogic.meshing.rays import Rays


@dataclass(frozen=True)
class Skull:
    """Radii on `rays`. `seen` is where the image shows the outer edge; elsewhere the bone is assumed."""

    rays: Rays
    inner: np.ndarray
    outer: np.ndarray
    seen: np.ndarray
    from_pd: np.ndarray
    farthest_skin: np.ndarray


def wolters_skull(scan: HeadScan, head: np.ndarray, least_bone: float, pd: np.ndarray | None = None) -> Skull:
    """Find both faces of the skull.

    Args:
        scan: The T1 and the brain in it.
        head: The mask of the head, on the scan's grid.
        least_bone: The thinnest that the skull may be, in mm. Where the image shows none, a usual thickness is assumed.
        pd: A PD on the scan's grid, NaN where it has no coverage.
    """
    layers = Layers.of(scan, head)
    rays, slant = layers.rays, layers.slant
    outer, seen = outer_skull(scan, layers)
    inner = inner_skull_in_t1(scan, layers, outer)
    from_pd = np.zeros(len(rays), bool)
    if pd is not None:
        inner, from_pd = inner_skull_in_pd(scan, layers, pd, inner, outer)
    # An edge is not the skull's if the bone has to be pushed past it, or if the image ends just beyond it.
    in_image = scan.along(rays, layers.radii(outer, np.array([LEAST_SCALP * layers.build + 1])), scan.imaged())[:, 0]
    seen &= (outer > layers.brain + (least_bone - 1) * slant) & (in_image > 0.5)
    # Where room is short under an edge that is seen, the CSF gives way first. A child's brain lies against the bone.
    trust = rays.smoothed(seen * 1.0, 2)
    bone = slant * (trust * least_bone + (1 - trust) * max(least_bone, USUAL_LEAST_BONE * layers.build))
    inner = np.maximum(inner, layers.brain + LEAST_CSF * slant)
    inner -= trust * (inner + bone - outer).clip(0)
    inner = rays.smoothed(np.maximum(inner, layers.brain))
    farthest_skin = _farthest_skin(rays, outer, layers.skin)
    return Skull(rays, inner, np.maximum(outer, inner + bone), seen, from_pd, farthest_skin)


def _farthest_skin(rays: Rays, outer: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """Over the top of the head the scalp is evenly thick. What stands out is wrap-around, a cushion or a marker."""
    top = rays.sphere.vertices[:, 2] > 0.4
    thickness = np.where(top, np.minimum(skin - outer, max(2 * np.median((skin - outer)[top]), 10)), skin - outer)
    for _ in range(3):
        thickness = np.minimum(thickness, rays.smoothed(thickness, 30) + 1)
    return np.where(top, outer + rays.smoothed(thickness, 4) + 2, 1000)
