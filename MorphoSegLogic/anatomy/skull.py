"""The two faces of the skull, after Wolters' scripts EISS, ISS and OSS.

Outward from the brain a T1 shows CSF and dura, the dark inner table, marrow of any brightness, the dark outer table,
and the scalp. Region growing, as in `wolters_scripts`, stops at bright marrow. So here growing and deforming are one
search along rays from the middle of the brain, for the smooth surface that fits the edge best.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MorphoSegLogic.anatomy.head_scan import HeadScan, outline
from MorphoSegLogic.meshing.rays import Rays

_STEP = 0.5
_DEPTHS = np.arange(-2, 24, _STEP)  # mm outward from the brain's envelope.
_LEAST_CSF = 0.8
_INNER_TABLE = 2.0
_LEAST_SCALP = 3.0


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
    """`pd` lies on the scan's grid and is NaN where it has no coverage."""
    rays = Rays(scan.frame, 5)
    brain = outline(scan.t1.holding(scan.brain), rays, 10.0, 110)
    front, up = rays.sphere.vertices[:, 1], rays.sphere.vertices[:, 2]
    # The vault spans wide sulci, whereas the base rises between the lobes.
    base = np.interp(up, [-0.4, -0.1], [1, 0])
    envelope = rays.smoothed(base * rays.draped(brain, 4) + (1 - base) * rays.draped(brain, 25), 2)
    slant = rays.slant(envelope)
    skin = outline(scan.t1.holding(head), rays, envelope, 60)
    # From forehead to occiput bright marrow is common. At temples and base what is bright is muscle or fat.
    vault = np.maximum(np.interp(up, [-0.05, 0.4], [0, 1]), np.interp(np.abs(front), [0.75, 0.9], [0, 1]) * (1 - base))
    layers = _Layers(rays, *(values.astype(np.float32) for values in (slant, brain, envelope, skin, vault, base)))

    outer, seen = _outer_skull(scan, layers, least_bone)
    inner = _inner_skull_in_t1(scan, layers, outer, least_bone)
    from_pd = np.zeros(len(rays), bool)
    if pd is not None:
        inner, from_pd = _inner_skull_in_pd(scan, layers, pd, inner, outer)
    inner = rays.smoothed(np.maximum(inner, brain + _LEAST_CSF * slant))
    least = inner + least_bone * slant
    # An edge is not the skull's if the bone had to be pushed past it, or if the image ends just beyond it.
    in_image = scan.along(rays, layers.radii(outer, np.array([_LEAST_SCALP + 1])), scan.imaged())[:, 0] > 0.5
    seen &= (outer > least - 1.5 * slant) & in_image
    return Skull(rays, inner, np.maximum(outer, least), seen, from_pd, _farthest_skin(rays, outer, skin))


@dataclass(frozen=True)
class _Layers:
    """What bounds the search on each ray. `envelope` is the closed brain, from which EISS starts."""

    rays: Rays
    slant: np.ndarray
    brain: np.ndarray
    envelope: np.ndarray
    skin: np.ndarray
    vault: np.ndarray
    base: np.ndarray

    def radii(self, surface: np.ndarray, depths: np.ndarray) -> np.ndarray:
        return surface.astype(np.float32)[:, None] + self.slant[:, None] * depths.astype(np.float32)

    def above(self, radii: np.ndarray, surface: np.ndarray) -> np.ndarray:
        """In mm across the layers."""
        return (radii - surface.astype(np.float32)[:, None]) / self.slant[:, None]

    def best(self, radii: np.ndarray, costs: np.ndarray, stiffness: float) -> np.ndarray:
        return self.rays.smoothed(radii[np.arange(len(radii)), self.rays.cheapest(costs, stiffness)])


