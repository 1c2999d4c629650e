"""Wolters' script OSS as a search along rays: the rise from the dark outer table to the scalp."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.skull_layers import (
    LEAST_CSF,
    LEAST_SCALP,
    STEP,
    USUAL_LEAST_BONE,
    Layers,
    rise_along,
    sum_before,
    sum_beyond,
)
from MorphoSegLogic.meshing.rays import Rays

_DEPTHS = np.arange(-2, 24, STEP)  # mm outward from the lining.
_PERIOSTEUM = 0.35  # mm. It is as dark as the bone that it covers.
_SUPPRESSED_FAT = (0.72, 0.85)  # Of white matter. Unsuppressed, fat is the brightest tissue of a T1.


@dataclass(frozen=True)
class _Levels:
    """Intensities around the skull: `muscle` and `scalp` on each ray, as the scalp may be shaded.

    `scalp` is what counts as soft tissue in full. `dark_fat` is the level of fat that the scanner has suppressed, and
    far above any intensity if it has not.
    """

    bone: float
    muscle: np.ndarray
    scalp: np.ndarray
    dark_fat: float


def outer_skull(scan: HeadScan, layers: Layers) -> tuple[np.ndarray, np.ndarray]:
    """The outer skull's radius in mm on each ray, and whether the image shows its edge there."""
    rays = layers.rays
    radii = layers.radii(layers.lining, _DEPTHS)
    levels = _levels(scan, layers, radii)

    # The first search keeps parallel to the brain. The second keeps parallel to the skin where that is near.
    outer = layers.best(radii, _outer_costs(scan, layers, radii, levels), 0.15)
    skin = rays.smoothed(np.minimum(layers.skin, outer + 20), 4)
    parallel = rays.smoothed(outer, 10)
    parallel += layers.vault * (skin - _usual(rays, skin - outer) - parallel)
    radii = layers.radii(parallel, np.arange(-9, 12, STEP))
    uneven = 0.1 * layers.vault[:, None] * (np.abs(layers.above(radii, parallel)) - 1).clip(0, 5)
    outer = layers.best(radii, _outer_costs(scan, layers, radii, levels) + uneven, 0.3)

    # With the layer chosen, the edge is the steepest rise nearby from bone to muscle.
    radii = layers.radii(outer, np.arange(-2.5, 2.6, STEP))
    softness = (scan.along(rays, radii, scan.t1.data) - levels.bone) / (levels.muscle[:, None] - levels.bone)
    rise = rise_along(softness.clip(0, 1) ** 0.6) * (layers.above(radii, layers.skin) < 0)
    outer = layers.best(radii, 0.05 * np.abs(layers.above(radii, outer)) - rise, 0.05)
    # The base is a maze of bone and air that a T1 cannot tell apart.
    outer += layers.base * (rays.smoothed(outer, 6) - outer)
    at_edge = np.abs(layers.above(radii, outer)) <= 1
    contrast = np.maximum(rise, rise_along(softness.clip(0, 2)) / 2) * (layers.above(radii, layers.skin) < 0)
    return outer - _PERIOSTEUM * layers.slant, rays.smoothed((contrast * at_edge).max(axis=1), 3) > 0.15


def _outer_costs(scan: HeadScan, layers: Layers, radii: np.ndarray, levels: _Levels) -> np.ndarray:
    """Low at a rise from dark to soft tissue that leaves no bone outside and takes in little that is bright."""
    t1, vault, base = scan.along(layers.rays, radii, scan.t1.data), layers.vault[:, None], layers.base[:, None]
    depth, under_skin = layers.above(radii, layers.envelope), -layers.above(radii, layers.skin) / layers.build
    # Between marrow and fat a thin outer table is only a dip, and may be brighter than muscle. Just under the skin
    # a dip is rather fat that the scanner has suppressed or shifted.
    deep = np.interp(under_skin, [LEAST_SCALP, 6], [0, 1])
    flanks = ndimage.grey_closing(t1, (1, round(5 / STEP) + 1))
    dip = vault * deep * (1 - t1 / np.maximum(flanks, 1e-3) - 0.15).clip(0)
    dip *= (5 * (1.15 - t1 / levels.dark_fat)).clip(0, 1)
    softness = np.minimum((t1 - levels.bone) / (levels.scalp[:, None] - levels.bone), 1 - dip).clip(0, 1)

    rise = rise_along(softness**0.7) * (under_skin > 0)
    bone_left_out = sum_beyond(np.maximum(1 - softness / (0.35 + 0.2 * vault), dip) * deep, 8)
    soft_taken_in = sum_before((2.5 * softness - 0.4).clip(0, 1) * (depth > 2))
    costs = -rise + (0.7 - 0.4 * base) * bone_left_out + (0.15 - 0.13 * vault) * soft_taken_in

    least = (LEAST_CSF + USUAL_LEAST_BONE) * layers.build
    too_thick, too_thin = (layers.above(radii, layers.lining) - (16 - 8 * base)).clip(0), (least - depth).clip(0)
    thin_scalp = 0.15 * (4.5 - under_skin).clip(0, 2)
    no_scalp = 2 * np.minimum(LEAST_SCALP - under_skin, depth - least).clip(0)
    return costs + 0.01 * depth + 0.15 * too_thick + 0.3 * too_thin + thin_scalp + no_scalp


def _usual(rays: Rays, values: np.ndarray) -> np.ndarray:
    """The local mean over about 4 cm, in which patches that stand out count little."""
    usual = rays.smoothed(values, 100)
    for _ in range(2):
        usual += rays.smoothed((values - usual).clip(-1, 1), 100)
    return usual


def _levels(scan: HeadScan, layers: Layers, radii: np.ndarray) -> _Levels:
    rays, t1 = layers.rays, scan.along(layers.rays, radii, scan.t1.data)
    under_skin = -layers.above(radii, layers.skin) / layers.build
    darkest = np.where((under_skin > LEAST_SCALP) & (_DEPTHS > LEAST_CSF), t1, np.inf).min(axis=1)[layers.vault > 0]
    bone = float(np.percentile(darkest[np.isfinite(darkest)], 30)) if np.isfinite(darkest).any() else 0.0
    fat = rays.smoothed(np.where(4 * layers.build < _DEPTHS, t1, 0).max(axis=1), 30)
    muscle = np.clip(0.8 * fat, scan.tissue_threshold + bone, scan.grey)
    scalp = np.maximum(muscle, 0.6 * fat * np.interp(rays.sphere.vertices[:, 2], [0.2, 0.45], [0, 1]))

    # Suppressed fat is a dark layer in the scalp, and only what is darker still is bone.
    suppressed = np.interp(np.median(fat[layers.vault == 1]), _SUPPRESSED_FAT, [1, 0])
    in_scalp = scan.along(rays, layers.radii(layers.skin, -layers.build * np.arange(3, 7)), scan.t1.data)
    dark_fat = np.maximum(np.percentile(in_scalp.min(axis=1)[layers.vault == 1], 30), scan.tissue_threshold + bone)
    muscle, scalp = (level - suppressed * (level - dark_fat).clip(0) for level in (muscle, scalp))
    return _Levels(bone, muscle, scalp, dark_fat + 3 * (1 - suppressed))
