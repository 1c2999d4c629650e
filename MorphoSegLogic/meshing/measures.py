"""Values for each vertex of a closed mesh."""

import numpy as np
from scipy import sparse

from MorphoSegLogic.deformable.rings import Rings, as_points, normal_and_umbrella
from MorphoSegLogic.deformable.vectors import along, cross, dot, minus, row, squared_distance_to_triangle, unit
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.meshing.topology import face_areas
from MorphoSegLogic.morphology.kernels import kernel, over_slabs


def vertex_areas(mesh: Mesh) -> np.ndarray:
    """A third of the area of the triangles at each vertex."""
    return np.bincount(mesh.faces.ravel(), np.repeat(face_areas(mesh) / 3, 3), len(mesh.vertices))


def mean_curvature(mesh: Mesh, passes: int = 4) -> np.ndarray:
    """In 1/mm, negative where the mesh is convex, and averaged over the neighbours `passes` times."""
    rings, points = Rings.of(mesh.faces, len(mesh.vertices)), as_points(mesh.vertices)
    growth = np.empty((len(points), 2))
    over_slabs(_growth, len(points), points, *rings, growth)
    area, volume = rings.averaged(growth, passes).T
    return -area / (2 * volume)


def layer_thickness(inner: Mesh, outer: Mesh) -> np.ndarray:
    """For two meshes with the same triangles: the mean of each vertex's distances to the other mesh, both ways.

    The search walks downhill from the vertex's partner, so it never jumps to the facing bank of a fold.
    """
    if not np.array_equal(inner.faces, outer.faces) or len(inner.vertices) != len(outer.vertices):
        raise ValueError("Thickness needs two meshes with the same triangles.")
    rings = Rings.of(inner.faces, len(inner.vertices))
    outward = distance_to_layer(inner.vertices, outer.vertices, rings)
    return (outward + distance_to_layer(outer.vertices, inner.vertices, rings)) / 2


def distance_to_layer(points: np.ndarray, layer: np.ndarray, rings: Rings) -> np.ndarray:
    """From each of `points` to the mesh with the vertices `layer`, near the vertex of the same number."""
    distances = np.empty(len(points))
    over_slabs(_walk_to_nearest, len(points), as_points(points), as_points(layer), *rings, distances)
    return distances


def flatness(vertices: np.ndarray, rings: Rings) -> np.ndarray:
    """At each vertex, the least cosine between its normal and those of its triangles: 1 if flat, under 0 in a pleat."""
    cosines = np.empty(len(vertices))
    over_slabs(_least_cosine, len(vertices), as_points(vertices), *rings, cosines)
    return cosines


def patches(rings: Rings, chosen: np.ndarray) -> np.ndarray:
    """A number for each vertex, shared by the `chosen` vertices that are connected through chosen ones."""
    links = np.repeat(chosen, np.diff(rings.starts)) & chosen[rings.rim[:, 0]]
    starts = np.concatenate([[0], np.cumsum(links)])[rings.starts]
    graph = sparse.csr_array((np.ones(starts[-1]), rings.rim[links, 0], starts), shape=(len(chosen),) * 2)
    return sparse.csgraph.connected_components(graph, connection="strong")[1]


@kernel
def _walk_to_nearest(
    start: int, stop: int, points: np.ndarray, other: np.ndarray, starts: np.ndarray, rim: np.ndarray, out: np.ndarray
) -> None:
    for vertex in range(start, stop):
        point, nearest, previous = row(points, vertex), vertex, -1
        least = dot(minus(row(other, vertex), point), minus(row(other, vertex), point))
        while nearest != previous:
            previous = nearest
            for i in range(starts[previous], starts[previous + 1]):
                gap = minus(row(other, rim[i, 0]), point)
                if dot(gap, gap) < least:
                    least, nearest = dot(gap, gap), rim[i, 0]
        for i in range(starts[nearest], starts[nearest + 1]):
            a, b, c = row(other, nearest), row(other, rim[i, 0]), row(other, rim[i, 1])
            least = min(least, squared_distance_to_triangle(point, a, b, c))
        out[vertex] = np.sqrt(least)


@kernel
def _least_cosine(
    start: int, stop: int, points: np.ndarray, starts: np.ndarray, rim: np.ndarray, out: np.ndarray
) -> None:
    for vertex in range(start, stop):
        here, normal, least = row(points, vertex), normal_and_umbrella(points, starts, rim, vertex)[0], 1.0
        for i in range(starts[vertex], starts[vertex + 1]):
            side = cross(minus(row(points, rim[i, 0]), here), minus(row(points, rim[i, 1]), here))
            least = min(least, dot(unit(side), normal))
        out[vertex] = least


@kernel
def _growth(start: int, stop: int, points: np.ndarray, starts: np.ndarray, rim: np.ndarray, out: np.ndarray) -> None:
    """How fast area and volume grow as each vertex moves along its normal. Their ratio is twice the curvature."""
    for vertex in range(start, stop):
        a, area, volume = row(points, vertex), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for i in range(starts[vertex], starts[vertex + 1]):
            b, c = row(points, rim[i, 0]), row(points, rim[i, 1])
            side = cross(minus(b, a), minus(c, a))
            area, volume = along(area, cross(unit(side), minus(c, b)), 1 / 2), along(volume, side, 1 / 6)
        out[vertex, 0], out[vertex, 1] = dot(area, unit(volume)), dot(volume, unit(volume))
