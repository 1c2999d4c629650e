"""What a user may hand in beside the T1. Each is copied into the result folder, where the steps find it."""

from MorphoSegLogic.spec.declarations import ResultFile

PD = ResultFile("given/pd.nii.gz", "the proton-density image, on its own grid")
ELECTRODES = ResultFile("given/electrodes.json", "the digitised electrodes, as their file gave them")
T2 = ResultFile("given/t2.nii.gz", "the T2, on its own grid")
CT = ResultFile("given/ct.nii.gz", "the CT in Hounsfield units, on its own grid")
SCANS = {"pd": PD, "t2": T2, "ct": CT}
"""The further scans of the head, by the names of their options. Each is registered rigidly to the T1."""


def _mask(name: str, about: str) -> ResultFile:
    return ResultFile(f"given/{name}.nii.gz", about, editable=True)


STOP = _mask("stop", "a region that is never brain")
PASS = _mask("pass", "a region that is always brain")
BRAIN_MASK = _mask("brain_mask", "the user's own brain mask")
WHITE_MATTER = _mask("white_matter", "the user's own white matter")
CSF = _mask("csf", "the user's own CSF")
CEREBELLUM = _mask("cerebellum", "the user's own cerebellum")
BRAINSTEM = _mask("brainstem", "the user's own brainstem")
LESION = _mask("lesion", "a tumour or another lesion")

MASKS = {
    "stop": STOP,
    "pass": PASS,
    "brain_mask": BRAIN_MASK,
    "white_matter": WHITE_MATTER,
    "csf": CSF,
    "cerebellum": CEREBELLUM,
    "brainstem": BRAINSTEM,
    "lesion": LESION,
}
"""By the names that `--given` takes. A mask may lie on any grid in the T1's world space; non-zero is inside."""
