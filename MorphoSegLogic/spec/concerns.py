"""The stable code of each warning. docs/troubleshooting.md has an entry for each."""

from enum import StrEnum, auto


class Concern(StrEnum):
    """What a warning is about. The codes stand in `report.json` and keep their meaning from release to release."""

    UNCODED = auto()
    EDIT_KEPT = auto()

    NOT_T1 = auto()
    POOR_MATCH = auto()
    ALIGNMENT_FAILED = auto()
    FAINT_COMMISSURES = auto()

    UNUSUAL_BRAIN_SIZE = auto()
    MASK_LACKS_BRAIN = auto()
    MASK_EXCEEDS_BRAIN = auto()
    COARSE_VOXELS = auto()
    FAINT_CONTRAST = auto()
    SCAN_ENDS_IN_BRAIN = auto()
    CONTRAST_AGENT = auto()
    NOISY_SCAN = auto()

    LABELS_ON_WRONG_SIDE = auto()
    ABNORMAL_REGION = auto()
    CAVITY = auto()

    THICKNESS_ASSUMED = auto()
    UNUSUAL_THICKNESS = auto()

    NO_CENTRAL_SULCUS = auto()
    UNCERTAIN_CENTRAL_SULCUS = auto()

    BRIGHT_AIR = auto()
    SKULL_STRIPPED = auto()
    PD_UNUSED = auto()
    SKULL_OFF_EDGE = auto()
    BONE_ASSUMED = auto()
