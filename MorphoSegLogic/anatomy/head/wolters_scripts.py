"""Wolters' scripts HEAD, EISS, ISS and OSS (2025, 4.7), step by step. Radii are in mm.

The lecture leaves most radii and all intensities to the operator. Here the intensities come from AFCM's classes.
"""

from dataclasses import dataclass

import numpy as np

from MorphoSegLogic import intensity
from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.core.arrays import Spacing, bounding_box, uncrop
from MorphoSegLogic.meshing import deform, isosurface, mesh_interior, simplify

_VERTICES = 8000
_WIDEST_OPENING = 9.0  # The radius of nostrils, ear canals and throat.


@dataclass(frozen=True)
class Classified:
    """An image without its gain, and the centroids of its darkest two classes: air and bone, and soft tissue."""

    image: np.ndarray
    dark: float
    soft: float

    @classmethod
    def by_afcm(cls, image: np.ndarray, where: np.ndarray, classes: int, spacing: Spacing) -> "Classified":
        """The first step of each script. The gain is stiff, as the tissues of scalp and face are not even."""
        centroids, gain = intensity.afcm(image, where, classes, spacing, smoothness=120, iterations=8)
        return cls(image / gain.on(image.shape), float(centroids[0]), float(centroids[1]))

    @property
    def edge(self) -> float:
        return (self.dark + self.soft) / 2


def classified_t1(scan: HeadScan) -> Classified:
    """Fat is cut down to white matter, or it would take a class for itself."""
    return Classified.by_afcm(np.minimum(scan.t1.data, 1), scan.imaged(), 3, scan.spacing)


def head_script(t1: Classified, brain: np.ndarray, spacing: Spacing) -> np.ndarray:
    """HEAD. The brain is joined to the scalp first: across a dark skull, either could be the biggest component."""
    margin = int(_WIDEST_OPENING / min(spacing)) + 2
    tissue = np.pad((t1.image > t1.edge) | m.dilation(brain, 4, spacing), margin)
    borders = m.border(m.reconstruct(np.pad(m.dilation(brain, 15, spacing), margin), tissue))
    eroded_background = m.largest_component(~m.dilation(borders, _WIDEST_OPENING, spacing))
    back_dilated = ~m.dilation(eroded_background, _WIDEST_OPENING, spacing)
    return m.smoothing(back_dilated, 2, spacing)[(slice(margin, -margin),) * 3]


def eiss_script(t1: Classified, brain: np.ndarray, spacing: Spacing) -> np.ndarray:
    """EISS: the closed brain, and the meninges up to 2 mm beyond it."""
    least = m.dilation(m.closing(brain, 12, spacing), max(spacing), spacing)
    most = m.dilation(least, 2, spacing)
    meninges = m.grow_region(t1.image, least, (t1.dark + t1.edge) / 2, t1.soft, spacing, stop=~most, passable=least)
    return m.smoothing(meninges, 20, spacing) | least


def inner_skull_in_t1(t1: Classified, estimate: np.ndarray, spacing: Spacing) -> np.ndarray:
    """EISS is little more than a dilated brain, so it only starts a search for where CSF falls to bone."""
    return _deformed(t1.image, estimate, (t1.dark + t1.edge) / 2, spacing, bright_inside=True, reach=1.5)


def iss_script(pd: np.ndarray, estimate: np.ndarray, spacing: Spacing) -> tuple[np.ndarray, np.ndarray]:
    """ISS, and where the PD was used. Where `pd` is NaN or has no edge, `estimate` is painted in, so that it stands."""
    covered = np.isfinite(pd)
    found = Classified.by_afcm(np.nan_to_num(pd), covered & m.dilation(estimate, 30, spacing), 2, spacing)
    painted = np.where(estimate, np.float32(found.soft), np.float32(found.dark))
    image = np.where(covered, found.image, painted)
    # No erosion cuts the brain from the neck at the foramen magnum, so the estimate bounds the search.
    bound = m.dilation(estimate, 4, spacing)
    # Thick slices blur the inner table away, and the bright then runs on through the marrow to the bound.
    leaks = _peeled((image > found.edge) & bound, spacing) & m.border(bound)
    used = covered & ~m.dilation(leaks, 8, spacing)
    image = np.where(used, image, painted)
    inside = _peeled((image > found.edge) & bound, spacing)
    return _deformed(image, inside, found.edge, spacing, bright_inside=True, reach=2), used


def oss_script(t1: Classified, inner: np.ndarray, head: np.ndarray, spacing: Spacing) -> np.ndarray:
    """OSS: what is darker than soft tissue from 3 to 9 mm beyond the inner skull, drawn to the edge of the scalp."""
    least = m.dilation(inner, 3, spacing)
    most = m.dilation(least, 6, spacing) & head
    grown = m.grow_region(t1.image, least, -np.inf, t1.edge, spacing, elasticity=1, stop=~most, passable=least)
    start = m.smoothing(grown, 6, spacing) | least
    return _deformed(t1.image, start, t1.edge, spacing, bright_inside=False, reach=2)


def _peeled(mask: np.ndarray, spacing: Spacing) -> np.ndarray:
    """PEELING: the body of the mask, without what hangs on it by thin bridges."""
    whole = m.largest_component(mask)
    small = m.largest_component(m.erosion(m.fill_cavities(whole), 6, spacing))
    return m.fill_cavities(m.largest_component(whole & m.dilation(small, 8, spacing)))


def _deformed(
    image: np.ndarray, mask: np.ndarray, level: float, spacing: Spacing, *, bright_inside: bool, reach: float
) -> np.ndarray:
    """EXTRACT, SIMPLIFY, DEFORM and back to voxels. FILL would add half a voxel, so the exact interior is taken."""
    box = bounding_box(mask, reach + 3, spacing)
    solid = m.fill_cavities(m.largest_component(mask[box]))
    coarse = (2 * spacing[0], 2 * spacing[1], 2 * spacing[2])
    field = intensity.gauss(solid, max(spacing), spacing)[::2, ::2, ::2] - 0.5
    mesh = simplify(isosurface(field > 0, coarse, field), _VERTICES)
    mesh = deform(mesh, image[box], level, spacing, bright_inside=bright_inside, reach=reach, stiffness=0.5)
    return uncrop(mesh_interior(mesh, solid.shape, spacing), box, mask.shape)
