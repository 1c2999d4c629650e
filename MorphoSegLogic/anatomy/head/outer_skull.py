"""The outer skull as a search along rays, for the rise from the dark outer table to the scalp.

It does the work of Wolters' script OSS (2025, 4.7.6) by a method of our own. *Softness* is the T1 scaled from 0 in
compact bone to 1 in soft tissue. A cost of 1 is worth a full rise of softness; the weights were set by trial on the
validation heads.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.skull_layers import STEP, Layers, rise_along, sum_before, sum_beyond
from MorphoSegLogic.anatomy.head.thickness import (
    DEEPEST_BASE,
    DEEPEST_VAULT,
    LEAST_CSF,
    LEAST_SCALP,
    THIN_BONE,
)
from MorphoSegLogic.meshing.rays import Rays

# The three searches: their depths in mm from the surface that each starts at, and their stiffness.
_DEPTHS, _FIRST_STIFFNESS = np.arange(-2, 24, STEP), 0.15  # From the lining to beyond the thickest skull.
_SECOND_DEPTHS, _SECOND_STIFFNESS = np.arange(-9, 12, STEP), 0.3  # Enough to change from one table to the other.
_EDGE_DEPTHS, _EDGE_STIFFNESS = np.arange(-2.5, 2.6, STEP), 0.05  # Within the blur of one edge.

# Anatomy, in mm.
_PERIOSTEUM = 0.35  # It is as dark as the bone that it covers, where no muscle lies on it.
_THICKEST_SCALP = 20  # Where the skin is farther from the skull, it does not tell the skull's shape.
_EVEN_SCALP = 1  # By which the scalp over the vault differs from its local mean.
_THIN_SCALP = 4.5  # An adult's scalp is seldom thinner.
_SCALP_FAT_END = 6  # Under the skin. Nearer to it, a dip is rather fat that the scanner has suppressed or shifted.
_SCALP_FAT = np.arange(3, 7)  # Under the skin, where its fat lies.
_WIDEST_TABLE = 5  # A dip between marrow and fat is no wider.
_WIDEST_MARROW = 8  # Dark that lies within this of an edge may be the outer table, with the edge the inner one's.
_BLURRED_CORTEX = 2  # Over the brain. What is bright there is not scalp.
_NEAREST_FAT = 4  # Over the brain. What is bright under that is dura or a vein.
_AT_EDGE = 1  # From the surface, within which its contrast is measured.

# Intensities.
_BONE_PERCENTILE = 30  # Of each ray's darkest value. Under the median, as thin tables are blurred.
_MUSCLE = 0.8  # Of the fat nearby, at most; this follows a shaded scalp.
_SCALP = 0.6  # Of the fat nearby. Over the top, where no muscle lies on the skull, marrow may be as bright as muscle.
_NO_MUSCLE_UP = (0.2, 0.45)  # The sines of the elevation between which the temporal muscles end.
_SUPPRESSED_FAT = (0.72, 0.85)  # Of white matter. Unsuppressed, fat is the brightest tissue of a T1.
_DARK_FAT_PERCENTILE = 30  # Of each ray's darkest value in the scalp.
_OVER_ANY_TISSUE = 3  # Of white matter.
_LEAST_DIP = 0.15  # Of its flanks. Noise makes shallower ones.
_DIP_CEILING, _DIP_SLOPE = 1.15, 5  # A dip counts in full under 0.95 of suppressed fat, and not at all over 1.15.
_SOFTEST_BONE, _SOFTER_IN_VAULT = 0.35, 0.2  # Softness. The vault's tables are thin, and blurred with the marrow.
_SOFT_SLOPE, _SOFT_OFFSET = 2.5, 0.4  # Tissue counts as soft from a softness of 0.16, and in full from 0.56.
_LAYER_GAMMA, _EDGE_GAMMA = 0.7, 0.6  # Under 1, so that the rise out of bone outweighs that from muscle to fat.
_LEAST_CONTRAST = 0.15  # The rise of softness at an edge that counts as seen.

# Costs for each mm.
_BONE_LEFT_OUT, _LESS_AT_BASE = 0.7, 0.4  # Under the base, the dark may be air.
_SOFT_TAKEN_IN, _LESS_IN_VAULT = 0.15, 0.13  # In the vault, the bright may be marrow.
_DEEPER = 0.01  # Of equal edges, the innermost wins.
_TOO_THICK, _TOO_THIN = 0.15, 0.3
_SCALP_THIN, _SCALP_THIN_MOST_MM = 0.15, 2
_SCALP_MISSING = 2
_SCALP_UNEVEN, _SCALP_UNEVEN_MOST_MM = 0.1, 5
_OFF_LAYER = 0.05  # In the last search, from the surface of the second.


@dataclass(frozen=True)
class _Levels:
    """Intensities around the skull. Those of shape (rays,) follow the shading of the scalp.

    Attributes:
        bone: Compact bone.
        muscle: Muscle, shape (rays,).
        scalp: What counts as soft tissue in full, shape (rays,).
        dark_fat: Fat that the scanner has suppressed; above any tissue if it has not.
    """

    bone: float
    muscle: np.ndarray
    scalp: np.ndarray
    dark_fat: float


def outer_skull(scan: HeadScan, layers: Layers) -> tuple[np.ndarray, np.ndarray]:
    """Find where the bone ends along each ray.

    Args:
        scan: The T1 and its levels.
        layers: The brain and the skin on each ray.

    Returns:
        The outer skull's radius in mm, and whether the T1 has the contrast of an edge there; both of shape (rays,).
    """
    radii = layers.radii(layers.lining, _DEPTHS)
    levels = _levels(scan, layers, radii)
    outer = layers.best(radii, _costs(scan, layers, radii, levels), _FIRST_STIFFNESS)
    outer = _parallel_to_skin(scan, layers, outer, levels)
    outer, seen = _at_steepest_rise(scan, layers, outer, levels)
    return outer - _PERIOSTEUM * layers.slant * layers.vault, seen


def is_credible_edge(scan: HeadScan, layers: Layers, outer: np.ndarray, least_bone: float) -> np.ndarray:
    """Tell where an edge can be the skull's: it leaves room for bone, and the image goes on beyond it.

    Args:
        scan: The T1.
        layers: The brain and the skin on each ray.
        outer: The edge's radius in mm, shape (rays,).
        least_bone: The thinnest that the skull may be, in mm.

    Returns:
        Booleans of shape (rays,).
    """
    beyond_scalp = layers.radii(outer, np.array([LEAST_SCALP * layers.build + _AT_EDGE]))
    in_image = scan.along(layers.rays, beyond_scalp, scan.imaged())[:, 0] > 0.5
    return (outer > layers.brain + (least_bone - _AT_EDGE) * layers.slant) & in_image


def _parallel_to_skin(scan: HeadScan, layers: Layers, outer: np.ndarray, levels: _Levels) -> np.ndarray:
    """The second search. The first kept parallel to the brain, but over the vault the scalp is the more even layer."""
    rays = layers.rays
    skin = rays.smoothed(np.minimum(layers.skin, outer + _THICKEST_SCALP), passes=4)
    parallel = rays.smoothed(outer, passes=10)
    parallel += layers.vault * (skin - _local_mean(rays, skin - outer) - parallel)
    radii = layers.radii(parallel, _SECOND_DEPTHS)
    uneven = (np.abs(layers.above(radii, parallel)) - _EVEN_SCALP).clip(0, _SCALP_UNEVEN_MOST_MM)
    costs = _costs(scan, layers, radii, levels) + _SCALP_UNEVEN * layers.vault[:, None] * uneven
    return layers.best(radii, costs, _SECOND_STIFFNESS)


def _at_steepest_rise(
    scan: HeadScan, layers: Layers, outer: np.ndarray, levels: _Levels
) -> tuple[np.ndarray, np.ndarray]:
    """The third search: the steepest rise nearby from bone to muscle, and whether it is steep enough to be seen."""
    rays, radii = layers.rays, layers.radii(outer, _EDGE_DEPTHS)
    in_head = layers.above(radii, layers.skin) < 0
    softness = (scan.along(rays, radii, scan.t1.data) - levels.bone) / (levels.muscle[:, None] - levels.bone)
    rise = rise_along(softness.clip(0, 1) ** _EDGE_GAMMA) * in_head
    outer = layers.best(radii, _OFF_LAYER * np.abs(layers.above(radii, outer)) - rise, _EDGE_STIFFNESS)
    # The base is a maze of bone and air that a T1 cannot tell apart.
    outer += layers.base * (rays.smoothed(outer, passes=6) - outer)
    at_edge = np.abs(layers.above(radii, outer)) <= _AT_EDGE
    rise_to_fat = rise_along(softness.clip(0, 2)) / 2  # A blurred table may be as bright as muscle.
    contrast = np.maximum(rise, rise_to_fat) * in_head
    return outer, rays.smoothed((contrast * at_edge).max(axis=1), passes=3) > _LEAST_CONTRAST


def _costs(scan: HeadScan, layers: Layers, radii: np.ndarray, levels: _Levels) -> np.ndarray:
    """Low at a rise from dark to soft tissue that leaves no bone outside and takes in little that is bright."""
    t1, vault, base = scan.along(layers.rays, radii, scan.t1.data), layers.vault[:, None], layers.base[:, None]
    depth, under_skin = layers.above(radii, layers.envelope), -layers.above(radii, layers.skin) / layers.build

    # Between marrow and fat a thin outer table is only a dip, and may be brighter than muscle.
    under_fat = np.interp(under_skin, [LEAST_SCALP, _SCALP_FAT_END], [0, 1])
    flanks = ndimage.grey_closing(t1, (1, round(_WIDEST_TABLE / STEP) + 1))
    dip = vault * under_fat * (1 - t1 / np.maximum(flanks, 1e-3) - _LEAST_DIP).clip(0)
    dip *= (_DIP_SLOPE * (_DIP_CEILING - t1 / levels.dark_fat)).clip(0, 1)
    softness = np.minimum((t1 - levels.bone) / (levels.scalp[:, None] - levels.bone), 1 - dip).clip(0, 1)

    rise = rise_along(softness**_LAYER_GAMMA) * (under_skin > 0)
    like_bone = np.maximum(1 - softness / (_SOFTEST_BONE + _SOFTER_IN_VAULT * vault), dip)
    bone_left_out = sum_beyond(like_bone * under_fat, _WIDEST_MARROW)
    soft_taken_in = sum_before((_SOFT_SLOPE * softness - _SOFT_OFFSET).clip(0, 1) * (depth > _BLURRED_CORTEX))

    thinnest = (LEAST_CSF + THIN_BONE) * layers.build
    thickest = DEEPEST_VAULT - (DEEPEST_VAULT - DEEPEST_BASE) * base
    return (
        -rise
        + (_BONE_LEFT_OUT - _LESS_AT_BASE * base) * bone_left_out
        + (_SOFT_TAKEN_IN - _LESS_IN_VAULT * vault) * soft_taken_in
        + _DEEPER * depth
        + _TOO_THICK * (layers.above(radii, layers.lining) - thickest).clip(0)
        + _TOO_THIN * (thinnest - depth).clip(0)
        + _SCALP_THIN * (_THIN_SCALP - under_skin).clip(0, _SCALP_THIN_MOST_MM)
        + _SCALP_MISSING * np.minimum(LEAST_SCALP - under_skin, depth - thinnest).clip(0)
    )


def _local_mean(rays: Rays, values: np.ndarray) -> np.ndarray:
    """The mean over about 4 cm, in which patches that stand out count little."""
    mean = rays.smoothed(values, passes=100)
    for _ in range(2):
        mean += rays.smoothed((values - mean).clip(-_EVEN_SCALP, _EVEN_SCALP), passes=100)
    return mean


def _levels(scan: HeadScan, layers: Layers, radii: np.ndarray) -> _Levels:
    """Measure the levels at `radii`, which lie at `_DEPTHS` from the lining."""
    rays, t1, top = layers.rays, scan.along(layers.rays, radii, scan.t1.data), layers.vault == 1
    under_skin = -layers.above(radii, layers.skin) / layers.build
    darkest = np.where((under_skin > LEAST_SCALP) & (_DEPTHS > LEAST_CSF), t1, np.inf).min(axis=1)[layers.vault > 0]
    darkest = darkest[np.isfinite(darkest)]
    bone = float(np.percentile(darkest, _BONE_PERCENTILE)) if len(darkest) else 0.0
    dimmest_tissue = scan.tissue_threshold + bone
    fat = rays.smoothed(np.where(_NEAREST_FAT * layers.build < _DEPTHS, t1, 0).max(axis=1), passes=30)
    muscle = np.clip(_MUSCLE * fat, dimmest_tissue, scan.grey)
    scalp = np.maximum(muscle, _SCALP * fat * np.interp(rays.sphere.vertices[:, 2], _NO_MUSCLE_UP, [0, 1]))

    # Suppressed fat is a dark layer in the scalp, and only what is darker still is bone.
    suppressed = np.interp(np.median(fat[top]), _SUPPRESSED_FAT, [1, 0])
    in_scalp = scan.along(rays, layers.radii(layers.skin, -layers.build * _SCALP_FAT), scan.t1.data)
    dark_fat = np.maximum(np.percentile(in_scalp.min(axis=1)[top], _DARK_FAT_PERCENTILE), dimmest_tissue)
    muscle, scalp = (level - suppressed * (level - dark_fat).clip(0) for level in (muscle, scalp))
    return _Levels(bone, muscle, scalp, dark_fat + _OVER_ANY_TISSUE * (1 - suppressed))
