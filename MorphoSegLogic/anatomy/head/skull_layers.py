"""What bounds the search for the skull on each ray from the middle of the brain, and sums along those rays.

A *profile* is an array (rays, n) of values that lie `STEP` mm apart along each ray, from the inside out. Smoothing is
counted in passes over neighbouring rays, which lie about 3 mm apart on the skull: n passes blur by 2 mm times √n.
"""

from dataclasses import dataclass

import numpy as np

from MorphoSegLogic.anatomy.head.head_scan import HeadScan, outline
from MorphoSegLogic.anatomy.head.thickness import ADULT_COVER, LEAST_SCALP
from MorphoSegLogic.meshing.rays import Rays

STEP = 0.5
"""mm between the samples of a profile."""
_RAY_LEVEL = 5  # Subdivisions of an icosahedron: 10,242 rays.

# Regions of the skull, by the components of a ray's unit direction. Each weight changes linearly between two values.
_BASE_UP = (-0.4, -0.1)  # The base ends a little under the middle of the brain.
_VAULT_UP = (-0.05, 0.4)  # The vault begins above the temporal muscles.
_VAULT_FRONT = (0.75, 0.9)  # At forehead and occiput it reaches lower.
_SIDE_RIGHT, _SIDE_UP = 0.6, 0.2  # The side of the head above the ear, where it is most nearly symmetric.

_BRAIN_START, _BRAIN_REACH = 10.0, 110  # mm from the middle, and from there. No brain is 24 cm long.
_SKIN_REACH = 60  # mm beyond the brain. Farther out, a ray runs through face or neck.
_VEIN_REACH, _VEIN_ERROR = 24, 1.0  # mm around the envelope; and by which a vein may have run into the marrow.
_BASE_DRAPE, _VAULT_DRAPE = 4, 25  # Passes. The vault spans wide sulci, whereas the base rises between the lobes.
_SLIGHTEST_BUILD = 0.5  # An infant's skull and scalp, against an adult's.
_ASYMMETRY = 2.0  # mm by which the two sides of a skull usually differ.
_LEAST_DENT = 5.0  # mm beyond that. The two sides of a healthy brain differ by less.
_DENT_SAMPLES = np.linspace(0.1, 0.9, 5)  # Of a dent's depth, clear of the blur at both ends.
_DENT_RIM = 0.1  # Of the smoothed mask of a deep dent. Down to this value, its shallow rim is raised in full.
_BLURRED_CORTEX = 2  # mm over the brain that are still brightened by it.
_WIDEST_FLUID = 30.0  # mm over the brain, which even a chronic subdural collection seldom reaches.
_DARK_LAYERS = 6.0  # mm of CSF and dark bone that any head may show before its marrow or scalp.
_DARKEST_FLUID = 0.3  # Of the way from air to CSF. Compact bone is darker.


@dataclass(frozen=True)
class Layers:
    """Radii in mm and weights from 0 to 1, each of shape (rays,).

    Attributes:
        rays: The rays from the middle of the brain, in the head's frame.
        slant: The way along each ray that leads 1 mm across the layers.
        brain: Where the ray last leaves the brain.
        envelope: The brain closed over its sulci and over any cavity, like the start of Wolters' EISS.
        lining: The envelope, raised where a wide layer of fluid lies on it. The skull's depth counts from here.
        skin: Where the ray leaves the head, or 60 mm beyond the envelope.
        vault: 1 from forehead to occiput, where bright marrow is common. At the temples the bright is muscle or fat.
        base: 1 under the brain.
        build: How thick skull and scalp are against an adult's: 1, and down to 0.5 in a small child.
    """

    rays: Rays
    slant: np.ndarray
    brain: np.ndarray
    envelope: np.ndarray
    lining: np.ndarray
    skin: np.ndarray
    vault: np.ndarray
    base: np.ndarray
    build: float

    @classmethod
    def of(cls, scan: HeadScan, head: np.ndarray, veins: np.ndarray | None = None) -> "Layers":
        """Measure the layers from the brain and any `veins` to the outside of `head`; masks on the scan's grid."""
        rays = Rays(scan.frame, _RAY_LEVEL)
        vault, base = _vault_and_base(rays)
        brain = outline(scan.t1.holding(scan.brain), rays, _BRAIN_START, _BRAIN_REACH)
        draped = base * rays.draped(brain, _BASE_DRAPE) + (1 - base) * rays.draped(brain, _VAULT_DRAPE)
        envelope = rays.smoothed(draped, passes=2)
        if veins is not None and veins.any():  # Not draped, as the bone comes down again on both sides of a groove.
            over_veins = outline(scan.t1.holding(veins), rays, envelope - _VEIN_REACH / 2, _VEIN_REACH)
            envelope = np.maximum(envelope, rays.smoothed(np.maximum(over_veins - _VEIN_ERROR, envelope)))
        over_dents = np.maximum(envelope, envelope[rays.mirrored] - _LEAST_DENT)
        skin = outline(scan.t1.holding(head), rays, over_dents, _SKIN_REACH)
        envelope = _over_cavities(scan, rays, envelope, skin)
        wide_fluid = (_end_of_dark(scan, rays, envelope, skin) - _DARK_LAYERS - envelope).clip(0)
        lining = envelope + vault * rays.smoothed(wide_fluid, passes=10)
        slant = rays.slant(lining)
        cover = np.median(((skin - envelope) / slant)[vault == 1])
        build = float(np.clip(cover / ADULT_COVER, _SLIGHTEST_BUILD, 1))
        slant, brain, envelope, lining, skin, vault, base = np.array(
            [slant, brain, envelope, lining, skin, vault, base], np.float32
        )
        return cls(rays, slant, brain, envelope, lining, skin, vault, base, build)

    def radii(self, surface: np.ndarray, depths: np.ndarray) -> np.ndarray:
        """Give the radii (rays, n) that lie `depths` (n,) outside `surface` (rays,), in mm across the layers."""
        return surface.astype(np.float32)[:, None] + self.slant[:, None] * depths.astype(np.float32)

    def above(self, radii: np.ndarray, surface: np.ndarray) -> np.ndarray:
        """Measure how far `radii` (rays, n) lie outside `surface` (rays,), in mm across the layers."""
        return (radii - surface.astype(np.float32)[:, None]) / self.slant[:, None]

    def best(self, radii: np.ndarray, costs: np.ndarray, stiffness: float) -> np.ndarray:
        """Find the smooth surface of least cost.

        Args:
            radii: The candidates on each ray in mm, shape (rays, n).
            costs: The cost of each candidate, in the same shape.
            stiffness: The cost of differing from a neighbouring ray by one candidate.

        Returns:
            The surface's radii in mm, shape (rays,).
        """
        return self.rays.smoothed(radii[np.arange(len(radii)), self.rays.cheapest(costs, stiffness)])


