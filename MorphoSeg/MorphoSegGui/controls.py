"""The few kinds of widget from which the panels are built."""

import contextlib
import html
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import ctk
import qt
import slicer
from slicer.i18n import tr as _
from slicer.i18n import translate

from MorphoSegLogic.scene import heads
from MorphoSegLogic.spec import MorphoSegError


def section(layout: Any, title: str, folded: bool = False) -> Any:
    """Add a collapsible part to `layout`, and give its form layout."""
    box = ctk.ctkCollapsibleButton()
    box.text = title
    form = qt.QFormLayout(box)
    layout.addWidget(box)
    box.collapsed = folded
    return form


def button(text: str, tip: str, clicked: Callable[[], object]) -> Any:
    """Make a push button that calls `clicked` without arguments."""
    widget = qt.QPushButton(text)
    widget.toolTip = tip
    widget.connect("clicked()", clicked)
    return widget


def choice(tip: str, items: Iterable[tuple[str, str]], chosen: Callable[[str], object]) -> Any:
    """Make a combo box of (text, value). `chosen` is given the value, and only when the user picks one."""
    widget = qt.QComboBox()
    widget.toolTip = tip
    widget.sizeAdjustPolicy = qt.QComboBox.AdjustToMinimumContentsLengthWithIcon
    for text, value in items:
        widget.addItem(text, value)
    widget.connect("activated(int)", lambda index: chosen(widget.itemData(index)))
    return widget


def select(widget: Any, value: object) -> None:
    """Show a value in a combo box from `choice`, or nothing if it has no such item."""
    widget.currentIndex = widget.findData(str(value))


def node_selector(types: list[str], tip: str, chosen: Callable[[], object], optional: bool = True) -> Any:
    """Make a selector of the scene's nodes.

    Args:
        types: The MRML classes that it lists, without their subclasses.
        tip: Its tooltip.
        chosen: Called on a choice, but not when the selector changes by itself, as after its node is deleted.
        optional: Offer "None".
    """
    widget = slicer.qMRMLNodeComboBox()
    widget.nodeTypes = types
    widget.showChildNodeTypes = False
    widget.noneEnabled = optional
    widget.addEnabled = False
    widget.removeEnabled = False
    widget.toolTip = tip
    widget.setMRMLScene(slicer.mrmlScene)
    widget.connect("nodeActivated(vtkMRMLNode*)", lambda node: chosen())
    return widget


def hide_results(selector: Any) -> None:
    """Take the volumes that MorphoSeg computed out of a node selector's list."""
    selector.sortFilterProxyModel().hiddenNodeIDs = heads.result_volume_ids()


def paragraph(text: str = "", rich: bool = False) -> Any:
    """Make a label that wraps, and whose text can be copied. Unless it is `rich`, markup stays text."""
    label = qt.QLabel()
    label.textFormat = qt.Qt.RichText if rich else qt.Qt.PlainText
    label.wordWrap = True
    label.setTextInteractionFlags(qt.Qt.TextSelectableByMouse | qt.Qt.LinksAccessibleByMouse)
    label.openExternalLinks = rich
    label.text = text
    return label


def wrapped(*paragraphs: str) -> str:
    """Turn plain paragraphs into rich text for a tooltip or a dialog, as Qt wraps only that."""
    return "".join(f"<p>{html.escape(text)}</p>" for text in paragraphs)


def row(*widgets: Any) -> Any:
    """Put widgets side by side, and give the layout."""
    layout = qt.QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def ask_for_folder(title: str) -> str:
    """Let the user choose a folder. Returns its path, or an empty text if they cancel."""
    return qt.QFileDialog.getExistingDirectory(slicer.util.mainWindow(), title)


def open_in_browser(path: Path) -> None:
    """Open a file in the program that the system has for it. Raises MorphoSegError if there is none."""
    if not qt.QDesktopServices.openUrl(qt.QUrl.fromLocalFile(str(path))):
        raise MorphoSegError(_("No browser could be started. Open {path} yourself.").format(path=path))


@contextlib.contextmanager
def waiting() -> Iterator[None]:
    """Show the wait cursor within the block."""
    qt.QApplication.setOverrideCursor(qt.QCursor(qt.Qt.WaitCursor))
    try:
        yield
    finally:
        qt.QApplication.restoreOverrideCursor()


def translated(text: str) -> str:
    """Translate a text that `MorphoSegLogic` declares, such as a parameter's title. All have one context."""
    return translate("MorphoSegLogic", text)


def capitalised(text: str) -> str:
    """Translate a declared text, and begin it with a capital."""
    text = translated(text)
    return text[:1].upper() + text[1:]
