"""Wolters' DEFORM, which his lecture uses without defining: a mesh drawn to an iso-intensity, under smoothing."""

import numpy as np

from MorphoSegLogic.core.arrays import UNIT, Spacing, as_image
from MorphoSegLogic.deformable.parametric import evolve_mesh
from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.deformable.sampling import values_at
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.meshing.untangling import moved_without_crossing


def deform(
    mesh: Mesh,
    image: np.ndarray,
    level: float,
    spacing: Spacing = UNIT,
    *,
    bright_inside: bool = True,
    reach: float = 4.0,
    stiffness: float = 0.3,
) -> Mesh:
    """Draw a closed mesh to an iso-intensity of an image, without letting it cross itself (Wolters' DEFORM).

    Each vertex steps along its normal, outward while it is on the inner side of the level, and more slowly near it.

    Args:
        mesh: In mm, as index times spacing. It must not cross itself.
        image: The 3D image.
        level: The intensity at which the mesh is to lie.
        spacing: The voxel's size in mm.
        bright_inside: Whether the image is above the level inside the surface, or below it.
        reach: About how far a vertex may move, in mm.
        stiffness: The weight of the smoothing, from 0 to 0.6.

    Returns:
        The moved mesh, with the same triangles.

    Raises:
        ValueError: The stiffness is out of range.
    """
    if not 0 <= stiffness <= 0.6:
        raise ValueError(f"The stiffness must be from 0 to 0.6, not {stiffness}.")
    image, step = as_image(image), 0.25 * min(spacing)

    def force(points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        behind, here, ahead = (values_at(image, spacing, points, normals, 2 * step * side) for side in (-1, 0, 1))
        to_go = 4 * step * (here - level) / (np.abs(behind - ahead) + 1e-12)
        return np.clip(0.5 * to_go, -step, step) * (1 if bright_inside else -1)

    rings = Rings.of(mesh.faces, len(mesh.vertices))
    moved = evolve_mesh(mesh.vertices, rings, force, int(np.ceil(reach / step)), rigidity=stiffness)
    return moved_without_crossing(mesh, moved)
