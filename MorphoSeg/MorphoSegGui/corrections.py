"""The controls for correcting a result, painting STOP, PASS and a lesion, and giving masks of one's own."""

from typing import Any

import slicer

from MorphoSegGui import controls
from MorphoSegGui.panel import Panel
from MorphoSegGui.runner import runner
from MorphoSegLogic.scene import Case, appearance, edits
from MorphoSegLogic.spec import given
from MorphoSegLogic.spec.slicer.nodes import NODE_BY_KEY


def open_in_segment_editor(case: Case, segmentation: Any, segment_id: str = "") -> None:
    slicer.util.selectModule("SegmentEditor")  # Entering it makes its node.
    editor = slicer.mrmlScene.GetSingletonNode("SegmentEditor", "vtkMRMLSegmentEditorNode")
    segmentation.SetDisplayVisibility(True)
    # One change at a time: the editor answers a new segmentation by resetting its source volume.
    editor.SetAndObserveSegmentationNode(segmentation)
    editor.SetAndObserveSourceVolumeNode(case.node("t1_corrected") or case.t1)
    editor.SetSelectedSegmentID(segment_id or segmentation.GetSegmentation().GetNthSegmentID(0))


class Correction:
    """A row for one result that the user may edit."""

    def __init__(self, panel: Panel, form: Any, key: str) -> None:
        self._declared = NODE_BY_KEY[key]
        tool = "Segment Editor" if self._declared.kind == "segmentation" else "Markups"
        tip = f"Correct it in {tool}, then come back and run again. Only what follows from it is recomputed."
        self.edit_button = controls.button(f"Edit in {tool}", tip, lambda: panel.change(self._edit))
        tip = "Remove your corrected version. The next run computes it afresh."
        self.discard_button = controls.button("Discard my edit", tip, lambda: panel.change(self._discard))
        form.addRow(f"{self._declared.title.capitalize()}:", controls.row(self.edit_button, self.discard_button))
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        self.edit_button.enabled = case is not None and case.node(self._declared.key) is not None
        self.discard_button.enabled = case is not None and not runner().task and edits.is_edited(case, self._declared)

    def _edit(self, case: Case) -> None:
        node = case.node(self._declared.key)
        if self._declared.kind == "segmentation":
            appearance.show_segmentation(case, self._declared.key)
            open_in_segment_editor(case, node)
        else:
            node.SetDisplayVisibility(True)
            slicer.app.openNodeModule(node)

    def _discard(self, case: Case) -> None:
        question = f"Discard your corrections of the {self._declared.title}? This cannot be undone."
        if slicer.util.confirmOkCancelDisplay(question, "MorphoSeg"):
            case.discard_edit(self._declared.key)
            runner().say(f"Run again to compute the {self._declared.title} afresh.")


class Markers:
    def __init__(self, panel: Panel, form: Any) -> None:
        tip = "Paint STOP where there is no brain and PASS where there is, then come back and run again."
        self.paint_button = controls.button("Paint in Segment Editor", tip, lambda: panel.change(self._paint))
        form.addRow("STOP and PASS:", self.paint_button)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        self.paint_button.enabled = case is not None

    def _paint(self, case: Case) -> None:
        open_in_segment_editor(case, case.markers())


class GivenMask:
    """A row for one mask: a label map, or a segmentation and one or all of its segments."""

    def __init__(self, panel: Panel, form: Any, name: str, title: str) -> None:
        self._name = name
        types, tip = ["vtkMRMLSegmentationNode", "vtkMRMLLabelMapVolumeNode"], f"Optional: {given.MASKS[name].about}."
        self.selector = controls.node_selector(types, tip, lambda: panel.change(self._node_chosen))
        self.segments = controls.choice(
            "The segment to use.",
            [],
            lambda segment: panel.change(lambda case: case.set_mask(name, self.selector.currentNode(), segment or "")),
        )
        form.addRow(f"{title}:", controls.row(self.selector, self.segments))
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        node, segment_id = case.mask(self._name) if case else (None, "")
        self.selector.enabled = case is not None
        self.selector.setCurrentNodeID(node.GetID() if node else "")
        self.segments.clear()
        self.segments.enabled = False
        if node is not None and node.IsA("vtkMRMLSegmentationNode"):
            self.segments.enabled = True
            self.segments.addItem("All segments", "")
            for each in node.GetSegmentation().GetSegmentIDs():
                self.segments.addItem(node.GetSegmentation().GetSegment(each).GetName(), each)
            controls.select(self.segments, segment_id)

    def _node_chosen(self, case: Case) -> None:
        if self.selector.currentNode() is not case.mask(self._name)[0]:
            case.set_mask(self._name, self.selector.currentNode())


class Lesion(GivenMask):
    """The lesion's mask, to choose or to paint."""

    def __init__(self, panel: Panel, form: Any) -> None:
        super().__init__(panel, form, "lesion", "Mask")
        tip = "Paint a tumour or another lesion, then come back and run again. It is kept out of the brain's tissues."
        self.paint_button = controls.button("Paint in Segment Editor", tip, lambda: panel.change(self._paint))
        form.addRow(self.paint_button)

    def show(self, case: Case | None) -> None:
        super().show(case)
        self.paint_button.enabled = case is not None

    def _paint(self, case: Case) -> None:
        open_in_segment_editor(case, *case.lesion())
