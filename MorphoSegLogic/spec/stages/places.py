"""The steps of the stage `atlas` that give places: MNI space, the fiducials and the electrodes."""

from MorphoSegLogic.spec import given
from MorphoSegLogic.spec.declarations import ResultFile, Step
from MorphoSegLogic.spec.stages.head import HEAD_LABELS
from MorphoSegLogic.spec.stages.structures import FINE_ALIGNMENT
from MorphoSegLogic.spec.stages.tissues import BRAIN_MASK, T1_CORRECTED

TO_MNI = ResultFile("to_mni.tfm", "the warp that takes the head to MNI152 in Slicer")
FROM_MNI = ResultFile("from_mni.tfm", "its exact inverse, which brings MNI152 onto the head in Slicer, ITK and ANTs")
FIDUCIALS = ResultFile("fiducials.mrk.json", "Slicer markups with the points Nz, Iz, LPA and RPA", editable=True)
ESTIMATED_FIDUCIALS = ResultFile("work/estimated_fiducials.json", "the fiducials that had to come from the prior")
ELECTRODES = ResultFile("electrodes.mrk.json", "Slicer markups on the skin: the 10-10 positions, 10-20 among them")
DENSE_ELECTRODES = ResultFile("electrodes_10-05.mrk.json", "the same for all positions of the 10-05 system")
OWN_ELECTRODES = ResultFile("electrodes_own.mrk.json", "your digitised electrodes on the skin; only if you gave some")

MNI_STEP = Step("mni", "Warping to MNI space", (FINE_ALIGNMENT, BRAIN_MASK), (TO_MNI, FROM_MNI), 0.3)
FIDUCIALS_STEP = Step(
    "fiducials",
    "Finding nasion, inion and the ears",
    (FROM_MNI, T1_CORRECTED, HEAD_LABELS),
    (FIDUCIALS, ESTIMATED_FIDUCIALS),
    0.2,
)
ELECTRODES_STEP = Step(
    "electrodes", "Measuring the electrodes' positions", (FIDUCIALS, HEAD_LABELS), (ELECTRODES, DENSE_ELECTRODES), 0.1
)
OWN_ELECTRODES_STEP = Step(
    "own_electrodes",
    "Fitting your electrodes",
    (given.ELECTRODES, FIDUCIALS, ESTIMATED_FIDUCIALS, DENSE_ELECTRODES, HEAD_LABELS),
    (OWN_ELECTRODES,),
    0.0,
)
STEPS = (MNI_STEP, FIDUCIALS_STEP, ELECTRODES_STEP, OWN_ELECTRODES_STEP)
