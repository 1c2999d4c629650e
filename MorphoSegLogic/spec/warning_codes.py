"""The stable code of each warning, and which follow from which. docs/troubleshooting.md has an entry for each."""

from collections.abc import Iterable
from enum import StrEnum, auto


class WarningCode(StrEnum):
    """What a warning is about. The codes stand in `report.json` and keep their meaning from release to release."""

    UNCODED = auto()
    EDIT_KEPT = auto()
    RUN_STOPPED = auto()
    OTHER_VERSION = auto()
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
    NO_T2 = auto()
    NO_CT = auto()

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
    SCAN_UNUSED = auto()
    SKULL_OFF_EDGE = auto()
    MARROW_AS_SCALP = auto()
    BONE_ASSUMED = auto()
    CUSTOM_TISSUE_CLIPPED = auto()

    FIT_BY_ESTIMATED_FIDUCIALS = auto()

    UNUSUAL_FOLDS = auto()
    PARCEL_MISSING = auto()


_OF_SIZE = {WarningCode.UNUSUAL_BRAIN_SIZE, WarningCode.UNUSUAL_FIGURES}
_OF_BLUR = {WarningCode.FAINT_COMMISSURES, WarningCode.THICKNESS_ASSUMED, WarningCode.UNUSUAL_THICKNESS}
_OF_SKULL = {WarningCode.BONE_ASSUMED, WarningCode.SKULL_OFF_EDGE, WarningCode.MARROW_AS_SCALP}
_OF_A_WRONG_FIT = {
    *_OF_SIZE,
    *_OF_BLUR,
    *_OF_SKULL,
    WarningCode.POOR_MATCH,
    WarningCode.MASK_LACKS_BRAIN,
    WarningCode.MASK_EXCEEDS_BRAIN,
    WarningCode.FAINT_CONTRAST,
    WarningCode.CONTRAST_AGENT,
    WarningCode.LABELS_ON_WRONG_SIDE,
    WarningCode.ABNORMAL_REGION,
    WarningCode.CAVITY,
    WarningCode.NO_CENTRAL_SULCUS,
    WarningCode.UNCERTAIN_CENTRAL_SULCUS,
    WarningCode.UNUSUAL_FOLDS,
    WarningCode.PARCEL_MISSING,
}
CONSEQUENCES = {
    WarningCode.NOT_T1: _OF_A_WRONG_FIT,
    WarningCode.ALIGNMENT_FAILED: _OF_A_WRONG_FIT,
    WarningCode.VOXEL_SIZE_UNCERTAIN: _OF_SIZE,
    WarningCode.THICK_SLICES: {*_OF_BLUR, WarningCode.COARSE_VOXELS},
    WarningCode.POOR_MATCH: {*_OF_SIZE, WarningCode.FAINT_COMMISSURES, WarningCode.MASK_LACKS_BRAIN},
    WarningCode.SCAN_ENDS_IN_BRAIN: {*_OF_SIZE, WarningCode.MASK_LACKS_BRAIN, WarningCode.BONE_ASSUMED},
    WarningCode.SKULL_STRIPPED: {*_OF_SKULL, WarningCode.PD_UNUSED},
    WarningCode.COARSE_VOXELS: _OF_BLUR,
    WarningCode.FAINT_CONTRAST: _OF_BLUR - {WarningCode.THICKNESS_ASSUMED},
    WarningCode.NOISY_SCAN: _OF_BLUR,
    WarningCode.ABNORMAL_REGION: {WarningCode.MASK_LACKS_BRAIN, WarningCode.UNUSUAL_FIGURES},
    WarningCode.CAVITY: {WarningCode.MASK_LACKS_BRAIN, WarningCode.UNUSUAL_FIGURES},
    WarningCode.MASK_LACKS_BRAIN: _OF_SIZE,
    WarningCode.MASK_EXCEEDS_BRAIN: {*_OF_SIZE, *_OF_SKULL},
    WarningCode.BONE_ASSUMED: {WarningCode.SKULL_OFF_EDGE, WarningCode.MARROW_AS_SCALP},
    WarningCode.UNUSUAL_BRAIN_SIZE: {WarningCode.UNUSUAL_FIGURES},
    # It says what the faint contrast has cost, and names it.
    WarningCode.THICKNESS_ASSUMED: {WarningCode.UNUSUAL_THICKNESS, WarningCode.FAINT_CONTRAST},
}
"""By cause, the concerns that it explains."""


def explained_by(codes: Iterable[str]) -> set[str]:
    """Return the codes of the warnings that follow from those with `codes`, and that a report so leaves out."""
    present = set(codes)
    return {code for cause, consequences in CONSEQUENCES.items() if cause in present for code in consequences}
