"""The few kinds of widget from which the panels are built."""

import html
from collections.abc import Callable, Iterable
from typing import Any

import ctk
import qt
import slicer


def section(layout: Any, title: str, folded: bool = False) -> Any:
    """A collapsible part of `layout`; gives its form."""
    box = ctk.ctkCollapsibleButton()
    box.text = title
    form = qt.QFormLayout(box)
    layout.addWidget(box)
    box.collapsed = folded
    return form


def button(text: str, tip: str, clicked: Callable[[], object]) -> Any:
    widget = qt.QPushButton(text)
    widget.toolTip = tip
    widget.connect("clicked()", clicked)
    return widget


def choice(tip: str, items: Iterable[tuple[str, str]], chosen: Callable[[str], object]) -> Any:
    """A list of (text, value). `chosen` hears only of what the user picks."""
    widget = qt.QComboBox()
    widget.toolTip = tip
    widget.sizeAdjustPolicy = qt.QComboBox.AdjustToMinimumContentsLengthWithIcon
    for text, value in items:
        widget.addItem(text, value)
    widget.connect("activated(int)", lambda index: chosen(widget.itemData(index)))
    return widget


def select(widget: Any, value: object) -> None:
    widget.currentIndex = widget.findData(str(value))


def node_selector(types: list[str], tip: str, chosen: Callable[[], object], optional: bool = True) -> Any:
    """`chosen` does not hear of the changes that the selector makes by itself, as when its node is deleted."""
    widget = slicer.qMRMLNodeComboBox()
    widget.nodeTypes = types
    widget.showChildNodeTypes = False
    widget.noneEnabled = optional
    widget.addEnabled = False
    widget.removeEnabled = False
    widget.toolTip = tip
    widget.setMRMLScene(slicer.mrmlScene)
    widget.connect("nodeActivated(vtkMRMLNode*)", lambda _: chosen())
    return widget


def paragraph(text: str = "", rich: bool = False) -> Any:
    label = qt.QLabel()
    label.textFormat = qt.Qt.RichText if rich else qt.Qt.PlainText
    label.wordWrap = True
    label.setTextInteractionFlags(qt.Qt.TextSelectableByMouse)
    label.text = text
    return label


def wrapped(*paragraphs: str) -> str:
    """Plain text for a tooltip or for help. Qt wraps only rich text."""
    return "".join(f"<p>{html.escape(text)}</p>" for text in paragraphs)


def row(*widgets: Any) -> Any:
    layout = qt.QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def ask_for_folder(title: str) -> str:
    return qt.QFileDialog.getExistingDirectory(slicer.util.mainWindow(), title)
