"""The method `wolters_scripts`: Wolters' scripts HEAD, EISS, ISS and OSS (2025, 4.7), step by step.

The lecture leaves some radii and all intensities to the operator. Here the intensities come from AFCM's classes.
"""

from dataclasses import dataclass

import numpy as np

from MorphoSegLogic import intensity
from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.shells import HeadMasks, assumed_bone, brain_in_csf, nested, with_layer
from MorphoSegLogic.anatomy.head.thickness import LEAST_SCALP, THIN_BONE
from MorphoSegLogic.core.arrays import Spacing, bounding_box, uncrop
from MorphoSegLogic.intensity.filters import masked_gauss
from MorphoSegLogic.meshing import deform, isosurface, mesh_interior, simplify

# The lecture's radii. It gives them without a unit; here they are mm.
_MENINGES, _EISS_SMOOTHING = 2, 20  # EISS 4 and 9.
_PEEL_EROSION, _PEEL_DILATION = 6, 8  # ISS 3 and 4.
_LEAST_BONE, _MORE_BONE, _OSS_SMOOTHING = 3, 6, 6  # OSS 2, 3 and 6.

# What the lecture leaves to the operator. Sizes are in mm.
_GAIN_SMOOTHNESS, _AFCM_ITERATIONS = 120, 8  # The gain is stiff, as the tissues of scalp and face are not even.
_WIDEST_OPENING = 9.0  # HEAD's d1: the radius of nostrils, ear canals and throat.
_HEAD_SMOOTHING = 2  # HEAD's d2. It keeps the ears.
_WIDEST_SULCUS = 12  # EISS's d1, as the closing of PEELING.
_ELASTICITY = 1  # OSS does not leak along a fascia, which is thinner than a ball of this radius.
_VERTICES, _STIFFNESS = 8000, 0.5  # Of DEFORM's mesh, whose edges are then about 3 mm long.
_T1_REACH, _PD_REACH = 1.5, 2  # How far DEFORM may move the inner skull in a T1 and in a PD.
_OSS_REACH = 4  # And the outer skull: back through the muscle that the growth has entered.
_FAT_PERCENTILE = 90  # Of skull and scalp, of which fat is the brightest fifth or so.
_BRIGHTEST_MARROW = 0.5  # Of fat: OSS's I_max. Red marrow is up to half fat.
_BRIGHTEST_TABLE = 1 / 3  # Of fat. A thin outer table is blurred up to this by the fat over it.

# Our additions, in mm.
_OVER_BRAIN, _TO_SCALP = 4, 15  # From the brain: what is head however dark, and where the scalp has begun.
_PD_FIELD = 30  # Around the estimate, in which the PD is classified.
_PD_BOUND = 4  # Beyond the estimate, up to which the PD may move it.
_PD_LEAK = 8  # Around a place where the PD is bright up to that bound, in which it is not used.
_SEEN_BLUR = 5  # Over which the soft tissue on the skull is averaged.
_LEAST_SOFT = 0.25  # The share of soft tissue on an outer edge that counts as seen.


@dataclass(frozen=True)
class Classified:
    """An image without its gain field, and the centroids of its darkest two classes.

    Attributes:
        image: The corrected image.
        dark: The level of air and bone.
        soft: The level of the next class: soft tissue.
    """

    image: np.ndarray
    dark: float
    soft: float

    @classmethod
    def by_afcm(cls, image: np.ndarray, where: np.ndarray, classes: int, spacing: Spacing) -> "Classified":
        """Classify an image by AFCM, the first step of each script.

        Args:
            image: The intensities.
            where: The mask of the voxels that take part.
            classes: How many classes to find, at least 2.
            spacing: The size of a voxel in mm.

        Returns:
            The corrected image and its two darkest levels.
        """
        centroids, gain = intensity.afcm(
            image, where, classes, spacing, smoothness=_GAIN_SMOOTHNESS, iterations=_AFCM_ITERATIONS
        )
        return cls(image / gain.on(image.shape), float(centroids[0]), float(centroids[1]))

    @property
    def edge(self) -> float:
        """The level halfway between bone and soft tissue, to which the scripts deform."""
        return (self.dark + self.soft) / 2


