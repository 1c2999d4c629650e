"""Slicer's `qt`: every class of QtCore, QtGui and QtWidgets, behind PythonQt's manners."""

from PySide6 import QtCore, QtGui, QtWidgets

from Testing.host.stand_in.binding import proxy_class

# Without a faithful stand-in it is safer to refuse these than to let PySide6's behaviour through.
_REFUSED = ("Signal", "Slot", "Property")


def __getattr__(name):
    for module in (QtCore, QtGui, QtWidgets):
        if name not in _REFUSED and isinstance(getattr(module, name, None), type):
            return proxy_class(getattr(module, name))
    raise AttributeError(f"The stand-in for qt has no {name}")
