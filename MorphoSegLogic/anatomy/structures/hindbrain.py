"""Brainstem and cerebellum, cut from each other and from the cerebrum at their bottlenecks (Dokládal et al. 2001, 3.1).

Markers are reconstructed in order of the distance to the background, so they meet where the tissue is narrowest. The
paper's markers are the deepest basins of that distance below a slice picked by hand; here the prior names the parts.
"""

from enum import IntEnum

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.core.arrays import Spacing, among, bounding_box
from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.labels import Brain


class Part(IntEnum):
    CEREBRUM = 1
    CEREBELLUM = 2
    BRAINSTEM = 3


_DOUBT_MM = 3.0  # How far the prior's borders may be off.


def split_hindbrain(tissue: np.ndarray, tissue_scale: np.ndarray, prior: np.ndarray, spacing: Spacing) -> np.ndarray:
    """The `Part` of each voxel of `tissue`."""
    cerebellum, brainstem = among(prior, labels.CEREBELLUM), prior == Brain.BRAINSTEM
    parts = tissue * np.uint8(Part.CEREBRUM)
    box = bounding_box(cerebellum | brainstem, 12, spacing)
    tissue, tissue_scale, prior, cerebellum, brainstem = (
        tissue[box],
        tissue_scale[box],
        prior[box],
        cerebellum[box],
        brainstem[box],
    )
    cerebrum = (prior > 0) & ~among(prior, labels.FLUID) & ~cerebellum & ~brainstem

    # The peduncles and the midbrain are no bottlenecks: in white matter the border is a convention, and the prior's.
    solid = m.opening(tissue & (tissue_scale > 1.9), 1, spacing)
    white = m.erosion(tissue_scale > 2.5, 1, spacing)
    markers = np.zeros(tissue.shape, np.uint8)
    for part, own, others in (
        (Part.CEREBRUM, cerebrum, cerebellum | brainstem),
        (Part.CEREBELLUM, cerebellum, cerebrum | brainstem),
        (Part.BRAINSTEM, brainstem, cerebrum | cerebellum),
    ):
        markers[own & solid & (white | ~m.dilation(others, _DOUBT_MM, spacing))] = part

    width = m.distance(~solid, spacing, limit=4)
    cores = m.thicken(markers > 0, solid, -width)
    grown = m.multiple_dilation(markers, cores, spacing, connectivity=6)
    parts[box] = m.multiple_dilation(
        grown, tissue, spacing, slowness=1 + 10 * np.clip(2 - tissue_scale, 0, 1), connectivity=6
    )
    return parts


def refine_hindbrain(
    parts: np.ndarray, tissue_scale: np.ndarray, half_csf: float, room: np.ndarray, spacing: Spacing
) -> np.ndarray:
    """`parts` with the cerebellum closed over its finest fissures, within `room`, and the brainstem less its rim."""
    cerebellum = parts == Part.CEREBELLUM
    # Folia are thinner than a voxel, so a voxel of them holds CSF too.
    folia = m.closing(cerebellum, 2, spacing) & (tissue_scale > 1)
    rim = (parts == Part.BRAINSTEM) & m.border(parts > 0) & (tissue_scale < half_csf)
    return np.where(folia & room & (parts == 0), np.uint8(Part.CEREBELLUM), parts * ~rim)
