"""A form for declared parameters."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import qt

from MorphoSegGui import controls
from MorphoSegLogic.spec.declarations import Parameter

_NO_LIMIT = (-1e6, 1e6)


class ParameterForm:
    """`changed` is given `{name: value}` whenever the user sets something."""

    def __init__(self, form: Any, declared: Sequence[Parameter], changed: Callable[[dict[str, Any]], None]) -> None:
        self._declared, self._changed = declared, changed
        self.fields = {parameter.name: self._field(parameter) for parameter in declared}
        for parameter in declared:
            field, label = self.fields[parameter.name], qt.QLabel(f"{parameter.title}:")
            default = f"{parameter.default} {parameter.unit}".strip()
            field.toolTip = label.toolTip = controls.wrapped(parameter.about, f"Default: {default}")
            form.addRow(label, field)

    def show(self, values: object) -> None:
        for parameter in self._declared:
            field, value = self.fields[parameter.name], getattr(values, parameter.name)
            field.blockSignals(True)
            if parameter.choices:
                controls.select(field, value)
            elif isinstance(value, bool):
                field.checked = value
            elif isinstance(value, str):
                field.text = value
            else:
                field.value = value
            field.blockSignals(False)

    def restore_defaults(self) -> None:
        self._changed({parameter.name: parameter.default for parameter in self._declared})

    def _field(self, parameter: Parameter) -> Any:
        def changed(value: object) -> None:
            self._changed({parameter.name: value})

        if parameter.choices:
            items = [(f"{value} {parameter.unit}".strip(), str(value)) for value in parameter.choices]
            return controls.choice("", items, changed)
        if isinstance(parameter.default, bool):
            field = qt.QCheckBox()
            field.connect("toggled(bool)", changed)
            return field
        if isinstance(parameter.default, str):
            field = qt.QLineEdit()
            field.connect("editingFinished()", lambda: changed(field.text))
            return field
        return _number_field(parameter, changed)


def _number_field(parameter: Parameter, changed: Callable[[object], None]) -> Any:
    low, high = parameter.limits or _NO_LIMIT
    if isinstance(parameter.default, int):
        field = qt.QSpinBox()
        field.setRange(int(low), int(high))
        field.connect("valueChanged(int)", changed)
    else:
        # A step is about a tenth of the default, and the field has one digit more than that.
        magnitude = math.floor(math.log10(abs(parameter.default) or min(high - low, 1))) - 1
        field = qt.QDoubleSpinBox()
        field.decimals = max(1 - magnitude, 0)
        field.singleStep = 10.0**magnitude
        field.setRange(float(low), float(high))
        field.connect("valueChanged(double)", changed)
    field.keyboardTracking = False
    field.suffix = f" {parameter.unit}" if parameter.unit else ""
    return field
