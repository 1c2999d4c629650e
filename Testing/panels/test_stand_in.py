"""The stand-in refuses what PythonQt refuses, so that a panel which passes here has no such slip."""

import contextlib
import functools

import pytest

from Testing.host.stand_in import qt
from Testing.host.stand_in.binding import slot_errors


class Subclass(qt.QWidget):
    pass


@pytest.mark.parametrize(
    ("error", "slip"),
    [
        (TypeError, lambda: qt.QLineEdit().text()),
        (TypeError, lambda: qt.QComboBox().currentData()),
        (TypeError, lambda: qt.QSpinBox().valueChanged[int]),
        (TypeError, lambda: bytes(qt.QByteArray(b"x"))),
        (TypeError, lambda: contextlib.ExitStack().enter_context(qt.QSignalBlocker(qt.QApplication.instance()))),
        (ValueError, lambda: qt.QLabel(text="x")),
        (ValueError, lambda: qt.QHBoxLayout().addWidget(qt.QLabel(), stretch=1)),
        (AttributeError, lambda: setattr(qt.QLabel(), "mine", 1)),
        (AttributeError, lambda: setattr(Subclass(), "layout", qt.QHBoxLayout())),
        (AttributeError, lambda: setattr(Subclass(), "size", 3)),
        (AttributeError, lambda: qt.Qt.Checked.value),
    ],
)
def test_refusals(app, error, slip):
    with pytest.raises(error):
        slip()


def test_properties_enums_and_lists(app):
    box, own = qt.QCheckBox(), Subclass()
    box.text, own.mine, own.name = "new", 1, "named"
    assert (box.property("text"), own.mine, own.objectName) == ("new", 1, "named")
    assert box.checkState() == qt.Qt.Unchecked and not qt.Qt.Unchecked and own.children() == ()


def test_what_a_slot_is_passed(app):
    heard, button = [], qt.QPushButton()
    button.clicked.connect(lambda flag="default": heard.append(flag))
    button.connect("clicked()", lambda flag="default": heard.append(flag))
    button.clicked.connect(functools.partial(heard.append, "one too many"))
    assert button.connect("clickd()", print) is False
    button.click()
    assert set(heard) == {False, "default"} and len(slot_errors) == 2
    slot_errors.clear()
