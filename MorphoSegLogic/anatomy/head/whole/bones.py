"""The bones of base, face and upper spine: a dark shell near the prior's bone, and what it holds."""

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.head.head_prior import Part
from MorphoSegLogic.anatomy.head.whole.air import Air, without_specks
from MorphoSegLogic.anatomy.head.whole.prior_fit import LowerHead
from MorphoSegLogic.intensity.filters import gauss

_COMPACT = 0.6  # Softness. A thin shell is blurred up to this.
_PRIOR_ERROR_MM = 4.0
_BASE_MM = 7.0  # From the cavity. Dark within this belongs to the skull wherever it lies.
_MARROW_RADIUS_MM = 3.0  # Shells that are up to twice this apart hold marrow between them.
_BLUR_MM = 0.8  # It takes off lone dark voxels, which are vessels and tendons.
_LEAST_BONE_MM3 = 200
_UNDER_VAULT_Z = -26.0  # MNI mm: the roofs of the orbits. Below them a ray may cross bone more than once.


def find_bones(lower: LowerHead, cavity: np.ndarray, skull: np.ndarray, air: Air, free: np.ndarray) -> np.ndarray:
    """Find all bone of the lower head.

    Args:
        lower: The lower head and the prior on it. All masks lie on its grid.
        cavity: All inside the skull and the spinal canal.
        skull: The bone of the nested model. It stands in the vault, and wherever the scan shows nothing.
        air: The air inside the head.
        free: Where bone may be: shown, and neither eye nor skin.

    Returns:
        The mask of the bone. It may overlap the cavity and the air, which are painted over it.
    """
    softness, spacing = lower.softness.data, lower.spacing
    expected = lower.near(0, Part.BONE, Part.DENSE_BONE, Part.MASTOID_CELLS)
    likely = m.dilation(expected | air.in_bone, _PRIOR_ERROR_MM, spacing) | m.dilation(cavity, _BASE_MM, spacing)
    lining = m.dilation(air.airway, max(spacing), spacing)  # It is half air, and so as dark as bone.
    shells = likely & (softness < _COMPACT) & ~cavity & ~lining & free

    cores = m.erosion(expected, max(spacing), spacing) & lower.near(0, Part.BONE)
    with_marrow = m.closing(shells | cores | cavity, _MARROW_RADIUS_MM, spacing)
    bone = shells | with_marrow & (m.dilation(expected, _PRIOR_ERROR_MM / 2, spacing) | skull)
    vault = lower.alignment.pull_coordinate(lower.softness, 2) > _UNDER_VAULT_Z
    doubtful = lower.shown & ~vault & m.dilation(lower.parts > 0, 2 * _PRIOR_ERROR_MM, spacing)
    bone = gauss(bone & (doubtful | expected | ~vault) | skull & ~doubtful | air.in_bone, _BLUR_MM, spacing) > 0.5
    bone = bone & free | m.dilation(air.in_bone, max(spacing), spacing) | skull & ~doubtful
    return without_specks(bone | cavity, _LEAST_BONE_MM3, lower)
