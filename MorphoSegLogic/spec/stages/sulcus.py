"""The stage `sulcus`."""

from dataclasses import dataclass

from MorphoSegLogic.spec.declarations import Stage, StageParameters


@dataclass(frozen=True, kw_only=True)
class SulcusParameters(StageParameters):
    pass


STAGE = Stage("sulcus", "Sulcus", "Finds the central sulcus.", SulcusParameters, ())
