"""Smoothing of closed meshes."""

from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.meshing.untangling import moved_without_crossing


def smooth_mesh(mesh: Mesh, passes: int = 10) -> Mesh:
    """Taubin's filter, which removes steps without shrinking. It adds no crossing."""
    rings, vertices = Rings.of(mesh.faces, len(mesh.vertices)), mesh.vertices
    for _ in range(passes):
        vertices = rings.averaged(rings.averaged(vertices, weight=0.6), weight=-0.63)
    return moved_without_crossing(mesh, vertices)
