"""What the recipes for skull and scalp know of a head, on a grid with room to close the skull."""

from dataclasses import dataclass

import numpy as np

from MorphoSegLogic.core.arrays import Box, Spacing, bounding_box, uncrop
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import sample_lines
from MorphoSegLogic.meshing.rays import Rays
from MorphoSegLogic.morphology import dilation, erosion, largest_component
from MorphoSegLogic.spec.labels import Head

_ROOM = 26.0  # mm around the brain: the thickest skull that is assumed, and scalp over it.


@dataclass(frozen=True)
class HeadScan:
    """`t1` has white matter at 1 and is 0 beyond the image, which is `original` within this grid.

    `tissues` has white, grey, CSF and any lesion, and `brain` is the part of them that the skull must enclose.
    `frame` takes the head's axes (right, front, up) to the world, with the origin in the middle of the brain.
    `air`, `csf` and `grey` are levels of `t1`.
    """

    t1: Volume
    tissues: np.ndarray
    brain: np.ndarray
    original: Box
    frame: np.ndarray
    air: float
    csf: float
    grey: float

    @classmethod
    def of(cls, t1: Volume, tissues: np.ndarray, axes: np.ndarray) -> "HeadScan":
        """`axes` (3, 3) has the head's right, front and up as columns."""
        box = bounding_box(tissues > 0)
        room = np.ceil(_ROOM / np.array(t1.spacing)).astype(int)
        before = np.maximum(room - [side.start for side in box], 0)
        after = np.maximum(room + [side.stop for side in box] - tissues.shape, 0)
        widths = list(zip(before, after, strict=True))
        affine = t1.affine.copy()
        affine[:3, 3] = transform_points(t1.affine, -before)
        x, y, z = (slice(int(start), int(start + count)) for start, count in zip(before, tissues.shape, strict=True))

        few, labels = t1.data[::2, ::2, ::2], tissues[::2, ::2, ::2]
        white, grey = (_percentile(few[labels == tissue], 50) for tissue in (Head.WHITE, Head.GREY))
        csf = _percentile(few[labels == Head.CSF], 35)  # Under the median, as most of it is mixed with grey matter.
        image = gauss(np.pad(t1.data.astype(np.float32) / np.float32(white), widths), 0.5, t1.spacing)
        tissues = np.pad(tissues, widths)
        brain = _without_specks((tissues == Head.WHITE) | (tissues == Head.GREY), t1.spacing)
        brain |= tissues == Head.LESION  # However thin: the user has drawn it.
        frame = np.eye(4)
        frame[:3, :3], frame[:3, 3] = axes, middle_of(Volume(brain, affine))
        air = _air_level(image[x, y, z][::3, ::3, ::3], grey / white)
        return cls(Volume(image, affine), tissues, brain, (x, y, z), frame, air, csf / white, grey / white)

    @property
    def spacing(self) -> Spacing:
        return self.t1.spacing

    def spacing_of_every(self, nth: int) -> Spacing:
        x, y, z = self.spacing
        return nth * x, nth * y, nth * z

    @property
    def tissue_threshold(self) -> float:
        """Between the air and the skin, which may be much dimmer than the brain."""
        return self.air + 0.25 * (self.grey - self.air)

    def imaged(self) -> np.ndarray:
        """Where this grid lies within the image."""
        return uncrop(np.ones_like(self.brain[self.original]), self.original, self.brain.shape)

    def along(self, rays: Rays, radii: np.ndarray, image: np.ndarray) -> np.ndarray:
        """The values of an image or mask of this grid at `radii`."""
        return values_along(self.t1.holding(image), rays, radii)

    def shows_bright_csf(self, pd: np.ndarray) -> bool:
        """False for a T1, a FLAIR or a PD that did not register, whose edge would be taken for the wrong one."""
        tissues, values = self.tissues[::2, ::2, ::2], pd[::2, ::2, ::2]
        csf, white = (values[(tissues == tissue) & np.isfinite(values)] for tissue in (Head.CSF, Head.WHITE))
        return len(csf) > 0 and len(white) > 0 and bool(np.median(csf) > 0.8 * np.median(white))

    def share_of_tissue_around_brain(self) -> float:
        """How much of the layer where scalp should be is brighter than air."""
        brain, spacing = self.tissues[::3, ::3, ::3] > 0, self.spacing_of_every(3)
        layer = dilation(brain, 15, spacing) & ~dilation(brain, 6, spacing) & self.imaged()[::3, ::3, ::3]
        return np.count_nonzero(self.t1.data[::3, ::3, ::3][layer] > self.tissue_threshold) / max(layer.sum(), 1)


def middle_of(mask: Volume) -> np.ndarray:
    return transform_points(mask.affine, 2 * np.argwhere(mask.data[::2, ::2, ::2]).mean(axis=0))


def values_along(volume: Volume, rays: Rays, radii: np.ndarray) -> np.ndarray:
    to_index = np.linalg.inv(volume.affine)
    steps = rays.directions @ to_index[:3, :3].T
    return sample_lines(volume.data, transform_points(to_index, rays.centre), steps, radii)


def outline(mask: Volume, rays: Rays, start: np.ndarray | float = 0.0, reach: float = 130.0) -> np.ndarray:
    """The radius at which each ray last leaves `mask`, sought from `start` over `reach` mm."""
    box = bounding_box(mask.data, 1)
    affine = mask.cropped(box).affine.copy()
    affine[:3, 3] = transform_points(affine, -np.ones(3))
    radii = np.broadcast_to(start, len(rays))[:, None] + np.arange(0, reach + 1)
    values = values_along(Volume(np.pad(mask.data[box], 1), affine), rays, radii)
    values[:, 0], values[:, -1] = 1, 0
    last = values.shape[1] - 1 - (values[:, ::-1] >= 0.5).argmax(axis=1)
    inside, outside = (values[np.arange(len(rays)), last + step] for step in (0, 1))
    return radii[:, 0] + last + (inside - 0.5) / (inside - outside)


def _without_specks(parenchyma: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Vessels, dura and slivers of marrow at the rim of the brain mask pass for grey matter, but are thin."""
    box = bounding_box(parenchyma, 1)
    core = largest_component(erosion(parenchyma[box], 1.8, spacing))
    return uncrop(dilation(core, 2.5, spacing) & parenchyma[box], box, parenchyma.shape)


def _percentile(values: np.ndarray, percent: float) -> float:
    return float(np.percentile(values, percent)) if len(values) else 0.0


def _air_level(image: np.ndarray, grey: float) -> float:
    """The middle of the dark voxels. Exact zeros are left out: they come from padding and defacing, not from air."""
    dark = image[image < 0.5 * grey]
    noise = dark[dark > 0]
    return _percentile(noise, 40) if len(noise) > 0.5 * len(dark) else 0.0
