"""The stage `align`."""

from dataclasses import dataclass

from MorphoSegLogic.spec.declarations import ResultFile, Stage, StageParameters, Step, parameter

T1 = ResultFile("work/t1.nii.gz", "the T1 on the working grid")
SCAN = ResultFile("work/scan.json", "the voxel size that the T1 came with")
ALIGNMENT = ResultFile("work/alignment.npz", "the head frame and the fit of the prior")
LANDMARKS = ResultFile("landmarks.mrk.json", "Slicer markups with the points AC, PC and MSP", editable=True)
ACPC_TRANSFORM = ResultFile("acpc.tfm", "the rigid transform to AC-PC space, as Slicer and ITK read it")


@dataclass(frozen=True, kw_only=True)
class AlignParameters(StageParameters):
    warp_smoothness: float = parameter(
        8.0,
        "Smoothness of the prior's fit",
        "The width over which each step of the nonlinear fit is smoothed. Larger is stiffer.",
        unit="mm",
        limits=(2, 20),
    )


STAGE = Stage(
    "align",
    "Alignment",
    "Brings the T1 to the working grid, fits a template prior to it, and finds the head frame, AC and PC.",
    AlignParameters,
    (
        Step("fit", "Fitting the prior to the head", (T1,), (ALIGNMENT,), 2.0),
        Step("landmarks", "Finding the midsagittal plane, AC and PC", (T1, ALIGNMENT), (LANDMARKS,), 0.3),
        Step("acpc", "Making the AC-PC transform", (LANDMARKS, ALIGNMENT), (ACPC_TRANSFORM,), 0.0),
    ),
)
