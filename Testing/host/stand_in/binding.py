"""PySide6 objects behind the manners of PythonQt, the binding that Slicer's `qt` is.

A property hides its getter, keyword arguments and new attributes are refused, enums are plain integers, lists come
back as tuples, and an error in a slot is printed, not raised. Such errors are kept in `slot_errors` for the tests.
"""

import enum
import inspect
import numbers
import os
import traceback
import weakref

import numpy as np
from PySide6 import QtCore

slot_errors = []
_classes = {}
_proxies = weakref.WeakValueDictionary()


class Constant(int):
    """An enum's member: an integer without `.value`."""

    def __new__(cls, native):
        constant = super().__new__(cls, native.value)
        constant._native = native
        return constant

    def __or__(self, other):
        return Constant(self._native | other._native)


def to_native(value):
    if isinstance(value, Proxy | Constant):
        return value._native
    if isinstance(value, np.generic):
        return value.item()
    return [to_native(item) for item in value] if isinstance(value, list | tuple) else value


def from_native(value):
    if isinstance(value, enum.Enum):
        return Constant(value)
    if isinstance(value, list):
        return tuple(from_native(item) for item in value)
    if isinstance(value, type):
        return proxy_class(value)
    if isinstance(value, QtCore.QObject) or type(value).__module__.startswith("PySide6"):
        if id(value) not in _proxies:
            proxy = object.__new__(proxy_class(type(value)))
            proxy._adopt(value)
        return _proxies[id(value)]
    return value


def _method(function):
    def call(*arguments, **keywords):
        if keywords:
            raise ValueError(f"Called {function.__name__} with keyword arguments: {', '.join(keywords)}")
        return from_native(function(*map(to_native, arguments)))

    return call


def _arguments_taken(slot):
    """PythonQt counts the parameters of functions and methods, defaults included. Anything else is given all."""
    if not inspect.isfunction(slot) and not inspect.ismethod(slot):
        return None
    kinds = [parameter.kind for parameter in inspect.signature(slot).parameters.values()]
    return None if inspect.Parameter.VAR_POSITIONAL in kinds else len(kinds)


class BoundSignal:
    def __init__(self, owner, signature):
        self._owner, self._signature = owner, signature

    def connect(self, slot):
        return self._owner.connect(self._signature, slot)

    def disconnect(self, slot):
        return self._owner.disconnect(self._signature, slot)


class ProxyType(type):
    def __getattr__(cls, name):
        if name.startswith("_"):
            raise AttributeError(name)
        found = getattr(cls._native_class, name)
        return from_native(found) if isinstance(found, type | enum.Enum) else _method(found)


class Proxy(metaclass=ProxyType):
    _native_class = None

    def __init__(self, *arguments, **keywords):
        if keywords:
            raise ValueError(f"Called {type(self).__name__} with keyword arguments: {', '.join(keywords)}")
        self._adopt(self._native_class(*map(to_native, arguments)))

    def _adopt(self, native):
        vars(self).update(_native=native, _relays=[])
        _proxies[id(native)] = self

    def _property(self, name):
        if not isinstance(self._native, QtCore.QObject):
            return None
        meta = self._native.metaObject()
        index = meta.indexOfProperty("objectName" if name == "name" else name)
        return meta.property(index) if index >= 0 else None

    def _signatures(self, name):
        meta = self._native.metaObject()
        methods = (meta.method(index) for index in range(meta.methodCount()))
        return [method.methodSignature().data().decode() for method in methods if method.name() == name.encode()]

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        if declared := self._property(name):
            return from_native(declared.read(self._native))
        found = getattr(self._native, name)
        if isinstance(found, QtCore.SignalInstance):
            return BoundSignal(self, max(self._signatures(name), key=len))
        if name.startswith("set") and self._property(plain := name[3:4].lower() + name[4:]):
            return _method(lambda *values: self._set_or_call(plain, found, values))
        return from_native(found) if isinstance(found, type | enum.Enum) else _method(found)

    def _set_or_call(self, name, setter, values):
        if len(values) == 1 and self._property(name).typeName() in ("QString", "int", "double", "bool"):
            return setattr(self, name, values[0])
        return setter(*values)

    def __setattr__(self, name, value):
        if declared := self._property(name):
            if not declared.isWritable() or not declared.write(self._native, _coerced(value, declared)):
                raise AttributeError(f"Property '{name}' of type '{declared.typeName()}' does not accept {value!r}")
        elif hasattr(self._native, name):
            raise AttributeError(f"Slot '{name}' can not be overwritten on {type(self).__name__} object")
        elif type(self) in _classes.values():
            raise AttributeError(f"'{name}' does not exist on {type(self).__name__}, and cannot be created")
        else:
            vars(self)[name] = value

    def connect(self, signature, slot):
        signature = signature.replace("vtkMRMLNode*", "PyObject")  # PySide6 knows no VTK types.
        signature = QtCore.QMetaObject.normalizedSignature(signature).data().decode()
        meta = self._native.metaObject()
        if meta.indexOfSignal(signature) < 0:
            slot_errors.append(f"{type(self).__name__} has no signal {signature}")
            return False
        taken = _arguments_taken(slot)

        def deliver(*arguments):
            try:
                slot(*map(from_native, arguments[:taken]))
            except Exception:
                slot_errors.append(traceback.format_exc())
                traceback.print_exc()

        # PySide6 decides what to pass by the relay's own parameters.
        relays = [lambda: deliver(), lambda a: deliver(a), lambda a, b: deliver(a, b)]
        relay = relays[meta.method(meta.indexOfSignal(signature)).parameterCount()]
        link = QtCore.QObject.connect(self._native, QtCore.SIGNAL(signature), relay)
        self._relays.append((signature, slot, link))
        return True

    def disconnect(self, signature, slot):
        found = [relay for relay in self._relays if relay[:2] == (signature, slot)]
        for relay in found:
            QtCore.QObject.disconnect(relay[2])
            self._relays.remove(relay)
        return bool(found)


def _coerced(value, declared):
    value, kind = to_native(value), declared.typeName()
    if kind == "bool":
        return bool(value)
    if kind == "QString":
        return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
    if kind in ("int", "double"):
        if not isinstance(value, numbers.Real):
            raise AttributeError(f"Property '{declared.name()}' of type '{kind}' does not accept {value!r}")
        return int(value) if kind == "int" else float(value)
    return value


def proxy_class(native_class):
    if native_class not in _classes:
        _classes[native_class] = ProxyType(native_class.__name__, (Proxy,), {"_native_class": native_class})
    return _classes[native_class]
