"""Brainstem and cerebellum, cut from each other and from the cerebrum at their bottlenecks (Dokládal et al. 2001, 3.1).

Markers are reconstructed in order of the distance to the background, so they meet where the tissue is narrowest. The
paper's markers are the deepest basins of that distance below a slice picked by hand; here the prior names the parts.
"""

from enum import IntEnum

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.tissues.levels import HALF_WHITE, PURE_CSF, PURE_GREY
from MorphoSegLogic.core.arrays import Spacing, among, bounding_box, uncrop
from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.labels import Brain


class Part(IntEnum):
    """The three parts of the brain."""

    CEREBRUM = 1
    CEREBELLUM = 2
    BRAINSTEM = 3


_DOUBT_MM = 3.0  # How far the prior's borders may be off.
_MARGIN_MM = 12.0  # Around the prior's hindbrain. Beyond it, all is cerebrum.
_SOLID_GREY = 1.9  # On the tissue scale. The tentorium is a little darker.
_BOTTLENECK_RADIUS_MM = 4.0  # What is wider is none.
_SLOWING = 10.0  # How much more slowly a part grows through CSF than through grey matter.
_FISSURE_RADIUS_MM = 2.0  # Between folia.
_LOBULE_RADIUS_MM = 4.0


def split_hindbrain(tissue: np.ndarray, tissue_scale: np.ndarray, prior: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Part the brain into cerebrum, cerebellum and brainstem.

    Args:
        tissue: The mask of grey and white matter.
        tissue_scale: The T1 on the same grid, with CSF at 1, grey matter at 2 and white matter at 3.
        prior: The fitted prior's labels on that grid.
        spacing: The voxel size in mm.

    Returns:
        The `Part` of each voxel of `tissue`, and 0 elsewhere.
    """
    cerebellum, brainstem = among(prior, labels.CEREBELLUM), prior == Brain.BRAINSTEM
    parts = tissue * np.uint8(Part.CEREBRUM)
    box = bounding_box(cerebellum | brainstem, _MARGIN_MM, spacing)
    tissue, image, prior, cerebellum, brainstem = (
        array[box] for array in (tissue, tissue_scale, prior, cerebellum, brainstem)
    )
    cerebrum = (prior > 0) & ~among(prior, labels.FLUID) & ~cerebellum & ~brainstem

    # The peduncles and the midbrain are no bottlenecks: in white matter the border is a convention, and the prior's.
    solid = m.opening(tissue & (image > _SOLID_GREY), 1, spacing)
    white = m.erosion(image > HALF_WHITE, 1, spacing)
    markers = np.zeros(tissue.shape, np.uint8)
    for part, own, others in (
        (Part.CEREBRUM, cerebrum, cerebellum | brainstem),
        (Part.CEREBELLUM, cerebellum, cerebrum | brainstem),
        (Part.BRAINSTEM, brainstem, cerebrum | cerebellum),
    ):
        markers[own & solid & (white | ~m.dilation(others, _DOUBT_MM, spacing))] = part

    width = m.distance(~solid, spacing, limit=_BOTTLENECK_RADIUS_MM)
    cores = m.thicken(markers > 0, solid, -width)
    grown = m.multiple_dilation(markers, cores, spacing, connectivity=6)
    slowness = 1 + _SLOWING * np.clip(PURE_GREY - image, 0, 1)
    parts[box] = m.multiple_dilation(grown, tissue, spacing, slowness=slowness, connectivity=6)
    return parts


def refine_hindbrain(
    parts: np.ndarray, tissue_scale: np.ndarray, csf_white_edge: float, room: np.ndarray, spacing: Spacing
) -> np.ndarray:
    """Close the cerebellum over its finest fissures, take the tentorium off it, and the blur off the brainstem.

    Args:
        parts: What `split_hindbrain` gives.
        tissue_scale: The T1 on the same grid, with CSF at 1, grey matter at 2 and white matter at 3.
        csf_white_edge: The value on that scale of a voxel that is half CSF and half white matter.
        room: The mask into which the cerebellum may grow.
        spacing: The voxel size in mm.

    Returns:
        A new array of `Part`.
    """
    box = bounding_box(parts > Part.CEREBRUM, 2 * _LOBULE_RADIUS_MM, spacing)
    part, image = parts[box], tissue_scale[box]
    cerebellum, brainstem = part == Part.CEREBELLUM, part == Part.BRAINSTEM
    closed = m.closing(cerebellum, _FISSURE_RADIUS_MM, spacing)
    # The tentorium and the sinuses in it are as bright as the folia, but thinner than a lobule.
    lobules = m.opening(closed | brainstem, _LOBULE_RADIUS_MM, spacing)
    # Folia are thinner than a voxel, so a voxel of them holds CSF too.
    folia = closed & lobules & (image > PURE_CSF) & room[box] & (part == 0)
    dropped = (cerebellum & ~lobules) | (brainstem & m.border(part > 0) & (image < csf_white_edge))
    refined = parts * ~uncrop(dropped, box, parts.shape)
    refined[box][folia] = Part.CEREBELLUM
    return refined
