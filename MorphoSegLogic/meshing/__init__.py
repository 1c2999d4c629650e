"""Surface and volume meshes. Arrays and spacing in, meshes out."""

from MorphoSegLogic.meshing.crossings import crossing_pairs, crossing_table, joined, mutual_crossings, self_crossings
from MorphoSegLogic.meshing.deformation import deform
from MorphoSegLogic.meshing.isosurface import isosurface, marching_tetrahedra
from MorphoSegLogic.meshing.measures import layer_thickness, mean_curvature, vertex_areas
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.meshing.simplification import simplify
from MorphoSegLogic.meshing.smoothing import inflate, smooth_mesh
from MorphoSegLogic.meshing.spherical_map import folded_faces, spherical_map
from MorphoSegLogic.meshing.topology import MeshTopology, enclosed_volume, face_areas, is_sphere, mesh_topology
from MorphoSegLogic.meshing.untangling import layers_without_crossing, moved_without_crossing
from MorphoSegLogic.meshing.voxelisation import fill_mesh, mesh_interior, voxelise

__all__ = [
    "Mesh",
    "MeshTopology",
    "crossing_pairs",
    "crossing_table",
    "deform",
    "enclosed_volume",
    "face_areas",
    "fill_mesh",
    "folded_faces",
    "inflate",
    "is_sphere",
    "isosurface",
    "joined",
    "layer_thickness",
    "layers_without_crossing",
    "marching_tetrahedra",
    "mean_curvature",
    "mesh_interior",
    "mesh_topology",
    "moved_without_crossing",
    "mutual_crossings",
    "self_crossings",
    "simplify",
    "smooth_mesh",
    "spherical_map",
    "vertex_areas",
    "voxelise",
]
