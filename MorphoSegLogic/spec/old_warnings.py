"""The codes of the warnings in results of format 1, which had only their text."""

from MorphoSegLogic.spec.warning_codes import WarningCode

_PHRASES = {
    "was kept in place of a new result": WarningCode.EDIT_KEPT,
    "qform and sform disagree by": WarningCode.FORMS_DISAGREE,
    "sform is invalid": WarningCode.SFORM_UNUSED,
    "check the sides against": WarningCode.SIDES_UNCERTAIN,
    "rest on the given orientation": WarningCode.ORIENTATION_GIVEN,
    "records its own orientation": WarningCode.ORIENTATION_UNUSED,
    "lengths were read as": WarningCode.UNITS_ASSUMED,
    "The slices are": WarningCode.THICK_SLICES,
    "DICOM series, series": WarningCode.SERIES_CHOSEN,
    "damaged DICOM slices": WarningCode.DAMAGED_DICOM,
    "Damaged DICOM files": WarningCode.DAMAGED_DICOM,
    "MONOCHROME1": WarningCode.NEGATIVE_IMAGE,
    "Give a T1-weighted MRI": WarningCode.NOT_T1,
    "unusually poor match": WarningCode.POOR_MATCH,
    "AC or PC is hard to see": WarningCode.FAINT_COMMISSURES,
    "holds an unusual": WarningCode.UNUSUAL_BRAIN_SIZE,
    "where a brain usually is": WarningCode.MASK_LACKS_BRAIN,
    "where no brain usually is": WarningCode.MASK_EXCEEDS_BRAIN,
    "voxels measure up to": WarningCode.COARSE_VOXELS,
    "differ little in this scan": WarningCode.FAINT_CONTRAST,
    "ends within the brain": WarningCode.SCAN_ENDS_IN_BRAIN,
    "as after a contrast agent": WarningCode.CONTRAST_AGENT,
    "The noise is": WarningCode.NOISY_SCAN,
    "lie far into the": WarningCode.LABELS_ON_WRONG_SIDE,
    "white surface is partly assumed": WarningCode.THICKNESS_ASSUMED,
    "mm thick on average": WarningCode.UNUSUAL_THICKNESS,
    "central sulcus was found": WarningCode.NO_CENTRAL_SULCUS,
    "is a close call": WarningCode.UNCERTAIN_CENTRAL_SULCUS,
    "Air and bone are noise": WarningCode.BRIGHT_AIR,
    "is skull-stripped": WarningCode.SKULL_STRIPPED,
    "The PD was not used": WarningCode.PD_UNUSED,
    "edge of dark bone": WarningCode.SKULL_OFF_EDGE,
    "Bone was assumed": WarningCode.BONE_ASSUMED,
}


def code_of(message: str) -> str:
    """Recognise the `WarningCode` of a warning of format 1 by its text, and return it as a string; else "uncoded"."""
    return str(next((code for phrase, code in _PHRASES.items() if phrase in message), WarningCode.UNCODED))