def shells_by_scripts(scan: HeadScan, least_bone: float, pd: np.ndarray | None = None) -> HeadMasks:
    """Find the cranial cavity, the skull and the head by the lecture's scripts, one after the other.

    Args:
        scan: The T1 and the brain in it.
        least_bone: The thinnest that the skull may be, in mm. It is never under `THIN_BONE`.
        pd: A PD on the scan's grid, NaN where it has no coverage.

    Returns:
        Nested masks on the scan's grid, with a closed skull.
    """
    t1, spacing = classified_t1(scan), scan.spacing
    head = head_script(t1, scan.brain, spacing)
    cavity = inner_skull_in_t1(t1, eiss_script(t1, scan.brain, spacing), spacing)
    shares_from = {}
    if pd is not None and scan.shows_bright_csf(pd):
        cavity, from_pd = iss_script(pd, cavity, spacing)
        shares_from["pd"] = float(from_pd[m.border(cavity)].mean())
    cranium = oss_script(t1, cavity | scan.brain, head, spacing, _fat_level(scan, cavity))
    cavity, cranium, head = nested(scan, cavity | brain_in_csf(scan), cranium, head, max(least_bone, THIN_BONE))

    on_skull = with_layer(scan, cranium, LEAST_SCALP) & ~cranium
    unseen = masked_gauss(t1.image > t1.edge, on_skull, _SEEN_BLUR, spacing) < _LEAST_SOFT
    return HeadMasks(cavity, cranium, head, assumed_bone(scan, unseen, cavity, cranium), shares_from=shares_from)


def classified_t1(scan: HeadScan) -> Classified:
    """Split the scan's T1 into three classes. Fat is clipped to white matter, or it would take a class for itself."""
    return Classified.by_afcm(np.minimum(scan.t1.data, 1), scan.imaged(), 3, scan.spacing)


def head_script(t1: Classified, brain: np.ndarray, spacing: Spacing) -> np.ndarray:
    """HEAD (4.7.1): find the head as what a ball in the air cannot reach.

    All tissue near the brain is kept: across a dark skull, either brain or scalp could be the biggest component.

    Args:
        t1: The classified T1.
        brain: The brain's mask on its grid.
        spacing: The size of a voxel in mm.

    Returns:
        The head's mask on that grid.
    """
    margin = int(_WIDEST_OPENING / min(spacing)) + 2
    tissue = np.pad((t1.image > t1.edge) | m.dilation(brain, _OVER_BRAIN, spacing), margin)
    borders = m.border(m.reconstruct(np.pad(m.dilation(brain, _TO_SCALP, spacing), margin), tissue))
    eroded_background = m.largest_component(~m.dilation(borders, _WIDEST_OPENING, spacing))
    back_dilated = ~m.dilation(eroded_background, _WIDEST_OPENING, spacing)
    return m.smoothing(back_dilated, _HEAD_SMOOTHING, spacing)[(slice(margin, -margin),) * 3]


def eiss_script(t1: Classified, brain: np.ndarray, spacing: Spacing) -> np.ndarray:
    """EISS (4.7.5): estimate the inner skull as the closed brain, and the meninges up to 2 mm beyond it.

    Args:
        t1: The classified T1.
        brain: The brain's mask on its grid.
        spacing: The size of a voxel in mm.

    Returns:
        The mask of all inside the estimated inner skull.
    """
    least = m.dilation(m.closing(brain, _WIDEST_SULCUS, spacing), max(spacing), spacing)
    most = m.dilation(least, _MENINGES, spacing)
    meninges = m.grow_region(t1.image, least, (t1.dark + t1.edge) / 2, t1.soft, spacing, stop=~most, passable=least)
    return m.smoothing(meninges, _EISS_SMOOTHING, spacing) | least


