"""How a mesher cuts a head's tissues out of one another, in the nested model and in the whole head."""

from dataclasses import replace

from MorphoSegLogic.anatomy.head.compartments import BONE, INSIDE, nested_regions
from MorphoSegLogic.meshing.volume_mesh import Region
from MorphoSegLogic.spec.labels import Head

POCKET = 255
"""Stands for the air within the head while it is meshed. Its cells are dropped afterwards."""
OUTSIDE = (Head.SCALP, Head.EYES)
LAYERS = (BONE, (*INSIDE, Head.BLOOD), OUTSIDE)
"""The skull, and what lies on either side of it."""
SCRAPS = (Head.EYES, Head.BLOOD, Head.SPONGY_BONE)
"""The tissues of which a scan may show too little for the mesher's cells. Nothing is cut out of them."""
OUTSIDE_IN = (*OUTSIDE, *BONE, Head.BLOOD, *INSIDE)

_SKIN_SMOOTHING = 8.5  # mm. A coil rests on the head's shape, and not on the dents of headphones or the scan's noise.


def head_regions(present: list[int], whole: bool) -> list[Region]:
    """Tell a mesher how to cut a head's tissues out of one another.

    Args:
        present: The labels that the head has, with scalp, some bone and something inside it; `POCKET` too.
        whole: Whether the bone may reach the air, as in a sinus. In the nested model, scalp covers all of it.

    Returns:
        One region for each label, each after the one that it is cut out of.
    """
    scalp, bone, fluid, *others = nested_regions(present)
    scalp = replace(scalp, holds=tuple(present), smoothing=_SKIN_SMOOTHING)
    if not whole:
        return [scalp, bone, fluid, *others]
    # The sinuses lie in the dura. So they are cut out of the CSF, and the seal around that holds for them too.
    blood = (int(Head.BLOOD),) if Head.BLOOD in present else ()
    regions = [
        scalp,
        Region(POCKET, scalp.label, (POCKET,), flush=True, shifted=True),
        replace(bone, holds=bone.holds + blood, sealed=False, flush=True, shifted=True),
        replace(fluid, holds=fluid.holds + blood),
        *others,
        Region(int(Head.BLOOD), fluid.label, blood, flush=True),
        Region(int(Head.EYES), scalp.label, (int(Head.EYES),)),
    ]
    return [region for region in regions if region.label in present]
