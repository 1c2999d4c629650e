"""One subject of a BIDS derivatives dataset. Further subjects may be exported into the same folder."""

import json
import re
from collections.abc import Iterable

from MorphoSegLogic import __version__
from MorphoSegLogic.formats.nifti import encode_nifti
from MorphoSegLogic.pipeline.exports import places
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


def files(request: ExportRequest) -> dict[str, bytes]:
    """Encode the subject's files and the dataset's description. Returns the bytes by path."""
    result, subject = request.result, _subject(request)
    is_stripped = "head" in read_report(result.folder).seconds and not result.has(HEAD_LABELS)
    anat = {
        "desc-preproc_T1w.nii.gz": encode_nifti(result.volume(T1_CORRECTED)),
        "desc-preproc_T1w.json": _json({"SkullStripped": is_stripped}),
        "desc-brain_mask.nii.gz": encode_nifti(result.mask(BRAIN_MASK)),
        "desc-brain_mask.json": _json({"Type": "Brain"}),
    }
    for tissue, file in MEMBERSHIPS.items():
        anat[f"label-{_PROBSEG[tissue]}_probseg.nii.gz"] = encode_nifti(result.volume(file))
    if result.has(BRAIN_LABELS):
        anat["seg-brain_dseg.nii.gz"] = encode_nifti(result.labels(BRAIN_LABELS))
        anat["seg-brain_dseg.tsv"] = _tsv([("index", "name"), *((label.value, label.name.lower()) for label in Brain)])
    models = {"head": NESTED} if result.has(HEAD_LABELS) else {}
    if request.tissues == WHOLE or (request.tissues is None and result.has(HEAD_TISSUES)):
        models["wholehead"] = WHOLE
    for name, model in ((name, MeshModel.read(result, tissues)) for name, tissues in models.items()):
        rows = [(label, tissue, _STANDARD.get(tissue, "n/a")) for label, tissue in model.names.items()]
        anat[f"seg-{name}_dseg.nii.gz"] = encode_nifti(model.labels)
        anat[f"seg-{name}_dseg.tsv"] = _tsv([("index", "name", "mapping"), *rows])

    meshes = {f"desc-{name.replace('_', '')}_bem.surf.gii": file for name, file in SHELLS.items()}
    for maps, suffix in ((MAP_SURFACES, "surf"), (MAPS, "shape")):
        meshes |= {f"desc-{name.replace('_', '')}_map.{suffix}.gii": file for name, file in maps.items()}
    for group, suffix in ((SURFACES, "surf"), (UNFOLDED, "surf"), (OVERLAYS, "shape")):
        for side, named in group.items():
            for name, file in named.items():
                meshes[f"hemi-{side[0].upper()}_{_BIDS_NAMES.get(name, name)}.{suffix}.gii"] = file
    anat |= {name: result.path(file).read_bytes() for name, file in meshes.items() if result.has(file)}
    anat |= places.for_bids(result)

    description = {
        "Name": "MorphoSeg head models",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "morphoseg", "Version": __version__}],
    }
    return {
        "dataset_description.json": _json(description),
        ".bidsignore": b"*.surf.gii\n*.shape.gii\n*_xfm.*\n",  # BIDS has no rule for these yet.
        **{f"sub-{subject}/anat/sub-{subject}_{name}": content for name, content in anat.items()},
    }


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


def _tsv(rows: Iterable[tuple[object, ...]]) -> bytes:
    return "".join("\t".join(map(str, row)) + "\n" for row in rows).encode()
