"""A form for declared parameters."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import qt
from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegLogic.spec.declarations import Parameter

_NO_LIMIT = (-1e6, 1e6)


class ParameterForm:
    """A field for each declared parameter. `changed` is given `{name: value}` whenever the user sets one."""

    def __init__(self, form: Any, declared: Sequence[Parameter], changed: Callable[[dict[str, Any]], None]) -> None:
        self._declared, self._changed = declared, changed
        self.fields = {parameter.name: self._field(parameter) for parameter in declared}
        for parameter in declared:
            field, label = self.fields[parameter.name], qt.QLabel(f"{controls.translated(parameter.title)}:")
            default = _("Default: {value}").format(value=f"{parameter.default} {parameter.unit}".strip())
            field.toolTip = label.toolTip = controls.wrapped(controls.translated(parameter.about), default)
            form.addRow(label, field)

    def show(self, values: object) -> None:
        """Show the attributes of `values` in the fields, without calling `changed`."""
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
        """Call `changed` with every parameter's default."""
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
