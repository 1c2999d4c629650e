"""The controls for opening, saving and writing back a result folder."""

from pathlib import Path
from typing import Any

import slicer
from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegGui.panel import Panel
from MorphoSegGui.runner import runner
from MorphoSegLogic.scene import Case


class Folders:
    """Three buttons, and the folder that the head belongs to."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self._panel = panel
        tip = _("Load what the command morphoseg run has made. The folder changes only if you write back.")
        self.open_button = controls.button(_("Open…"), tip, self._open)
        tip = _("Write the results as files, with the report, for the command line and other tools.")
        self.save_button = controls.button(_("Save as…"), tip, self._save)
        tip = _("Compute what your corrections change, and update the folder that this head came from.")
        self.write_back_button = controls.button(_("Write back"), tip, self._write_back)
        self.source = controls.paragraph()
        form.addRow(controls.row(self.open_button, self.save_button, self.write_back_button))
        form.addRow(self.source)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        folder, is_idle = case.result_folder if case else None, not runner().task
        self.open_button.enabled = is_idle
        self.save_button.enabled = is_idle and case is not None and case.report is not None
        self.write_back_button.enabled = is_idle and folder is not None
        self.source.text = _("This head's folder: {folder}").format(folder=folder) if folder else ""
        self.source.visible = folder is not None

    def _open(self) -> None:
        if folder := controls.ask_for_folder(_("Open a MorphoSeg result folder")):
            done = _("Opened {folder}.").format(folder=folder)
            runner().start(lambda: self._panel.logic.start_open_folder(Path(folder), lambda case: None), done)

    def _save(self) -> None:
        if folder := controls.ask_for_folder(_("Choose an empty folder for the result")):
            done = _("Saved to {folder}.").format(folder=folder)
            self._panel.start(lambda t1: self._panel.logic.start_save_folder(t1, folder), done)

    def _write_back(self) -> None:
        folder = case.result_folder if (case := self._panel.case) else None
        question = _("Replace the results in {folder} by those in the scene?").format(folder=folder)
        if slicer.util.confirmOkCancelDisplay(controls.wrapped(question), "MorphoSeg"):
            self._panel.start(self._panel.logic.start_write_back, _("Wrote back to {folder}.").format(folder=folder))
