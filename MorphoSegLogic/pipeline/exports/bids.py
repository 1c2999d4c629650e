"""One subject of a BIDS derivatives dataset. Further subjects may be exported into the same folder."""

import json
import re
from pathlib import Path

from MorphoSegLogic import __version__
from MorphoSegLogic.formats.nifti import encode_nifti
from MorphoSegLogic.formats.tsv import encode_rows
from MorphoSegLogic.pipeline.exports import parcels, places
from MorphoSegLogic.pipeline.exports.destination import is_users
from MorphoSegLogic.pipeline.exports.request import ExportRequest
from MorphoSegLogic.pipeline.mesh_model import MeshModel
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.labels import Brain
from MorphoSegLogic.spec.meshes import NESTED, WHOLE
from MorphoSegLogic.spec.report import read_report
from MorphoSegLogic.spec.stages.cortex import OVERLAYS, SURFACES, UNFOLDED
from MorphoSegLogic.spec.stages.head import HEAD_LABELS, HEAD_TISSUES, MAP_SURFACES, MAPS, SHELLS
from MorphoSegLogic.spec.stages.structures import BRAIN_LABELS
from MorphoSegLogic.spec.stages.tissues import BRAIN_MASK, MEMBERSHIPS, T1_CORRECTED

_BIDS_NAMES = {"central": "midthickness", "curvature": "curv", "depth": "sulc"}
_PROBSEG = {"csf": "CSF", "grey": "GM", "white": "WM"}
# BIDS's own numbers, in which grey and white are the reverse of ours.
_STANDARD = {"grey": 1, "white": 2, "csf": 3, "bone": 4, "compact_bone": 4, "spongy_bone": 4, "scalp": 5, "lesion": 7}
_STANDARD |= {"eyes": 5, "blood": 6}
_WITHOUT_A_RULE = ("*.surf.gii", "*.shape.gii", "*_xfm.*", "*_mask.label.gii", "*_morph.tsv")  # In BIDS, so far.
_ABOUT = {
    "T1w": "The T1 without its gain field",
    "mask": "The brain's envelope, with the CSF in and around it",
    "probseg": "The share of one tissue in each voxel",
    "dseg": "Labels, whose numbers the .tsv file of the same name explains",
    "xfm": "A field of displacements, as ANTs reads it",
}
_DESCRIPTION = "dataset_description.json"
_README = """Head models by MorphoSeg

Each subject's files were computed from one T1-weighted MRI, without manual labelling unless a user corrected them.
Everything lies in that scan's own space, but for the files with space-fsaverage in their name.

  desc-preproc_T1w      the T1 without its gain field
  desc-brain_mask       the brain with its CSF
  label-*_probseg       the share of each tissue in a voxel
  seg-*_dseg            structures, head tissues and parcels; the .tsv beside each names its numbers
  seg-*_morph.tsv       the area, volume and thickness of each parcel
  hemi-*                cortical surfaces, spheres, and values for their vertices
  desc-*_bem            the nested surfaces of skull and scalp
  *_xfm                 the warps to and from MNI space

Rewrite this file, and the Authors in dataset_description.json, for your study. Later exports keep your versions.
"""