def like_fluid(scan: HeadScan, t1: np.ndarray) -> np.ndarray:
    """Tell which values `t1` of the scan are darker than tissue, but not as black as air and compact bone."""
    return (t1 > scan.air + _DARKEST_FLUID * (scan.csf - scan.air)) & (t1 < (scan.csf + scan.grey) / 2)


def rise_along(profiles: np.ndarray) -> np.ndarray:
    """Give the rise of profiles from 1 mm before each position to 1 mm after it.

    Args:
        profiles: Values `STEP` mm apart along each ray, shape (rays, n). Beyond its ends, a profile stays level.

    Returns:
        The differences, in the same shape and unit.
    """
    reach = round(1 / STEP)
    padded = np.pad(profiles, ((0, 0), (reach, reach)), "edge")
    return padded[:, 2 * reach :] - padded[:, : -2 * reach]


def sum_before(profiles: np.ndarray) -> np.ndarray:
    """Integrate `profiles` (rays, n) over the mm up to each sample. The result has their shape."""
    return (np.cumsum(profiles, axis=1) - profiles / 2) * STEP


def sum_beyond(profiles: np.ndarray, mm: float) -> np.ndarray:
    """Integrate `profiles` (rays, n) over the `mm` that follow each sample. The result has their shape."""
    total, reach = sum_before(profiles), round(mm / STEP)
    return np.pad(total, ((0, 0), (0, reach)), "edge")[:, reach:] - total


def _vault_and_base(rays: Rays) -> tuple[np.ndarray, np.ndarray]:
    _, front, up = rays.sphere.vertices.T
    base = np.asarray(np.interp(up, _BASE_UP, [1, 0]))
    ends = np.interp(np.abs(front), _VAULT_FRONT, [0, 1]) * (1 - base)
    return np.maximum(np.interp(up, _VAULT_UP, [0, 1]), ends), base


def _end_of_dark(scan: HeadScan, rays: Rays, envelope: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """Where each ray leaves the fluid and the dark bone around the brain: at dura, marrow or scalp."""
    radii = envelope[:, None] + np.arange(_BLURRED_CORTEX, _WIDEST_FLUID)
    ended = scan.along(rays, radii, scan.t1.data) > (scan.csf + scan.grey) / 2
    ended |= radii > skin[:, None] - 2 * LEAST_SCALP  # A scalp without the signal of its fat can be as dark.
    ended[:, -1] = True
    return radii[:, 0] + ended.argmax(axis=1)


def _over_cavities(scan: HeadScan, rays: Rays, envelope: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """The envelope, raised to its mirror image where fluid fills a deep dent, as after a resection or a stroke."""
    right, _, up = rays.sphere.vertices.T
    # A cavity shifts the middle of the brain, but not that of the head.
    side = (right > _SIDE_RIGHT) & (up > _SIDE_UP)
    shift = np.median((skin - skin[rays.mirrored])[side] / right[side])
    lacking = rays.smoothed(envelope[rays.mirrored] + shift * right - envelope - _ASYMMETRY).clip(0)
    radii = envelope[:, None] + lacking[:, None] * _DENT_SAMPLES
    fluid = like_fluid(scan, scan.along(rays, radii, scan.t1.data)).mean(axis=1) > 0.5
    deep = rays.smoothed((fluid & (lacking > _LEAST_DENT)) * 1.0, passes=10) > 0.5
    return envelope + (1 / _DENT_RIM * rays.smoothed(deep * 1.0, passes=30)).clip(0, 1) * lacking
