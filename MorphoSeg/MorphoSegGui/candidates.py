"""The choice among the candidates for the central sulcus."""

from typing import Any

import qt
from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegGui.panel import Panel
from MorphoSegGui.runner import runner
from MorphoSegLogic.scene import Case


class Candidates:
    """A list of the candidates of each side. Picking one starts a run, and counts only if that run ends."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self._panel = panel
        self.choices = {side: self._choice(side) for side in ("left", "right")}
        form.addRow(_("Left central sulcus:"), self.choices["left"])
        form.addRow(_("Right central sulcus:"), self.choices["right"])
        self.show_all = qt.QCheckBox(_("Show all candidates"))
        self.show_all.toolTip = _(
            "Each has its own colour. Point at one in a slice to read its rank in the Data Probe."
        )
        self.show_all.connect("clicked()", lambda: panel.change(self._toggle))
        form.addRow(self.show_all)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        measures = case.report.measures.get("sulcus", {}) if case and case.report else {}
        for side, choice in self.choices.items():
            choice.clear()
            for rank, candidate in enumerate(measures.get(f"{side}_candidates", []), 1):
                text = _("Candidate {rank}: confidence {confidence}")
                choice.addItem(text.format(rank=rank, confidence=f"{candidate['confidence']:.2f}"), str(rank))
            choice.enabled = choice.count > 0 and not runner().task
            if case and case.report:
                controls.select(choice, case.report.parameters["sulcus"].get(f"{side}_candidate"))
        node = case.node("sulcus_candidates") if case else None
        self.show_all.enabled = node is not None
        self.show_all.checked = node is not None and bool(node.GetDisplayVisibility())

    def _choice(self, side: str) -> Any:
        def chosen(rank: str) -> None:
            self._panel.start(lambda t1: self._panel.logic.start(t1, {"sulcus": {f"{side}_candidate": rank}}))

        return controls.choice(_("Picking another candidate runs the stage again with it."), [], chosen)

    def _toggle(self, case: Case) -> None:
        for key in ("sulcus_candidates", "sulcus_neighbours", "central_sulcus"):
            if node := case.node(key):
                node.SetDisplayVisibility(self.show_all.checked == (key == "sulcus_candidates"))
