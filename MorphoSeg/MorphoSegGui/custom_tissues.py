"""The Head Model panel's controls for tissues of the user's own, such as a burr hole or an implant."""

from typing import Any

import qt
import slicer
from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegGui.panel import Panel
from MorphoSegLogic.scene import Case, corrections, custom_tissues, freshness
from MorphoSegLogic.scene.tables import in_words
from MorphoSegLogic.spec.conductivities import conductivity
from MorphoSegLogic.spec.custom_tissues import custom_name, tissue_key
from MorphoSegLogic.spec.head_facts import custom_rows


class CustomTissues:
    """The list of a head's custom tissues, and a form that adds one or changes the chosen one."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self._shown: tuple[Any, str] = (None, "")
        self.tissues = controls.choice(
            _("The tissue to change or remove."), [], lambda name: panel.change(lambda case: self._fill(case, name))
        )
        self.name, self.conductivity = qt.QLineEdit(), qt.QLineEdit()
        self.name.toolTip = _("Its name in tables and exports, such as: burr hole.")
        self.conductivity.toolTip = _("In S/m, such as 1.65 for a hole filled with CSF, or 1e-9 for a plastic.")
        types = ["vtkMRMLSegmentationNode", "vtkMRMLLabelMapVolumeNode"]
        self.selector = controls.node_selector(types, _("Its mask, on any grid."), self._list_segments)
        self.segments = controls.choice(_("The segment to use."), [], self._segment_chosen)
        tip = _("Use this mask and conductivity in the next run, mesh and export. It replaces the tissues under it.")
        self.apply_button = controls.button(_("Apply"), tip, lambda: panel.change(self._apply))
        tip = _("Apply, and paint the mask in Segment Editor. With no segmentation chosen, a new one is made.")
        self.paint_button = controls.button(_("Paint"), tip, lambda: panel.change(self._paint))
        tip = _("Take the tissue out of the head model. Its mask stays in the scene.")
        self.remove_button = controls.button(_("Remove"), tip, lambda: panel.change(self._remove))
        self.summary = controls.paragraph()
        form.addRow(_("Tissue:"), self.tissues)
        form.addRow(_("Name:"), self.name)
        form.addRow(_("Conductivity (S/m):"), self.conductivity)
        form.addRow(_("Mask:"), controls.row(self.selector, self.segments))
        form.addRow(controls.row(self.apply_button, self.paint_button, self.remove_button))
        form.addRow(self.summary)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head. What the user has typed stays, unless the head is another."""
        names, (t1, chosen) = list(case.custom_tissues) if case else [], self._shown
        if t1 is not (case and case.t1) or (chosen and chosen not in names):
            self._fill(case, chosen := "")
        self.tissues.clear()
        for text, name in ((_("A new one"), ""), *((in_words(name), name) for name in names)):
            self.tissues.addItem(text, name)
        controls.select(self.tissues, chosen)
        for widget in (self.tissues, self.conductivity, self.selector, self.apply_button, self.paint_button):
            widget.enabled = case is not None
        self.name.enabled, self.remove_button.enabled = case is not None and not chosen, bool(chosen)
        self._list_segments(self.segments.currentData)
        self.summary.text = _summary(case) if case else ""

    def _fill(self, case: Case | None, name: str) -> None:
        self._shown = (case and case.t1, name)
        node, segment_id = case.custom_tissues[name] if case and name else (None, "")
        self.name.text = name
        self.conductivity.text = f"{case.conductivities[name].siemens_per_metre:g}" if case and name else ""
        self.selector.setCurrentNodeID(node.GetID() if node else "")
        self._list_segments(segment_id)

    def _list_segments(self, chosen: str | None = "") -> None:
        node = self.selector.currentNode()
        self.segments.clear()
        self.segments.enabled = node is not None and bool(node.IsA("vtkMRMLSegmentationNode"))
        if self.segments.enabled:
            self.segments.addItem(_("All segments"), "")
            for each in node.GetSegmentation().GetSegmentIDs():
                self.segments.addItem(node.GetSegmentation().GetSegment(each).GetName(), each)
            controls.select(self.segments, chosen or "")

    def _segment_chosen(self, segment_id: str) -> None:
        if segment_id and not self.name.text:
            self.name.text = tissue_key(self.segments.currentText)

    def _apply(self, case: Case) -> None:
        node, segment_id = self.selector.currentNode(), self.segments.currentData or ""
        self._fill(case, case.set_custom_tissue(self.name.text, node, self.conductivity.text, segment_id))

    def _paint(self, case: Case) -> None:
        name = custom_name(self.name.text)
        conductivity(name, self.conductivity.text, where="Custom tissues")  # A refusal must leave no new node.
        node, segment_id = self.selector.currentNode(), self.segments.currentData or ""
        if not node or not node.IsA("vtkMRMLSegmentationNode") or not node.GetSegmentation().GetNumberOfSegments():
            node, segment_id = custom_tissues.new_mask(case, name, custom_tissues.voxels_of(case, node))
        self._fill(case, case.set_custom_tissue(name, node, self.conductivity.text, segment_id))
        node.SetDisplayVisibility(True)
        slicer.util.selectModule("SegmentEditor")
        segment_id = segment_id or node.GetSegmentation().GetNthSegmentID(0)
        corrections.aim_editor(node, case.node("t1_corrected") or case.t1, segment_id)

    def _remove(self, case: Case) -> None:
        case.remove_custom_tissue(self._shown[1])


def _summary(case: Case) -> str:
    """What the last run made of each tissue."""
    if not (report := case.report) or "head" not in report.seconds or "head" in freshness.outdated_stages(case):
        return _("Run again to place the custom tissues.") if case.custom_tissues else ""
    placed, unused = dict(custom_rows(report)), _("Not used: its mask is empty or was deleted.")
    return "\n".join(f"{in_words(name)}: {placed.get(name, unused)}" for name in case.custom_tissues)
