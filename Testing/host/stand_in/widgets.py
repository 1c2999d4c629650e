"""The widgets of Slicer and CTK that the panels use, with the same properties and signals."""

from PySide6.QtCore import Property, QObject, Qt, Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QToolButton, QWidget


def _stored(kind, name, changed):
    def write(self, value):
        setattr(self, name, value)
        changed(self)

    return Property(kind, lambda self: getattr(self, name), write)


class qMRMLWidget(QWidget):
    def setMRMLScene(self, scene):
        pass


class qSlicerScriptedLoadableModuleWidget(qMRMLWidget):
    _entered = False
    isEntered = _stored(bool, "_entered", lambda self: None)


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


class qMRMLSortFilterProxyModel(QObject):
    _hidden = ()
    hiddenNodeIDs = _stored("QStringList", "_hidden", lambda self: self.parent()._fill())


class qMRMLNodeComboBox(QWidget):
    """Like the real one, it changes its selection by itself: to the first node unless `noneEnabled` is set, to a
    neighbour when its node is removed, and back to the top when a scene is imported. Only a choice is `nodeActivated`.
    """

    currentNodeIDChanged = Signal(str)
    nodeActivated = Signal(object)

    def __init__(self, parent=None):
        super().__init__(parent)
        self._scene, self._types, self._current = None, [], ""
        self._none, self._children, self._add, self._remove = False, True, True, True
        self._box, self._filter = QComboBox(), qMRMLSortFilterProxyModel(self)
        self._box.activated.connect(lambda: self._activate(self._box.currentData()))
        QHBoxLayout(self).addWidget(self._box)
        self.layout().setContentsMargins(0, 0, 0, 0)

    def setMRMLScene(self, scene):
        if self._scene:
            for tag in self._tags:
                self._scene.RemoveObserver(tag)
        self._scene = scene
        if scene:
            self._tags = [
                scene.AddObserver(event, self._fill) for event in (scene.NodeAddedEvent, scene.NodeRemovedEvent)
            ]
            self._tags += [
                scene.AddObserver(event, self._rebuild) for event in (scene.EndImportEvent, scene.EndCloseEvent)
            ]
        self._fill()

    def _offered(self, node):
        matches = (node.IsA(kind) if self._children else node.GetClassName() == kind for kind in self._types)
        return any(matches) and not node.GetHideFromEditors() and node.GetID() not in self._filter._hidden

    def sortFilterProxyModel(self):
        return self._filter

    def _rebuild(self, *_):
        self._select("")
        self._fill()

    def _fill(self, *_):
        if self._scene and (self._scene.IsImporting() or self._scene.IsClosing()):
            return
        row = max(self._box.currentIndex(), 0)
        self._box.clear()
        if self._none:
            self._box.addItem("None", "")
        for node in filter(self._offered, self._scene.GetNodes() if self._scene else ()):
            self._box.addItem(node.GetName(), node.GetID())
        neighbour = self._box.itemData(min(row, self._box.count() - 1))
        self._select(self._current if self._box.findData(self._current) >= 0 else neighbour)

    def currentNode(self):
        return self._scene.GetNodeByID(self._current) if self._current else None

    def setCurrentNode(self, node):
        self.setCurrentNodeID(node.GetID() if node else "")

    def setCurrentNodeID(self, node_id):
        # The real one chooses a node by sending the Enter key to its list, which counts as activating it.
        (self._activate if node_id and node_id != self._current else self._select)(node_id)

    def _activate(self, node_id):
        self._select(node_id)
        self.nodeActivated.emit(self.currentNode())

    def _select(self, node_id):
        self._box.setCurrentIndex(self._box.findData(node_id or ""))
        before, self._current = self._current, self._box.currentData() or ""
        if self._current != before:
            self.currentNodeIDChanged.emit(self._current)

    currentNodeID = Property(str, lambda self: self._current, setCurrentNodeID)
    nodeTypes = _stored("QStringList", "_types", _fill)
    noneEnabled = _stored(bool, "_none", _fill)
    showChildNodeTypes = _stored(bool, "_children", _fill)
    addEnabled = _stored(bool, "_add", _fill)
    removeEnabled = _stored(bool, "_remove", _fill)