def _outer_skull(scan: HeadScan, layers: _Layers, least_bone: float) -> tuple[np.ndarray, np.ndarray]:
    """OSS, and the rays on which the image shows its edge."""
    rays = layers.rays
    radii = layers.radii(layers.envelope, _DEPTHS)
    t1 = scan.along(rays, radii, scan.t1.data)
    searched = (layers.above(radii, layers.skin) < -_LEAST_SCALP) & (_DEPTHS > _LEAST_CSF)
    bone = _bone_level(t1, searched, layers.vault)
    fat = rays.smoothed(np.where(_DEPTHS > 4, t1, 0).max(axis=1), 30)
    muscle = np.clip(0.8 * fat, scan.tissue_threshold + bone, scan.grey)
    scalp = np.maximum(muscle, 0.6 * fat * np.interp(rays.sphere.vertices[:, 2], [0.35, 0.6], [0, 1]))

    # The first search keeps parallel to the brain. The second keeps parallel to the skin where that is near.
    outer = layers.best(radii, _outer_costs(scan, layers, radii, bone, scalp, least_bone), 0.15)
    skin = rays.smoothed(np.minimum(layers.skin, outer + 20), 4)
    parallel = rays.smoothed(outer, 10)
    parallel += layers.vault * (skin - _usual(rays, skin - outer) - parallel)
    radii = layers.radii(parallel, np.arange(-9, 12, _STEP))
    uneven = 0.1 * layers.vault[:, None] * (np.abs(layers.above(radii, parallel)) - 1).clip(0, 5)
    outer = layers.best(radii, _outer_costs(scan, layers, radii, bone, scalp, least_bone) + uneven, 0.3)

    # With the layer chosen, the edge is the steepest rise nearby from bone to muscle.
    radii = layers.radii(outer, np.arange(-2.5, 2.6, _STEP))
    softness = (scan.along(rays, radii, scan.t1.data) - bone) / (muscle[:, None] - bone)
    rise = _rise(softness.clip(0, 1) ** 0.6) * (layers.above(radii, layers.skin) < 0)
    outer = layers.best(radii, 0.05 * np.abs(layers.above(radii, outer)) - rise, 0.05)
    # The base is a maze of bone and air that a T1 cannot tell apart.
    outer += layers.base * (rays.smoothed(outer, 6) - outer)
    at_edge = np.abs(layers.above(radii, outer)) <= 1
    contrast = np.maximum(rise, _rise(softness.clip(0, 2)) / 2) * (layers.above(radii, layers.skin) < 0)
    return outer, rays.smoothed((contrast * at_edge).max(axis=1), 3) > 0.15


def _outer_costs(
    scan: HeadScan, layers: _Layers, radii: np.ndarray, bone: float, scalp: np.ndarray, least_bone: float
) -> np.ndarray:
    """Low at a rise from dark to soft tissue that leaves no bone outside and takes in little that is bright."""
    t1, vault, base = scan.along(layers.rays, radii, scan.t1.data), layers.vault[:, None], layers.base[:, None]
    depth, under_skin = layers.above(radii, layers.envelope), -layers.above(radii, layers.skin)
    # Between marrow and fat a thin outer table is only a dip, and may be brighter than muscle. Just under the skin
    # a dip is rather fat that the scanner has suppressed or shifted.
    deep = np.interp(under_skin, [_LEAST_SCALP, 6], [0, 1])
    flanks = ndimage.grey_closing(t1, (1, round(5 / _STEP) + 1))
    dip = vault * deep * (1 - t1 / np.maximum(flanks, 1e-3) - 0.15).clip(0)
    softness = np.minimum((t1 - bone) / (scalp[:, None] - bone), 1 - dip).clip(0, 1)

    rise = _rise(softness**0.7) * (under_skin > 0)
    bone_left_out = _beyond(np.maximum(1 - softness / (0.35 + 0.2 * vault), dip) * deep, 8)
    soft_taken_in = _before((2.5 * softness - 0.4).clip(0, 1) * (depth > 2))
    costs = -rise + (0.7 - 0.4 * base) * bone_left_out + (0.15 - 0.13 * vault) * soft_taken_in

    too_thick, too_thin = (depth - (16 - 8 * base)).clip(0), (_LEAST_CSF + least_bone - depth).clip(0)
    thin_scalp = 0.15 * (4.5 - under_skin).clip(0, 2)
    no_scalp = 2 * np.minimum(_LEAST_SCALP - under_skin, depth - _LEAST_CSF - least_bone).clip(0)
    return costs + 0.01 * depth + 0.15 * too_thick + 0.3 * too_thin + thin_scalp + no_scalp


def _inner_skull_in_t1(scan: HeadScan, layers: _Layers, outer: np.ndarray, least_bone: float) -> np.ndarray:
    """Where CSF or meninges fall to the dark inner table, or marrow rises beyond it. The thickness varies slowly."""
    parallel = layers.rays.smoothed(outer, 4)
    parallel += layers.base * (layers.envelope + 12 * layers.slant - parallel)
    radii = layers.radii(parallel, np.arange(-22, 0, _STEP))
    thickness = -layers.above(radii, outer)
    t1 = scan.along(layers.rays, radii, scan.t1.data)
    over_brain, over_envelope = layers.above(radii, layers.brain), layers.above(radii, layers.envelope)
    # The fall from cortex to CSF is not the one that is sought.
    t1 = np.minimum(t1, np.interp(over_brain, [1, 2], [scan.csf, scan.grey])) / scan.grey
    fall = -_rise(t1.clip(0, 0.7)).clip(None, 0) * (thickness >= 3.5)
    rise = _rise(t1).clip(0) * (thickness >= 2.5) * (over_envelope > 1.5)
    marrow = np.roll(rise, -round(_INNER_TABLE / _STEP), axis=1)
    costs = -fall - 0.6 * marrow + 0.25 * _before(rise) + 0.01 * over_envelope
    costs += 0.03 * layers.vault[:, None] * (thickness - 7).clip(0)
    costs += 0.05 * (1 - layers.vault[:, None]) * (over_envelope - 2).clip(0)
    costs += 0.5 * (least_bone - thickness).clip(0) + (_LEAST_CSF - over_envelope).clip(0)
    return layers.rays.smoothed(layers.best(radii, costs, 0.15), 2)


