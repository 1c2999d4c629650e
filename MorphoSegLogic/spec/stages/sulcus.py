"""The stage `sulcus`."""

from dataclasses import dataclass

from MorphoSegLogic.spec.declarations import ResultFile, Stage, StageParameters, Step, parameter
from MorphoSegLogic.spec.labels import SIDES
from MorphoSegLogic.spec.stages import cortex
from MorphoSegLogic.spec.stages.align import LANDMARKS
from MorphoSegLogic.spec.stages.structures import BRAIN_LABELS, FINE_ALIGNMENT
from MorphoSegLogic.spec.stages.tissues import T1_CORRECTED

MOST_CANDIDATES = 5

CENTRAL_SULCUS = ResultFile("central_sulcus.nii.gz", "the central sulcus: left 1, right 2")
NEIGHBOURS = ResultFile(
    "sulcus/neighbours.nii.gz", "the runners-up: precentral left 1, right 2; postcentral left 3, right 4"
)
CANDIDATES = ResultFile("sulcus/candidates.nii.gz", "the candidates by rank: left 1 to 5, right 11 to 15")
SHEETS = {side: ResultFile(f"sulcus/{side}.sheet.surf.gii", "the central sulcus as an open sheet") for side in SIDES}
TRACES = {
    side: ResultFile(f"sulcus/{side}.trace.mrk.json", "its trace on the pial surface, as a curve") for side in SIDES
}
T1_ACPC = ResultFile("t1_acpc.nii.gz", "on request: the corrected T1 at 1 mm in AC-PC space, with AC at the origin")

_CHOICE = "The rank of the candidate to take as the central sulcus: 1 is the best."


@dataclass(frozen=True, kw_only=True)
class SulcusParameters(StageParameters):
    """The parameters of the stage `sulcus`. Each declares its default, its unit and what it does."""

    method: str = parameter(
        "evidence",
        "Method",
        "evidence weighs position, volume, depth, continuity and the thickness of the banks; zuo grows the sulci as in "
        "Zuo's thesis and takes the largest.",
        choices=("evidence", "zuo"),
    )
    white_mask: str = parameter(
        "labels",
        "White matter",
        "Where the white matter around the sulci comes from: the brain labels, or Zuo's skull removal and thresholds.",
        choices=("labels", "zuo"),
    )
    left_candidate: int = parameter(1, "Left candidate", _CHOICE, limits=(1, MOST_CANDIDATES))
    right_candidate: int = parameter(1, "Right candidate", _CHOICE, limits=(1, MOST_CANDIDATES))
    reformat: bool = parameter(False, "Reformat the T1", "Also write the corrected T1 at 1 mm in AC-PC space.")


_SURFACES = tuple(
    file
    for side in SIDES
    for file in (cortex.SURFACES[side]["white"], cortex.SURFACES[side]["pial"], cortex.OVERLAYS[side]["thickness"])
)

REFORMAT_STEP = Step(
    "reformat",
    "Reformatting to AC-PC",
    (LANDMARKS, FINE_ALIGNMENT, T1_CORRECTED),
    (T1_ACPC,),
    0.1,
    parameters=("reformat",),
)
FIND_STEP = Step(
    "find",
    "Finding the central sulcus",
    (LANDMARKS, FINE_ALIGNMENT, BRAIN_LABELS, T1_CORRECTED, *_SURFACES),
    (CENTRAL_SULCUS, NEIGHBOURS, CANDIDATES, *SHEETS.values(), *TRACES.values()),
    1.0,
    parameters=("method", "white_mask", "left_candidate", "right_candidate"),
)

STAGE = Stage(
    "sulcus",
    "Sulcus",
    "Finds the central sulcus of each hemisphere, and says how sure it is.",
    SulcusParameters,
    (REFORMAT_STEP, FIND_STEP),
)
