"""The method `dokladal`: skull and skin as in Dokládal, Urtasun, Bloch and Garnero (ICIP 2001, 3.4 and 3.5)."""

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.scalp import dokladal_head, dokladal_skin
from MorphoSegLogic.anatomy.head.shells import Shells, as_ball, assumed_bone, brain_in_csf, nested
from MorphoSegLogic.anatomy.head.thickness import USUAL_LEAST_BONE
from MorphoSegLogic.spec.labels import Head

_NEAR_BRAIN = 25  # mm, the paper's. It takes in vault and base, and leaves out the jaw.
_SKIN_RIM = 4  # mm. The rim of the skin is dark too, being mixed with air.
_ON_BRAIN = 3  # mm. The skull comes this close to the brain somewhere, and other dark pieces do not.


def shells_by_dokladal(scan: HeadScan, least_bone: float) -> Shells:
    """Take the dark voxels near the brain as skull, and close their holes.

    Args:
        scan: The T1 and the brain in it.
        least_bone: The thinnest that the skull may be, in mm. It is never under `USUAL_LEAST_BONE`.

    Returns:
        Nested masks on the scan's grid, with a closed skull and the skin.
    """
    spacing = scan.spacing
    head = dokladal_head(scan)
    encephalon = as_ball(scan, scan.tissues > 0)
    cortex = scan.t1.data[scan.tissues == Head.GREY]
    near = as_ball(scan, m.dilation(encephalon, _NEAR_BRAIN, spacing))
    under_skin = m.erosion(head, _SKIN_RIM, spacing)
    dark = (scan.t1.data < cortex.mean() - cortex.std()) & near & under_skin & ~encephalon
    dark = m.opening(dark, max(spacing), spacing)  # Without the fasciae of the scalp.
    dark = m.reconstruct(m.dilation(encephalon, _ON_BRAIN, spacing) & dark, dark)
    bone = m.close_holes(dark, spacing, near & ~encephalon)

    cavity = encephalon | brain_in_csf(scan)
    cavity, cranium, head = nested(scan, cavity, bone | cavity, head, max(least_bone, USUAL_LEAST_BONE))
    head = as_ball(scan, head)
    return Shells(cavity, cranium, head, assumed_bone(scan, ~dark, cavity, cranium), dokladal_skin(scan, head, cranium))
