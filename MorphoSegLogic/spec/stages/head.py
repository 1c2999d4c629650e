"""The stage `head`."""

from dataclasses import dataclass

from MorphoSegLogic.spec.declarations import Stage, StageParameters


@dataclass(frozen=True, kw_only=True)
class HeadParameters(StageParameters):
    pass


STAGE = Stage("head", "Head Model", "Finds skull and scalp.", HeadParameters, ())
