"""Surface and volume meshes. Arrays and spacing in, meshes out."""

from MorphoSegLogic.meshing.mesh import Mesh

__all__ = ["Mesh"]
