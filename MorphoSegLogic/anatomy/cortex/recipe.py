"""The white, central and pial surfaces of both hemispheres, of which no two cross.

The isosurface of a voxel ball cannot cross itself. Every later position is reached from it, or from the white surface,
through `meshing.untangling`: both hemispheres together, in world space and in the precision of the files.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from MorphoSegLogic.anatomy.cortex.bright_cortex import hidden_depth
from MorphoSegLogic.anatomy.cortex.central_surface import central_vertices
from MorphoSegLogic.anatomy.cortex.hemisphere_image import HemisphereImage
from MorphoSegLogic.anatomy.cortex.pial_surface import cortical_mobility, outward_flow, pial_vertices
from MorphoSegLogic.anatomy.cortex.white_surface import WhiteMatter, white_by_level_set, white_by_median_filter
from MorphoSegLogic.core.kernels import in_parallel
from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.deformable.sampling import sample
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.meshing import Mesh, joined, layers_without_crossing
from MorphoSegLogic.meshing.measures import layer_thickness, mean_curvature
from MorphoSegLogic.morphology import closing, signed_distance

_HULL_RADIUS_MM = 12.0
_REFUGE_MM = 0.8  # Thinner than any cortex, so that two fit into the narrowest sulcus.


@dataclass(frozen=True)
class Cortex:
    """One hemisphere: three meshes in RAS mm with the same triangles, and a value for each of their vertices.

    `at_bound` is true where the least thickness of a cortex, and not the image, has placed the white surface.
    """

    white: Mesh
    central: Mesh
    pial: Mesh
    thickness: np.ndarray
    curvature: np.ndarray
    depth: np.ndarray
    at_bound: np.ndarray


def cortical_surfaces(
    images: Sequence[HemisphereImage], method: str = "tgdm", greatest_thickness: float = 5.0
) -> list[Cortex]:
    """The cortex of each hemisphere in `images`."""
    sides = range(len(images))
    found = in_parallel({"tgdm": white_by_level_set, "xu": white_by_median_filter}[method], images)
    frames = [image.tone.mm_to_world for image in images]
    starts = [found[side].voxel_surface.transformed(frames[side]) for side in sides]
    whites = [moved[0] for moved in _moved(starts, [[transform_points(frames[i], found[i].vertices)] for i in sides])]

    def outer_layers(side: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
        return _layers(images[side], found[side], whites[side], method, greatest_thickness)

    wanted = in_parallel(outer_layers, sides)
    layers = _moved(whites, [places for places, _ in wanted], [refuges for _, refuges in wanted])
    return in_parallel(lambda side: _measured(images[side], found[side], *layers[side]), sides)


def _layers(
    image: HemisphereImage, matter: WhiteMatter, placed: Mesh, method: str, greatest_thickness: float
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Where the vertices of the three surfaces would like to be, and their refuges from crossings, in the world."""
    frame, rings = image.tone.mm_to_world, matter.rings
    start = transform_points(np.linalg.inv(frame), placed.vertices)
    mobility = cortical_mobility(image, start, rings)
    flow = outward_flow(image, matter.level_set, greatest_thickness)
    pial = pial_vertices(image, flow, start, rings, mobility, greatest_thickness)
    normals = rings.averaged(rings.normals(start), passes=2)
    white = start - normals * (mobility * hidden_depth(image, start, pial, normals, rings, mobility > 0))[:, None]
    central = central_vertices(image, white, pial, rings, mobility, from_white=method == "xu")

    places = [placed.vertices + (layer - start) @ frame[:3, :3].T for layer in (white, central, pial)]
    # A thin cortex straight over the white surface seldom crosses anything.
    lift = normals @ frame[:3, :3].T * np.linalg.norm(pial - start, axis=1, keepdims=True).clip(max=_REFUGE_MM)
    return places, [placed.vertices, placed.vertices + lift / 2, placed.vertices + lift]


def _moved(
    meshes: list[Mesh], destinations: list[list[np.ndarray]], refuges: list[list[np.ndarray]] | None = None
) -> list[list[Mesh]]:
    """Each mesh moved to each of its destinations, as far as no crossing among them all allows."""

    def together(by_side: list[list[np.ndarray]]) -> list[np.ndarray]:
        return [np.concatenate(part) for part in zip(*by_side, strict=True)]

    layers = layers_without_crossing(joined(meshes), together(destinations), together(refuges) if refuges else None)
    ends = np.cumsum([len(mesh.vertices) for mesh in meshes])
    return [
        [Mesh(layer.vertices[end - len(mesh.vertices) : end], mesh.faces) for layer in layers]
        for mesh, end in zip(meshes, ends, strict=True)
    ]


def _measured(image: HemisphereImage, matter: WhiteMatter, white: Mesh, central: Mesh, pial: Mesh) -> Cortex:
    thickness = layer_thickness(white, pial)
    at_bound = matter.rests_on_bound(
        transform_points(np.linalg.inv(image.tone.mm_to_world), white.vertices), image.spacing
    )
    return Cortex(white, central, pial, thickness, mean_curvature(white), _depth_below_hull(image, pial), at_bound)


def _depth_below_hull(image: HemisphereImage, pial: Mesh) -> np.ndarray:
    x, y, z = image.spacing
    coarse = (2 * x, 2 * y, 2 * z)
    hull = closing(image.territory[::2, ::2, ::2], _HULL_RADIUS_MM, coarse)
    depth = gauss(-signed_distance(hull, coarse), 1.5, coarse)
    return sample(depth, coarse, transform_points(np.linalg.inv(image.tone.mm_to_world), pial.vertices)).clip(0)
