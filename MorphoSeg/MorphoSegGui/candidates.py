"""The choice among the candidates for the central sulcus."""

from typing import Any

import qt

from MorphoSegGui import controls
from MorphoSegGui.panel import Panel
from MorphoSegGui.runner import runner
from MorphoSegLogic.scene import Case


class Candidates:
    def __init__(self, panel: Panel, form: Any) -> None:
        self._panel = panel
        self.choices = {side: self._choice(side) for side in ("left", "right")}
        for side, choice in self.choices.items():
            form.addRow(f"{side.capitalize()} central sulcus:", choice)
        self.show_all = qt.QCheckBox("Show all candidates")
        self.show_all.toolTip = "Each has its own colour. Point at one in a slice to read its rank in the Data Probe."
        self.show_all.connect("clicked()", lambda: panel.change(self._toggle))
        form.addRow(self.show_all)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        measures = case.report.measures.get("sulcus", {}) if case and case.report else {}
        for side, choice in self.choices.items():
            choice.clear()
            for rank, candidate in enumerate(measures.get(f"{side}_candidates", []), 1):
                choice.addItem(f"Candidate {rank}: confidence {candidate['confidence']:.2f}", str(rank))
            choice.enabled = choice.count > 0 and not runner().task
            if case and case.report:
                controls.select(choice, case.report.parameters["sulcus"].get(f"{side}_candidate"))
        node = case.node("sulcus_candidates") if case else None
        self.show_all.enabled = node is not None
        self.show_all.checked = node is not None and bool(node.GetDisplayVisibility())

    def _choice(self, side: str) -> Any:
        def chosen(rank: str) -> None:
            self._panel.change(lambda case: case.set_parameters({"sulcus": {f"{side}_candidate": rank}}))
            self._panel.start(self._panel.logic.start)

        return controls.choice("Picking another candidate runs the stage again with it.", [], chosen)

    def _toggle(self, case: Case) -> None:
        for key in ("sulcus_candidates", "sulcus_neighbours", "central_sulcus"):
            if node := case.node(key):
                node.SetDisplayVisibility(self.show_all.checked == (key == "sulcus_candidates"))
