"""The list of a batch's subjects, the doubtful first. A click opens one."""

from collections import Counter
from pathlib import Path
from typing import Any

import qt
from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegGui.findings import verdict_look
from MorphoSegGui.panel import Panel
from MorphoSegGui.runner import runner
from MorphoSegLogic.scene import Case, freshness, heads
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.slicer.cohort import CohortEntry, read_cohort

_TABLE_HEIGHT = 200


class Cohort:
    """The table of subjects, which is read again after each task, so that it shows what was written back."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self._panel, self._was_busy = panel, False
        self._folder: Path | None = None
        self._last_opened: Case | None = None
        self.entries: list[CohortEntry] = []
        tip = _("Choose the folder into which morphoseg batch wrote its results.")
        self.open_button = controls.button(_("Open a batch's results…"), tip, self._open)
        self.summary, self.table = controls.paragraph(), _table()
        self.table.connect("cellClicked(int,int)", lambda row, column: self._open_subject(self.entries[row]))
        self.close_previous = qt.QCheckBox(_("Close the previous subject unless it holds work of yours"))
        self.close_previous.toolTip = _("Each open head takes several hundred MB of memory.")
        self.close_previous.checked = True
        for part in (self.open_button, self.summary, self.table, self.close_previous):
            form.addRow(part)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        if self._was_busy and not runner().task and self._folder:
            self._read(self._folder)
        self._was_busy = runner().task is not None
        self.summary.visible = self.table.visible = self.close_previous.visible = bool(self.entries)
        self.table.enabled = not self._was_busy
        self.table.clearSelection()
        for row, entry in enumerate(self.entries):
            if case and entry.result and entry.result == case.result_folder:
                self.table.selectRow(row)

    def _open(self) -> None:
        if folder := controls.ask_for_folder(_("Open the results of morphoseg batch")):
            self._read(Path(folder))
            self._panel.refresh()

    def _read(self, folder: Path) -> None:
        try:
            self.entries, self._folder = read_cohort(folder), folder
        except InputError as error:
            runner().say(str(error), failed=True)
            return
        counts = Counter(verdict_look(entry.verdict)[2] for entry in self.entries)
        self.summary.text = f"{folder.name}: " + ", ".join(f"{count} {word}" for word, count in counts.items())
        self.table.setRowCount(len(self.entries))
        for row, entry in enumerate(self.entries):
            mark, colour, word = verdict_look(entry.verdict)
            for column, text in enumerate((entry.name, f"{mark} {word}", " ".join(entry.doubts))):
                item = qt.QTableWidgetItem(text)
                item.setToolTip(controls.wrapped(*entry.doubts))
                if column == 1:
                    item.setForeground(qt.QBrush(qt.QColor(colour)))
                self.table.setItem(row, column, item)

    def _open_subject(self, entry: CohortEntry) -> None:
        if not entry.result:
            text = _("{subject} has no result to open. {reason}")
            runner().say(text.format(subject=entry.name, reason=" ".join(entry.doubts)).strip())
        elif case := next((each for each in heads.cases() if each.result_folder == entry.result), None):
            self._panel.choose(case.t1)
        else:
            done = _("Opened {folder}.").format(folder=entry.result)
            runner().start(lambda: self._panel.logic.start_open_folder(entry.result, self._opened), done)

    def _opened(self, case: Case) -> None:
        previous, self._last_opened = self._last_opened, case
        if self.close_previous.checked and previous in heads.cases() and previous and freshness.is_as_opened(previous):
            heads.close(previous)


def _table() -> Any:
    table = qt.QTableWidget()
    table.setColumnCount(3)
    table.setHorizontalHeaderLabels([_("Subject"), _("Verdict"), _("What to look at")])
    table.setEditTriggers(qt.QAbstractItemView.NoEditTriggers)
    table.setSelectionBehavior(qt.QAbstractItemView.SelectRows)
    table.setSelectionMode(qt.QAbstractItemView.SingleSelection)
    table.verticalHeader().visible = table.wordWrap = False
    table.horizontalHeader().setSectionResizeMode(qt.QHeaderView.ResizeToContents)
    table.horizontalHeader().setSectionResizeMode(2, qt.QHeaderView.Stretch)
    table.minimumHeight = _TABLE_HEIGHT
    return table
