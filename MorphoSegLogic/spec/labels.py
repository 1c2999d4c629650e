"""The numbers in the label volumes."""

from enum import IntEnum
from itertools import chain

SIDES = ("lh", "rh")
SIDE_NAMES = {"lh": "left", "rh": "right"}
"""The patient's left and right. Pairs of labels are in this order."""


class Brain(IntEnum):
    """`brain_labels`: FreeSurfer's numbers."""

    LEFT_WHITE = 2
    LEFT_CORTEX = 3
    LEFT_LATERAL_VENTRICLE = 4
    LEFT_CEREBELLUM_WHITE = 7
    LEFT_CEREBELLUM_CORTEX = 8
    LEFT_THALAMUS = 10
    LEFT_CAUDATE = 11
    LEFT_PUTAMEN = 12
    LEFT_PALLIDUM = 13
    THIRD_VENTRICLE = 14
    FOURTH_VENTRICLE = 15
    BRAINSTEM = 16
    LEFT_HIPPOCAMPUS = 17
    LEFT_AMYGDALA = 18
    CSF = 24
    LEFT_LESION = 25
    LEFT_ACCUMBENS = 26
    LEFT_VENTRAL_DIENCEPHALON = 28
    RIGHT_WHITE = 41
    RIGHT_CORTEX = 42
    RIGHT_LATERAL_VENTRICLE = 43
    RIGHT_CEREBELLUM_WHITE = 46
    RIGHT_CEREBELLUM_CORTEX = 47
    RIGHT_THALAMUS = 49
    RIGHT_CAUDATE = 50
    RIGHT_PUTAMEN = 51
    RIGHT_PALLIDUM = 52
    RIGHT_HIPPOCAMPUS = 53
    RIGHT_AMYGDALA = 54
    RIGHT_LESION = 57
    RIGHT_ACCUMBENS = 58
    RIGHT_VENTRAL_DIENCEPHALON = 60


def _pair(name: str) -> tuple[Brain, Brain]:
    return Brain[f"LEFT_{name}"], Brain[f"RIGHT_{name}"]


WHITE = _pair("WHITE")
CORTEX = _pair("CORTEX")
LATERAL_VENTRICLE = _pair("LATERAL_VENTRICLE")
CEREBELLUM_WHITE = _pair("CEREBELLUM_WHITE")
CEREBELLUM_CORTEX = _pair("CEREBELLUM_CORTEX")
THALAMUS = _pair("THALAMUS")
CAUDATE = _pair("CAUDATE")
PUTAMEN = _pair("PUTAMEN")
PALLIDUM = _pair("PALLIDUM")
HIPPOCAMPUS = _pair("HIPPOCAMPUS")
AMYGDALA = _pair("AMYGDALA")
ACCUMBENS = _pair("ACCUMBENS")
VENTRAL_DIENCEPHALON = _pair("VENTRAL_DIENCEPHALON")
LESION = _pair("LESION")

NUCLEI = (THALAMUS, CAUDATE, PUTAMEN, PALLIDUM, ACCUMBENS, VENTRAL_DIENCEPHALON)
"""The deep grey pairs that lie inside the white surface."""
DEEP_GREY = tuple(chain(*NUCLEI, HIPPOCAMPUS, AMYGDALA))
CEREBELLUM = (*CEREBELLUM_WHITE, *CEREBELLUM_CORTEX)
FLUID = (*LATERAL_VENTRICLE, Brain.THIRD_VENTRICLE, Brain.FOURTH_VENTRICLE, Brain.CSF)


class Head(IntEnum):
    """`head_tissues`; `head_labels`, without eyes and blood; the first three in `tissue_labels`. SimNIBS's numbers."""

    WHITE = 1
    GREY = 2
    CSF = 3
    BONE = 4
    SCALP = 5
    EYES = 6
    COMPACT_BONE = 7
    SPONGY_BONE = 8
    BLOOD = 9
    LESION = 51
