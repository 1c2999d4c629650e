"""Starts the host and loads scripted modules in the way of the application.

With MORPHOSEG_SLICER_SOURCE set to a checkout of Slicer, its own Python layer takes the place of `stand_in.scripted`.
"""

import functools
import importlib
import os
import sys
import tempfile
import time
import types
from pathlib import Path

import slicer
import slicer.util
from PySide6 import QtCore, QtWidgets

from MorphoSegLogic.scene.host import ensure_scene, logics
from Testing.host.stand_in import item_views, qt, scripted, widgets
from Testing.host.stand_in.binding import from_native, proxy_class

CHECKOUT = Path(__file__).resolve().parents[2]
SLICER_SOURCE = os.environ.get("MORPHOSEG_SLICER_SOURCE")
_editors = {}


class Signals(QtCore.QObject):
    startupCompleted = QtCore.Signal()
    moduleAboutToBeUnloaded = QtCore.Signal(str)


class Application:
    """`slicer.app`. It keeps the `questions` put to the user, gives `answer` to each, and notes what was `opened`."""

    def __init__(self):
        self.signals = Signals()
        self.questions, self.answer, self.opened = [], True, []
        self.status = None
        self.majorVersion, self.minorVersion = map(int, os.environ.get("MORPHOSEG_HOST_VERSION", "5.12").split("."))
        self.temporaryPath = tempfile.gettempdir()
        self._proxy = from_native(self.signals)
        self.connect = self._proxy.connect

    def moduleManager(self):
        return self._proxy

    def layoutManager(self):
        return None

    def translate(self, context, text):
        return text

    def testingEnabled(self):
        return False

    def processEvents(self):
        QtWidgets.QApplication.processEvents()

    def openNodeModule(self, node):
        self.opened.append(node)

    def select_module(self, name):
        self.opened.append(name)
        if name == "SegmentEditor":
            _enter_segment_editor()

    def confirm(self, text, windowTitle=None):
        self.questions.append(text)
        return self.answer

    def exit(self, status=0):
        self.status = status


@functools.cache
def start():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    start.qt = QtWidgets.QApplication([])
    ensure_scene()
    slicer.app, slicer.modules = Application(), types.SimpleNamespace()
    for widget in (widgets.qMRMLWidget, widgets.qMRMLNodeComboBox, item_views.qMRMLTableView):
        setattr(slicer, widget.__name__, proxy_class(widget))
    slicer.qMRMLSubjectHierarchyTreeView = proxy_class(item_views.qMRMLSubjectHierarchyTreeView)
    slicer.util.confirmOkCancelDisplay = slicer.app.confirm
    slicer.util.selectModule = slicer.app.select_module
    slicer.util.exit = slicer.app.exit
    slicer.util.loadVolume = _load_volume
    sys.modules["qt"] = qt
    sys.modules["ctk"] = types.SimpleNamespace(ctkCollapsibleButton=proxy_class(widgets.ctkCollapsibleButton))
    if SLICER_SOURCE:
        slicer.__path__.append(f"{SLICER_SOURCE}/Base/Python/slicer")
        sys.path.append(f"{SLICER_SOURCE}/Modules/Scripted/SampleData")
        slicer.util.delayDisplay = lambda message, delay: print(message)
    else:
        sys.modules["slicer.ScriptedLoadableModule"] = sys.modules["SampleData"] = sys.modules["slicer.i18n"] = scripted
    return slicer.app


def _enter_segment_editor():
    """As Slicer's module: with no segmentation chosen it takes the scene's first, and makes one if there is none.

    Its widget answers each new segmentation by taking that one's reference volume, or none, as the source.
    """
    scene = slicer.mrmlScene
    if not (editor := scene.GetSingletonNode("SegmentEditor", "vtkMRMLSegmentEditorNode")):
        editor = slicer.vtkMRMLSegmentEditorNode()
        editor.SetSingletonTag("SegmentEditor")
        scene.AddNode(editor)
    if editor not in _editors:
        _editors[editor] = editor.GetSegmentationNode()
        editor.AddObserver("ModifiedEvent", _follow_segmentation)
    if not editor.GetSegmentationNode():
        kind = "vtkMRMLSegmentationNode"
        editor.SetAndObserveSegmentationNode(scene.GetFirstNode(None, kind) or scene.AddNewNodeByClass(kind))


def _follow_segmentation(editor, _):
    if (segmentation := editor.GetSegmentationNode()) is not _editors[editor]:
        _editors[editor], role = segmentation, slicer.vtkMRMLSegmentationNode.GetReferenceImageGeometryReferenceRole()
        editor.SetAndObserveSourceVolumeNode(segmentation and segmentation.GetNodeReference(role))


def _load_volume(path, properties=None):
    name = (properties or {}).get("name", Path(path).name.split(".")[0])
    node = logics["Volumes"].AddArchetypeVolume(str(path), name, 0)
    if node is None:
        raise RuntimeError(f"Failed to load node from file: {path}")
    return node


@functools.cache
def load_modules(folder=CHECKOUT / "MorphoSeg"):
    """Every Python file directly in the folder is a module, and has a class of its own name."""
    app = start()
    sys.path.append(str(folder))
    modules = {}
    for path in sorted(Path(folder).glob("*.py")):
        parent = types.SimpleNamespace(path=str(path))
        modules[path.stem] = getattr(importlib.import_module(path.stem), path.stem)(parent)
    app.signals.startupCompleted.emit()
    return modules


def open_panel(name):
    """The widget of a loaded module, set up and entered."""
    parent = proxy_class(widgets.qSlicerScriptedLoadableModuleWidget)()
    parent.setLayout(qt.QVBoxLayout())
    widget = getattr(sys.modules[name], f"{name}Widget")(parent)
    widget.setup()
    parent.show()
    parent.isEntered = True
    if hasattr(widget, "enter"):
        widget.enter()
    return widget


def close_panel(widget):
    """A selector that stayed with the scene would slow down every later test."""
    widget.cleanup()
    widget.parent.close()
    for selector in widget.parent._native.findChildren(widgets.qMRMLNodeComboBox):
        selector.setMRMLScene(None)


def reload_panel(widget):
    """As Slicer's Reload button: a new widget is set up in the open module, and nobody calls its `enter`."""
    widget.cleanup()
    reloaded = type(widget)(widget.parent)
    reloaded.setup()
    return reloaded


def wait_until(condition, seconds=600):
    """Turn the event loop until the condition holds."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "The condition never came true."
        slicer.app.processEvents()
        time.sleep(0.02)
