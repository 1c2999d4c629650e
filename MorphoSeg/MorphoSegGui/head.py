"""The controls of the Head Model panel: views, FE mesh, conductivities and exports."""

from html import escape
from typing import Any

import qt
from slicer.i18n import tr as _

from MorphoSegGui import controls, findings
from MorphoSegGui.forms import ParameterForm
from MorphoSegGui.panel import Panel
from MorphoSegGui.runner import runner
from MorphoSegLogic.scene import Case, clipping, freshness, subjects, views
from MorphoSegLogic.scene.tables import in_words
from MorphoSegLogic.spec.conductivities import DEFAULTS, LIMITS
from MorphoSegLogic.spec.exports import BEM_EXPORTS, EXPORTS
from MorphoSegLogic.spec.head_facts import intracranial_rows, map_rows
from MorphoSegLogic.spec.meshes import NESTED, WHOLE, MeshParameters, parameters_of


def head_view_texts() -> dict[str, tuple[str, str]]:
    """Give the text and the tooltip of the button for each view of the whole head and of its maps."""
    return {
        "whole_head": (_("Whole head"), _("Skull, eyes and venous sinuses through the skin, and in the slices.")),
        "skull_thickness": (_("Skull thickness"), _("The skull, coloured by its thickness. Assumed bone has 0.")),
        "cortex_distance": (_("Scalp to cortex"), _("The scalp, coloured by its distance from the cortex.")),
    }


class HeadDisplay:
    """The views of the whole head and of its maps, and the figures of those."""

    def __init__(self, panel: Panel, form: Any) -> None:
        def button(name: str, text: str, tip: str) -> Any:
            return controls.button(text, tip, lambda: panel.change(lambda case: self._toggle(case, name)))

        self.buttons = {name: button(name, *texts) for name, texts in head_view_texts().items()}
        for each in self.buttons.values():
            each.checkable = True
        self.figures = controls.paragraph(rich=True)
        form.addRow(controls.row(*self.buttons.values()))
        form.addRow(self.figures)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        for name, button in self.buttons.items():
            button.enabled = case is not None and views.is_available(case, name)
            button.checked = case is not None and button.enabled and views.current(case) == name
        report = case.report if case and "head" not in freshness.outdated_stages(case) else None
        rows = [*intracranial_rows(report), *zip(*map_rows(report), strict=True)] if report else []
        cells = ("".join(f"<td>{escape(controls.translated(cell))}&nbsp;&nbsp;</td>" for cell in row) for row in rows)
        self.figures.text = f"<table><tr>{'</tr><tr>'.join(cells)}</tr></table>" if rows else ""

    @staticmethod
    def _toggle(case: Case, name: str) -> None:
        with controls.waiting():
            views.show(case, "overview" if views.current(case) == name else name)


