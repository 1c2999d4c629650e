"""The stable code of each warning, and which follow from which. docs/troubleshooting.md has an entry for each."""

from collections.abc import Iterable
from enum import StrEnum, auto


class Concern(StrEnum):
    """What a warning is about. The codes stand in `report.json` and keep their meaning from release to release."""

    UNCODED = auto()
    EDIT_KEPT = auto()
    RUN_STOPPED = auto()
    UNUSUAL_FIGURES = auto()

    FORMS_DISAGREE = auto()
    SFORM_UNUSED = auto()
    VOXEL_SIZE_UNCERTAIN = auto()
    SIDES_UNCERTAIN = auto()
    ORIENTATION_GIVEN = auto()
    ORIENTATION_UNUSED = auto()
    SCAN_TURNED = auto()
    UNITS_ASSUMED = auto()
    THICK_SLICES = auto()
    SERIES_CHOSEN = auto()
    DAMAGED_DICOM = auto()
    NEGATIVE_IMAGE = auto()
    NO_PD = auto()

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


_OF_SIZE = {Concern.UNUSUAL_BRAIN_SIZE, Concern.UNUSUAL_FIGURES}
_OF_BLUR = {Concern.FAINT_COMMISSURES, Concern.THICKNESS_ASSUMED, Concern.UNUSUAL_THICKNESS}
_OF_SKULL = {Concern.BONE_ASSUMED, Concern.SKULL_OFF_EDGE}
_OF_A_WRONG_FIT = {
    *_OF_SIZE,
    *_OF_BLUR,
    *_OF_SKULL,
    Concern.POOR_MATCH,
    Concern.MASK_LACKS_BRAIN,
    Concern.MASK_EXCEEDS_BRAIN,
    Concern.FAINT_CONTRAST,
    Concern.CONTRAST_AGENT,
    Concern.LABELS_ON_WRONG_SIDE,
    Concern.ABNORMAL_REGION,
    Concern.CAVITY,
    Concern.NO_CENTRAL_SULCUS,
    Concern.UNCERTAIN_CENTRAL_SULCUS,
}
CONSEQUENCES = {
    Concern.NOT_T1: _OF_A_WRONG_FIT,
    Concern.ALIGNMENT_FAILED: _OF_A_WRONG_FIT,
    Concern.VOXEL_SIZE_UNCERTAIN: _OF_SIZE,
    Concern.THICK_SLICES: {*_OF_BLUR, Concern.COARSE_VOXELS},
    Concern.POOR_MATCH: {*_OF_SIZE, Concern.FAINT_COMMISSURES, Concern.MASK_LACKS_BRAIN},
    Concern.SCAN_ENDS_IN_BRAIN: {*_OF_SIZE, Concern.MASK_LACKS_BRAIN, Concern.BONE_ASSUMED},
    Concern.SKULL_STRIPPED: {*_OF_SKULL, Concern.PD_UNUSED},
    Concern.COARSE_VOXELS: _OF_BLUR,
    Concern.FAINT_CONTRAST: _OF_BLUR - {Concern.THICKNESS_ASSUMED},
    Concern.NOISY_SCAN: _OF_BLUR,
    Concern.ABNORMAL_REGION: {Concern.MASK_LACKS_BRAIN, Concern.UNUSUAL_FIGURES},
    Concern.CAVITY: {Concern.MASK_LACKS_BRAIN, Concern.UNUSUAL_FIGURES},
    Concern.MASK_LACKS_BRAIN: _OF_SIZE,
    Concern.MASK_EXCEEDS_BRAIN: {*_OF_SIZE, Concern.BONE_ASSUMED},
    Concern.UNUSUAL_BRAIN_SIZE: {Concern.UNUSUAL_FIGURES},
    # It says what the faint contrast has cost, and names it.
    Concern.THICKNESS_ASSUMED: {Concern.UNUSUAL_THICKNESS, Concern.FAINT_CONTRAST},
}
"""By cause, the concerns that it explains."""


def explained_by(codes: Iterable[str]) -> set[str]:
    """The codes that a report with these `codes` leaves out, as it already names their cause."""
    present = set(codes)
    return {code for cause, consequences in CONSEQUENCES.items() if cause in present for code in consequences}
