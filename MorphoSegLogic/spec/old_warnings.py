"""The codes of the warnings in results of format 1, which had only their text."""

from MorphoSegLogic.spec.warning_codes import Concern

_PHRASES = {
    "was kept in place of a new result": Concern.EDIT_KEPT,
    "qform and sform disagree by": Concern.FORMS_DISAGREE,
    "sform is invalid": Concern.SFORM_UNUSED,
    "check the sides against": Concern.SIDES_UNCERTAIN,
    "rest on the given orientation": Concern.ORIENTATION_GIVEN,
    "records its own orientation": Concern.ORIENTATION_UNUSED,
    "lengths were read as": Concern.UNITS_ASSUMED,
    "The slices are": Concern.THICK_SLICES,
    "DICOM series, series": Concern.SERIES_CHOSEN,
    "damaged DICOM slices": Concern.DAMAGED_DICOM,
    "Damaged DICOM files": Concern.DAMAGED_DICOM,
    "MONOCHROME1": Concern.NEGATIVE_IMAGE,
    "Give a T1-weighted MRI": Concern.NOT_T1,
    "unusually poor match": Concern.POOR_MATCH,
    "AC or PC is hard to see": Concern.FAINT_COMMISSURES,
    "holds an unusual": Concern.UNUSUAL_BRAIN_SIZE,
    "where a brain usually is": Concern.MASK_LACKS_BRAIN,
    "where no brain usually is": Concern.MASK_EXCEEDS_BRAIN,
    "voxels measure up to": Concern.COARSE_VOXELS,
    "differ little in this scan": Concern.FAINT_CONTRAST,
    "ends within the brain": Concern.SCAN_ENDS_IN_BRAIN,
    "as after a contrast agent": Concern.CONTRAST_AGENT,
    "The noise is": Concern.NOISY_SCAN,
    "lie far into the": Concern.LABELS_ON_WRONG_SIDE,
    "white surface is partly assumed": Concern.THICKNESS_ASSUMED,
    "mm thick on average": Concern.UNUSUAL_THICKNESS,
    "central sulcus was found": Concern.NO_CENTRAL_SULCUS,
    "is a close call": Concern.UNCERTAIN_CENTRAL_SULCUS,
    "Air and bone are noise": Concern.BRIGHT_AIR,
    "is skull-stripped": Concern.SKULL_STRIPPED,
    "The PD was not used": Concern.PD_UNUSED,
    "edge of dark bone": Concern.SKULL_OFF_EDGE,
    "Bone was assumed": Concern.BONE_ASSUMED,
}


def code_of(message: str) -> str:
    """The code that the text tells, else `uncoded`."""
    return str(next((code for phrase, code in _PHRASES.items() if phrase in message), Concern.UNCODED))
