"""The controls of the Atlas panel for MNI coordinates, fiducials and electrodes."""

from typing import Any

import qt
import slicer
from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegGui.corrections import Correction
from MorphoSegGui.panel import Panel
from MorphoSegGui.runner import runner
from MorphoSegLogic.scene import Case, places
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.electrodes import OWN, SYSTEMS, describe_head, parse_point


class MniCoordinates:
    """A field for an MNI coordinate, with buttons to go there and to read that of the slices."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self.field = qt.QLineEdit()
        self.field.placeholderText = "-38, -22, 56"
        self.field.toolTip = _("x, y and z in MNI152, in mm, as a paper prints them. Press Enter to go there.")
        self.field.connect("returnPressed()", lambda: panel.change(self._jump))
        tip = _("Move the slices to this place in this head.")
        self.jump_button = controls.button(_("Jump"), tip, lambda: panel.change(self._jump))
        tip = _("Show the MNI coordinate of the point at which the three slices cross.")
        self.read_button = controls.button(_("Read from slices"), tip, lambda: panel.change(self._read))
        form.addRow(_("Coordinate:"), controls.row(self.field, self.jump_button, self.read_button))
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        has_warp = case is not None and case.node("to_mni") is not None
        self.field.enabled = self.jump_button.enabled = self.read_button.enabled = has_warp

    def _jump(self, case: Case) -> None:
        if (point := parse_point(self.field.text)) is None:
            raise InputError(_("That is no MNI coordinate. Type three numbers, as in -38, -22, 56."))
        world = places.jump_to_mni(case, point)
        runner().say(_("That is at RAS {place} mm.").format(place=_text(world)))

    def _read(self, case: Case) -> None:
        self.field.text = _text(places.to_mni(case, places.slices_meet_at().tolist()))


def _text(point: Any) -> str:
    return ", ".join(f"{round(mm, 1) + 0:.1f}" for mm in point)


class Electrodes:
    """Which electrodes are shown, the fiducials' correction, and the user's own electrodes."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self._panel = panel
        items = [(_("None"), ""), *((system, system) for system in SYSTEMS), (_("My electrodes"), OWN)]
        self.shown = controls.choice(
            _("The positions to show, with the fiducials. An estimated fiducial is red."),
            items,
            lambda system: panel.change(lambda case: places.show_electrodes(case, system or None)),
        )
        form.addRow(_("Show:"), self.shown)
        self.fiducials = Correction(panel, form, "fiducials")
        tip = _("Fit digitised positions to this head: BIDS's .tsv, SimNIBS's .csv, .elc, .sfp, .bvef or markups.")
        self.load_button = controls.button(_("Fit a file…"), tip, self._load)
        self.remove_button = controls.button(
            _("Remove"),
            _("Take your electrodes out of the result. Exports then use the 10-10 positions."),
            lambda: panel.start(panel.logic.start_remove_electrodes),
        )
        form.addRow(_("My electrodes:"), controls.row(self.load_button, self.remove_button))
        self.summary = controls.paragraph()
        form.addRow(self.summary)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        self.shown.enabled = is_placed = case is not None and case.node("electrodes") is not None
        controls.select(self.shown, (case and places.shown_electrodes(case)) or "")
        self.load_button.enabled = is_placed and not runner().task
        self.remove_button.enabled = bool(case and case.node("own_electrodes")) and not runner().task
        self.summary.text = describe_head(case.report.measures.get("atlas", {})) if case and case.report else ""

    def _load(self) -> None:
        kinds = _("Electrode positions") + " (*.tsv *.csv *.elc *.sfp *.bvef *.json *.fcsv *.txt)"
        if path := qt.QFileDialog.getOpenFileName(slicer.util.mainWindow(), _("Choose your electrodes"), "", kinds):
            self._panel.start(lambda t1: self._panel.logic.start_add_electrodes(t1, path))
