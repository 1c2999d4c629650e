"""What the skull encloses besides the brain and its CSF: the basal cisterns and the large venous sinuses.

Seen from the middle of the brain, either looks like bone: a cistern is dark, and a vein is as bright as marrow.
"""

from dataclasses import replace

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.head.head_prior import Part, load_head_prior
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.core.arrays import Box, bounding_box, uncrop

_AROUND_BRAIN_MM = 14.0
_VEIN_ERROR_MM = 6.0  # Of the prior.
_THINNEST_VEIN_MM = 1.5  # A radius. Dura, falx and tentorium are thinner.
_BRIGHTER_THAN_CSF = 0.3  # Of the way from CSF to grey matter.
_LIKE_BLOOD = (0.72, 1.4)  # Of its level. The inner table is darker, and fatty marrow brighter.
_OUTSIDE_ENVELOPE_MM = 6.0  # The sinuses lie in grooves of the bone.
_LEAST_SEEN_ML = 1.5  # Of blood inside the brain's envelope. With less, the flow has taken its signal.
_BLACK = 0.4  # Of the way from air to CSF.
_AIR_RADIUS_MM = 2.5


def with_cisterns_and_veins(scan: HeadScan, alignment: Alignment) -> HeadScan:
    """Give the scan with the cisterns and the venous sinuses added to the mask that the skull must enclose."""
    box, parts = parts_around_brain(scan, alignment)
    air = m.opening(scan.t1.data[box] < scan.air + _BLACK * (scan.csf - scan.air), _AIR_RADIUS_MM, scan.spacing)
    cisterns = m.erosion((parts == Part.CISTERN) & ~air | scan.brain[box], max(scan.spacing), scan.spacing)
    contents = m.reconstruct(scan.brain[box], scan.brain[box] | cisterns, 6) | bright_veins(scan, box, parts)
    return replace(scan, brain=uncrop(contents, box, scan.brain.shape))


def parts_around_brain(scan: HeadScan, alignment: Alignment) -> tuple[Box, np.ndarray]:
    """Give the box of the scan's grid around the brain, and in it the numbers of `Part` by the brain's fit."""
    box = bounding_box(scan.brain, _AROUND_BRAIN_MM, scan.spacing)
    return box, alignment.pull_labels(load_head_prior().parts, scan.t1.cropped(box))


def near_veins(scan: HeadScan, parts: np.ndarray) -> np.ndarray:
    """Give the mask of where the large venous sinuses may be, from what `parts_around_brain` gives."""
    return m.dilation(parts == Part.VENOUS_SINUS, _VEIN_ERROR_MM, scan.spacing)


def bright_veins(scan: HeadScan, box: Box, parts: np.ndarray) -> np.ndarray:
    """Find the venous sinuses as thick, evenly bright tissue that is no brain, in the grooves where they run.

    Args:
        scan: The T1 and the brain in it.
        box: A part of its grid, from `parts_around_brain`.
        parts: The prior in that part.

    Returns:
        A mask in that part; empty if the blood is as dark as CSF.
    """
    t1, spacing = scan.t1.data[box], scan.spacing
    room = near_veins(scan, parts) & ~scan.brain[box]
    brighter = room & (t1 > scan.csf + _BRIGHTER_THAN_CSF * (scan.grey - scan.csf))
    inside = m.opening(brighter, _THINNEST_VEIN_MM, spacing) & (scan.tissues[box] > 0)
    if np.count_nonzero(inside) * scan.t1.voxel_ml < _LEAST_SEEN_ML:
        return np.zeros_like(inside)
    level = np.median(t1[inside])
    alike = brighter & (t1 > _LIKE_BLOOD[0] * level) & (t1 < _LIKE_BLOOD[1] * level)
    cores = m.erosion(alike | inside, _THINNEST_VEIN_MM, spacing)
    cores = np.isfinite(m.geodesic_distance(cores & inside, cores, spacing, limit=_OUTSIDE_ENVELOPE_MM))
    return m.dilation(cores, _THINNEST_VEIN_MM, spacing) | inside