def files(request: ExportRequest) -> dict[str, bytes]:
    """Encode the subject's files and the dataset's description. Returns the bytes by path."""
    result, subject = request.result, _subject(request)
    is_stripped = "head" in read_report(result.folder).seconds and not result.has(HEAD_LABELS)
    anat = {
        "desc-preproc_T1w.nii.gz": encode_nifti(result.volume(T1_CORRECTED)),
        "desc-brain_mask.nii.gz": encode_nifti(result.mask(BRAIN_MASK)),
    }
    for tissue, file in MEMBERSHIPS.items():
        anat[f"label-{_PROBSEG[tissue]}_probseg.nii.gz"] = encode_nifti(result.volume(file))
    if result.has(BRAIN_LABELS):
        anat["seg-brain_dseg.nii.gz"] = encode_nifti(result.labels(BRAIN_LABELS))
        anat["seg-brain_dseg.tsv"] = encode_rows(
            [("index", "name"), *((label.value, label.name.lower()) for label in Brain)]
        )
    models = {"head": NESTED} if result.has(HEAD_LABELS) else {}
    if request.tissues == WHOLE or (request.tissues is None and result.has(HEAD_TISSUES)):
        models["wholehead"] = WHOLE
    for name, model in ((name, MeshModel.read(result, tissues)) for name, tissues in models.items()):
        rows = [(label, tissue, _STANDARD.get(tissue, "n/a")) for label, tissue in model.names.items()]
        anat[f"seg-{name}_dseg.nii.gz"] = encode_nifti(model.labels)
        anat[f"seg-{name}_dseg.tsv"] = encode_rows([("index", "name", "mapping"), *rows])

    meshes = {f"desc-{name.replace('_', '')}_bem.surf.gii": file for name, file in SHELLS.items()}
    for maps, suffix in ((MAP_SURFACES, "surf"), (MAPS, "shape")):
        meshes |= {f"desc-{name.replace('_', '')}_map.{suffix}.gii": file for name, file in maps.items()}
    for group, suffix in ((SURFACES, "surf"), (UNFOLDED, "surf"), (OVERLAYS, "shape")):
        for side, named in group.items():
            for name, file in named.items():
                meshes[f"hemi-{side[0].upper()}_{_BIDS_NAMES.get(name, name)}.{suffix}.gii"] = file
    anat |= {name: result.path(file).read_bytes() for name, file in meshes.items() if result.has(file)}
    anat |= parcels.for_bids(request) | places.for_bids(result)

    prefix = f"sub-{subject}/anat/sub-{subject}_"
    for stem in [name.removesuffix(".nii.gz") for name in anat if name.endswith(".nii.gz")]:
        suffix = stem.rpartition("_")[2]
        sidecar: dict[str, object] = {"Description": _ABOUT[suffix], "SpatialReference": "orig"}
        if suffix == "T1w":  # A result does not keep its scan's path, which may name the patient.
            sidecar["SkullStripped"] = is_stripped
        else:
            sidecar["Sources"] = [f"bids::{prefix}desc-preproc_T1w.nii.gz"]
        anat[f"{stem}.json"] = _json(sidecar | ({"Type": "Brain"} if suffix == "mask" else {}))
    return _of_the_dataset(request.destination) | {prefix + name: content for name, content in anat.items()}


def _of_the_dataset(destination: Path) -> dict[str, bytes]:
    """The files that all subjects share. Users are meant to rewrite the README and the description, and keep theirs."""
    description = {
        "Name": "MorphoSeg head models",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "Authors": ["MorphoSeg", "The MorphoSeg contributors"],
        "GeneratedBy": [{"Name": "morphoseg", "Version": __version__}],
    }
    made = {".bidsignore": "".join(f"{pattern}\n" for pattern in _WITHOUT_A_RULE).encode()}
    if not any(is_users(destination, path.name) for path in destination.glob("README*")):
        made["README"] = _README.encode()
    if not (is_users(destination, _DESCRIPTION) and _names_morphoseg(destination / _DESCRIPTION)):
        made[_DESCRIPTION] = _json(description)  # Over that of another dataset, this is refused.
    return made


def _names_morphoseg(description: Path) -> bool:
    try:
        return any(program["Name"] == "morphoseg" for program in json.loads(description.read_bytes())["GeneratedBy"])
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _subject(request: ExportRequest) -> str:
    if request.subject is None:
        label = re.sub("[^A-Za-z0-9]", "", request.result.folder.resolve().name.removeprefix("sub-"))
    else:
        label = request.subject.removeprefix("sub-")
    if not re.fullmatch("[A-Za-z0-9]+", label):
        raise InputError(f"{label!r} cannot be a subject's label in BIDS. Give --subject with letters and digits only.")
    return label


def _json(content: object) -> bytes:
    return (json.dumps(content, indent=2) + "\n").encode()
