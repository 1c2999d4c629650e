"""Which correction a panel offers beside each warning and each failed check. docs/troubleshooting.md says why."""

from MorphoSegLogic.spec.warning_codes import WarningCode

FOR_WARNINGS: dict[str, str] = {
    WarningCode.ALIGNMENT_FAILED: "landmarks",
    WarningCode.POOR_MATCH: "landmarks",
    WarningCode.FAINT_COMMISSURES: "landmarks",
    WarningCode.NO_CENTRAL_SULCUS: "landmarks",
    WarningCode.UNUSUAL_BRAIN_SIZE: "brain_mask",
    WarningCode.MASK_LACKS_BRAIN: "pass",
    WarningCode.MASK_EXCEEDS_BRAIN: "stop",
    WarningCode.ABNORMAL_REGION: "lesion",
    WarningCode.CAVITY: "lesion",
    WarningCode.LABELS_ON_WRONG_SIDE: "brain_labels",
    WarningCode.UNUSUAL_THICKNESS: "brain_labels",
    WarningCode.UNUSUAL_FIGURES: "brain_labels",
    WarningCode.UNCERTAIN_CENTRAL_SULCUS: "candidates",
    WarningCode.UNUSUAL_FOLDS: "brain_labels",
    WarningCode.PARCEL_MISSING: "brain_labels",
    WarningCode.BRIGHT_AIR: "head_labels",
    WarningCode.SKULL_OFF_EDGE: "head_labels",
    WarningCode.MARROW_AS_SCALP: "head_labels",
    WarningCode.BONE_ASSUMED: "head_labels",
    WarningCode.FIT_BY_ESTIMATED_FIDUCIALS: "fiducials",
}
"""By code: the key of a node to edit, the name of a mask to paint, or `candidates`. Others have no cure in a scene."""

FOR_CHECKS = {
    "align": "landmarks",
    "tissues": "brain_mask",
    "structures": "brain_labels",
    "cortex": "brain_labels",
    "sulcus": "brain_labels",
    "head": "head_labels",
    "atlas": "brain_labels",
}
"""By stage, the node to edit if one of its checks fails."""
FOR_NAMED_CHECKS = {"whole_head_closed": "head_tissues"}
"""By a check's name, where that is another node than its stage's."""

SHOWN_WITH: dict[str, str] = {
    WarningCode.BONE_ASSUMED: "assumed_bone",
    WarningCode.UNCERTAIN_CENTRAL_SULCUS: "central_sulcus",
}
"""By code, the segmentation that shows what a warning is about. It gives the place if the warning has none."""