def inner_skull_in_t1(t1: Classified, estimate: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Deform EISS, which is little more than a dilated brain, to where CSF falls to bone. This step is our own.

    Args:
        t1: The classified T1.
        estimate: The mask that `eiss_script` gives.
        spacing: The size of a voxel in mm.

    Returns:
        The mask of all inside the inner skull.
    """
    return _deformed(t1.image, estimate, (t1.dark + t1.edge) / 2, spacing, bright_inside=True, reach=_T1_REACH)


def iss_script(pd: np.ndarray, estimate: np.ndarray, spacing: Spacing) -> tuple[np.ndarray, np.ndarray]:
    """ISS (4.7.4): find the inner skull as the edge of the PD's bright brain and CSF.

    Args:
        pd: The registered PD, NaN where it has no coverage.
        estimate: The mask of all inside the T1's inner skull. It stands where the PD has no coverage or no edge.
        spacing: The size of a voxel in mm.

    Returns:
        The mask of all inside the inner skull, and the mask of where the PD was used.
    """
    covered = np.isfinite(pd)
    found = Classified.by_afcm(np.nan_to_num(pd), covered & m.dilation(estimate, _PD_FIELD, spacing), 2, spacing)
    painted = np.where(estimate, np.float32(found.soft), np.float32(found.dark))
    image = np.where(covered, found.image, painted)
    # No erosion cuts the brain from the neck at the foramen magnum, so the estimate bounds the search.
    bound = m.dilation(estimate, _PD_BOUND, spacing)
    # Thick slices blur the inner table away, and the bright then runs on through the marrow to the bound.
    leaks = _peeled((image > found.edge) & bound, spacing) & m.border(bound)
    used = covered & ~m.dilation(leaks, _PD_LEAK, spacing)
    image = np.where(used, image, painted)
    inside = _peeled((image > found.edge) & bound, spacing)
    return _deformed(image, inside, found.edge, spacing, bright_inside=True, reach=_PD_REACH), used


def oss_script(t1: Classified, inner: np.ndarray, head: np.ndarray, spacing: Spacing, fat: float = 0.0) -> np.ndarray:
    """OSS (4.7.6): grow through the dark from 3 to 9 mm beyond the inner skull, and deform to the scalp's edge.

    The operator's intensities are set by the scalp's fat. Where it is bright, the growth can cross red marrow and
    still stop at the scalp, and a thin outer table is brighter than the lecture's level between the classes.

    Args:
        t1: The classified T1.
        inner: The mask of all inside the inner skull.
        head: The head's mask.
        spacing: The size of a voxel in mm.
        fat: The level of the scalp's fat, with white matter at 1. With 0, only the classes set the intensities.

    Returns:
        The mask of all inside the outer skull.
    """
    brightest, edge = (max(t1.edge, share * fat) for share in (_BRIGHTEST_MARROW, _BRIGHTEST_TABLE))
    least = m.dilation(inner, _LEAST_BONE, spacing)
    most = m.dilation(least, _MORE_BONE, spacing) & head
    grown = m.grow_region(
        t1.image, least, -np.inf, brightest, spacing, elasticity=_ELASTICITY, stop=~most, passable=least
    )
    start = m.smoothing(grown, _OSS_SMOOTHING, spacing) | least
    return _deformed(t1.image, start, edge, spacing, bright_inside=False, reach=_OSS_REACH)


def _fat_level(scan: HeadScan, cavity: np.ndarray) -> float:
    """The bright end of the T1 in the layer of skull and scalp."""
    layer = scan.t1.data[m.dilation(cavity, _TO_SCALP, scan.spacing) & ~cavity]
    return float(np.percentile(layer[layer > 0], _FAT_PERCENTILE))


def _peeled(mask: np.ndarray, spacing: Spacing) -> np.ndarray:
    """ISS 2 to 7: the body of the mask, without what hangs on it by thin bridges."""
    whole = m.largest_component(mask)
    small = m.largest_component(m.erosion(m.fill_cavities(whole), _PEEL_EROSION, spacing))
    return m.fill_cavities(m.largest_component(whole & m.dilation(small, _PEEL_DILATION, spacing)))


def _deformed(
    image: np.ndarray, mask: np.ndarray, level: float, spacing: Spacing, *, bright_inside: bool, reach: float
) -> np.ndarray:
    """EXTRACT, SIMPLIFY, DEFORM and back to voxels. FILL would add half a voxel, so the exact interior is taken."""
    box = bounding_box(mask, reach + 3, spacing)
    solid = m.fill_cavities(m.largest_component(mask[box]))
    coarse = (2 * spacing[0], 2 * spacing[1], 2 * spacing[2])
    field = intensity.gauss(solid, max(spacing), spacing)[::2, ::2, ::2] - 0.5
    mesh = simplify(isosurface(field > 0, coarse, field), _VERTICES)
    mesh = deform(mesh, image[box], level, spacing, bright_inside=bright_inside, reach=reach, stiffness=_STIFFNESS)
    return uncrop(mesh_interior(mesh, solid.shape, spacing), box, mask.shape)
