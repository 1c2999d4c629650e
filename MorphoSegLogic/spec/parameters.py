"""The parameters of all stages together."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.stages import stage_named
from MorphoSegLogic.spec.stages.align import AlignParameters
from MorphoSegLogic.spec.stages.atlas import AtlasParameters
from MorphoSegLogic.spec.stages.cortex import CortexParameters
from MorphoSegLogic.spec.stages.head import HeadParameters
from MorphoSegLogic.spec.stages.structures import StructuresParameters
from MorphoSegLogic.spec.stages.sulcus import SulcusParameters
from MorphoSegLogic.spec.stages.tissues import TissuesParameters


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The parameters of a whole run, with one attribute for each stage. A stage left out has its defaults."""

    align: AlignParameters = field(default_factory=AlignParameters)
    tissues: TissuesParameters = field(default_factory=TissuesParameters)
    structures: StructuresParameters = field(default_factory=StructuresParameters)
    cortex: CortexParameters = field(default_factory=CortexParameters)
    sulcus: SulcusParameters = field(default_factory=SulcusParameters)
    head: HeadParameters = field(default_factory=HeadParameters)
    atlas: AtlasParameters = field(default_factory=AtlasParameters)

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """Return all values as `{stage: {name: value}}`, as `report.json` holds them."""
        return dataclasses.asdict(self)

    def updated(self, values: Mapping[str, Mapping[str, object]]) -> "Parameters":
        """Return a copy with some values changed.

        Args:
            values: `{stage: {name: value or its text}}`.

        Raises:
            InputError: A stage or parameter is unknown, or a value is not allowed.
        """
        changed = {}
        for stage, settings in values.items():
            known = [declared.name for declared in stage_named(stage).parameters.declared()]
            for name in settings:
                if name not in known:
                    raise InputError(f"The stage {stage} has no parameter {name!r}. Choose from: {', '.join(known)}.")
            changed[stage] = dataclasses.replace(getattr(self, stage), **settings)
        return dataclasses.replace(self, **changed)
