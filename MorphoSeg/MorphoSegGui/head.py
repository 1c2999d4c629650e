"""The controls of the Head Model panel: PD, FE mesh, conductivities and exports."""

from typing import Any

import qt

from MorphoSegGui import controls, findings
from MorphoSegGui.forms import ParameterForm
from MorphoSegGui.panel import Panel
from MorphoSegGui.runner import runner
from MorphoSegLogic.scene import Case, models
from MorphoSegLogic.scene.tables import in_words
from MorphoSegLogic.spec.conductivities import DEFAULTS, LIMITS
from MorphoSegLogic.spec.exports import EXPORTS
from MorphoSegLogic.spec.meshes import MeshParameters

_CUTS = (("Not clipped", ""), ("Sagittal (yellow)", "Yellow"), ("Coronal (green)", "Green"), ("Axial (red)", "Red"))


class ProtonDensity:
    def __init__(self, panel: Panel, form: Any) -> None:
        tip = "Optional: a proton-density image of the same head, which shows the inside of the skull better."
        self.selector = controls.node_selector(["vtkMRMLScalarVolumeNode"], tip, lambda: panel.change(self._chosen))
        form.addRow("PD volume:", self.selector)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        self.selector.enabled = case is not None
        self.selector.setCurrentNodeID(case.pd.GetID() if case and case.pd else "")

    def _chosen(self, case: Case) -> None:
        if self.selector.currentNode() is not case.pd:
            case.set_pd(self.selector.currentNode())


class Meshing:
    def __init__(self, panel: Panel, form: Any) -> None:
        self.form = ParameterForm(
            form,
            MeshParameters.declared(),
            lambda values: panel.change(lambda case: case.set_mesh_parameters(**values)),
        )
        tip = "Mesh the head's compartments. Whatever is missing or out of date is computed first."
        self.mesh_button = controls.button("Make the mesh", tip, lambda: panel.start(panel.logic.start_mesh))
        self.cut = controls.choice(
            "Cut the mesh open at the slice of a view. Move that slice to move the cut.",
            _CUTS,
            lambda view: panel.change(lambda case: models.clip(_mesh(case), view or None)),
        )
        self.quality = controls.paragraph(rich=True)
        form.addRow(self.mesh_button)
        form.addRow("Clipping:", self.cut)
        form.addRow(self.quality)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        parameters, mesh = (case.mesh_parameters, _mesh(case)) if case else (MeshParameters(), None)
        self.form.show(parameters)
        self.mesh_button.enabled = case is not None and not runner().task
        self.cut.enabled = mesh is not None
        controls.select(self.cut, (mesh and models.clipping_view(mesh)) or "")
        report = case.recall("mesh_reports", {}).get(parameters.kind) if case and mesh else None
        self.quality.text = findings.describe_mesh(report) if report else ""


def _mesh(case: Case) -> Any:
    return case.node(f"head_{case.mesh_parameters.kind}")


class Conductivities:
    def __init__(self, panel: Panel, form: Any) -> None:
        self.fields = {tissue: self._field(panel, tissue) for tissue in DEFAULTS}
        for tissue, field in self.fields.items():
            form.addRow(f"{in_words(tissue)}:", field)
        tip = "Go back to the default values. The tooltip of each gives its source."
        self.defaults_button = controls.button("Restore defaults", tip, lambda: panel.change(self._restore))
        form.addRow(self.defaults_button)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        for tissue, entry in (case.conductivities if case else DEFAULTS).items():
            field = self.fields[tissue]
            field.blockSignals(True)
            field.value, field.enabled = entry.siemens_per_metre, case is not None
            field.blockSignals(False)
            field.toolTip = controls.wrapped(f"Source: {entry.source}")

    @staticmethod
    def _field(panel: Panel, tissue: str) -> Any:
        field = qt.QDoubleSpinBox()
        field.decimals, field.singleStep, field.suffix, field.keyboardTracking = 5, 0.001, " S/m", False
        field.setRange(*LIMITS)
        field.connect(
            "valueChanged(double)", lambda value: panel.change(lambda case: case.set_conductivity(tissue, value))
        )
        return field

    @staticmethod
    def _restore(case: Case) -> None:
        for tissue, entry in DEFAULTS.items():
            case.set_conductivity(tissue, entry.siemens_per_metre)


class Exports:
    def __init__(self, panel: Panel, form: Any) -> None:
        self._panel = panel
        items = [(about[0].upper() + about[1:], name) for name, about in EXPORTS.items()]
        self.format = controls.choice(
            "For STL, OBJ or PLY, export a model from the Data module.", items, lambda _: None
        )
        self.export_button = controls.button("Export…", "Choose the folder to write.", self._export)
        form.addRow("Format:", self.format)
        form.addRow(self.export_button)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        self.export_button.enabled = case is not None and not runner().task

    def _export(self) -> None:
        panel, to = self._panel, self.format.currentData
        if folder := controls.ask_for_folder(f"Choose a folder for {EXPORTS[to]}"):
            panel.start(lambda t1: panel.logic.start_export(t1, to, folder), f"Exported to {folder}.")
