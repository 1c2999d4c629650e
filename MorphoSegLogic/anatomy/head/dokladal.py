"""The method `dokladal`: skull and skin as in Dokládal, Urtasun, Bloch and Garnero (ICIP 2001, 3.4 and 3.5)."""

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.scalp import dokladal_head, dokladal_skin
from MorphoSegLogic.anatomy.head.shells import HeadMasks, as_ball, assumed_bone, brain_in_csf, nested
from MorphoSegLogic.intensity import isodata
from MorphoSegLogic.intensity.filters import masked_gauss

_NEAR_BRAIN = 25  # mm, the paper's. It takes in vault and base, and leaves out the jaw.
_SKIN_RIM = 4  # mm. The rim of the skin is dark too, being mixed with air.
_ON_BRAIN = 3  # mm. The skull comes this close to the brain somewhere, and other dark pieces do not.
_SEEN_BLUR = 3  # mm over which the outer skull is averaged.
_LEAST_DARK = 0.5  # Of the outer skull nearby. Bright bone under so much dark bone is marrow, and not assumed.
_FAT = 1.4  # Of white matter: where k-means starts to seek it.


def shells_by_dokladal(scan: HeadScan, least_bone: float) -> HeadMasks:
    """Take the dark voxels near the brain as skull, and close their holes.

    Args:
        scan: The T1 and the brain in it.
        least_bone: The thinnest that the skull may be, in mm.

    Returns:
        Nested masks on the scan's grid, with a closed skull and the skin.
    """
    spacing = scan.spacing
    head = dokladal_head(scan)
    encephalon = as_ball(scan, scan.tissues > 0)
    near = as_ball(scan, m.dilation(encephalon, _NEAR_BRAIN, spacing))
    under_skin = m.erosion(head, _SKIN_RIM, spacing)
    dark = (scan.t1.data < _under_cortex(scan)) & near & under_skin & ~encephalon
    dark = m.reconstruct(m.dilation(encephalon, _ON_BRAIN, spacing) & dark, dark)
    bone = m.close_holes(dark, spacing, near & ~encephalon)

    cavity = encephalon | brain_in_csf(scan)
    cavity, cranium, head = nested(scan, cavity, bone | cavity, head, least_bone)
    head = as_ball(scan, head)
    unseen = ~dark & (masked_gauss(dark, m.border(cranium), _SEEN_BLUR, spacing) < _LEAST_DARK)
    return HeadMasks(
        cavity, cranium, head, assumed_bone(scan, unseen, cavity, cranium), dokladal_skin(scan, head, cranium)
    )


def _under_cortex(scan: HeadScan) -> float:
    """The paper's threshold: one deviation under the grey class of five by k-means, which holds the muscles too."""
    values = scan.t1.data[scan.original][::3, ::3, ::3].ravel()
    _, csf, grey, white, _ = isodata(values, 5, np.array([scan.air, scan.csf, scan.grey, 1, _FAT]))
    members = values[(values > (csf + grey) / 2) & (values <= (grey + white) / 2)]
    return float(grey - members.std())
