"""What bounds the search for the skull on each ray from the middle of the brain, and sums along those rays."""

from dataclasses import dataclass

import numpy as np

from MorphoSegLogic.anatomy.head.head_scan import HeadScan, outline
from MorphoSegLogic.meshing.rays import Rays

STEP = 0.5
"""mm between the samples of a ray."""
LEAST_CSF, USUAL_LEAST_BONE, LEAST_SCALP = 0.8, 3.0, 3.0
"""mm. An adult's layers are seldom thinner; `Layers.build` scales them to the head at hand."""

_ADULT_COVER = 13.0  # mm from brain to skin over the vault, in a slight adult.
_ASYMMETRY = 2.0  # mm by which the two sides of a skull usually differ.
_LEAST_DENT = 5.0  # mm beyond that. The two sides of a healthy brain differ by less.
_WIDEST_FLUID = 30.0  # mm over the brain, which even a chronic subdural collection seldom reaches.
_DARK_LAYERS = 6.0  # mm of CSF and dark bone that any head may show before its marrow or scalp.


@dataclass(frozen=True)
class Layers:
    """Radii in mm and weights from 0 to 1, each of shape (rays,).

    Attributes:
        slant: The way along each ray that leads 1 mm across the layers.
        brain: Where the ray last leaves the brain.
        envelope: The brain closed over its sulci and over any cavity. EISS starts here.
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
    def of(cls, scan: HeadScan, head: np.ndarray) -> "Layers":
        """The layers between the scan's brain and the outside of the mask `head`."""
        rays = Rays(scan.frame, 5)
        brain = outline(scan.t1.holding(scan.brain), rays, 10.0, 110)
        front, up = rays.sphere.vertices[:, 1], rays.sphere.vertices[:, 2]
        base = np.interp(up, [-0.4, -0.1], [1, 0])
        ends = np.interp(np.abs(front), [0.75, 0.9], [0, 1]) * (1 - base)
        vault = np.maximum(np.interp(up, [-0.05, 0.4], [0, 1]), ends)
        # The vault spans wide sulci, whereas the base rises between the lobes.
        envelope = rays.smoothed(base * rays.draped(brain, 4) + (1 - base) * rays.draped(brain, 25), 2)
        skin = outline(scan.t1.holding(head), rays, np.maximum(envelope, envelope[rays.mirrored] - _LEAST_DENT), 60)
        envelope = _over_cavities(scan, rays, envelope, skin)
        dark_end = _end_of_dark(scan, rays, envelope, skin)
        lining = envelope + vault * rays.smoothed((dark_end - _DARK_LAYERS - envelope).clip(0), 10)
        slant = rays.slant(lining)
        build = float(np.clip(np.median(((skin - envelope) / slant)[vault == 1]) / _ADULT_COVER, 0.5, 1))
        slant, brain, envelope, lining, skin, vault, base = np.array(
            [slant, brain, envelope, lining, skin, vault, base], np.float32
        )
        return cls(rays, slant, brain, envelope, lining, skin, vault, base, build)

    def radii(self, surface: np.ndarray, depths: np.ndarray) -> np.ndarray:
        """The radii (rays, n) that lie n `depths` outside `surface`, in mm across the layers."""
        return surface.astype(np.float32)[:, None] + self.slant[:, None] * depths.astype(np.float32)

    def above(self, radii: np.ndarray, surface: np.ndarray) -> np.ndarray:
        """How far `radii` (rays, n) lie outside `surface`, in mm across the layers."""
        return (radii - surface.astype(np.float32)[:, None]) / self.slant[:, None]

    def best(self, radii: np.ndarray, costs: np.ndarray, stiffness: float) -> np.ndarray:
        """The smooth surface through `radii` (rays, n) whose `costs` are least."""
        return self.rays.smoothed(radii[np.arange(len(radii)), self.rays.cheapest(costs, stiffness)])


def _end_of_dark(scan: HeadScan, rays: Rays, envelope: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """Where each ray leaves the fluid and the dark bone around the brain: at dura, marrow or scalp."""
    radii = envelope[:, None] + np.arange(2, _WIDEST_FLUID)
    ended = scan.along(rays, radii, scan.t1.data) > (scan.csf + scan.grey) / 2
    ended |= radii > skin[:, None] - 2 * LEAST_SCALP  # A scalp without the signal of its fat can be as dark.
    ended[:, -1] = True
    return radii[:, 0] + ended.argmax(axis=1)


def _over_cavities(scan: HeadScan, rays: Rays, envelope: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """The envelope, raised to its mirror image where fluid fills a deep dent, as after a resection or a stroke."""
    right, _, up = rays.sphere.vertices.T
    # A cavity shifts the middle of the brain, but not that of the head.
    sides = (right > 0.6) & (up > 0.2)
    shift = np.median((skin - skin[rays.mirrored])[sides] / right[sides])
    lacking = rays.smoothed(envelope[rays.mirrored] + shift * right - envelope - _ASYMMETRY).clip(0)
    radii = envelope[:, None] + lacking[:, None] * np.linspace(0.1, 0.9, 5)
    fluid = like_fluid(scan, scan.along(rays, radii, scan.t1.data)).mean(axis=1) > 0.5
    deep = rays.smoothed((fluid & (lacking > _LEAST_DENT)) * 1.0, 10) > 0.5
    return envelope + (10 * rays.smoothed(deep * 1.0, 30)).clip(0, 1) * lacking


def like_fluid(scan: HeadScan, t1: np.ndarray) -> np.ndarray:
    """Which intensities of the scan are darker than tissue, but not as black as air and compact bone."""
    return (t1 > scan.air + 0.3 * (scan.csf - scan.air)) & (t1 < (scan.csf + scan.grey) / 2)


def rise_along(profiles: np.ndarray) -> np.ndarray:
    """The gain from 1 mm before each depth to 1 mm after it."""
    reach = round(1 / STEP)
    padded = np.pad(profiles, ((0, 0), (reach, reach)), "edge")
    return padded[:, 2 * reach :] - padded[:, : -2 * reach]


def sum_before(profiles: np.ndarray) -> np.ndarray:
    """The integral up to each depth."""
    return (np.cumsum(profiles, axis=1) - profiles / 2) * STEP


def sum_beyond(profiles: np.ndarray, mm: float) -> np.ndarray:
    """The integral over the `mm` that follow each depth."""
    total, reach = sum_before(profiles), round(mm / STEP)
    return np.pad(total, ((0, 0), (0, reach)), "edge")[:, reach:] - total
