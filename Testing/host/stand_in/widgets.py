"""The three widgets of Slicer and CTK that the panels use, with the same properties and signals."""

import slicer
from PySide6.QtCore import Property, Qt, Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QToolButton, QWidget


def _stored(kind, name, changed):
    def write(self, value):
        setattr(self, name, value)
        changed(self)

    return Property(kind, lambda self: getattr(self, name), write)


class qMRMLWidget(QWidget):
    def setMRMLScene(self, scene):
        pass


class ctkCollapsibleButton(QWidget):
    def __init__(self, parent=None):
        super().__init__(parent)
        self._text, self._collapsed = "", False
        self._header = QToolButton(self, toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._header.clicked.connect(lambda: self.setProperty("collapsed", not self._collapsed))
        self.setContentsMargins(0, 24, 0, 0)

    def _update(self):
        self._header.setText(self._text)
        self._header.setArrowType(Qt.ArrowType.RightArrow if self._collapsed else Qt.ArrowType.DownArrow)
        self.setMinimumHeight(24 if self._collapsed else 0)
        self.setMaximumHeight(24 if self._collapsed else 2**24 - 1)

    def resizeEvent(self, event):
        self._header.setGeometry(0, 0, self.width(), 24)

    text = _stored(str, "_text", _update)
    collapsed = _stored(bool, "_collapsed", _update)


class qMRMLNodeComboBox(QWidget):
    """Like the real one, it selects the first node by itself unless `noneEnabled` is set."""

    currentNodeIDChanged = Signal(str)

    def __init__(self, parent=None):
        super().__init__(parent)
        self._scene, self._types, self._current = None, [], ""
        self._none, self._none_text, self._children, self._add, self._remove = False, "None", True, True, True
        self._select_new = True
        self._box = QComboBox()
        self._box.activated.connect(lambda: self.setCurrentNodeID(self._box.currentData()))
        QHBoxLayout(self).addWidget(self._box)
        self.layout().setContentsMargins(0, 0, 0, 0)

    def setMRMLScene(self, scene):
        if self._scene:
            for tag in self._tags:
                self._scene.RemoveObserver(tag)
        self._scene = scene
        events = ("NodeAddedEvent", "NodeRemovedEvent", "EndBatchProcessEvent") if scene else ()
        self._tags = [scene.AddObserver(getattr(slicer.vtkMRMLScene, event), self._fill) for event in events]
        self._fill()

    def _offered(self, node):
        matches = (node.IsA(kind) if self._children else node.GetClassName() == kind for kind in self._types)
        return any(matches) and not node.GetHideFromEditors()

    def _fill(self, *_):
        self._box.clear()
        if self._none:
            self._box.addItem(self._none_text, "")
        for node in filter(self._offered, self._scene.GetNodes() if self._scene else ()):
            self._box.addItem(node.GetName(), node.GetID())
        self.setCurrentNodeID(self._current if self._box.findData(self._current) >= 0 else self._box.itemData(0))

    def currentNode(self):
        return self._scene.GetNodeByID(self._current) if self._current else None

    def setCurrentNode(self, node):
        self.setCurrentNodeID(node.GetID() if node else "")

    def setCurrentNodeID(self, node_id):
        self._box.setCurrentIndex(self._box.findData(node_id or ""))
        before, self._current = self._current, self._box.currentData() or ""
        if self._current != before:
            self.currentNodeIDChanged.emit(self._current)

    currentNodeID = Property(str, lambda self: self._current, setCurrentNodeID)
    nodeTypes = _stored("QStringList", "_types", _fill)
    noneEnabled = _stored(bool, "_none", _fill)
    noneDisplay = _stored(str, "_none_text", _fill)
    showChildNodeTypes = _stored(bool, "_children", _fill)
    addEnabled = _stored(bool, "_add", _fill)
    removeEnabled = _stored(bool, "_remove", _fill)
