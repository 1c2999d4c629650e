"""Opening the Slicer module in which a result is corrected."""

import slicer
from slicer.i18n import tr as _

from MorphoSegLogic.scene import Case, corrections
from MorphoSegLogic.spec.slicer.nodes import NODE_BY_KEY


def correct(case: Case, name: str) -> None:
    """Switch to the module that corrects `name`: the key of an editable result, stop, pass, lesion or candidates."""
    if name == "candidates":
        slicer.util.selectModule("MorphoSegSulcus")
        return
    node, segment_id = corrections.begin(case, name)
    if node.IsA("vtkMRMLSegmentationNode"):
        slicer.util.selectModule("SegmentEditor")
        corrections.aim_editor(node, case.node("t1_corrected") or case.t1, segment_id)
    else:
        slicer.app.openNodeModule(node)


def correction_title(case: Case, name: str) -> str:
    """Give the text of a button that calls `correct`; empty if there is nothing of that name to correct."""
    titles = {
        "landmarks": _("Move the landmarks"),
        "fiducials": _("Move the fiducials"),
        "brain_mask": _("Edit the brain mask"),
        "brain_labels": _("Edit the structures"),
        "head_labels": _("Edit skull and scalp"),
        "head_tissues": _("Edit the whole head"),
        "stop": _("Paint STOP"),
        "pass": _("Paint PASS"),
        "lesion": _("Paint a lesion"),
        "candidates": _("Pick another candidate"),
    }
    is_absent = name != "lesion" and name in NODE_BY_KEY and not case.node(name)
    return "" if is_absent else titles.get(name, "")
