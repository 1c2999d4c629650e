"""The selectors of the optional PD, T2 and CT."""

from typing import Any

from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegGui.panel import Panel
from MorphoSegLogic.scene import Case


class FurtherScan:
    """The selector of one further scan of the head.

    Args:
        panel: The panel that it belongs to.
        form: The form layout that gets its row.
        name: "pd", "t2" or "ct".
    """

    def __init__(self, panel: Panel, form: Any, name: str) -> None:
        label, tip = {
            "pd": (_("PD volume:"), _("Optional: a proton-density image of this head, for the inside of the skull.")),
            "t2": (_("T2 volume:"), _("Optional: a T2 of this head, for the inside of the skull and against dura.")),
            "ct": (_("CT volume:"), _("Optional: a CT of this head in Hounsfield units, for bone and air.")),
        }[name]
        self.name = name
        self.selector = controls.node_selector(["vtkMRMLScalarVolumeNode"], tip, lambda: panel.change(self._chosen))
        form.addRow(label, self.selector)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        controls.hide_results(self.selector)
        self.selector.enabled = case is not None
        node = case.scans.get(self.name) if case else None
        self.selector.setCurrentNodeID(node.GetID() if node else "")

    def _chosen(self, case: Case) -> None:
        if self.selector.currentNode() is not case.scans.get(self.name):
            case.set_scan(self.name, self.selector.currentNode())