def _inner_skull_in_pd(
    scan: HeadScan, layers: _Layers, pd: np.ndarray, estimate: np.ndarray, outer: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """ISS: the first fall from the bright of brain and CSF to bone, and the rays on which the PD shows it."""
    rays = layers.rays
    radii = layers.radii(estimate, np.arange(-10, 8, _STEP))
    profiles = scan.along(rays, radii, pd)
    over_brain = layers.above(radii, layers.brain)
    # The brain just under each ray is the measure of bright, which takes out the PD's shading.
    cortex = scan.along(rays, layers.radii(layers.brain, np.arange(-6.0, -1)), pd).mean(axis=1)
    covered = np.isfinite(profiles).all(axis=1) & (cortex > 0)
    bright = rays.smoothed(np.where(covered, cortex, 0), 10) / rays.smoothed(covered * 1.0, 10).clip(1e-6)
    level = np.where(covered[:, None], profiles / bright.clip(1e-6)[:, None], 0).clip(0, 1)
    fall = -_rise(level)
    costs = -fall + 1.5 * _before((0.7 - level).clip(0) * (over_brain > 0)) + (-over_brain).clip(0)
    costs += 0.03 * over_brain + 0.3 * (layers.above(radii, outer) + 3).clip(0)
    costs = np.where(covered[:, None], costs, 0.02 * np.abs(layers.above(radii, estimate)))
    found = layers.best(radii, costs, 0.1)
    clear = covered & (rays.smoothed((fall * (np.abs(layers.above(radii, found)) <= 1)).max(axis=1), 2) > 0.12)
    if not scan.shows_bright_csf(pd) or clear.sum() < 0.6 * covered.sum():
        clear[:] = False
    return estimate + rays.smoothed(clear * 1.0, 4) * (found - estimate), clear


def _farthest_skin(rays: Rays, outer: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """Over the top of the head the scalp is evenly thick. What stands out is wrap-around, a cushion or a marker."""
    top = rays.sphere.vertices[:, 2] > 0.4
    thickness = np.where(top, np.minimum(skin - outer, max(2 * np.median((skin - outer)[top]), 10)), skin - outer)
    for _ in range(3):
        thickness = np.minimum(thickness, rays.smoothed(thickness, 30) + 1)
    return np.where(top, outer + rays.smoothed(thickness, 4) + 2, 1000)


def _usual(rays: Rays, values: np.ndarray) -> np.ndarray:
    """The local mean over about 4 cm, in which patches that stand out count little."""
    usual = rays.smoothed(values, 100)
    for _ in range(2):
        usual += rays.smoothed((values - usual).clip(-1, 1), 100)
    return usual


def _bone_level(t1: np.ndarray, searched: np.ndarray, vault: np.ndarray) -> float:
    darkest = np.where(searched, t1, np.inf).min(axis=1)[vault > 0]
    return float(np.percentile(darkest[np.isfinite(darkest)], 30)) if np.isfinite(darkest).any() else 0.0


def _rise(profiles: np.ndarray) -> np.ndarray:
    """The gain from 1 mm before each depth to 1 mm after it."""
    reach = round(1 / _STEP)
    padded = np.pad(profiles, ((0, 0), (reach, reach)), "edge")
    return padded[:, 2 * reach :] - padded[:, : -2 * reach]


def _before(profiles: np.ndarray) -> np.ndarray:
    """The integral up to each depth."""
    return (np.cumsum(profiles, axis=1) - profiles / 2) * _STEP


def _beyond(profiles: np.ndarray, mm: float) -> np.ndarray:
    """The integral over the `mm` that follow each depth."""
    total, reach = _before(profiles), round(mm / _STEP)
    return np.pad(total, ((0, 0), (0, reach)), "edge")[:, reach:] - total
