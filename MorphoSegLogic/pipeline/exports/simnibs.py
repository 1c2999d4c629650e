"""A SimNIBS `m2m_<id>` folder."""

import numpy as np

from MorphoSegLogic.anatomy.head.mesh_regions import OUTSIDE_IN
from MorphoSegLogic.formats.nifti import encode_nifti
from MorphoSegLogic.formats.solvers import encode_msh
from MorphoSegLogic.intensity.resampling import resample
from MorphoSegLogic.meshing.interfaces import interfaces
from MorphoSegLogic.pipeline.exports import parcels, places
from MorphoSegLogic.pipeline.exports.request import ExportRequest
from MorphoSegLogic.pipeline.fe_mesh import current_mesh
from MorphoSegLogic.pipeline.mesh_model import MeshModel
from MorphoSegLogic.spec.meshes import NESTED, WHOLE
from MorphoSegLogic.spec.slicer.segments import MESHED
from MorphoSegLogic.spec.stages.head import HEAD_TISSUES
from MorphoSegLogic.spec.stages.tissues import T1_CORRECTED

_SURFACE_TAGS = 1000


def files(request: ExportRequest) -> dict[str, bytes]:
    """Encode the .msh file, the T1 and the tissues. Returns the bytes by path."""
    result, table = request.result, request.conductivity_table()
    chosen = request.tissues or (WHOLE if result.has(HEAD_TISSUES) else NESTED)
    mesh, model = current_mesh(result, "tet", request.progress, chosen), MeshModel.read(result, chosen)
    triangles, tissues = interfaces(mesh, (*OUTSIDE_IN, *model.custom_names))
    name = request.destination.resolve().name.removeprefix("m2m_") or "head"
    # SimNIBS wants both volumes on one grid, and the labels' may be the larger.
    labels, t1 = model.labels, result.volume(T1_CORRECTED)
    image = resample(t1.data, np.linalg.inv(t1.affine) @ labels.affine, labels.data.shape)
    colours = {segment.label: segment.colour for segment in MESHED}
    rows = [(label, tissue, *colours[label], 255) for label, tissue in model.names.items()]
    made = table | {
        "final_tissues_LUT.txt": "".join("\t".join(map(str, row)) + "\n" for row in rows).encode(),
        f"{name}.msh": encode_msh(mesh, triangles, _SURFACE_TAGS + tissues.astype(np.int32)),
        "T1.nii.gz": encode_nifti(labels.holding(image)),
        "final_tissues.nii.gz": encode_nifti(labels.holding(labels.data.astype(np.uint16))),
    }
    return places.in_m2m_folder(request, made | parcels.for_simnibs(request) | places.for_simnibs(result))
