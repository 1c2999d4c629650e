"""The stage `cortex`."""

from dataclasses import dataclass

from MorphoSegLogic.spec.declarations import Stage, StageParameters


@dataclass(frozen=True, kw_only=True)
class CortexParameters(StageParameters):
    pass


STAGE = Stage("cortex", "Cortex", "Builds the cortical surfaces.", CortexParameters, ())
