"""The stage `atlas`."""

from dataclasses import dataclass

from MorphoSegLogic.spec.declarations import ResultFile, Stage, StageParameters, Step
from MorphoSegLogic.spec.labels import SIDE_NAMES, SIDES
from MorphoSegLogic.spec.stages import cortex, places


def _per_side(path: str, about: str) -> dict[str, ResultFile]:
    return {side: ResultFile(path.format(side), about.format(SIDE_NAMES[side])) for side in SIDES}


CORTEX_MASKS = _per_side("surfaces/{}.cortex.shape.gii", "1 on the {} cortex, 0 on the medial wall and on a lesion")


@dataclass(frozen=True, kw_only=True)
class AtlasParameters(StageParameters):
    """The parameters of the stage `atlas`. Each declares its default, its unit and what it does."""


_THICKNESSES = tuple(cortex.OVERLAYS[side]["thickness"] for side in SIDES)

PARCELS_STEP = Step("parcels", "Naming the cortex", _THICKNESSES, (*CORTEX_MASKS.values(),), 0.1)

STAGE = Stage(
    "atlas",
    "Atlas",
    "Registers the head to standard spaces, names the cortex by parcels, and places the electrodes.",
    AtlasParameters,
    (PARCELS_STEP, *places.STEPS),
)
