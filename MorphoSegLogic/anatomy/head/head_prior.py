"""The parts of the average head, model-labelled by Tools/prior/build_head.py. They say where to look, and no more."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from MorphoSegLogic.anatomy.align.prior import HEAD_ORIGIN, HEAD_PRIOR_FILE
from MorphoSegLogic.core.volume import Volume


class Part(IntEnum):
    """What the prior expects outside the brain. 0 is soft tissue, the vault, or the air around the head."""

    BONE = 1  # With marrow, which may be as bright as the tissue around it.
    DENSE_BONE = 2  # The temporal bones and the teeth, which are black throughout.
    MASTOID_CELLS = 3
    AIR_SINUS = 4  # Frontal, ethmoid, sphenoid and maxillary.
    AIRWAY = 5  # Nose, throat and ear canals.
    CISTERN = 6  # Inside the skull, between its base and the brain.
    VENOUS_SINUS = 7


@dataclass(frozen=True)
class HeadPrior:
    """The labels of the average head, in MNI space.

    Attributes:
        parts: The numbers of `Part`, at 1 mm.
        eye: The centre of the right eye in mm, shape (3,).
        cord: Points in mm down the middle of the spinal cord, shape (n, 3).
        veins: Such points along each large venous sinus, of both sides.
    """

    parts: Volume
    eye: np.ndarray
    cord: np.ndarray
    veins: list[np.ndarray]


@cache
def load_head_prior() -> HeadPrior:
    """Read the bundled labels, once. The file holds the right half, from the midline on, which is mirrored."""
    with np.load(HEAD_PRIOR_FILE) as half:
        parts, eye, cord = half["parts"], half["eye"][0], half["cord"]
        veins = [half[name] for name in half if name.endswith("sinus")]
    veins += [vein * (-1, 1, 1) for vein in veins if vein[:, 0].any()]
    affine = np.eye(4)
    affine[:3, 3] = HEAD_ORIGIN
    return HeadPrior(Volume(np.concatenate([parts[:0:-1], parts]), affine), eye, cord, veins)
