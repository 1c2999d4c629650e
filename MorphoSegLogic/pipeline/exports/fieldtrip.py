"""The mesh that FieldTrip hands to DUNEuro or SimBio."""

from MorphoSegLogic.formats.solvers import encode_fieldtrip
from MorphoSegLogic.pipeline.exports import sensors
from MorphoSegLogic.pipeline.exports.request import ExportRequest
from MorphoSegLogic.pipeline.fe_mesh import current_mesh
from MorphoSegLogic.pipeline.mesh_model import MeshModel
from MorphoSegLogic.spec.meshes import MESHES, NESTED


def files(request: ExportRequest) -> dict[str, bytes]:
    """Encode the .mat file with mesh and conductivities. Returns the bytes by path."""
    table, tissues = request.conductivities(), request.tissues or NESTED
    kind = request.kind or next((kind for kind, file in MESHES.items() if request.result.has(file)), "hex")
    mesh = current_mesh(request.result, kind, request.progress, tissues)
    names = MeshModel.read(request.result, tissues).names
    present = {label: name for label, name in names.items() if (mesh.labels == label).any()}
    return {f"head_{kind}.mat": encode_fieldtrip(mesh, present, table)} | sensors.for_fieldtrip(request.result)
