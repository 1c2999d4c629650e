"""The controls of the Atlas panel for parcels."""

from pathlib import Path
from typing import Any

import qt
import slicer
from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegGui.panel import Panel
from MorphoSegGui.runner import runner
from MorphoSegLogic.scene import Case, parcels, views
from MorphoSegLogic.spec.parcels import DESIKAN_NAME

_TABLE_HEIGHT = 200


class Parcels:
    """The choice of the atlas, its table, a list of its parcels to jump to, and adding and removing atlases."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self._panel = panel
        self.atlas = controls.choice(_("The atlas that colours the cortex and fills the table."), [], self._show_atlas)
        tip = _("Colour the cortex and the slices by this atlas.")
        self.show_button = controls.button(_("Show"), tip, lambda: self._show_atlas(self.atlas.currentData))
        tip = _("Choose the left and the right .annot or .label.gii file of an atlas on fsaverage.")
        self.add_button = controls.button(_("Add…"), tip, self._add)
        self.remove_button = controls.button(_("Remove"), _("Take this atlas out of the result."), self._remove)
        row = controls.row(self.atlas, self.show_button, self.add_button, self.remove_button)
        row.setStretch(0, 1)
        form.addRow(_("Atlas:"), row)
        self.parcel = controls.choice(_("Move the slices to the middle of this parcel."), [], self._jump)
        form.addRow(_("Go to:"), self.parcel)
        self.table = slicer.qMRMLTableView()
        self.table.setMRMLScene(slicer.mrmlScene)
        self.table.verticalHeader().visible = False
        self.table.horizontalHeader().setSectionResizeMode(qt.QHeaderView.ResizeToContents)
        self.table.minimumHeight = _TABLE_HEIGHT
        form.addRow(self.table)
        self._listed: dict[str, str] = {}
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        names, atlas = (parcels.names(case), parcels.chosen(case)) if case else ([], DESIKAN_NAME)
        self.atlas.clear()
        for name in names:
            self.atlas.addItem("Desikan" if name == DESIKAN_NAME else name, name)
        controls.select(self.atlas, atlas)
        if (listed := parcels.listed(case, atlas) if case else {}) != self._listed:
            self._listed = listed
            self.parcel.clear()
            for id_, name in listed.items():
                self.parcel.addItem(name, id_)
            controls.select(self.parcel, "")
        self.atlas.enabled = self.show_button.enabled = self.parcel.enabled = bool(names)
        self.add_button.enabled = case is not None and not runner().task
        self.remove_button.enabled = atlas != DESIKAN_NAME and not runner().task
        table = parcels.nodes_of(case, atlas)[1] if case else None
        self.table.visible = table is not None
        if table and self.table.mrmlTableNode() is not table:
            self.table.setMRMLTableNode(table)

    def _show_atlas(self, name: str) -> None:
        self._panel.change(lambda case: self._panel.logic.show_parcels(case.t1, name))

    def _jump(self, segment_id: str) -> None:
        def jump(case: Case) -> None:
            if views.current(case) != "parcels":
                views.show(case, "parcels")
            parcels.jump_to(case, parcels.chosen(case), segment_id)

        self._panel.change(jump)

    def _add(self) -> None:
        window, kinds = slicer.util.mainWindow(), _("Atlases on fsaverage") + " (*.annot *.gii)"
        if not (left := qt.QFileDialog.getOpenFileName(window, _("Choose the LEFT side of the atlas"), "", kinds)):
            return
        title = _("Choose the RIGHT side of the atlas")
        if right := qt.QFileDialog.getOpenFileName(window, title, str(Path(left).parent), kinds):
            self._panel.start(lambda t1: self._panel.logic.start_add_parcels(t1, left, right))

    def _remove(self) -> None:
        name = self.atlas.currentData
        self._panel.start(lambda t1: self._panel.logic.start_remove_parcels(t1, name))
