"""The main panel's ways to look at the results: one-click views, the tree of nodes, and the table of volumes."""

from collections.abc import Callable
from typing import Any

import qt
import slicer
from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegGui.head import head_view_texts
from MorphoSegGui.panel import Panel
from MorphoSegLogic.scene import Case, views
from MorphoSegLogic.spec.slicer.nodes import NODES

_BUTTONS_IN_A_ROW = 3
_BROWSER_HEIGHT = 230


class ViewButtons:
    """A button for each of `views.VIEWS`, and *Show 3D* for a segmentation."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self._panel = panel
        texts = {
            "overview": (_("Overview"), _("The brain within a translucent skull and scalp, as after the first run.")),
            "layers": (_("Head layers"), _("Scalp and skull cut away in steps, down to the cortex.")),
            "thickness": (_("Thickness"), _("The cortex, coloured by its thickness.")),
            "parcels": (_("Parcels"), _("The cortex, coloured by its parcels.")),
            "hemispheres": (
                _("Hemispheres apart"),
                _("The hemispheres opened like a book, to show their inner faces."),
            ),
            "sulcus": (
                _("Central sulcus"),
                _("The central sulcus and its neighbours, with the lesion if there is one."),
            ),
            "mesh": (_("FE mesh"), _("The finite-element mesh, cut open. The module Head Model makes it.")),
            **head_view_texts(),
        }
        self.buttons = {name: controls.button(*text, self._shower(name)) for name, text in texts.items()}
        grid = qt.QGridLayout()
        for index, button in enumerate(self.buttons.values()):
            button.checkable = True
            grid.addWidget(button, *divmod(index, _BUTTONS_IN_A_ROW))
        self.segmentation = controls.choice(_("The segmentation to show in 3D."), [], self._segmentation_chosen)
        tip = _("Show its segments in 3D, without the surfaces that would hide them.")
        self.show_3d_button = controls.button(_("Show 3D"), tip, lambda: panel.change(self._toggle_3d))
        self.show_3d_button.checkable = True
        row = controls.row(self.segmentation, self.show_3d_button)
        row.setStretch(0, 1)
        form.addRow(grid)
        form.addRow(row)
        self._key = "brain_labels"
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        current = views.current(case) if case else ""
        for name, button in self.buttons.items():
            button.enabled = case is not None and views.is_available(case, name)
            button.checked = button.enabled and name == current
        offered = {
            node.key: node.title for node in NODES if node.kind == "segmentation" and case and case.node(node.key)
        }
        self.segmentation.clear()
        for key, title in offered.items():
            self.segmentation.addItem(controls.capitalised(title), key)
        controls.select(self.segmentation, next((key for key in (current, self._key, *offered) if key in offered), ""))
        self.segmentation.enabled = self.show_3d_button.enabled = bool(offered)
        self.show_3d_button.checked = current in offered

    def _shower(self, name: str) -> Callable[[], None]:
        return lambda: self._panel.change(lambda case: views.show(case, name))

    def _segmentation_chosen(self, key: str) -> None:
        self._key = key
        if self.show_3d_button.checked:
            self._panel.change(self._toggle_3d)

    def _toggle_3d(self, case: Case) -> None:
        with controls.waiting():
            if self.show_3d_button.checked:
                views.show_in_3d(case, self.segmentation.currentData)
            else:
                views.show(case, "overview", move_camera=False)


class ResultsBrowser:
    """The head's folder in Slicer's own tree, with its eyes, colours and menus, and the table of volumes."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self.tree = slicer.qMRMLSubjectHierarchyTreeView()
        self.tree.setMRMLScene(slicer.mrmlScene)
        self.tree.showRootItem = self.tree.idColumnVisible = False
        self.tree.transformColumnVisible = self.tree.descriptionColumnVisible = False
        self.tree.headerHidden = True
        self.table = slicer.qMRMLTableView()
        self.table.setMRMLScene(slicer.mrmlScene)
        self.table.verticalHeader().visible = False
        self.table.horizontalHeader().setSectionResizeMode(qt.QHeaderView.ResizeToContents)
        self.table.horizontalHeader().stretchLastSection = True
        self.tabs = qt.QTabWidget()
        self.tabs.addTab(self.tree, _("Nodes"))
        self.tabs.addTab(self.table, _("Volumes"))
        self.tabs.minimumHeight = _BROWSER_HEIGHT
        form.addRow(self.tabs)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        folder, volumes = (case.folder(), case.node("volumes")) if case else (0, None)
        self.tabs.visible = bool(folder)
        self.tabs.setTabEnabled(1, volumes is not None)
        if folder:  # Every time, as the tree loses its root whenever its model is rebuilt.
            self.tree.setRootItem(folder)
        if volumes and self.table.mrmlTableNode() is not volumes:
            self.table.setMRMLTableNode(volumes)
