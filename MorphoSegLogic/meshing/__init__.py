"""Surface and volume meshes. Arrays and spacing in, meshes out."""

from MorphoSegLogic.meshing.crossings import crossing_pairs, crossing_table, joined, mutual_crossings, self_crossings
from MorphoSegLogic.meshing.isosurface import isosurface, marching_tetrahedra
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.meshing.simplification import simplify
from MorphoSegLogic.meshing.smoothing import smooth_mesh
from MorphoSegLogic.meshing.topology import MeshTopology, enclosed_volume, face_areas, is_sphere, mesh_topology
from MorphoSegLogic.meshing.untangling import layers_without_crossing, moved_without_crossing
from MorphoSegLogic.meshing.voxelisation import fill_mesh, mesh_interior, voxelise

__all__ = [
    "Mesh",
    "MeshTopology",
    "crossing_pairs",
    "crossing_table",
    "enclosed_volume",
    "face_areas",
    "fill_mesh",
    "is_sphere",
    "isosurface",
    "joined",
    "layers_without_crossing",
    "marching_tetrahedra",
    "mesh_interior",
    "mesh_topology",
    "moved_without_crossing",
    "mutual_crossings",
    "self_crossings",
    "simplify",
    "smooth_mesh",
    "voxelise",
]
