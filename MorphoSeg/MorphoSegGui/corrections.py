"""The controls for correcting a result, painting STOP, PASS and a lesion, and giving masks of one's own."""

from typing import Any

import slicer
from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegGui.correcting import correct
from MorphoSegGui.panel import Panel
from MorphoSegGui.runner import runner
from MorphoSegLogic.scene import Case, freshness
from MorphoSegLogic.spec import given
from MorphoSegLogic.spec.slicer.nodes import NODE_BY_KEY


class Correction:
    """A row for one result that the user may edit."""

    def __init__(self, panel: Panel, form: Any, key: str) -> None:
        self._declared = NODE_BY_KEY[key]
        text = _("Edit in Segment Editor") if self._declared.kind == "segmentation" else _("Edit in Markups")
        tip = _("Correct it there, then come back and run again. Only what follows from it is recomputed.")
        self.edit_button = controls.button(text, tip, lambda: panel.change(lambda case: correct(case, key)))
        tip = _("Remove your corrected version. The next run computes it afresh.")
        self.discard_button = controls.button(_("Discard my edit"), tip, lambda: panel.change(self._discard))
        form.addRow(
            f"{controls.capitalised(self._declared.title)}:", controls.row(self.edit_button, self.discard_button)
        )
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        key = self._declared.key
        self.edit_button.enabled = exists = case is not None and case.node(key) is not None
        is_edited = (
            case and exists and (key in case.recall("edited", []) or freshness.has_changed(case, self._declared))
        )
        self.discard_button.enabled = bool(is_edited) and not runner().task

    def _discard(self, case: Case) -> None:
        title = controls.translated(self._declared.title)
        question = _("Discard your corrections of the {result}? This cannot be undone.").format(result=title)
        if slicer.util.confirmOkCancelDisplay(question, "MorphoSeg"):
            case.discard_edit(self._declared.key)
            runner().say(_("Run again to compute the {result} afresh.").format(result=title))


class Markers:
    """The button for painting STOP and PASS."""

    def __init__(self, panel: Panel, form: Any) -> None:
        tip = _("Paint STOP where there is no brain and PASS where there is, then come back and run again.")
        self.paint_button = controls.button(
            _("Paint in Segment Editor"), tip, lambda: panel.change(lambda case: correct(case, "stop"))
        )
        form.addRow(_("STOP and PASS:"), self.paint_button)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        self.paint_button.enabled = case is not None


class GivenMask:
    """A row for one mask: a label map, or a segmentation and one or all of its segments."""

    def __init__(self, panel: Panel, form: Any, name: str, title: str) -> None:
        self._name = name
        types = ["vtkMRMLSegmentationNode", "vtkMRMLLabelMapVolumeNode"]
        tip = _("Optional: {about}.").format(about=controls.translated(given.MASKS[name].about))
        self.selector = controls.node_selector(types, tip, lambda: panel.change(self._node_chosen))
        self.segments = controls.choice(
            _("The segment to use."),
            [],
            lambda segment: panel.change(lambda case: case.set_mask(name, self.selector.currentNode(), segment or "")),
        )
        form.addRow(title, controls.row(self.selector, self.segments))
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        node, segment_id = case.mask(self._name) if case else (None, "")
        self.selector.enabled = case is not None
        self.selector.setCurrentNodeID(node.GetID() if node else "")
        self.segments.clear()
        self.segments.enabled = False
        if node is not None and node.IsA("vtkMRMLSegmentationNode"):
            self.segments.enabled = True
            self.segments.addItem(_("All segments"), "")
            for each in node.GetSegmentation().GetSegmentIDs():
                self.segments.addItem(node.GetSegmentation().GetSegment(each).GetName(), each)
            controls.select(self.segments, segment_id)

    def _node_chosen(self, case: Case) -> None:
        if self.selector.currentNode() is not case.mask(self._name)[0]:
            case.set_mask(self._name, self.selector.currentNode())


class Lesion(GivenMask):
    """The lesion's mask, to choose or to paint."""

    def __init__(self, panel: Panel, form: Any) -> None:
        super().__init__(panel, form, "lesion", _("Lesion:"))
        tip = _("Paint a tumour or another lesion, then come back and run again. It is kept out of the tissues.")
        self.paint_button = controls.button(
            _("Paint a lesion"), tip, lambda: panel.change(lambda case: correct(case, "lesion"))
        )
        form.addRow("", self.paint_button)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        super().show(case)
        self.paint_button.enabled = case is not None