class Meshing:
    """The FE mesh's parameters, its button, its cut and its checks."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self.form = ParameterForm(
            form,
            MeshParameters.declared(),
            lambda values: panel.change(lambda case: case.set_mesh_parameters(**values)),
        )
        tip = _("Mesh the head's compartments. Whatever is missing or out of date is computed first.")
        self.mesh_button = controls.button(_("Make the mesh"), tip, lambda: panel.start(panel.logic.start_mesh))
        cuts = [
            (_("Not clipped"), ""),
            (_("Sagittal (yellow)"), "Yellow"),
            (_("Coronal (green)"), "Green"),
            (_("Axial (red)"), "Red"),
        ]
        self.cut = controls.choice(
            _("Cut the mesh open at the slice of a view. Move that slice to move the cut."),
            cuts,
            lambda view: panel.change(lambda case: clipping.clip(_mesh(case), view or None)),
        )
        self.quality = controls.paragraph(rich=True)
        form.addRow(self.mesh_button)
        form.addRow(_("Clipping:"), self.cut)
        form.addRow(self.quality)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        parameters, mesh = (case.mesh_parameters, _mesh(case)) if case else (MeshParameters(), None)
        self.form.show(parameters)
        self.mesh_button.enabled = case is not None and not runner().task
        self.cut.enabled = mesh is not None
        controls.select(self.cut, (mesh and clipping.clipping_view(mesh)) or "")
        report = case.recall("mesh_reports", {}).get(parameters.kind) if case and mesh else None
        if case and report:
            is_outdated = "head" in freshness.outdated_stages(case) or parameters_of(report) != parameters
            self.quality.text = findings.describe_mesh(report, is_outdated)
        else:
            self.quality.text = ""


def _mesh(case: Case) -> Any:
    return case.node(f"head_{case.mesh_parameters.kind}")


class Conductivities:
    """A field for each tissue's conductivity, in S/m."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self.fields = {tissue: self._field(panel, tissue) for tissue in DEFAULTS}
        for tissue, field in self.fields.items():
            form.addRow(f"{controls.translated(in_words(tissue))}:", field)
        tip = _("Go back to the default values. The tooltip of each gives its source.")
        self.defaults_button = controls.button(_("Restore defaults"), tip, lambda: panel.change(self._restore))
        form.addRow(self.defaults_button)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        table = case.conductivities if case else DEFAULTS
        for tissue, field in self.fields.items():
            entry = table[tissue]
            field.blockSignals(True)
            field.value, field.enabled = entry.siemens_per_metre, case is not None
            field.blockSignals(False)
            field.toolTip = controls.wrapped(_("Source: {source}").format(source=entry.source))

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
    """The format, its tissues, the subject's label for BIDS, and the button."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self._panel = panel
        items = [(controls.capitalised(about), name) for name, about in EXPORTS.items()]
        tip = _("For STL, OBJ or PLY, export a model from the Data module.")
        self.format = controls.choice(tip, items, lambda name: panel.refresh())
        tip = _("By default SimNIBS gets the whole head, FieldTrip the tissues of the mesh above, and BIDS both.")
        items = [(_("The format's default"), ""), (_("Nested compartments"), NESTED), (_("Whole head"), WHOLE)]
        self.tissues = controls.choice(tip, items, lambda name: None)
        self.subject, self._subject_label = qt.QLineEdit(), qt.QLabel(_("Subject:"))
        self.subject.toolTip = _("The label in BIDS: letters and digits. Another scan's export is never replaced.")
        self.subject.connect("editingFinished()", lambda: panel.change(self._set_subject))
        self.export_button = controls.button(_("Export…"), _("Choose the folder to write."), self._export)
        form.addRow(_("Format:"), self.format)
        form.addRow(_("Tissues:"), self.tissues)
        form.addRow(self._subject_label, self.subject)
        form.addRow(self.export_button)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        self.export_button.enabled = self.subject.enabled = case is not None and not runner().task
        self.subject.visible = self._subject_label.visible = self.format.currentData == "bids"
        self.tissues.enabled = self.format.currentData not in BEM_EXPORTS
        if not self.tissues.enabled:
            controls.select(self.tissues, "")
        if not self.subject.modified:  # Not while the user types.
            self.subject.text = f"sub-{subjects.label(case)}" if case else ""

    def _set_subject(self, case: Case) -> None:
        if self.subject.modified:
            self.subject.modified = False
            subjects.set_label(case, self.subject.text)

    def _export(self) -> None:
        panel, to = self._panel, self.format.currentData
        subject = self.subject.text if to == "bids" else None
        title = _("Choose a folder for {export}").format(export=controls.translated(EXPORTS[to]))
        if folder := controls.ask_for_folder(title):
            done = _("Exported {subject} to {folder}.") if subject else _("Exported to {folder}.")
            panel.start(
                lambda t1: panel.logic.start_export(t1, to, folder, subject, self.tissues.currentData or None),
                done.format(subject=subject, folder=folder),
            )
