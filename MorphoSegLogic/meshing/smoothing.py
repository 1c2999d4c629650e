"""Smoothing and inflation of closed meshes."""

import numpy as np

from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.meshing.topology import face_areas
from MorphoSegLogic.meshing.untangling import moved_without_crossing


def smooth_mesh(mesh: Mesh, passes: int = 10) -> Mesh:
    """Smooth the steps out of a mesh with Taubin's filter, which does not shrink it. No crossing is added.

    Args:
        mesh: A closed mesh that does not cross itself.
        passes: How many pairs of a shrinking and a swelling step to take.

    Returns:
        The smoothed mesh, with the same triangles.
    """
    rings, vertices = Rings.of(mesh.faces, len(mesh.vertices)), mesh.vertices
    for _ in range(passes):
        vertices = rings.averaged(rings.averaged(vertices, weight=0.6), weight=-0.63)
    return moved_without_crossing(mesh, vertices)


def inflate(mesh: Mesh, width: float = 14.0) -> Mesh:
    """Smooth the folds out of a mesh, for display.

    Args:
        mesh: A closed mesh in mm.
        width: About the standard deviation of the smoothing along the surface, in mm.

    Returns:
        A mesh with the same triangles, area and centre.
    """
    rings, area = Rings.of(mesh.faces, len(mesh.vertices)), face_areas(mesh).sum()
    # A pass adds a variance of half an edge squared, and an edge squared is about 1.15 of the area per vertex.
    passes = round(width**2 / (0.9 * 0.58 * area / len(mesh.vertices)))
    vertices = rings.averaged(mesh.vertices, passes, weight=0.9)
    scale = np.sqrt(area / face_areas(Mesh(vertices, mesh.faces)).sum())
    return Mesh((vertices - vertices.mean(axis=0)) * scale + mesh.vertices.mean(axis=0), mesh.faces)
