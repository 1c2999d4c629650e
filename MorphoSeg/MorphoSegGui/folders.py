"""The controls for the sample and for result folders."""

from typing import Any

from MorphoSegGui import controls
from MorphoSegGui.module import load_sample
from MorphoSegGui.panel import Panel
from MorphoSegGui.runner import runner
from MorphoSegLogic.scene import Case


class Folders:
    def __init__(self, panel: Panel, form: Any) -> None:
        self._panel = panel
        tip = "Load Colin27, the T1 that comes with MorphoSeg."
        self.sample_button = controls.button("Load the sample", tip, lambda: panel.choose(load_sample()))
        tip = "Load what the command morphoseg run has made. The folder itself is not changed."
        self.open_button = controls.button("Open a result folder…", tip, self._open)
        tip = "Write the results as files, with the report, for the command line and other tools."
        self.save_button = controls.button("Save as a result folder…", tip, self._save)
        form.addRow(self.sample_button)
        form.addRow(controls.row(self.open_button, self.save_button))
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        self.open_button.enabled = not runner().task
        self.save_button.enabled = not runner().task and case is not None and case.report is not None

    def _open(self) -> None:
        panel = self._panel
        if folder := controls.ask_for_folder("Open a MorphoSeg result folder"):
            runner().start(
                lambda: panel.logic.start_open_folder(folder, lambda case: panel.choose(case.t1)), f"Opened {folder}."
            )

    def _save(self) -> None:
        if folder := controls.ask_for_folder("Choose an empty folder for the result"):
            self._panel.start(lambda t1: self._panel.logic.start_save_folder(t1, folder), f"Saved to {folder}.")
