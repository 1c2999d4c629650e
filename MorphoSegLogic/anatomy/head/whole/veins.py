"""The blood in the superior sagittal, straight, transverse and sigmoid sinuses."""

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.head.contents import bright_veins, parts_around_brain
from MorphoSegLogic.anatomy.head.head_prior import Part
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.core.arrays import uncrop

_RADIUS_MM = 2.0  # Of a sinus at its narrowest.
_PRIOR_ERROR_MM = 2.0
_DEEPEST_MM = 7.0  # Under the bone.


def find_veins(scan: HeadScan, alignment: Alignment, cavity: np.ndarray, fluid: np.ndarray) -> tuple[np.ndarray, bool]:
    """Find the blood. Where flow has made it as dark as CSF, take the room between brain and bone along its course.

    Args:
        scan: The T1 and the brain in it.
        alignment: The fit of the brain's prior.
        cavity: The mask of all inside the skull, on the scan's grid.
        fluid: The part of it that is neither brain nor lesion.

    Returns:
        A mask within `fluid`, and whether the T1 shows the blood.
    """
    box, parts = parts_around_brain(scan, alignment)
    blood = bright_veins(scan, box, parts)
    if not (seen := bool(blood.any())):
        course = m.dilation(parts == Part.VENOUS_SINUS, _PRIOR_ERROR_MM, scan.spacing)
        room = course & fluid[box] & ~m.erosion(cavity[box], _DEEPEST_MM, scan.spacing)
        blood = m.opening(room, _RADIUS_MM, scan.spacing)
    return uncrop(blood, box, fluid.shape) & fluid, seen
