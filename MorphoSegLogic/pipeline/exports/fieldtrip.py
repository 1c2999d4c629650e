"""The mesh that FieldTrip hands to DUNEuro or SimBio."""

import numpy as np

from MorphoSegLogic.formats.solvers import encode_fieldtrip
from MorphoSegLogic.pipeline.exports.request import ExportRequest
from MorphoSegLogic.pipeline.fe_mesh import current_mesh
from MorphoSegLogic.spec.conductivities import tissue_names
from MorphoSegLogic.spec.meshes import MESHES


def files(request: ExportRequest) -> dict[str, bytes]:
    """Encode the .mat file with mesh and conductivities. Returns the bytes by path."""
    table = request.conductivities()
    kind = request.kind or next((kind for kind, file in MESHES.items() if request.result.has(file)), "hex")
    mesh = current_mesh(request.result, kind, request.progress)
    return {f"head_{kind}.mat": encode_fieldtrip(mesh, tissue_names(np.unique(mesh.labels).tolist()), table)}
