"""Keeping a step to the parameters that it declares, on which resuming relies."""

from collections.abc import Sequence
from typing import Any, TypeVar, cast

from MorphoSegLogic.spec.declarations import StageParameters

Own = TypeVar("Own", bound=StageParameters)


def limited_to(parameters: Own, names: Sequence[str], reader: str) -> Own:
    """Make a view of a stage's parameters in which reading any but `names` raises LookupError.

    Args:
        parameters: All parameters of one stage.
        names: Those that may be read.
        reader: Who reads them, for the error's message.
    """
    return cast(Own, _View({name: getattr(parameters, name) for name in names}, reader))


class _View:
    def __init__(self, values: dict[str, Any], reader: str) -> None:
        self._values, self._reader = values, reader

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._values:
            raise LookupError(f"{self._reader} does not declare the parameter {name}. Add it in spec/stages.")
        return self._values[name]

    def __repr__(self) -> str:
        return repr(self._values)
